"""The entry points for Excel and Calc: each reads cells and writes sheets, and nothing more."""
