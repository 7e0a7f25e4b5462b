"""The `robust2s` command.

Each subcommand is a module here. Its `register(subparsers)` adds a parser and sets `run`, which takes the
parsed arguments, imports what is heavy, and returns the exit status.
"""

import argparse
import importlib
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from robust2s.cli import console
from robust2s.cli.status import INTERRUPTED, status_of
from robust2s.errors import UserError
from robust2s.report.failure import Failure

_COMMANDS = (
    "solve",
    "open",
    "evaluate",
    "sweep",
    "simulate",
    "backtest",
    "new",
    "convert",
    "addin",
    "doctor",
)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    console.tolerate_any_encoding()
    try:
        arguments = _parser().parse_args(words)
        return arguments.run(arguments)
    except SystemExit as stop:  # --help and --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        failure, status = Failure("Stopped before there was a result.", is_input=False), INTERRUPTED
    except Exception as error:
        if os.environ.get("ROBUST2S_DEBUG"):
            raise
        failure = Failure.of(error)
        status = status_of(failure)
    console.warn(failure.message)
    if "--json" in words:
        console.say_json(failure.to_dict())
    return status


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(**options, allow_abbrev=False)
        # Or a value such as -1,2 or -1e3 would be taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise UserError(f"{self.format_usage()}{self.prog}: {message}")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        console.say(f"robust2s {version('robust2s')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="robust2s",
        description="Plan under uncertainty from means, spreads and ranges, with a proven guarantee.",
        epilog="Exit status: 0 a plan or value was found; 1 the model is infeasible or unbounded; "
        "2 the input is wrong; 3 the solver found nothing in time, or failed.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        importlib.import_module(f"robust2s.cli.{name}").register(subparsers)
    return parser
