"""A `Report` in the form that each output takes."""
