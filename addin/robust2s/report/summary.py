"""A result as text for a terminal."""

import textwrap
from collections.abc import Sequence

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust_core import Problem, Result

_WIDTH = 100
_MOST_DECISIONS = 40
_MOST_SCENARIOS = 8
_MOST_QUANTITIES = 12
_LONGEST_LABEL = 40


def summary_text(model: Model, result: Result) -> str:
    """Labels are kept to one line, but not disarmed: print it with `robust2s.cli.console.say`."""
    problem = model.problem
    lines = [wording.title(problem, result) + (f" ({model.sheet})" if model.sheet else "")]
    if result.x:
        lines += _table(
            [[name, wording.amount(x)] for name, x in zip(problem.x_names, result.x, strict=True)]
        )
    if result.worst_case_cost is not None:
        lines += ["", f"{wording.headline(problem, result)}: {wording.amount(result.worst_case_cost)}"]
    lines += _wrapped(wording.verdict(problem, result))
    lines += _worst_case(problem, result)
    lines += ["", *(line for note in model.notes for line in _wrapped(f"Note: {note}"))]
    return "\n".join([*lines, _proof(problem, result)])


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)


def _table(rows: Sequence[Sequence[str]], most: int = _MOST_DECISIONS) -> list[str]:
    shown = [[_label(row[0]), *row[1:]] for row in rows[:most]]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in shown]
    return lines + ([f"  and {len(rows) - most:,} more: use --out or --json"] if len(rows) > most else [])


def _label(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _LONGEST_LABEL else f"{line[: _LONGEST_LABEL - 3]}..."


def _worst_case(problem: Problem, result: Result) -> list[str]:
    if result.method != "robust" or not result.worst_case or not problem.z_names:
        return []
    pairs = zip(result.worst_case["probability"], result.worst_case["z"], strict=True)
    points = sorted(pairs, key=lambda pair: -pair[0])
    if len(points) > _MOST_SCENARIOS:
        return ["", f"The worst case has {len(points):,} scenarios: use --out or --json to see them."]
    rows = [["Probability", *(f"{share:.1%}" if share >= 1e-3 else f"{share:.1g}" for share, _ in points)]]
    rows += [[name, *(wording.amount(z[j]) for _, z in points)] for j, name in enumerate(problem.z_names)]
    heading = "The worst case" if result.status == "optimal" else "The worst case found so far"
    return ["", f"{heading}, a scenario a column", *_table(rows, _MOST_QUANTITIES + 1)]


def _proof(problem: Problem, result: Result) -> str:
    parts = [f"Status {result.status}", f"method {result.method}"]
    if result.status in ("optimal", "time_limit"):
        for side, bound in (("lower", result.lower_bound), ("upper", result.upper_bound)):
            parts.append(f"no {side} bound" if bound is None else f"{side} bound {bound:.8g}")
    return ", ".join([*parts, f"inputs {wording.stamp(problem)}"])
