"""The workbook file format."""
