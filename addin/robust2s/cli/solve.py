"""`robust2s solve`: one model, or several at once."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from robust2s.cli import console, options
from robust2s.cli.progress import monitored
from robust2s.cli.status import gravest, status_of
from robust2s.errors import UserError
from robust2s.inputs.model import Model
from robust2s.report.failure import Failure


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
    from robust2s.actions.questions import solve, solve_all

    with options.opened(paths[0], arguments.out, arguments, arguments.method) as (model, origin):
        # Starting up and reading count, but a file that is slow to read still gets solved.
        arguments.time_limit -= min(time.monotonic() - start, arguments.time_limit / 2)
        chosen, explained = options.chosen(arguments), bool(arguments.out)
        with monitored() as monitor:
            if arguments.scheduler:
                [answer] = solve_all([model], chosen, monitor, explained)
            else:
                answer = solve(model, chosen, monitor, explained, origin)
    if isinstance(answer, Exception):
        raise answer
    return options.deliver(arguments, answer, status_of(answer.found), paths[0])


def _matches(pattern: Path) -> list[Path]:
    """Windows' shells leave wildcards to the program. Excel's lock files, `~$...`, are not models."""
    if any(mark in pattern.name for mark in "*?") and not pattern.exists():
        named = (path for path in pattern.parent.iterdir() if path.match(pattern.name))
        return sorted(path for path in named if not path.name.startswith("~$")) or [pattern]
    return [pattern]


def _run_several(arguments: argparse.Namespace, paths: list[Path], outs: Sequence[Path | None]) -> int:
    options.limit_threads()
    from robust2s.actions.questions import solve_all
    from robust2s.report.render import sheet, terminal

    models: list[Model | Exception] = []
    for path, out in zip(paths, outs, strict=True):
        try:
            models.append(options.load(path, out, arguments, arguments.method))
        except Exception as error:
            models.append(error)
    read = [model for model in models if isinstance(model, Model)]
    with monitored() as monitor:
        answers = iter(solve_all(read, options.chosen(arguments), monitor, bool(arguments.out)))
    statuses, listed = [], []
    for path, out, model in zip(paths, outs, models, strict=True):
        answer = next(answers) if isinstance(model, Model) else model
        if isinstance(answer, Exception):
            failure = Failure.of(answer)
            data, text = failure.to_dict(), failure.message
            statuses.append(status_of(failure))
        else:
            data, text = answer.data, "" if arguments.json else terminal.text(answer.report)
            statuses.append(status_of(answer.found))
            statuses += [options.write([sheet.layout(answer.report)], path, out)] if out else []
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
