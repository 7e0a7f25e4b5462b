"""The model editor: one page in the analyst's browser, served from this process for as long as it is used."""
