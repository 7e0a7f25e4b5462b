"""Past observations, in a range or a file."""
