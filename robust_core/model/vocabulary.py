"""The input names, which workbooks, JSON and Python share, and what each one holds."""

import math
from dataclasses import dataclass
from typing import Literal

Kind = Literal["numbers", "matrix", "senses", "flags", "labels", "number", "flag"]
#: What a length counts: decisions now and later, uncertain quantities, the rows of either stage, or records.
Axis = Literal["x", "y", "z", "row", "first_row", "observation", "scenario", "group", "term", "part"]

#: From this size on a bound is infinite, as it is in the solvers.
INFINITE_FROM = 1e20
#: From this size on a limit may have been typed for "no limit", so no scale is taken from it.
NO_LIMIT = 1e8
#: A correlation matrix is dense, and its eigenvalues are taken.
MOST_CORRELATED = 2_000


@dataclass(frozen=True)
class Term:
    kind: Kind
    axes: tuple[Axis, ...]
    meaning: str
    #: What a blank entry stands for: None where one is an error, NaN where it stays a gap.
    blank: float | None = None
    infinite_allowed: bool = False


def _bound(axis: Axis, meaning: str, blank: float | None) -> Term:
    return Term("numbers", (axis,), meaning, blank, infinite_allowed=True)


VOCABULARY: dict[str, Term] = {
    "c_cost": Term("numbers", ("x",), "cost of each decision made now"),
    "d_cost": Term("numbers", ("y",), "cost of each decision made later"),
    "D_matrix": Term("matrix", ("row", "y"), "later decisions in each second-stage row", 0.0),
    "A_matrix": Term("matrix", ("row", "x"), "decisions made now in each second-stage row", 0.0),
    "H_matrix": Term("matrix", ("row", "z"), "uncertain quantities on each right-hand side", 0.0),
    "h_offset": _bound("row", "constant on each right-hand side", 0.0),
    "D_sense": Term("senses", ("row",), "=, <= or >= for each second-stage row"),
    "B_matrix": Term("matrix", ("first_row", "x"), "decisions made now in each first-stage row", 0.0),
    "b_rhs": _bound("first_row", "right-hand side of each first-stage row", None),
    "B_sense": Term("senses", ("first_row",), "=, <= or >= for each first-stage row"),
    "x_min": _bound("x", "least value of each decision made now", 0.0),
    "x_max": _bound("x", "greatest value of each decision made now", math.inf),
    "y_min": _bound("y", "least value of each decision made later", 0.0),
    "y_max": _bound("y", "greatest value of each decision made later", math.inf),
    "x_integer": Term("flags", ("x",), "true where a decision is a whole number", 0.0),
    "y_integer": Term("flags", ("y",), "true where a later decision is a whole number", 0.0),
    "c_z_matrix": Term("matrix", ("x", "z"), "uncertain quantities in the cost of each decision now", 0.0),
    "d_z_matrix": Term("matrix", ("y", "z"), "uncertain quantities in the cost of each later decision", 0.0),
    "A_z_terms": Term("matrix", ("term", "part"), "row, x, z and value of each uncertain entry of A_matrix"),
    "x_current": Term("numbers", ("x",), "the plan in use today"),
    "mean": Term("numbers", ("z",), "mean of each uncertain quantity", math.nan),
    "mean_min": _bound("z", "least possible mean", -math.inf),
    "mean_max": _bound("z", "greatest possible mean", math.inf),
    "stdev_max": _bound("z", "greatest standard deviation", math.inf),
    "second_moment_max": _bound("z", "greatest mean of the square", math.inf),
    "z_min": _bound("z", "least value of each uncertain quantity", -math.inf),
    "z_max": _bound("z", "greatest value of each uncertain quantity", math.inf),
    "group_matrix": Term("matrix", ("group", "z"), "weights of each sum whose spread is limited", 0.0),
    "group_stdev_max": _bound("group", "greatest standard deviation of each sum", math.inf),
    "correlation": Term("matrix", ("z", "z"), "one number for all pairs, a matrix, or: history", math.nan),
    "z_history": Term("matrix", ("observation", "z"), "past observations, one a row", math.nan),
    "history_confidence": Term("number", (), "confidence level that widens the moments of the history"),
    "history_period": Term("number", (), "rows of the history in one cycle of seasons, such as 7 or 12", 1.0),
    "history_trend": Term("flag", (), "true to allow for a trend in the history", 0.0),
    "z_scenarios": Term("matrix", ("scenario", "z"), "a known distribution, one scenario a row", 0.0),
    "scenario_probability": Term("numbers", ("scenario",), "probability of each scenario"),
    "risk_weight": Term("number", (), "weight of the bad outcomes in the objective, 0 to 1", 0.0),
    "risk_level": Term("number", (), "share of outcomes that do not count as bad", 0.95),
    "maximise": Term("flag", (), "true where the costs are profits", 0.0),
    "x_names": Term("labels", ("x",), "label of each decision made now"),
    "y_names": Term("labels", ("y",), "label of each decision made later"),
    "z_names": Term("labels", ("z",), "label of each uncertain quantity"),
    "row_names": Term("labels", ("row",), "label of each second-stage row"),
    "group_names": Term("labels", ("group",), "label of each sum"),
}

REQUIRED = ("c_cost", "d_cost", "A_matrix", "D_matrix")
STATED_MOMENTS = ("mean", "mean_min", "mean_max", "stdev_max", "second_moment_max")
#: Tables that are kept dense, a record to a row.
RECORDS = ("z_history", "z_scenarios", "A_z_terms")
METHODS = ("robust", "paper", "ldr", "scenarios")
