"""`robust2s simulate`: what do a plan's outcomes look like?"""

import argparse
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import FOUND, NO_ANSWER, NO_SOLUTION


def register(subparsers: Any) -> None:
    summary = "cost a plan on random draws, as an illustration of its outcomes"
    parser = options.add_command(subparsers, "simulate", summary, run)
    options.add_plan(parser, "the robust plan")
    parser.add_argument("--draws", type=int, default=10_000, metavar="N", help="how many (default: 10000)")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="fixes the draws (default: 0)")
    options.add_common(parser, "write the figures and a histogram here, as a sheet", "the plan and the draws")


def run(arguments: argparse.Namespace) -> int:
    from robust2s.actions.questions import simulate
    from robust2s.actions.typed import read_plan

    model = options.load(arguments.file, arguments.out, arguments, "robust")
    plan = read_plan(arguments.plan, model.problem) if arguments.plan else None
    with monitored() as monitor:
        answer = simulate(model, plan, arguments.draws, arguments.seed, options.chosen(arguments), monitor)
    without = NO_ANSWER if answer.data["status"] == "time_limit" else NO_SOLUTION
    return options.deliver(arguments, answer, FOUND if answer.found.draws else without)
