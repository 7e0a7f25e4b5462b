"""`robust2s sweep`: what if?"""

import argparse
from typing import Any

from robust2s.cli import options
from robust2s.cli.progress import monitored
from robust2s.cli.status import FOUND, gravest, status_of


def register(subparsers: Any) -> None:
    summary = "solve again for each value of an input"
    parser = options.add_command(subparsers, "sweep", summary, run)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="NAME=V1,V2,...",
        help="an input, an element such as c_cost[2] or mean[North], or spread_scale; FROM:TO:STEP stands "
        "for a run of values; repeat it for a grid",
    )
    options.add_method(parser)
    options.add_common(parser, "write the table and its charts here", "each point")
    options.add_parallel(parser)


def run(arguments: argparse.Namespace) -> int:
    options.limit_threads()
    from robust2s.actions.typed import read_vary
    from robust2s.report.questions.sweep import outcome_of, sweep_answer
    from robust_core.analysis.sweeping import sweep

    vary = read_vary(arguments.vary)
    model = options.load(arguments.file, arguments.out, arguments, arguments.method)
    with monitored() as monitor:
        points = sweep(
            *(model.problem, vary, arguments.method, arguments.gap, arguments.time_limit),
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=monitor.count,
        )
    data = []
    for point in points:
        # JSON has no infinity, and the inputs' own spelling of it is this text.
        values = {name: f"{at}" if abs(at) == float("inf") else at for name, at in point.parameters.items()}
        data.append({"parameters": values} | outcome_of(point).to_dict() | {"notes": model.notes})
    statuses = [status_of(outcome_of(point)) for point in points]
    status = FOUND if FOUND in statuses else gravest(statuses)
    return gravest([status, options.deliver(arguments, sweep_answer(model, points), data)])
