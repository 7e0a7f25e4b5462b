"""Builds the example workbooks, each with its solved report: python -m workbooks.build [FOLDER [NAME ...]]"""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from robust2s.inputs.load import load_model
from robust2s.inputs.ranges.template import model_layout
from robust2s.report.render import sheet
from robust2s.report.results import results_report
from robust2s.sheets.layout import SheetLayout
from robust2s.xlsx.writer import write_sheets
from robust_core import solve
from robust_core.analysis.explain import explain
from workbooks import experiments, formula_models, retail, stories

_STORY_COLUMNS = 7


def story_layout(story: stories.Story) -> SheetLayout:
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


def _told(story: Callable[[], stories.Story]) -> Callable[[Path], None]:
    return lambda path: write_sheets([story_layout(story())], path)


def _experiments(path: Path) -> None:
    story = experiments.story()
    write_sheets([experiments.experiments_layout(story.problem), story_layout(story)], path)


EXAMPLES: dict[str, Callable[[Path], None]] = {
    "newsvendor": retail.newsvendor,
    "steel": _told(stories.steel),
    "steel_experiments": _experiments,
    "seasonal_buy": _told(stories.seasonal_buy),
    "stores": _told(stories.stores),
    "assemble_to_order": _told(stories.assemble_to_order),
    "clinic": _told(stories.clinic),
    "steel_formulas": formula_models.steel_formulas,
    "transport_formulas": formula_models.transport_formulas,
}


def build(name: str, folder: Path) -> Path:
    path = folder / f"{name}.xlsx"
    EXAMPLES[name](path)
    model = load_model(path)
    result = solve(model.problem)
    # A time of day in the report would change the file at every build.
    report = sheet.layout(results_report(model, result, explain(model.problem, result), solved_at=None))
    write_sheets([report], path, source=path)
    return path


if __name__ == "__main__":
    for example in sys.argv[2:] or EXAMPLES:
        print(build(example, Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent))
