"""The experiments of the paper on its steel plant: what it prints, beside what is computed here."""

import itertools

import numpy as np

from robust2s.sheets.layout import SheetLayout
from robust_core import Problem, Result, solve
from robust_core.methods.paper import paper_vertices
from workbooks.stories import Story, steel

_GAP = 1e-7
_COLUMNS = 4


def story() -> Story:
    scenarios = list(itertools.product((21, 25), (8, 10), (0,)))
    paragraphs = (
        "The steel plant, with the four scenarios of the paper's classical program. The Experiments sheet is "
        "a record of this model as it stands: it does not follow changes to these cells.",
    )
    return Story("The paper's steel plant", paragraphs, steel().problem.replace(z_scenarios=scenarios))


def experiments_layout(problem: Problem) -> SheetLayout:
    layout = SheetLayout("Experiments", replaceable=False, widths={1: 58, 2: 13, 3: 13, 4: 13})
    layout.put(1, 1, "The paper's experiments, printed against computed", "title", span=_COLUMNS)
    source = (
        'S. Y. Gao, L. Kong and J. Sun, "Robust Two-Stage Stochastic Linear Programs with Moment '
        'Constraints" (2014). Its figures for Proposition 2.1 fall a little short of the exact ones: the '
        "third quantity has a second moment of 0, which stalls a solver unless it is fixed first."
    )
    layout.put(2, 1, source, "text", span=_COLUMNS)
    layout.put(4, 1, "Experiment", "label_header")
    layout.put_row(4, 2, ["Printed", "Computed", "Steel bought"], "header")
    known_mean = problem.replace(mean=problem.mean_max, mean_max=None)
    experiments = [
        ("Classical program on four scenarios", -961.89, solve(problem, "scenarios", _GAP)),
        ("Proposition 2.1, both vertices", -902.89, solve(problem, "paper", _GAP)),
        ("Only the vertex (−43, 0, −58)", -902.93, _on_vertex(problem, -43)),
        ("Only the vertex (0, −143.33, −58)", -1146.56, _on_vertex(problem, 0)),
        ("Affine rule, as quoted from Ang, Meng and Sun (2014)", -900.9, solve(problem, "ldr", _GAP)),
        ("The robust plan", None, solve(problem, "robust", _GAP)),
        ("With the means held exactly: Proposition 2.1", None, solve(known_mean, "paper", _GAP)),
        ("With the means held exactly: the robust plan", None, solve(known_mean, "robust", _GAP)),
    ]
    for row, (label, printed, result) in enumerate(experiments, 5):
        layout.put(row, 1, label, "label")
        figures = [printed, result.worst_case_cost, result.x[0] if result.x else None]
        layout.put_row(row, 2, figures, "number", "#,##0.00")
    moral = (
        "Proposition 2.1 lets the steel be bought after the hours are known, so it has no plan. On the "
        "paper's data that makes no difference. With the means held exactly it does: the last two rows "
        "differ by the most that a perfect forecast could be worth."
    )
    layout.put(layout.last_row + 2, 1, moral, "text", span=_COLUMNS)
    return layout


def _on_vertex(problem: Problem, first_entry: float) -> Result:
    vertices = paper_vertices(problem)
    nearest = vertices[np.argmin(np.abs(vertices[:, 0] - first_entry))]
    return solve(problem, "paper", _GAP, vertices=[nearest])
