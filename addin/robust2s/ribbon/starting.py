"""New model, Examples and Help."""

import re
import shutil
from collections.abc import Callable
from pathlib import Path

from robust2s.errors import UserError
from robust2s.files import folders
from robust2s.files.examples import example_paths
from robust2s.functions.catalogue import FUNCTIONS
from robust2s.inputs.marked.template import starter_layout
from robust2s.inputs.ranges.template import template_layout
from robust2s.ribbon.dialogs import ask
from robust2s.ribbon.drawing import draw
from robust2s.sheets.layout import SheetLayout
from robust2s.sheets.live import LiveBook
from robust2s.sources import button_groups
from robust2s.xlsx.writer import write_sheets
from robust_core.model.vocabulary import VOCABULARY


def new_model(host: LiveBook) -> None:
    question = (
        "How many products? For a model of matrices give four numbers instead: decisions now, decisions "
        "later, second-stage rows and uncertain quantities."
    )
    reply = ask(host, question, "3")
    sizes = re.split(r"[\s,;]+", reply)
    if len(sizes) not in (1, 4) or not all(re.fullmatch(r"[0-9]{1,9}", size) for size in sizes):
        raise UserError(f"{reply[:40]!r} is not one or four whole numbers: write 3, or 2, 3, 2, 2.")
    template: Callable[..., SheetLayout] = template_layout if sizes[1:] else starter_layout
    draw(host, [template(*map(int, sizes))], None)


def open_example(host: LiveBook) -> None:
    paths = example_paths()
    numbered = {str(number): path for number, path in enumerate(paths, 1)}
    listed = "\n".join(f"{number}  {path.stem}" for number, path in numbered.items())
    reply = ask(host, f"Which example?\n{listed}", "newsvendor").lower()
    chosen = (numbered | {path.stem.lower(): path for path in paths}).get(reply)
    if chosen is None:
        raise UserError(f"There is no example {reply[:40]!r}: give its name, or a number up to {len(paths)}.")
    # The analyst may have worked on the copy, so it is never replaced.
    if not (copy := _own_folder() / chosen.name).exists():
        shutil.copyfile(chosen, copy)
    host.open_workbook(str(copy))


def open_help(host: LiveBook) -> None:
    layout = SheetLayout("Help", widths={1: 44, 2: 80}, landscape=True)
    layout.put(1, 1, "robust2s", "title")
    sections = {
        "Buttons": {button.label: button.tip for group in button_groups() for button in group},
        "Cell functions": {each.usage(name): each.description for name, each in FUNCTIONS.items()},
        "Range names": {name: term.meaning for name, term in VOCABULARY.items()},
    }
    for heading, entries in sections.items():
        layout.put(layout.last_row + 2, 1, heading, "heading", span=2)
        for entry in entries.items():
            layout.put_row(layout.last_row + 1, 1, entry, "label")
    path = _own_folder() / "robust2s help.xlsx"
    try:
        write_sheets([layout], path)
    except UserError:
        if not path.exists():  # Otherwise it is open already.
            raise
    host.open_workbook(str(path))


def _own_folder() -> Path:
    folder = folders.documents() / "robust2s examples"
    folder.mkdir(exist_ok=True)
    return folder
