"""Inputs modelled on public bug reports, with the right answers in `expected.json`.

Each kind is also tested, on inputs built there, beside the code that it concerns.
"""

import json
from pathlib import Path

import pytest

FAULTS = Path(__file__).parents[1] / "cases" / "faults"
EXPECTED = json.loads((FAULTS / "expected.json").read_text())


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["arguments"][-1])
def test_the_answer_is_right_or_refused(command, monkeypatch, case):
    monkeypatch.chdir(FAULTS)
    status, result, errors = command("solve", *case["arguments"], "--json", "--time-limit", 20)
    if not (status == 2 and case.get("may_refuse")):
        assert (status, result.get("status")) == (0, "optimal"), (result.get("message"), errors)
        assert result["worst_case_cost"] == pytest.approx(case["worst_case_cost"], rel=2e-4, abs=1e-6)


def test_an_excel_2007_file_is_solved_twice_in_place(command, tmp_path):
    path = tmp_path / "twice.xlsx"
    path.write_bytes((FAULTS / "excel2007_second_solve.xlsx").read_bytes())
    for _ in range(2):
        _, result, _ = command("solve", path, "--out", path, "--json")
        assert result["worst_case_cost"] == pytest.approx(-448.8, rel=2e-4)


def test_an_xls_that_holds_a_zip_is_called_an_xls(command):
    status, _, errors = command("solve", FAULTS / "with_theme.xls")
    assert status == 2 and "Excel 97-2003" in errors
