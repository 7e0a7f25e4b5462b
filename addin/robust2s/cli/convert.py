"""`robust2s convert`: any input as a workbook of matrices, or as JSON."""

import argparse
from pathlib import Path

from robust2s.cli import console
from robust2s.cli.new import refuse_overwriting
from robust2s.errors import UserError
from robust2s.files.sharing import is_same_file


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "write any model as a workbook of matrices, or as JSON"
    parser = subparsers.add_parser("convert", help=summary, description=f"W{summary[1:]}.")
    parser.add_argument("source", type=Path, metavar="IN", help="a workbook, a JSON file, or SMPS files")
    parser.add_argument("out", type=Path, metavar="OUT", help="the .xlsx or .json file to write")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet whose model to read")
    parser.add_argument("--history", type=Path, metavar="FILE.csv", help="observations, to become z_history")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    out: Path = arguments.out
    if out.suffix.lower() not in (".xlsx", ".json"):
        raise UserError(f"{out} ends in neither .xlsx nor .json: give it one of them, to choose the format.")
    if out.exists() and is_same_file(arguments.source, out):
        raise UserError(f"{out} is the input itself, which would be lost: choose another name.")
    refuse_overwriting(out, arguments.force)

    from robust2s.inputs.load import load_model

    model = load_model(arguments.source, arguments.sheet, arguments.history)
    if out.suffix.lower() == ".json":
        from robust2s.files.atomic import write_atomically
        from robust2s.inputs.json_file import json_text

        write_atomically(out, json_text(model.problem).encode())
    else:
        from robust2s.inputs.ranges.template import model_layout
        from robust2s.xlsx.writer import write_sheets

        write_sheets([model_layout(model.problem)], out)
    for note in model.notes:
        console.warn(note)
    if model.scenarios_refusal:
        console.warn(f"The distribution cannot be listed, so {out.name} holds only its moments and ranges.")
    console.say(f"Wrote {out}.")
    return 0
