"""Seeded random models and formulas, against the matrices that they came from and against LibreOffice."""

import random

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.tokenizer import Tokenizer

from robust2s.errors import UserError
from robust2s.formulas.linear import Linear, is_linear
from robust2s.inputs.marked import derive_model
from robust2s.xlsx.book import open_book
from tests.addin.inputs.formulas.random_models import random_model
from tests.addin.inputs.formulas.sheets import book_of, coefficients, place, recalculated, walker_of
from tests.addin.inputs.formulas.test_semantics import AGREED, EXCEL_ONLY, book_with


def rows_and_senses(inputs, counts):
    """The derived model in the form of `RandomModel`, with the objective's own y folded back in."""
    nx, ny, nz = counts
    a, d, h, b = (inputs[f"{letter}_matrix"].toarray() for letter in "ADHB")
    own = ~d[:, ny:].any(axis=1)
    costs = inputs["d_cost"]
    on_z = costs[ny:] @ d[~own, ny:].T @ h[~own]
    constant = costs[ny:] @ (inputs["y_min"][ny:] == 1)
    rows = [
        np.r_[inputs["c_cost"], costs[:ny], on_z, constant],
        np.c_[b, np.zeros((len(b), ny + nz)), -inputs["b_rhs"]],
        np.c_[a, d[:, :ny], -h, -inputs["h_offset"]][own],
    ]
    assert a.shape[1] == nx
    return np.vstack(rows), inputs["B_sense"] + inputs["D_sense"][: own.sum()]


@pytest.mark.parametrize("seed", range(100))
def test_the_matrices_are_recovered(seed):
    model = random_model(seed)
    rows, senses = rows_and_senses(derive_model(model.book, None, None).inputs, model.counts)
    assert senses == model.senses
    np.testing.assert_allclose(rows, model.rows, rtol=1e-12, atol=1e-10)
    np.testing.assert_array_equal(rows[:, :-1] == 0, model.rows[:, :-1] == 0)


@pytest.mark.calc
def test_libreoffice_calculates_what_the_derived_matrices_predict(tmp_path):
    models = [random_model(seed) for seed in range(100, 115)]
    paths = [model.book.save(tmp_path / f"{i}.xlsx") for i, model in enumerate(models)]
    for model, path, copy in zip(models, paths, recalculated(paths, tmp_path / "out"), strict=True):
        sheet = openpyxl.load_workbook(copy, data_only=True)["S"]
        calculated = [sheet.cell(i + 1, 2).value for i in range(len(model.rows))]
        for saved in (path, copy):
            with open_book(saved) as book:
                result = derive_model(book, None, None)
            rows, _ = rows_and_senses(result.inputs, model.counts)
            np.testing.assert_allclose(rows @ np.r_[model.point, 1], calculated, atol=1e-8)
            np.testing.assert_allclose(rows, model.rows, atol=1e-10)
            assert not any("Stored values" in note for note in result.notes)


def random_arithmetic(rng, depth=0):
    """With few brackets, so that precedence decides."""

    def operand():
        atom = rng.choice(["A1", "A2", "B1", "B2", "B3", "2", "3", "0.5"])
        if depth < 2 and rng.random() < 0.2:
            atom = f"{rng.choice(['', 'SUM'])}({random_arithmetic(rng, depth + 1)})"
        return rng.choice(["", "", "-", "+", "--"]) + atom + rng.choice(["", "", "", "%"])

    return operand() + "".join(rng.choice("++--**/^") + operand() for _ in range(rng.randint(1, 4)))


@pytest.mark.calc
def test_libreoffice_agrees_on_random_arithmetic_wherever_it_is_found_linear(tmp_path):
    rng = random.Random(0)
    formulas = [f"={random_arithmetic(rng)}" for _ in range(1500)]
    cells = {"B1:B3": [1.5, -2, None], "C1:C1500": formulas}
    elsewhere = [1.75, -3.25]
    (copy,) = recalculated(
        [book_of(cells | {"A1:A2": elsewhere}).save(tmp_path / "a.xlsx")], tmp_path / "out"
    )
    sheet = openpyxl.load_workbook(copy, data_only=True)["S"]
    walker = walker_of(book_of(cells), "A1:A2")
    values = {row: walker.value(place(f"C{row}")) for row in range(1, 1501)}
    linear = {row: v for row, v in values.items() if isinstance(v, Linear | float) and is_linear(v)}
    assert len(linear) > 700
    for row, value in linear.items():
        predicted = np.dot(coefficients(value, 2), [*elsewhere, 1])
        assert sheet.cell(row, 3).value == pytest.approx(predicted, rel=1e-9, abs=1e-9), formulas[row - 1]


def mangled(rng, formulas):
    """A formula with some tokens or characters dropped, doubled or taken from another."""
    pieces, spare = ([token.value for token in Tokenizer(rng.choice(formulas)).items] for _ in range(2))
    spare += [*"()[]{}'\"!:;,#@$%^&<> \t\\.", "1E+308", "-1", "0", "XFE1", "A0", "T2", "\x00", "²", "٣"]
    if rng.random() < 0.3:
        pieces = list("".join(pieces))
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.randint(0, 1)] = rng.choice([[], [rng.choice(spare)], pieces[at : at + 2]])
    return "=" + "".join(pieces)


def read_or_refuse(formula):
    book = book_with([formula]).mark(x_cells="A1:A3", objective_cell="A1", constraint_cells="T3")
    book.put("T3", "=T2<=1")
    try:
        derive_model(book, None, None)
    except UserError as error:
        assert all(complaint.area for complaint in error.complaints), formula
        return "refused"
    return "read"


def test_a_mangled_formula_is_read_or_refused_but_never_crashes():
    rng = random.Random(0)
    formulas = [formula for formula in AGREED | EXCEL_ONLY if formula[0] == "=" and "#" not in formula]
    assert {read_or_refuse(mangled(rng, formulas)) for _ in range(1500)} == {"read", "refused"}


@pytest.mark.parametrize(
    ("formula", "outcome"),
    [
        ("=" + "+".join(["A1"] * 2700), "read"),
        ("=" + "IF(B1<0,0," * 64 + "A1" + ")" * 64, "read"),
        ("=" + "(" * 4000 + "A1" + ")" * 4000, "refused"),
        ("=" + "-" * 8000 + "A1", "refused"),
        ("=A1" + "#" * 8000, "refused"),
        ("=" + "[" * 2000 + "'" * 2001, "refused"),
        ("=SUM(A1:A1048576*ROW(A1:A99999)*COLUMN(1:1))", "read"),
        ("{=SUM(ROW(A1:A99999)*COLUMN(1:1))}", "refused"),
    ],
    ids=lambda value: value[:20],
)
def test_extreme_formulas(formula, outcome):
    assert read_or_refuse(formula) == outcome
