"""The model's values and their checks."""
