"""Seeded random sheets with kinks, against their own arithmetic, LibreOffice's, and brute force on a grid."""

import itertools

import numpy as np
import openpyxl
import pytest
from scipy.optimize import linprog

from robust2s.errors import UserError
from robust2s.inputs.workbook import read_model
from robust_core import solve
from robust_core.analysis.evaluation import first_stage_breaches
from robust_core.analysis.response import respond
from tests.addin.inputs.formulas.random_kinks import (
    MEAN,
    STDEV,
    X_MAX,
    Z_MAX,
    Z_MIN,
    business_sheet,
    follow_replacement,
    wild_sheet,
)
from tests.addin.inputs.formulas.sheets import recalculated


def accepted(sheet, whole=False):
    """The problem, once any replacements that refusals advise are made; None after advice of another kind."""
    for _ in range(5):
        try:
            return read_model(sheet.book(whole)).problem
        except UserError as error:
            followed = [follow_replacement(sheet, complaint) for complaint in error.complaints]
            if not all(followed):
                return None
    pytest.fail(f"Following the advice leads nowhere: {sheet}")


@pytest.mark.parametrize("make", [business_sheet, wild_sheet])
def test_the_derived_model_costs_what_the_sheet_does_even_at_its_thresholds(make):
    checked = 0
    for seed in range(30):
        sheet, rng = make(seed), np.random.default_rng(seed)
        if (problem := accepted(sheet, whole=seed % 3 == 0)) is None:
            continue
        for x in rng.integers(0, X_MAX, (2, 2)) + np.array([[0, 0], [0, 0.5]]):
            points = np.round(rng.uniform(Z_MIN, Z_MAX, (4, 3)) * 2) / 2
            found = [None] * 4 if first_stage_breaches(problem, x) else respond(problem, x, points)
            costs = [
                cost if holds else None for cost, holds in zip(*sheet.calculated(x, points), strict=True)
            ]
            assert [each and each.total for each in found] == pytest.approx(costs, abs=1e-5), (sheet, x)
        checked += 1
    assert checked >= 20


def test_advice_that_errs_on_the_safe_side_never_lowers_the_cost():
    checked = 0
    for seed in range(150):
        sheet, rng = wild_sheet(seed), np.random.default_rng(seed)
        x, points = rng.integers(0, X_MAX, 2), rng.uniform(Z_MIN, Z_MAX, (50, 3))
        try:
            read_model(sheet.book())
        except UserError as error:
            for complaint in [each for each in error.complaints if "safe side" in each.message][:1]:
                before, _ = sheet.calculated(x, points)
                assert follow_replacement(sheet, complaint)
                assert (sheet.calculated(x, points)[0] >= before - 1e-9).all(), complaint.message
                checked += 1
    assert checked >= 10


def worst_on_grid(sheet, x, points):
    """The greatest average cost over the allowed distributions on these points."""
    costs, holds = sheet.calculated(x, points)
    if not holds.all():
        return np.inf
    moments = {"A_eq": np.c_[np.ones(len(points)), points].T, "b_eq": [1, *MEAN]}
    return -linprog(-costs, ((points - MEAN) ** 2).T, np.square(STDEV), **moments).fun


@pytest.fixture(scope="module")
def solved():
    sheets = [business_sheet(seed) for seed in range(100, 110)]
    pairs = [(sheet, solve(problem, time_limit=20)) for sheet in sheets if (problem := accepted(sheet))]
    assert len(pairs) >= 8
    return pairs


def test_no_distribution_on_a_grid_breaks_a_guarantee_and_no_plan_on_a_grid_beats_it(solved):
    demands = np.linspace(0, 20, 21)
    grid = np.array(list(itertools.product(demands, demands, (2, 3, 4, 5, 6))))
    for sheet, result in solved:
        assert result.status == "optimal", sheet
        room = 2e-4 * abs(result.worst_case_cost) + 1e-4
        points, weights = np.array(result.worst_case["z"]), np.array(result.worst_case["probability"])
        assert worst_on_grid(sheet, result.x, np.r_[grid, points]) == pytest.approx(
            result.worst_case_cost, abs=room
        )
        for x in itertools.product(np.linspace(0, X_MAX, 11), repeat=2):
            costs, holds = sheet.calculated(x, points)
            # The plan's own worst case already rules most rivals out. A grid understates the others a little.
            if holds.all() and weights @ costs < result.lower_bound - room:
                assert worst_on_grid(sheet, x, grid) > result.lower_bound - room - 0.1, (sheet, x)


@pytest.mark.calc
def test_libreoffice_calculates_each_guarantee_at_the_worst_case(solved, tmp_path):
    workbook = openpyxl.Workbook()
    for i, (sheet, result) in enumerate(solved):
        page = workbook.create_sheet(f"Model {i}")
        for row, point in enumerate(result.worst_case["z"], 1):
            page.append([*result.x, *point, *sheet.in_row(row)])
    workbook.save(tmp_path / "points.xlsx")
    (copy,) = recalculated([tmp_path / "points.xlsx"], tmp_path / "out")
    pages = openpyxl.load_workbook(copy, data_only=True).worksheets[1:]
    for page, (sheet, result) in zip(pages, solved, strict=True):
        average = np.dot(result.worst_case["probability"], [row[-1] for row in page.values])
        assert average == pytest.approx(result.worst_case_cost, rel=2e-4, abs=1e-4), sheet
