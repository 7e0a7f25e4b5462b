import json
import random

import pytest

from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from tests.addin.inputs.books import PLANT, assert_plant, refusal

LABELS = {"x_names": ["Stahl für Köln", "tin"]}


def save(folder, content, encoding="utf-8"):
    text = content if isinstance(content, str) else json.dumps(PLANT | content, ensure_ascii=False)
    (folder / "model.json").write_bytes(text.encode(encoding))
    return folder / "model.json"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_encoding(tmp_path, encoding):
    model = load_model(save(tmp_path, LABELS, encoding))
    assert_plant(model, **LABELS)
    assert bool(model.notes) == (encoding == "cp1252")


def test_text_is_read_as_in_a_cell(tmp_path):
    typed = {"c_cost": ["$58", " 7"], "x_max": ["∞", ""], "D_sense": ["≤", "=", ">="], "maximise": "true"}
    model = load_model(save(tmp_path, typed))
    assert_plant(model, x_max=[None, None], D_sense=["<=", "=", ">="], maximise=True)


def test_a_remark_is_noted(tmp_path):
    model = load_model(save(tmp_path, {"description": "A plant", "$schema": "x", "_comment": 1}))
    assert_plant(model)
    assert len(model.notes) == 3


def test_all_problems_are_reported_at_once(tmp_path):
    wrong = {"stdev_mx": [1], "variance": [1], "c_cost": ["1,234", 1], "y_max": [1], "stdev_max": [1, -1, 1]}
    message = str(refusal(save(tmp_path, wrong)))
    parts = ["did you mean stdev_max", "variance is not", "c_cost[1] holds", "y_max has 1 value", "negative"]
    assert [part for part in parts if part not in message] == []
    assert len(message.splitlines()) == len(parts)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"mean": [1],\n "mean": [2]}', "'mean' appears 2 times"),
        ('{"mean": [1],\n "c_cost": [2,]}', "line 2"),
        ('{"mean": [1', "the end of the file"),
        ("", "the end of the file"),
        ("[1]", "one JSON object"),
        ("[" * 100_000, "nested too deeply"),
        ('{"c_cost": [[[1]]]}', "nested too deeply"),
        ('{"c_cost": [' + "9" * 5000 + "]}", "overlong number"),
        ({"c_cost": [float("nan"), 1]}, "NaN"),
        ({"c_cost": [True, 1]}, "not a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_wrong_json_is_explained(tmp_path, content, message):
    assert message in str(refusal(save(tmp_path, content)))


def test_wrong_requests_are_explained(tmp_path):
    assert "does not exist" in str(refusal(tmp_path / "absent.json"))
    assert "not a workbook" in str(refusal(save(tmp_path, {}), sheet="Data"))
    assert "cannot be read" in str(refusal(save(tmp_path, {}), history=tmp_path / "absent.csv"))


def test_random_documents_give_a_model_or_a_complaint(tmp_path):
    rng = random.Random(5)
    keys = [
        *PLANT,
        "D_sense",
        "x_names",
        "x_integer",
        "maximise",
        "z_history",
        "z_scenarios",
        "B_matrix",
        "b_rhs",
    ]

    def anything(depth):
        if depth and rng.random() < 0.7:
            return [anything(depth - 1) for _ in range(rng.randint(0, 4))]
        if depth and rng.random() < 0.3:
            return {key: anything(1) for key in ("shape", "rows", "columns", "values")}
        return rng.choice([None, 0, 1, 2, -1.5, 1e400, 10**400, "inf", "", "abc", "=", True, {}])

    for _ in range(500):
        try:
            assert load_model(
                save(tmp_path, {key: anything(rng.randint(0, 3)) for key in rng.sample(keys, 2)})
            )
        except UserError as error:
            assert error.complaints
