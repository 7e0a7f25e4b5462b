"""A spreadsheet with no host: books, references and layouts."""
