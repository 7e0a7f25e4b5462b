"""`robust2s evaluate`: how bad is the plan we already have?"""

import argparse
from dataclasses import replace
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import status_of
from robust2s.errors import UserError


def register(subparsers: Any) -> None:
    summary = "find a given plan's worst case, and its distance from the best"
    parser = options.add_command(subparsers, "evaluate", summary, run)
    options.add_plan(parser, "the model's x_current")
    options.add_common(parser, "write the comparison here, as a sheet", "both plans together")


def run(arguments: argparse.Namespace) -> int:
    from robust2s.actions.questions import evaluate
    from robust2s.actions.typed import read_plan

    model = options.load(arguments.file, arguments.out, arguments, "robust")
    if not arguments.plan and model.problem.x_current is None:
        raise UserError("There is no plan to evaluate: give --plan, or add x_current to the model.")
    plan = read_plan(arguments.plan, model.problem) if arguments.plan else None
    with monitored() as monitor:
        answer = evaluate(model, plan, options.chosen(arguments), monitor)
    # A plan that was given does not count as one that was found.
    return options.deliver(arguments, answer, status_of(replace(answer.found.plan, x=None)))
