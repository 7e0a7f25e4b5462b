import math
import random

import numpy as np
import pytest

from robust2s.cli import main
from robust2s.errors import UserError
from robust2s.inputs.load import load_model
from robust_core import solve
from tests.addin.inputs.books import assert_same, refusal

#: Buy at 1, at most 100. Sell at 3 in the east and at 2 in the west, up to each demand.
CORE = """NAME SHOP
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 L  EAST
 L  WEST
COLUMNS
    BUY    COST  1   BUDGET  1
    BUY    STOCK -1
    SELLE  COST -3   STOCK 1
    SELLE  EAST 1
    SELLW  COST -2   STOCK 1
    SELLW  WEST 1
RHS
    RHS    BUDGET 100  EAST 10
    RHS    WEST 4
ENDATA
"""
TIME = "TIME SHOP\nPERIODS\n    BUY COST NOW\n    SELLE STOCK LATER\nENDATA\n"
INDEP = "INDEP DISCRETE\n RHS EAST 10 LATER 0.25\n RHS EAST 20 LATER 0.75\n"


def write(folder, body=INDEP, core=CORE, time=TIME):
    for ending, text in (("cor", core), ("tim", time), ("sto", f"STOCH SHOP\n{body}ENDATA\n")):
        (folder / f"shop.{ending}").write_bytes(text.encode())
    return folder


def core_with(section):
    return CORE.replace("ENDATA", f"{section}\nENDATA")


def optimum(folder):
    return solve(load_model(folder).problem, "scenarios", 1e-9, 60).worst_case_cost


def outcomes(folder):
    problem = load_model(folder).problem
    return dict(
        zip(map(tuple, problem.z_scenarios.tolist()), problem.scenario_probability.tolist(), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "value"), [("lands", 381.85333), ("pgp2", 447.32436), ("baa99", -238.77830), ("cep", 355158.30)]
)
def test_the_published_optima(shared_data, name, value):
    assert optimum(shared_data / "smps" / name) == pytest.approx(value, rel=1e-7)


@pytest.mark.parametrize(("name", "count"), [("20term", 40), ("ssn", 86), ("storm", 117)])
def test_a_large_distribution_is_not_listed(shared_data, name, count):
    model = load_model(shared_data / "smps" / name / f"{name}.sto")
    assert (len(model.problem.mean), model.problem.z_scenarios) == (count, None)
    assert "too many to list" in model.scenarios_refusal


def test_moments_and_optimum(tmp_path):
    problem = load_model(write(tmp_path)).problem
    figures = problem.mean, problem.stdev_max, problem.z_min, problem.z_max
    assert np.concatenate(figures) == pytest.approx([17.5, math.sqrt(18.75), 10, 20])
    assert (problem.x_names, problem.y_names, problem.z_names) == (("BUY",), ("SELLE", "SELLW"), ("EAST",))
    # Buying 24 meets every demand: 24 - 3 * 17.5 - 2 * 4.
    assert optimum(tmp_path) == pytest.approx(-36.5)


def test_independent_rows_multiply(tmp_path):
    write(tmp_path, INDEP + " RHS WEST 1 .5\n RHS WEST 2 .5\n RHS WEST 99 0\n")
    assert outcomes(tmp_path) == {(10, 1): 0.125, (10, 2): 0.125, (20, 1): 0.375, (20, 2): 0.375}


def test_a_blocks_outcomes_differ_from_its_first(tmp_path):
    first = "BLOCKS DISCRETE\n BL B LATER .5\n RHS EAST 1 WEST 2\n"
    write(tmp_path, first + " BL B LATER .25\n RHS EAST 3\n BL B LATER .25\n RHS WEST 5\n")
    assert outcomes(tmp_path) == {(1, 2): 0.5, (3, 2): 0.25, (1, 5): 0.25}


def test_a_scenario_differs_from_its_parent(tmp_path):
    first = "SCENARIOS\n SC A 'ROOT' .5 NOW\n RHS EAST 1\n"
    write(tmp_path, first + " SC B A .25 LATER\n RHS WEST 5\n SC C ROOT .25 LATER\n")
    assert outcomes(tmp_path) == {(1, 4): 0.5, (1, 5): 0.25, (10, 4): 0.25}


