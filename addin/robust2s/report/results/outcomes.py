"""What outcomes look like on random draws: an illustration, beside the guarantee."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Entry, Part, Plot, Section, Table, Text, by_column, figures
from robust2s.sheets.numbers import formatted
from robust_core.analysis.explain import Explanation
from robust_core.analysis.simulation import Simulation

_HEADING = "What outcomes look like"
_BARS = 20
#: So few draws at either end are left off the chart, which they would squeeze.
_TAIL = 0.002


def outcomes(model: Model, found: Mapping[str, Simulation], is_main: bool = False) -> Iterator[Section]:
    """`found` is by the kind of plan, all on the same draws."""
    if not (found and (first := next(iter(found.values()))).draws):
        return
    names, noun = [wording.PLAN_NAMES[kind] for kind in found], wording.terms(model.problem).noun
    opening = (
        f"This is an illustration, not a guarantee: the {noun} in {first.draws:,} random draws. "
        + " ".join(first.assumptions)
        + wording.sign_note(model.problem, first.percentiles["50"])
    )
    parts: list[Part] = [Text(opening), _table(model, names, list(found.values()))]
    if any(each.unmet for each in found.values()):
        remark = "A draw that a plan cannot cope with counts as its worst, and leaves it no average."
        parts.append(Text(remark, "note"))
    if bins := _bins(model, names, list(found.values())):
        title = f"How many of the {first.draws:,} draws give each {noun}"
        series = range(1, len(bins.header))
        parts.append(Plot("column", title, bins, series, category_title=noun.capitalize()))
        remark = f"Up to {2 * _TAIL:.1%} of the draws lie beyond the chart's ends."
        yield Section("Charted: the outcomes", [bins, Text(remark, "note")], "appendix")
    yield Section("" if is_main else _HEADING, parts, "summary" if is_main else "detail")


def of_plans(model: Model, found: Explanation) -> Iterator[Section]:
    yield from outcomes(model, found.simulations)
    if found.plans and model.problem.z_names and not found.simulations:
        cause = f"Too few random draws could be costed {wording.cut_short(found.cancelled)}: use simulate."
        yield Section(_HEADING, [Text(found.draws_refusal or cause)])


def _table(model: Model, names: list[str], found: list[Simulation]) -> Table:
    problem = model.problem
    low, high = ("Bad", "Good") if problem.maximise else ("Good", "Bad")
    labels = {
        "5": f"{low}: 1 in 20 is lower",
        "25": "1 in 4 is lower",
        "50": "Middle: half are lower",
        "75": "1 in 4 is higher",
        "95": f"{high}: 1 in 20 is higher",
    }
    amounts: dict[str, list[Entry]] = {"Average": [wording.denoised(problem, each.mean) for each in found]}
    for key, label in labels.items():
        at = [wording.denoised(problem, each.percentiles[key]) for each in found]
        amounts[label] = ["cannot cope" if value is None else value for value in at]
    code = model.money.code(itertools.chain(*amounts.values()))
    rows = [figures(label, values, code, total=label == "Average") for label, values in amounts.items()]
    # Where nothing can be gained, every cost would count as a loss.
    if problem.maximise or any(
        wording.denoised(problem, np.fmin.reduce(each.totals, initial=0.0)) for each in found
    ):
        rows.append(figures("Chance of a loss", [each.chance_of_loss for each in found], "0.0%", total=True))
    if any(each.unmet for each in found):
        rows.append(
            figures("Chance that it cannot cope", [each.unmet / each.draws for each in found], "0.0%")
        )
    return Table([wording.terms(problem).noun.capitalize(), *names], rows)


def _bins(model: Model, names: list[str], found: list[Simulation]) -> Table | None:
    met = [totals for each in found if len(totals := each.totals[~np.isnan(each.totals)])]
    if not met:
        return None
    least = min(np.quantile(totals, _TAIL) for totals in met)
    greatest = max(np.quantile(totals, 1 - _TAIL) for totals in met)
    if wording.denoised(model.problem, greatest - least) == 0 or greatest - least <= 1e-6 * abs(greatest):
        return None
    rough = (greatest - least) / _BARS
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * n for n in (1, 2, 2.5, 5, 10) if power * n >= rough)
    middles = step * np.arange(math.floor(least / step + 0.5), math.floor(greatest / step + 0.5) + 1)
    edges = np.r_[middles - step / 2, middles[-1] + step / 2]
    code = replace(model.money, decimals=None).code(middles.tolist())
    counts = [np.histogram(each.totals[~np.isnan(each.totals)], edges)[0].tolist() for each in found]
    rows = by_column([[formatted(middle, code) for middle in middles], *counts])
    if any(unmet := [each.unmet for each in found]):
        # At the bad end. Without them, a plan would look the better for each draw that it fails.
        rows.insert(0 if model.problem.maximise else len(rows), figures("cannot cope", unmet))
    return Table([f"Nearest {wording.terms(model.problem).noun}", *names], rows)
