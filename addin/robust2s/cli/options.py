"""The flags that the solving commands share, and what is done about them."""

import argparse
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robust2s.cli import console
from robust2s.cli.status import FOUND, INTERRUPTED, gravest, status_of
from robust2s.files.text import read_bytes
from robust2s.inputs.model import Model
from robust2s.report.failure import Failure

if TYPE_CHECKING:
    from robust2s.actions.questions import Answer, Options
    from robust2s.actions.reading import Origin
    from robust2s.sheets.layout import SheetLayout

#: Read when numpy is first imported. With a solve on every core, further threads only get in the way.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
#: What each workbook held when its model was read.
_as_read: dict[Path, bytes] = {}


def number(wanted: str, allowed: Callable[[float], bool]) -> Callable[[str], float]:
    """An argument's type. It may be written as a percentage."""

    def parse(text: str) -> float:
        try:
            value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            value = math.nan
        if math.isnan(value) or not allowed(value):
            raise argparse.ArgumentTypeError(f"{text!r} is not {wanted}")
        return value

    return parse


def add_command(
    subparsers: Any,
    name: str,
    summary: str,
    run: Callable[[argparse.Namespace], int],
    files: str | None = None,
) -> argparse.ArgumentParser:
    """`files` is argparse's count of them, by default one."""
    parser = subparsers.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
    what = "a workbook, a JSON file, or an SMPS folder or one of its files"
    parser.add_argument("file", nargs=files, type=Path, metavar="FILE", help=what)
    parser.set_defaults(run=run)
    return parser


def add_common(parser: argparse.ArgumentParser, out_help: str, limited: str) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="OUT.xlsx", help=out_help)
    add("--json", action="store_true", help="print JSON, and nothing else, on standard output")
    add(
        "--time-limit",
        type=number("a number of seconds, such as 60", lambda seconds: seconds >= 0),
        default=60.0,
        metavar="S",
        help=f"seconds allowed for {limited} (default: 60)",
    )
    add(
        "--gap",
        type=number("a share of 0 or more, such as 0.01 or 1%", lambda gap: 0 <= gap < math.inf),
        default=1e-4,
        metavar="G",
        help="stop when the bounds are this close, as a share (default: 1e-4)",
    )
    add("--sheet", metavar="NAME", help="the sheet whose model to use, where a workbook holds several")
    add("--history", type=Path, metavar="FILE.csv", help="past observations, to be used as z_history")
    add(
        "--confidence",
        type=number("a share between 0 and 1, such as 0.9 or 90%", lambda level: 0 < level < 1),
        metavar="C",
        help="widen the moments of the history to this confidence level, such as 0.9",
    )


def add_plan(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--plan",
        nargs="+",
        metavar="V1,V2,...",
        help="a value for each decision made now, or LABEL=VALUE pairs, or a file that holds either or the "
        f"output of solve --json (default: {default})",
    )


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=("robust", "paper", "ldr", "scenarios"),
        default="robust",
        help="robust: the best guarantee (default); paper: the perfect-forecast bound; "
        "ldr: an affine rule; scenarios: the best plan for a known distribution",
    )


def add_parallel(parser: argparse.ArgumentParser) -> None:
    count = number("a whole number from 1 up", lambda workers: workers >= 1 and workers.is_integer())
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=lambda text: int(count(text)), metavar="N", help="cores to use (default: all)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")


def limit_threads() -> None:
    for name in _THREAD_LIMITS:
        os.environ.setdefault(name, "1")


@contextmanager
def opened(
    path: Path, out: Path | None, arguments: argparse.Namespace, method: str | None
) -> Iterator[tuple[Model, "Origin | None"]]:
    """The model and, for a workbook, the means to read it again. By then `out` is known to be writable."""
    from robust2s.actions.reading import Origin, confident
    from robust2s.inputs.load import load_model
    from robust2s.xlsx.book import open_book
    from robust_core.model.vocabulary import STATED_MOMENTS

    with ExitStack() as stack:
        with console.stray_output_diverted():
            if _workbook(path):
                if out:
                    _as_read[path] = read_bytes(path)
                book = stack.enter_context(open_book(path, _as_read[path] if out else None))
                origin = Origin(book, arguments.sheet, arguments.history, arguments.confidence)
                model = origin.read()
                model = replace(model, title=model.title or path.stem)
            else:
                origin = None
                widened = partial(confident, confidence=arguments.confidence)
                model = load_model(path, arguments.sheet, arguments.history, widened)
        stated = ", ".join(name for name in STATED_MOMENTS if name in model.problem.inputs)
        if stated and (arguments.history or arguments.confidence) and method not in ("scenarios", None):
            note = f"The history supplies only what is not stated: remove {stated} to plan on it alone."
            model = replace(model, notes=(*model.notes, note))
        if out:
            from robust2s.xlsx.writer import check_output

            check_output(out, _workbook(path))
        yield model, origin


def load(path: Path, out: Path | None, arguments: argparse.Namespace, method: str | None) -> Model:
    with opened(path, out, arguments, method) as (model, _):
        return model


def write(layouts: Sequence["SheetLayout"], path: Path, out: Path) -> int:
    """The exit status. The answer has been printed by now, so a failure is only told."""
    from robust2s.xlsx.writer import write_sheets

    try:
        if write_sheets(layouts, out, _workbook(path), _as_read.pop(path, None)):
            console.warn(f"OUT OF DATE: {path} was changed and saved after it was read. Solve it again.")
    except KeyboardInterrupt:
        console.warn(f"Stopped before {out} was written.")
        return INTERRUPTED
    except Exception as error:
        console.warn((failure := Failure.of(error)).message)
        return status_of(failure)
    console.warn(f"Wrote {out}")
    return FOUND


def chosen(arguments: argparse.Namespace) -> "Options":
    from robust2s.actions.questions import Options

    return Options(**{name: value for name, value in vars(arguments).items() if hasattr(Options, name)})


def deliver(arguments: argparse.Namespace, answer: "Answer", status: int, path: Path | None = None) -> int:
    """Prints the answer, writes its sheet if one was asked for, and gives the graver exit status."""
    from robust2s.report.render import sheet, terminal

    # Before anything is printed, so that a failure here is the only JSON.
    layouts = [sheet.layout(answer.report)] if arguments.out else []
    if arguments.json:
        console.say_json(answer.data)
    else:
        console.say(terminal.text(answer.report))
    return gravest([status, write(layouts, path or arguments.file, arguments.out)]) if layouts else status


def _workbook(path: Path) -> Path | None:
    from robust2s.inputs.load import is_workbook

    return path if is_workbook(path) else None