@pytest.mark.parametrize(("mode", "values"), [("ADD", [20, 30]), ("MULTIPLY", [100, 200])])
def test_values_that_change_the_cores(tmp_path, mode, values):
    assert [z for (z,) in outcomes(write(tmp_path, INDEP.replace("DISCRETE", f"DISCRETE {mode}")))] == values


def test_continuous_distributions_give_their_moments(tmp_path):
    model = load_model(write(tmp_path, "INDEP UNIFORM\n RHS EAST 4 LATER 16\nINDEP NORMAL\n RHS WEST 5 9\n"))
    assert model.problem.mean.tolist() == [10, 5]
    assert model.problem.stdev_max == pytest.approx([math.sqrt(12), 3])
    assert model.problem.z_max.tolist() == [16, math.inf]
    assert "continuous" in model.scenarios_refusal


WHOLE = CORE.replace("    BUY    COST", " M 'MARKER' 'INTORG'\n BUY COST").replace(
    "    SELLE  COST", " M 'MARKER' 'INTEND'\n SELLE COST"
)
PROFITS = CORE.replace("COST -", "COST ").replace("COST  1", "COST -1")


@pytest.mark.parametrize(
    ("core", "value"),
    [
        (CORE.replace("WEST 4", "WEST 4 COST -7"), -29.5),
        (PROFITS.replace("ROWS", "OBJSENSE\n    MAX\nROWS"), 36.5),
        (PROFITS.replace("ROWS", "OBJSENSE MAXIMIZE\nROWS").replace("WEST 4", "WEST 4 COST -7"), 43.5),
        (CORE.replace(" L  BUDGET", " N  SPARE\n L  BUDGET").replace("WEST 4", "WEST 4 SPARE 9"), -36.5),
        (core_with("RANGES\n RNG BUDGET 70"), -30.5),
        (core_with("RANGES\n RNG BUDGET -70").replace(" L  BUDGET", " E  BUDGET"), -30.5),
        (core_with("RANGES\n RNG BUDGET 70").replace(" L  BUDGET", " E  BUDGET"), 39.5),
        (core_with("RANGES\n RNG EAST 2").replace("SELLE  COST -3", "SELLE COST 1"), 22 + 15.5 - 8),
        (core_with("BOUNDS\n UP BND BUY 10\n FX BND SELLW 1"), 10 - 27 - 2),
        (WHOLE.replace("ENDATA", "BOUNDS\n UP BND BUY 9.5\nENDATA"), -18),
        (core_with("BOUNDS\n BV BND BUY"), -2),
        (CORE.replace("    RHS    ", " ").replace("100", "1D2").replace("\n", "\r\n"), -36.5),
    ],
    ids=range(12),
)
def test_what_the_core_may_hold(tmp_path, core, value):
    assert optimum(write(tmp_path, core=core)) == pytest.approx(value)


def test_a_whole_number_column_with_no_bounds_is_binary_and_noted(tmp_path):
    model = load_model(write(tmp_path, core=WHOLE))
    assert (model.problem.x_integer.tolist(), model.problem.x_max.tolist()) == ([True], [1])
    assert "(BUY) are 0 or 1" in model.notes[0]


