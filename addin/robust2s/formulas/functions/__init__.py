"""The spreadsheet functions that are understood. Importing a module enters its functions in the registry."""

from robust2s.formulas.functions import choices, criteria, lookups, numbers, places, samples, texts, totals
from robust2s.formulas.functions.registry import call

__all__ = ["call", "choices", "criteria", "lookups", "numbers", "places", "samples", "texts", "totals"]
