"""`robust2s backtest`: how would these plans have done?"""

import argparse
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import FOUND, NO_SOLUTION


def register(subparsers: Any) -> None:
    summary = "plan on the first part of the history, and cost the plans on the rest"
    parser = options.add_command(subparsers, "backtest", summary, run)
    parser.add_argument(
        "--train",
        type=options.number("a share such as 0.7, or a number of rows", lambda train: train > 0),
        default=0.7,
        metavar="T",
        help="the share of the rows to plan on, or their number (default: 0.7)",
    )
    parser.add_argument(
        "--origins",
        type=int,
        metavar="N",
        help="plan this many times over the later rows, each time on all before (default: once, or a few "
        "times with a season or a trend)",
    )
    options.add_common(parser, "write the comparison here, as a sheet", "the plans of each kind")


def run(arguments: argparse.Namespace) -> int:
    from robust2s.actions.questions import backtest

    model = options.load(arguments.file, arguments.out, arguments, None)
    with monitored() as monitor:
        answer = backtest(model, arguments.train, options.chosen(arguments), monitor, arguments.origins)
    is_found = any(trial.costs for trial in answer.found.trials)
    return options.deliver(arguments, answer, FOUND if is_found else NO_SOLUTION)
