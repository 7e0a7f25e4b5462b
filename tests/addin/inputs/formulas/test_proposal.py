"""Roles guessed from the formulas and labels, against those that the sheets' authors marked."""

from pathlib import Path

import pytest

from robust2s.inputs.marked import marked_cells
from robust2s.inputs.marked.proposal import Proposal, propose
from robust2s.xlsx.book import open_book
from tests.addin.inputs.formulas.sheets import area, book_of

SHEETS = Path(__file__).parents[3] / "cases" / "sheets"


@pytest.mark.parametrize("name", ["newsvendor_if", "excel_table", "farmer_yields", "quantity_discount"])
def test_the_marks_of_a_labelled_sheet_are_guessed(name):
    with open_book(SHEETS / f"{name}.xlsx") as book:
        proposal, marked = propose(book, "Model"), marked_cells(book, None)
    assert {mark: proposal.areas.get(mark, []) for mark in marked} == marked
    assert proposal.maximise
    assert {"mean", "stdev_max", "z_min"} <= proposal.areas.keys()


def test_a_sign_between_two_cells_is_a_constraint_and_a_cost_is_minimised():
    cells = {"A1:B2": ["Make", 5, "Total cost", "=3*B1"], "A3:D3": ["Contract", "=B1", ">=", 4]}
    areas = {"objective_cell": [area("B2")], "constraint_cells": [area("C3")], "x_cells": [area("B1")]}
    assert propose(book_of(cells), "S") == Proposal(areas, False)


def test_a_sheet_with_no_formula_gives_no_guess():
    assert propose(book_of({"A1:B1": ["Order", 5]}), "S") == propose(book_of({}), "S") == Proposal()
