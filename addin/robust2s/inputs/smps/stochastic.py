"""The stochastic file: the distribution of sides, costs and coefficients, as independent blocks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robust2s.inputs.smps.core import BOUND_KINDS, Core
from robust2s.inputs.smps.records import Record, records
from robust_core.model.arrays import Floats

_KINDS = ("INDEP", "BLOCKS", "SCENARIOS")
_OTHER_SECTIONS = {"CHANCE", "ICC", "DISTRIB", "NODES", "PLINQUAD", "ROBUST", "SIMPLE"}
#: Probabilities are written to a few decimals.
_PROBABILITY_SLACK = 1e-3
_MOST_LISTED_NUMBERS = 50_000_000
_OUTSIDE = (
    "is random, which is outside the model: only costs may be, and in second-stage rows the right-hand "
    "sides and the entries of first-stage columns"
)


class Entry(NamedTuple):
    """A number of the core file. A right-hand side has no column."""

    row: str
    column: str = ""

    def value(self, core: Core) -> float:
        return (core.columns[self.column] if self.column else core.sides).get(self.row, 0.0)

    def label(self, core: Core) -> str:
        if self.column and self.row == core.objective:
            return f"{'profit' if core.maximise else 'cost'} of {self.column}"
        return f"{self.column} in {self.row}" if self.column else self.row


@dataclass(frozen=True)
class Block:
    """Entries that vary together, independently of all others."""

    entries: list[Entry]
    mean: Floats
    stdev: Floats
    least: Floats
    greatest: Floats
    #: An outcome a row, with its probability; None for a continuous distribution.
    outcomes: tuple[Floats, Floats] | None = None


@dataclass
class _Listing:
    title: str
    start: Record
    outcomes: list[dict[Entry, float]] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)

    def add(self, record: Record, position: int, values: dict[Entry, float]) -> None:
        probability = record.number(position)
        if not 0 <= probability <= 1:
            raise record.error(f"the probability is {probability:g}: write one from 0 to 1")
        if (len(self.outcomes) + 1) * len(values) > _MOST_LISTED_NUMBERS:
            raise record.error(f"{self.title} has over {_MOST_LISTED_NUMBERS:,} values: use fewer outcomes")
        self.outcomes.append(dict(values))
        self.probabilities.append(probability)

    def block(self, core: Core) -> Block:
        weights = np.array(self.probabilities)
        if abs(weights.sum() - 1) > _PROBABILITY_SLACK:
            raise self.start.error(
                f"the probabilities of {self.title} add up to {weights.sum():g}: make it 1"
            )
        entries = list(dict.fromkeys(entry for outcome in self.outcomes for entry in outcome))
        if len(entries) * len(weights) > _MOST_LISTED_NUMBERS:
            raise self.start.error(
                f"{self.title} has over {_MOST_LISTED_NUMBERS:,} values: use fewer outcomes"
            )
        stated = {entry: entry.value(core) for entry in entries}
        table = np.array([list((stated | each).values()) for each in self.outcomes])
        table, weights = table[weights > 0], weights[weights > 0] / weights.sum()
        if not (np.abs(table) < 1e20).all():
            raise self.start.error(f"{self.title} has an infinite value: give it finite ones")
        least, greatest = table.min(axis=0), table.max(axis=0)
        mean = np.clip(weights @ table, least, greatest)
        return Block(entries, mean, np.sqrt(weights @ (table - mean) ** 2), least, greatest, (table, weights))


def read_distribution(
    path: Path, core: Core, later_rows: set[str], later_columns: set[str], periods: Sequence[str]
) -> list[Block]:
    reader = _Reader(core, later_rows, later_columns)
    for record in records(path, {"STOCH", "NAME", *_KINDS, *_OTHER_SECTIONS}, periods=periods):
        reader.take(record)
    blocks = [entry if isinstance(entry, Block) else entry.block(core) for entry in reader.entries.values()]
    return [block for block in blocks if block.entries]


class _Reader:
    def __init__(self, core: Core, later_rows: set[str], later_columns: set[str]) -> None:
        self._core, self._later_rows, self._later_columns = core, later_rows, later_columns
        self.entries: dict[str, _Listing | Block] = {}
        self._titles: dict[Entry, str] = {}
        self._scenarios: dict[str, dict[Entry, float]] = {}
        self._open: _Listing | None = None
        self._of_outcome: dict[Entry, float] = {}
        self._law, self._mode = "DISCRETE", "REPLACE"

    def take(self, record: Record) -> None:
        kind, code = record.section[0], record.fields[0].upper()
        if record.is_heading:
            self._begin_section(record)
        elif kind == "INDEP":
            self._independent(record)
        elif (kind, code) == ("BLOCKS", "BL"):
            record.expect("BL, the block, its period and a probability", 3, 4)
            listing = self._begin_outcome(f"the block {record.fields[1]}", record)
            # A later outcome lists only where it differs from the first.
            listing.add(record, -1, listing.outcomes[0] if listing.outcomes else {})
        elif (kind, code) == ("SCENARIOS", "SC"):
            record.expect("SC, the scenario, its parent, a probability and a period", 4, 5)
            parent = record.fields[2]
            if parent not in self._scenarios and parent.strip("'").upper() != "ROOT":
                raise record.error(f"the parent {parent[:40]!r} is unknown: name ROOT or an earlier one")
            listing = self._begin_outcome("the scenarios", record)
            listing.add(record, 3, self._scenarios.get(parent, {}))
            self._scenarios[record.fields[1]] = listing.outcomes[-1]
        elif self._open is None:
            raise record.error(
                "this line belongs to no outcome: put INDEP, a BL line or an SC line before it"
            )
        else:
            self._refuse_bound(record)
            record.expect("RHS or a column, then one or two rows with their values", 3, 5)
            for position in range(1, len(record.fields), 2):
                self._set(record, position, self._open)

    def _set(self, record: Record, position: int, listing: _Listing) -> None:
        entry, outcome = self._entry(record, position), listing.outcomes[-1]
        value = self._applied(entry, record.number(position + 1))
        if self._of_outcome.setdefault(entry, value) != value:
            raise record.error(f"{entry.label(self._core)} has two values in one outcome: keep one")
        # Some files list each outcome in full, with the entries that do not vary as the core has them.
        is_later_side = not entry.column and entry.row in self._later_rows
        if is_later_side or entry in outcome or value != entry.value(self._core):
            self._claim(record, entry, listing.title)
            outcome[entry] = value

    def _begin_section(self, record: Record) -> None:
        kind, *options = record.section
        self._open = None
        if kind in _OTHER_SECTIONS:
            raise record.error(f"{kind} is outside the model: use INDEP, BLOCKS or SCENARIOS")
        if kind in _KINDS:
            modes = [word for word in options if word in ("REPLACE", "ADD", "MULTIPLY")]
            laws = [word for word in options if word not in modes]
            self._law, self._mode = " ".join(laws) or "DISCRETE", (modes or ["REPLACE"])[0]
            known = ("DISCRETE", "UNIFORM", "NORMAL") if kind == "INDEP" else ("DISCRETE",)
            if self._law not in known:
                raise record.error(f"{kind} {self._law[:40]} is not read: use {' or '.join(known)}")

    def _begin_outcome(self, title: str, record: Record) -> _Listing:
        listing = self.entries.setdefault(title, _Listing(title, record))
        if isinstance(listing, Block):
            raise record.error(f"{title} has a distribution already: keep one")
        self._open, self._of_outcome = listing, {}
        return listing

    def _independent(self, record: Record) -> None:
        self._refuse_bound(record)
        record.expect("RHS or a column, a row, a value, a period if any, and a probability", 4, 5)
        entry = self._entry(record, 1)
        title = f"the {'' if entry.column else 'row '}{entry.label(self._core)}"
        self._claim(record, entry, title)
        value = self._applied(entry, record.number(2))
        if self._law == "DISCRETE":
            self._begin_outcome(title, record).add(record, -1, {entry: value})
            return
        if title in self.entries:
            raise record.error(f"{title} has a distribution already: keep one")
        second = record.number(-1)
        if self._law == "UNIFORM":
            least, greatest = sorted((value, self._applied(entry, second)))
            figures = (least + greatest) / 2, (greatest - least) / math.sqrt(12), least, greatest
        elif second < 0:
            raise record.error(f"the variance is {second:g}: write one that is not negative")
        else:
            scale = abs(entry.value(self._core)) if self._mode == "MULTIPLY" else 1.0
            figures = value, scale * math.sqrt(second), -math.inf, math.inf
        mean, stdev, low, high = (np.array([figure]) for figure in figures)
        self.entries[title] = Block([entry], mean, stdev, low, high)

    def _applied(self, entry: Entry, value: float) -> float:
        stated = entry.value(self._core)
        return {"REPLACE": value, "ADD": stated + value, "MULTIPLY": stated * value}[self._mode]

    def _is_side(self, name: str) -> bool:
        core, own = self._core, self._core.set_names.get("RHS")
        if name != own and (name in core.columns or name == core.set_names.get("RANGES")):
            return False
        return name.upper() in ("RHS", "RIGHT", (own or "RHS1").upper())

    def _refuse_bound(self, record: Record) -> None:
        fields = record.fields
        if fields[0].upper() in BOUND_KINDS and len(fields) > 2 and fields[2] in self._core.columns:
            raise record.error(f"a bound on {fields[2]} is random, which is outside the model: make it a row")

    def _entry(self, record: Record, position: int) -> Entry:
        core, column, row = self._core, record.fields[0], record.fields[position]
        if row not in core.row_kinds:
            raise record.error(f"the row {row[:40]!r} is not in the core file: correct its name")
        if self._is_side(column):
            return Entry(row)
        if column in core.columns:
            return Entry(row, column)
        if column == core.set_names.get("RANGES"):
            raise record.error(f"the range of {row} {_OUTSIDE}")
        raise record.error(f"{column[:40]!r} is neither a column nor the core's RHS: correct its name")

    def _claim(self, record: Record, entry: Entry, title: str) -> None:
        """Refuses an entry that may not be random, or is so already."""
        row, column = entry
        if row == self._core.objective:
            refused = "" if column else "the objective's constant"
        elif row not in self._later_rows:
            refused = f"the {'free' if self._core.row_kinds[row] == 'N' else 'first-stage'} row {row}"
        else:
            refused = f"the matrix entry of {column} in {row}" if column in self._later_columns else ""
        if refused:
            raise record.error(f"{refused} {_OUTSIDE}")
        if (first := self._titles.setdefault(entry, title)) != title:
            raise record.error(f"{entry.label(self._core)} is random in {first} and in {title}: keep one")
