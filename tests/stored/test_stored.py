"""Files that version 0.1.0 wrote, and that stay as they are: workbooks solved in place, and their JSON."""

import json
import shutil
from pathlib import Path

import openpyxl
import pytest

from robust2s.cli import main
from robust2s.inputs.json_file import json_text
from robust2s.inputs.load import load_model
from robust_core import solve

HERE = Path(__file__).parent
#: The guarantees that it gave.
ANSWERS = {"formulas": 940.77778, "ranges": 218136.90, "history": 382.52040}


@pytest.mark.parametrize("file", ["ranges.xlsx", "history.xlsx", *(f"{name}.json" for name in ANSWERS)])
def test_every_input_is_read_as_it_was(file):
    stored = json.loads((HERE / file).with_suffix(".json").read_text(encoding="utf-8"))
    assert json.loads(json_text(load_model(HERE / file).problem)) == stored


@pytest.mark.parametrize("name", ANSWERS)
def test_json_gives_the_same_answer(name):
    result = solve(load_model(HERE / f"{name}.json").problem)
    assert result.worst_case_cost == pytest.approx(ANSWERS[name], rel=1e-4)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_new_solve_gives_the_same_answer_and_replaces_only_the_report(tmp_path, name):
    path = shutil.copyfile(HERE / f"{name}.xlsx", tmp_path / "book.xlsx")
    assert main(["solve", str(path), "--out", str(path)]) == 0
    old, new = map(openpyxl.load_workbook, (HERE / f"{name}.xlsx", path))
    assert new.sheetnames == old.sheetnames
    assert new.defined_names.keys() >= old.defined_names.keys()
    for title in set(old.sheetnames) - {"Results"}:
        assert list(new[title].values) == list(old[title].values)
    [(sheet, cell)] = new.defined_names["result_cost"].destinations
    assert new[sheet][cell].value == pytest.approx(ANSWERS[name], rel=1e-4)
