"""`robust2s new`: a template to fill in."""

import argparse
import os
from pathlib import Path
from typing import Any

from robust2s.cli import console
from robust2s.errors import UserError

_SIZES = {
    "x": (2, "decisions made now"),
    "y": (4, "decisions made later"),
    "z": (2, "uncertain quantities"),
    "rows": (None, "second-stage rows (default: one for each uncertain quantity)"),
    "first_rows": (0, "first-stage rows, which hold only decisions made now"),
}


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "write a workbook to fill in, with its names defined"
    parser = subparsers.add_parser("new", help=summary, description=summary.capitalize() + ".")
    parser.add_argument("file", type=Path, metavar="FILE.xlsx")
    parser.add_argument("--products", type=int, metavar="N", help="rows of the sheet in formulas (default 3)")
    parser.add_argument("--force", action="store_true", help="replace FILE if it exists")
    matrices = parser.add_argument_group("named matrices in place of formulas; any of these asks for them")
    matrices.add_argument("--matrices", action="store_true", help="with the default sizes")
    for name, (default, meaning) in _SIZES.items():
        text = meaning if default is None else f"{meaning} (default {default})"
        matrices.add_argument(f"--{name.replace('_', '-')}", type=int, metavar="N", help=text)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    if path.suffix.lower() != ".xlsx":
        raise UserError(f"{path} does not end in .xlsx: a template is a workbook, so give it that ending.")
    refuse_overwriting(path, arguments.force)

    from robust2s.inputs.marked.template import starter_layout
    from robust2s.inputs.ranges.template import template_layout
    from robust2s.xlsx.writer import write_sheets

    given = {name: size for name in _SIZES if (size := getattr(arguments, name)) is not None}
    if not given and not arguments.matrices:
        layout = starter_layout() if arguments.products is None else starter_layout(arguments.products)
    elif arguments.products is not None:
        raise UserError(
            "--products is for the sheet in formulas, and the other sizes for matrices: give one kind."
        )
    else:
        sizes: dict[str, Any] = {name: default for name, (default, _) in _SIZES.items()} | given
        layout = template_layout(**sizes | {"rows": given.get("rows", sizes["z"])})
    write_sheets([layout], path)
    console.say(f"Wrote {path}. Fill in its yellow cells, then solve it.")
    return 0


def refuse_overwriting(path: Path, force: bool) -> None:
    if os.path.lexists(path) and not force:
        raise UserError(f"{path} exists already and was left as it is: choose another name, or add --force.")
