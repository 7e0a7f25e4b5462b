"""Answers as documents: described once, and rendered for a sheet, a terminal, cells or a page."""
