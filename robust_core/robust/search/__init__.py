"""Heuristics, on which no bound may rest."""
