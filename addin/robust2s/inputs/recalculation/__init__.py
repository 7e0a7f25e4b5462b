"""Workbooks whose formulas count by what they give, and not by the values stored with them."""
