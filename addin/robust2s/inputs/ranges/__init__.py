"""Models whose inputs are named ranges."""
