"""`robust2s backtest`: how would these plans have done?"""

import argparse
from dataclasses import asdict
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import FOUND, NO_SOLUTION, gravest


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
    options.add_common(parser, "write the comparison here, as a sheet", "each plan")


def run(arguments: argparse.Namespace) -> int:
    from robust2s.report.questions.backtest import backtest_answer
    from robust_core.analysis.backtesting import backtest

    model = options.load(arguments.file, arguments.out, arguments, None)
    with monitored() as monitor:
        found = backtest(model.problem, arguments.train, arguments.gap, arguments.time_limit, monitor.bounds)
    data = asdict(found) | {"notes": [*model.notes, *found.notes]}
    status = FOUND if any(trial.costs for trial in found.trials) else NO_SOLUTION
    return gravest([status, options.deliver(arguments, backtest_answer(model, found), data)])
