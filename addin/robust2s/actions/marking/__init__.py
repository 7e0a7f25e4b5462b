"""Stating a model in a workbook. Each function reads a `Subject` and gives the `Edits` to carry out."""
