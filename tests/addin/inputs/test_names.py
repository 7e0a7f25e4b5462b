import pytest

from robust2s.inputs.load import load_model
from tests.addin.inputs.books import PLACES, Formula, assert_plant, refusal, write_book, write_plant

OTHER = {"Other!A1": [60, 8]}


def owned_by(sheet):
    return {f"{sheet}!{name}": f"Data!{place}" for name, place in PLACES.items()} | dict.fromkeys(PLACES)


def test_a_sheets_own_name_wins_there_and_is_pointed_out_elsewhere(tmp_path):
    path = write_plant(tmp_path, OTHER, {"Other!c_cost": "Other!A1:A2"})
    there, elsewhere, anywhere = (load_model(path, sheet) for sheet in ("other", "Data", None))
    assert_plant(there, c_cost=[60, 8])
    assert_plant(elsewhere)
    assert_plant(anywhere)
    assert (there.sheet, elsewhere.sheet, anywhere.sheet) == ("Other", None, None)
    assert "'Other'" in anywhere.notes[0]


def test_the_only_model_needs_no_sheet(tmp_path):
    path = write_plant(tmp_path, OTHER, owned_by("Data"))
    assert_plant(load_model(path))
    assert load_model(path).sheet == "Data"
    assert "pick one that has ('Data')" in str(refusal(path, sheet="Other"))
    assert "no sheet 'Third'" in str(refusal(path, sheet="Third"))


def test_a_name_that_belongs_to_a_sheet_by_accident_counts(tmp_path):
    assert_plant(load_model(write_plant(tmp_path, names={"stdev_max": None, "Data!stdev_max": "Data!E2:E4"})))


def test_names_spread_over_sheets_make_one_model(tmp_path):
    names = owned_by("Data") | {"Data!c_cost": None, "Other!c_cost": "Other!A1:A2"}
    assert_plant(load_model(write_plant(tmp_path, OTHER, names)), c_cost=[60, 8])


def test_several_models_need_a_sheet(tmp_path):
    path = write_plant(
        tmp_path, OTHER, owned_by("Data") | owned_by("Other") | {"Other!c_cost": "Other!A1:A2"}
    )
    assert "'Data', 'Other': pick one with --sheet" in str(refusal(path))
    assert_plant(load_model(path, "Other"), c_cost=[60, 8])


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("D_sens", "D_sense"),
        ("Dsense", "D_sense"),
        ("x.max", "x_max"),
        ("max_x", "x_max"),
        ("z_mni", "z_min"),
        ("maximize", "maximise"),
        ("risk_wieght", "risk_weight"),
        ("x_name", "x_names"),
        ("z_histroy", "z_history"),
        ("stdev_mx", "stdev_max"),
        ("std_dev", "stdev_max"),
        ("c_costs", "c_cost"),
    ],
)
def test_a_slip_is_refused(tmp_path, typed, meant):
    (complaint,) = refusal(write_plant(tmp_path, names={meant: None, typed: "Data!G2:G4"})).complaints
    assert all(part in complaint.message for part in ("Data!G2:G4", f"name {typed} ", f"rename it {meant}"))


@pytest.mark.parametrize("name", ["stdev_mx", "c_cost2", "T_matrix"])
def test_a_resemblance_is_noted(tmp_path, name):
    model = load_model(write_plant(tmp_path, names={name: "Data!G2:G4"}))
    assert_plant(model)
    assert name in model.notes[0]


def test_the_analysts_own_names_pass(tmp_path):
    own = ["cost", "p_max", "demand", "unit_cost", "result_x", "tax", "solver_opt", "capacity", "meat"]
    assert load_model(write_plant(tmp_path, names=dict.fromkeys(own, "Data!G2"))).notes == ()


def test_no_model(tmp_path):
    assert "has no model" in str(refusal(write_book(tmp_path / "a.xlsx", {"A1": 1}, {})))


def test_both_forms_at_once(tmp_path):
    assert "given twice" in str(refusal(write_plant(tmp_path, names={"x_cells": "Data!G2"})))


