"""Business models, and models with limits on dependence, beside RSOME's lifted affine rule.

python -m benchmarks.hard_models [--seed N] [--peer-seconds S] [business | dependence | NAME ...]
"""

import argparse

from benchmarks.measuring import HEADINGS, PEER_HEADINGS, load, ours, peer, print_headings, print_row, theirs

SETS = {
    "business": [
        *("blending-16", "dispatch-24", "staffing-28", "flexibility-30", "facility-40", "production-48"),
        *("airline-60", "staffing-98", "facility-100", "blending-100", "dispatch-100"),
        *("setups-24", "pipes-24", "hydro-36"),
    ],
    "dependence": [
        *("transship-8-total", "transship-8-correlated", "assemble-6x8-uncorrelated"),
        *("transport-4x10-uncorrelated", "transship-20-total", "transport-5x20-correlated"),
        "transport-10x60-total",
    ],
}


def main() -> None:
    parser = argparse.ArgumentParser(description="Solve hard models beside RSOME.")
    parser.add_argument("names", nargs="*", metavar="NAME", default=list(SETS))
    parser.add_argument("--seed", type=int, default=0, help="for the business models")
    parser.add_argument("--peer-seconds", type=float, default=30, help="0 leaves RSOME out")
    arguments = parser.parse_args()
    headings = HEADINGS + PEER_HEADINGS * bool(arguments.peer_seconds)
    print_headings(headings)
    for name in (name for given in arguments.names for name in SETS.get(given, [given])):
        seeded = f"{name}-{arguments.seed}" if arguments.seed and name in SETS["business"] else name
        problem = load(seeded)
        result, row = ours(seeded, 60 if problem.dependence or len(problem.z_names) > 60 else 30)
        is_comparable = not (problem.x_integer.any() or (problem.dependence and problem.dependence.sets))
        if arguments.peer_seconds and is_comparable:
            row += theirs(peer(seeded, arguments.peer_seconds), result)
        print_row(row, len(headings))


if __name__ == "__main__":
    main()