def test_stages_listed_name_by_name(tmp_path):
    expected = load_model(write(tmp_path)).problem
    rows = "ROWS\n BUDGET A\n STOCK B\n EAST B\n WEST B\n"
    time = f"TIME SHOP\nPERIODS EXPLICIT\n A\n B\n{rows}COLUMNS\n BUY A\n SELLE B\n SELLW B\nENDATA"
    assert_same(load_model(write(tmp_path, time=time)).problem, expected)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"body": "INDEP DISCRETE\n SELLE STOCK 2 1\n"}, "line 3: the matrix entry of SELLE in STOCK is"),
        ({"body": "INDEP DISCRETE\n BUY BUDGET 2 1\n"}, "the first-stage row BUDGET is random"),
        ({"core": CORE.replace("ROWS", "OBJNAME EAST\nROWS")}, "no row of kind N"),
        ({"body": "INDEP DISCRETE\n RHS BUDGET 3 1\n"}, "the first-stage row BUDGET is random"),
        ({"body": "INDEP DISCRETE\n UP BND SELLE 3 1\n"}, "a bound on SELLE is random"),
        ({"body": "INDEP DISCRETE\n SELL EAST 3 1\n"}, "neither a column"),
        ({"body": "INDEP DISCRETE\n RHS NORTH 3 1\n"}, "'NORTH' is not in the core"),
        ({"body": "INDEP DISCRETE\n RHS EAST 3 .9\n"}, "add up to 0.9"),
        ({"body": "INDEP GAMMA\n RHS EAST 3 1\n"}, "GAMMA is not read"),
        ({"body": "CHANCE\n"}, "CHANCE is outside the model"),
        ({"body": INDEP + "BLOCKS\n BL B LATER 1\n RHS EAST 1\n"}, "EAST is random in the row EAST and in"),
        ({"time": TIME.replace("ENDATA", " SELLW WEST LAST\nENDATA")}, "3 stages (NOW, LATER, LAST)"),
        (
            {"time": TIME.replace("SELLE STOCK", "SELLE EAST")},
            "row STOCK holds the second-stage column SELLE",
        ),
        ({"core": CORE.replace("COST -3", "COST -3,5")}, "shop.cor, line 11: '-3,5' is not a number"),
        ({"core": CORE.replace("SELLW  WEST", "SELLW  WETS")}, "'WETS' is not listed"),
        ({"core": CORE.replace("SELLW  WEST 1", "SELLW WEST 1 WEST 2")}, "SELLW WEST is given twice"),
        ({"core": CORE.replace("SELLW  WEST", "BUY  WEST")}, "shop.cor"),
        ({"core": CORE.replace("RHS    WEST", "RHS2   WEST")}, "a second RHS set"),
        ({"core": CORE.replace("ENDATA", "")}, "cut short"),
        ({"core": core_with("BOUNDS\n SC BND BUY 5")}, "semi-continuous"),
        ({"core": core_with("QUADOBJ\n BUY BUY 5")}, "QUADOBJ is outside the model"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_wrong_or_outside_the_model_is_named(tmp_path, files, message):
    assert message in str(refusal(write(tmp_path, **files)))


def test_finding_the_three_files(tmp_path):
    expected = load_model(write(tmp_path)).problem
    for file in list(tmp_path.iterdir()):
        (tmp_path / f"OTHER{file.suffix.upper()}").write_text("ENDATA")
        assert_same(load_model(file).problem, expected)
    assert "several core files" in str(refusal(tmp_path))
    (tmp_path / "shop.sto").unlink()
    assert "no stochastic file" in str(refusal(tmp_path / "shop.cor"))


def test_damaged_files_give_a_model_or_a_complaint(tmp_path):
    rng = random.Random(6)
    blocks = "BLOCKS DISCRETE\n BL B LATER 1\n RHS WEST 1\nSCENARIOS\n SC A ROOT 1 LATER\n RHS STOCK 0\n"
    clean = {
        "body": INDEP + blocks,
        "core": core_with("RANGES\n R EAST 2\nBOUNDS\n UP B BUY 50"),
        "time": TIME,
    }
    words = [
        *" ".join(clean.values()).split(),
        "\n",
        "\n ",
        "",
        "1e30",
        "-inf",
        "'MARKER'",
        "é",
        "OBJSENSE",
        "FR",
    ]
    for _ in range(600):
        part = rng.choice(list(clean))
        pieces = clean[part].replace("\n", " \n").split(" ")
        for _ in range(rng.randint(1, 2)):
            pieces[rng.randrange(len(pieces))] = rng.choice(words)
        try:
            assert load_model(write(tmp_path, **clean | {part: " ".join(pieces)}))
        except UserError as error:
            assert error.complaints


def test_scenarios_may_repeat_what_the_core_says(tmp_path):
    fixed = " RHS BUDGET 100\n SELLE COST -3 STOCK 1 $ as in the core\n BUY WEST 0\n"
    body = f"SCENARIOS\n SC A root .25 NOW\n{fixed} RHS EAST 10\n SC B A .75 LATER\n{fixed} RHS EAST 20\n"
    assert outcomes(write(tmp_path, body)) == {(10,): 0.25, (20,): 0.75}
    assert optimum(tmp_path) == pytest.approx(-36.5)
    assert outcomes(write(tmp_path, body.replace("-3", "-4", 1))) == {(-4, 10): 0.25, (-3, 20): 0.75}
    assert "is random" in str(refusal(write(tmp_path, body.replace("SCENARIOS", "SCENARIOS ADD"))))


@pytest.mark.parametrize(
    "files",
    [
        {
            "core": "".join(
                line * (1 + line.startswith(" "))
                for line in core_with("BOUNDS\n UP B BUY 99").splitlines(True)
            )
        },
        {
            "core": CORE.replace("ROWS", "OBJNAME\n COST\nROWS\n N SPARE").replace(
                "STOCK -1", "STOCK -1 SPARE 9"
            )
        },
        {"core": CORE.replace("ROWS", "OBJNAME COST\nROWS")},
        {"time": TIME.replace("LATER", "Stage 1"), "body": INDEP.replace("LATER", "Stage  1")},
        {"time": TIME.replace("ENDATA", "    SELLE STOCK LATER\nENDATA")},
        {
            "time": "TIME\nPERIODS EXPLICIT\n T 0\n T 1\nCOLUMNS\n BUY T 0\n SELLE T 1\n SELLW T 1\n"
            "ROWS\n BUDGET T 0\n STOCK T 1\n EAST T 1\n WEST T 1\nENDATA\n",
            "body": "BLOCKS\n BL B T 1 .25\n RHS EAST 10\n RHS EAST 10\n BL B T 1 .75\n RHS EAST 20\n",
        },
    ],
)
def test_repeats_a_named_objective_and_spaces_in_periods(tmp_path, files):
    assert optimum(write(tmp_path, **files)) == pytest.approx(-36.5)


@pytest.mark.parametrize("mode", ["REPLACE", "ADD", "MULTIPLY"])
@pytest.mark.parametrize("whole", [False, True])
def test_random_prices_and_yields_against_enumeration(tmp_path, mode, whole):
    cases = [(0.4, 1.5, -1.0, -0.5, 10), (0.6, 0.2, -5.0, -0.8, 20)]
    stated = {"BUY COST": 1, "SELLE COST": -3, "BUY STOCK": -1, "RHS EAST": 10}
    body = f"SCENARIOS DISCRETE {mode}\n"
    for i, (chance, *values) in enumerate(cases):
        body += f" SC S{i} ROOT {chance} LATER\n"
        for (entry, core), value in zip(stated.items(), values, strict=True):
            body += f" {entry} { {'REPLACE': value, 'ADD': value - core, 'MULTIPLY': value / core}[mode] }\n"
    bounds = "BOUNDS\n UI B BUY 29" + "\n UI B SELLE 99\n UI B SELLW 99" * whole
    folder = write(tmp_path, body, core_with(f"    RHS COST -7\nRANGES\n R STOCK 1000\n{bounds}"))

    def cost(bought, price, revenue, crop, demand):
        left, total = math.floor(-crop * bought + 1e-9) if whole else -crop * bought, price * bought + 7
        for each, most in sorted([(revenue, demand), (-2, 4)]):
            total, left = total + each * min(left, most), left - min(left, most)
        return total

    best = min(sum(chance * cost(bought, *values) for chance, *values in cases) for bought in range(30))
    assert optimum(folder) == pytest.approx(best)
    problem = load_model(folder).problem
    assert problem.z_names == ("cost of BUY", "cost of SELLE", "BUY in STOCK", "EAST")
    assert main(["convert", str(folder), str(tmp_path / "shop.xlsx")]) == 0
    assert_same(load_model(tmp_path / "shop.xlsx").problem, problem)
