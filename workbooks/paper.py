"""The paper's steel plant in named ranges, and its experiments: what it prints, beside what is computed."""

import itertools
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from robust2s.inputs.ranges.template import model_layout
from robust2s.sheets.layout import SheetLayout
from robust2s.xlsx.writer import write_sheets
from robust_core import Problem, Result, solve
from robust_core.methods.paper import paper_vertices

_GAP = 1e-7
_COLUMNS, _STORY_COLUMNS = 4, 7


@dataclass(frozen=True)
class Story:
    title: str
    paragraphs: tuple[str, ...]
    problem: Problem


def paper_story() -> Story:
    problem = Problem(
        x_names=["Steel"],
        y_names=["Wrenches", "Pliers", "Idle moulding", "Idle assembly"],
        z_names=["Moulding hours", "Assembly hours", "Extra steel"],
        row_names=["Moulding", "Assembly", "Steel used"],
        c_cost=[58],
        d_cost=[-130, -100, 0, 0],
        A_matrix=[[0], [0], [-1]],
        D_matrix=[[1, 1, 1, 0], [0.3, 0.5, 0, 1], [1.5, 1, 0, 0]],
        z_min=[21, 8, -1],
        z_max=[25, 10, 1],
        mean_max=[23, 9, 0],
        second_moment_max=[533, 82, 0],
    )
    paragraphs = (
        "A plant orders next month's steel today, at 58 a unit. Only then does it learn how many hours of "
        "moulding and assembly it has, and it splits them between wrenches, which sell at 130, and pliers, "
        "at 100. All the steel must be used. Revenue is a negative cost.",
        "Extra steel is always 0. It is there because the source gives each row an uncertain side.",
        'The model is the example in S. Y. Gao, L. Kong and J. Sun, "Robust Two-Stage Stochastic Linear '
        'Programs with Moment Constraints" (2014), after Bertsimas and Freund.',
        "Try it: raise the price of steel to 80, and solve again.",
    )
    return Story("The steel plant", paragraphs, problem)


def steel(path: Path) -> None:
    write_sheets([_story_layout(paper_story())], path)


def steel_experiments(path: Path) -> None:
    story = _with_scenarios()
    write_sheets([_experiments_layout(story.problem), _story_layout(story)], path)


def _story_layout(story: Story) -> SheetLayout:
    """The model's sheet, moved down to make room for the story under the title."""
    model, shift = model_layout(story.problem), len(story.paragraphs)
    layout = replace(
        model,
        landscape=False,
        cells={(row + shift, column): cell for (row, column), cell in model.cells.items() if row > 1},
        heights={row + shift: height for row, height in model.heights.items() if row > 1},
        names={n: replace(b, top=b.top + shift, bottom=b.bottom + shift) for n, b in model.names.items()},
    )
    layout.put(1, 1, story.title, "title", span=_STORY_COLUMNS)
    for row, paragraph in enumerate(story.paragraphs, 2):
        layout.put(row, 1, paragraph, "text", span=_STORY_COLUMNS)
    return layout


def _with_scenarios() -> Story:
    scenarios = list(itertools.product((21, 25), (8, 10), (0,)))
    paragraphs = (
        "The steel plant, with the four scenarios of the paper's classical program. The Experiments sheet is "
        "a record of this model as it stands: it does not follow changes to these cells.",
    )
    return Story("The paper's steel plant", paragraphs, paper_story().problem.replace(z_scenarios=scenarios))


def _experiments_layout(problem: Problem) -> SheetLayout:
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
