"""`robust2s solve`: one model, or several at once."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robust2s.cli import console, options
from robust2s.cli.progress import monitored
from robust2s.cli.status import gravest, status_of
from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.report.failure import Failure

if TYPE_CHECKING:
    from robust2s.sheets.layout import SheetLayout
    from robust_core import Result
    from robust_core.model.result import ProgressCallback


@dataclass(frozen=True)
class _Solved:
    result: "Result"
    layouts: Sequence["SheetLayout"] = ()


def register(subparsers: Any) -> None:
    summary = "find the plan with the best guarantee"
    parser = options.add_command(subparsers, "solve", summary, run, files="+")
    options.add_method(parser)
    options.add_common(parser, "write a report here; with several files, into this folder", "each model")
    options.add_parallel(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = [match for path in arguments.file for match in _matches(path)]
    if len(paths) > 1:
        return _run_several(arguments, paths, _outputs(paths, arguments.out))
    start = time.monotonic()
    model = options.load(paths[0], arguments.out, arguments, arguments.method)
    # Starting up and reading count, but a file that is slow to read still gets solved.
    arguments.time_limit -= min(time.monotonic() - start, arguments.time_limit / 2)
    if arguments.scheduler:
        [solved] = _solve_all(arguments, [model])
    else:
        with monitored() as monitor:
            solved = _job(arguments, model)(monitor.bounds)
    if isinstance(solved, Exception):
        raise solved
    if arguments.json:
        console.say_json(_data(model, solved.result))
    else:
        console.say(_summary(model, solved.result))
    return _written(solved, paths[0], arguments.out)


def _matches(pattern: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program. Excel's lock files, `~$...`, are not models."""
    if any(mark in pattern.name for mark in "*?") and not pattern.exists():
        named = (path for path in pattern.parent.iterdir() if path.match(pattern.name))
        return sorted(path for path in named if not path.name.startswith("~$")) or [pattern]
    return [pattern]


def _run_several(arguments: argparse.Namespace, paths: list[Path], outs: Sequence[Path | None]) -> int:
    options.limit_threads()
    models: list[Model | Exception] = []
    for path, out in zip(paths, outs, strict=True):
        try:
            models.append(options.load(path, out, arguments, arguments.method))
        except Exception as error:
            models.append(error)
    outcomes = iter(_solve_all(arguments, [model for model in models if isinstance(model, Model)]))
    statuses, listed = [], []
    for path, out, model in zip(paths, outs, models, strict=True):
        solved = next(outcomes) if isinstance(model, Model) else model
        if isinstance(solved, Exception):
            failure = Failure.of(solved)
            data, text, status = failure.to_dict(), failure.message, status_of(failure)
        else:
            assert isinstance(model, Model)
            data, text = _data(model, solved.result), _summary(model, solved.result)
            status = _written(solved, path, out)
        statuses.append(status)
        listed.append({"file": str(path)} | data)
        if not arguments.json:
            console.say(f"== {path}\n{text}\n")
    if arguments.json:
        console.say_json(listed)
    return gravest(statuses)


def _outputs(paths: list[Path], folder: Path | None) -> Sequence[Path | None]:
    if folder is None:
        return [None] * len(paths)
    if not folder.is_dir():
        if folder.exists() or folder.suffix.lower() in (".xlsx", ".xlsm"):
            raise UserError(
                f"With several files, --out takes a folder, and {folder} is not one: name a folder."
            )
        folder.mkdir(parents=True)
    outs: dict[str, Path] = {}
    for path in paths:
        stem, suffix = (
            f"{path.resolve().stem}-results",
            ".xlsm" if path.suffix.lower() == ".xlsm" else ".xlsx",
        )
        names = (f"{stem}{f'-{copy}' * (copy > 1)}{suffix}" for copy in range(1, len(paths) + 1))
        name = next(name for name in names if name.casefold() not in outs)
        outs[name.casefold()] = folder / name
    return list(outs.values())


def _solve_all(arguments: argparse.Namespace, models: list[Model]) -> list[_Solved | Exception]:
    from robust_core.parallel import run_jobs

    jobs = [_job(arguments, model) for model in models]
    with monitored() as monitor:
        return run_jobs(jobs, arguments.workers, arguments.scheduler, monitor.count) if jobs else []


def _job(arguments: argparse.Namespace, model: Model) -> "partial[_Solved]":
    return partial(_solve, model, arguments.method, arguments.gap, arguments.time_limit, bool(arguments.out))


def _solve(
    model: Model, method: str, gap: float, seconds: float, report: bool, progress: "ProgressCallback | None"
) -> _Solved:
    if report:
        from robust2s.report import solve_and_report

        return _Solved(*solve_and_report(model, method, gap, seconds, progress))
    from robust_core import solve

    return _Solved(solve(model.problem, method, gap, seconds, progress))


def _data(model: Model, result: "Result") -> dict[str, Any]:
    return result.to_dict() | {"notes": model.notes}


def _summary(model: Model, result: "Result") -> str:
    from robust2s.report.summary import summary_text

    return summary_text(model, result)


def _written(solved: _Solved, path: Path, out: Path | None) -> int:
    status = status_of(solved.result)
    return gravest([status, options.write(solved.layouts, path, out)]) if out else status