def write_shops(folder, cells=(), names=()):
    """Stock bought at 1 sells at 3 in four shops, laid out two by two."""
    shop_cells = {
        "A1": 0,
        "A3": [[0, 0], [0, 0]],
        "D3": [[1, 1], [1, 1]],
        "G3": [[10, 20], [30, 40]],
        "A6": [Formula("3*SUM(A3:B4)-A1"), Formula("SUM(A3:B4)<=A1", True)],
        "A8": [[Formula(f"{a}{row}<={d}{row}", True) for a, d in ("AD", "BE")] for row in (3, 4)],
    }
    marks = {"x_cells": "A1", "y_cells": "A3:B4", "z_cells": "D3:E4", "objective_cell": "A6", "mean": "G3:H4"}
    shop_names = {name: f"Data!{place}" for name, place in marks.items()}
    shop_names |= {"constraint_cells": "Data!A7,Data!A8:B9", "maximise": "TRUE"}
    return write_book(folder / "shops.xlsx", shop_cells | dict(cells), shop_names | dict(names))


def test_named_inputs_join_a_model_written_as_formulas(tmp_path):
    path = write_shops(tmp_path, {"J1": ["Spread", 1, 2]}, {"stdev_max": "Data!J:J", "x_max": "99"})
    model = load_model(path)
    assert model.problem.mean.tolist() == [10, 20, 30, 40]
    assert model.problem.stdev_max.tolist() == [1, 2, float("inf"), float("inf")]
    assert (model.problem.maximise, model.problem.c_cost[0], model.problem.x_max[0]) == (True, -1, 99)
    assert len(model.cells["z_cells"]) == 4


def test_problems_of_formulas_and_of_ranges_come_together(tmp_path):
    path = write_shops(
        tmp_path, {"A6": Formula("SQRT(A3)"), "J1": [1, "?", 1, 1]}, {"stdev_max": "Data!J1:J4"}
    )
    assert {(c.area.top, c.area.left) for c in refusal(path).complaints} == {(6, 1), (2, 10)}


def test_a_formula_model_may_have_names_like_those_of_matrices(tmp_path):
    assert (
        load_model(write_shops(tmp_path, names={"d_costs": "Data!G3"})).notes
        == load_model(write_shops(tmp_path)).notes
    )
    assert "rename it y_cells" in str(
        refusal(write_shops(tmp_path, names={"y_cells": None, "y_cell": "Data!A3:B4"}))
    )


def test_moments_of_the_wrong_length_name_their_range(tmp_path):
    assert str(refusal(write_shops(tmp_path, names={"mean": "Data!G3:H3"}))).startswith("Data!G3:H3: mean")


def test_a_block_of_moments_is_refused_where_the_cells_run_in_another_order(tmp_path):
    path = write_shops(tmp_path, names={"z_cells": "Data!D3:D4,Data!E3:E4"})
    assert "one row or one column" in str(refusal(path))


def write_solver_model(folder, *own):
    solver = {"adj": "Data!$A$1", "opt": "Data!$A$2", "typ": "2", "num": "0"}
    names = {f"Data!solver_{key}": value for key, value in solver.items()} | dict.fromkeys(own, "Other!A1:A2")
    return write_book(folder / "a.xlsx", {"A1": [1, Formula("7*A1", 7)]} | OTHER, names)


@pytest.mark.parametrize("own", ["Mean", "Data!Mean", "Other!Mean", "B_matrix", "StDev"])
def test_a_solver_model_keeps_its_own_names(tmp_path, own):
    model = load_model(write_solver_model(tmp_path, own))
    assert (model.problem.c_cost.tolist(), model.problem.z_names) == ([7], ())
    assert any(own.removeprefix("Data!").partition("!")[0] in note for note in model.notes)


def test_moments_with_no_marked_cells_are_refused(tmp_path):
    assert "z_cells" in str(refusal(write_solver_model(tmp_path, "mean", "stdev_max")))


def test_choosing_among_saved_solver_models(shared_data):
    path = shared_data / "workbooks" / "freight_cost.xlsx"
    assert all(part in str(refusal(path)) for part in ("Cost_Calculator_v1", "Cost_Calculator_v2"))
    assert load_model(path, "Cost_Calculator_v2").sheet == "Cost_Calculator_v2"


@pytest.mark.parametrize(
    ("typed", "meant"), [("x_ub", "x_max"), ("Y_lower", "y_min"), ("sigma", "stdev_max")]
)
def test_another_word_for_an_absent_input_is_noted(tmp_path, typed, meant):
    model = load_model(write_plant(tmp_path, names={typed: "Data!G2", "stdev_max": None}))
    assert model.notes == (f"The name {typed} resembles the input {meant}, but was not read.",)
