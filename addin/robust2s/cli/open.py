"""`robust2s open`: the editor, on a file."""

import argparse
from contextlib import suppress
from pathlib import Path

from robust2s.cli import console
from robust2s.errors import UserError


def register(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "mark, solve and question a workbook's model in your browser"
    parser = subparsers.add_parser("open", help=summary, description=summary.capitalize() + ".")
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="an .xlsx or .xlsm workbook, changed in place"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet to start on")
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")
    parser.add_argument(
        "--idle", type=float, metavar="SECONDS", help="end this long after the page is closed (default 900)"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.file
    if not path.exists():
        raise UserError(f"{path} does not exist: check the path.")
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise UserError(
            f"{path.name} is not an .xlsx or .xlsm workbook, which the editor needs to write in: save it as "
            "one, or make one with robust2s convert."
        )

    from robust2s.editor.server import IDLE_SECONDS, Server, open_browser
    from robust2s.editor.workbook import FileWorkbook

    def started(address: str) -> None:
        console.say(address)
        console.warn(
            f"Each change is saved in {path.name} at once. Press Close on the page, or Ctrl+C, to end."
        )
        if not (arguments.no_browser or open_browser(address)):
            console.warn("No browser was found: open that address in one.")

    with suppress(KeyboardInterrupt):
        Server(FileWorkbook(path), arguments.sheet).run(started, arguments.idle or IDLE_SECONDS)
    return 0
