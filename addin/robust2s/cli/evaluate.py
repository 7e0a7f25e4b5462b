"""`robust2s evaluate`: how bad is the plan we already have?"""

import argparse
from dataclasses import replace
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import gravest, status_of
from robust2s.errors import UserError


def register(subparsers: Any) -> None:
    summary = "find a given plan's worst case, and its distance from the best"
    parser = options.add_command(subparsers, "evaluate", summary, run)
    parser.add_argument(
        "--plan",
        nargs="+",
        metavar="V1,V2,...",
        help="a value for each decision made now, or LABEL=VALUE pairs, or a file that holds either or the "
        "output of solve --json (default: the model's x_current)",
    )
    options.add_common(parser, "write the comparison here, as a sheet", "both plans together")


def run(arguments: argparse.Namespace) -> int:
    from robust2s.actions.typed import read_plan
    from robust2s.report.questions.evaluation import evaluation_answer
    from robust_core.analysis.evaluation import compare_plan

    model = options.load(arguments.file, arguments.out, arguments, "robust")
    if not arguments.plan and model.problem.x_current is None:
        raise UserError("There is no plan to evaluate: give --plan, or add x_current to the model.")
    plan = read_plan(arguments.plan, model.problem) if arguments.plan else None
    with monitored() as monitor:
        found = compare_plan(model.problem, plan, arguments.gap, arguments.time_limit, monitor.bounds)
    data = found.plan.to_dict() | {"excess_min": found.excess_min, "excess_max": found.excess_max}
    data |= {"best": found.best.to_dict(), "notes": model.notes}
    # A plan that was given does not count as one that was found.
    status = status_of(replace(found.plan, x=None))
    return gravest([status, options.deliver(arguments, evaluation_answer(model, found), data)])
