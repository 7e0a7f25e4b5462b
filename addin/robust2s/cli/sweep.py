"""`robust2s sweep`: what if?"""

import argparse
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import FOUND, gravest, status_of


def register(subparsers: Any) -> None:
    summary = "solve again for each value of a cell or an input"
    parser = options.add_command(subparsers, "sweep", summary, run)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=V1,V2,...",
        help="a cell such as Model!B2 or your name for one, an input or an element such as mean[North], or "
        "spread_scale; FROM:TO:STEP stands for a run of values; repeat it for a grid",
    )
    options.add_method(parser)
    options.add_common(parser, "write the table and its charts here", "each point")
    options.add_parallel(parser)


def run(arguments: argparse.Namespace) -> int:
    options.limit_threads()
    from robust2s.actions.questions import sweep
    from robust2s.actions.typed import read_vary
    from robust2s.report.questions.sweep import outcome_of

    vary = read_vary(arguments.vary)
    source = options.opened(arguments.file, arguments.out, arguments, arguments.method)
    with source as (model, origin), monitored() as monitor:
        answer = sweep(model, vary, options.chosen(arguments), monitor, origin)
    statuses = [status_of(outcome_of(point)) for point in answer.found]
    return options.deliver(arguments, answer, FOUND if FOUND in statuses else gravest(statuses))
