"""The stochastic file: the distribution of the right-hand sides, as independent blocks."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from robust2s.inputs.smps.core import BOUND_KINDS, Core
from robust2s.inputs.smps.records import Record, records
from robust_core.model.arrays import Floats

_KINDS = ("INDEP", "BLOCKS", "SCENARIOS")
_OTHER_SECTIONS = {"CHANCE", "ICC", "DISTRIB", "NODES", "PLINQUAD", "ROBUST", "SIMPLE"}
#: Probabilities are written to a few decimals.
_PROBABILITY_SLACK = 1e-3
_MOST_LISTED_NUMBERS = 50_000_000


@dataclass(frozen=True)
class Block:
    """Right-hand sides that vary together, independently of all others."""

    rows: list[str]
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
    outcomes: list[dict[str, float]] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)

    def add(self, record: Record, position: int, values: dict[str, float]) -> None:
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
        rows = list(dict.fromkeys(row for outcome in self.outcomes for row in outcome))
        if len(rows) * len(weights) > _MOST_LISTED_NUMBERS:
            raise self.start.error(
                f"{self.title} has over {_MOST_LISTED_NUMBERS:,} values: use fewer outcomes"
            )
        table = np.array(
            [[each.get(row, core.sides.get(row, 0.0)) for row in rows] for each in self.outcomes]
        )
        table, weights = table[weights > 0], weights[weights > 0] / weights.sum()
        if not (np.abs(table) < 1e20).all():
            raise self.start.error(f"{self.title} has an infinite value: give it finite ones")
        least, greatest = table.min(axis=0), table.max(axis=0)
        mean = np.clip(weights @ table, least, greatest)
        return Block(rows, mean, np.sqrt(weights @ (table - mean) ** 2), least, greatest, (table, weights))


def read_distribution(path: Path, core: Core, later_rows: set[str]) -> list[Block]:
    reader = _Reader(core, later_rows)
    for record in records(path, {"STOCH", "NAME", *_KINDS, *_OTHER_SECTIONS}):
        reader.take(record)
    blocks = [entry if isinstance(entry, Block) else entry.block(core) for entry in reader.entries.values()]
    return [block for block in blocks if block.rows]


class _Reader:
    def __init__(self, core: Core, later_rows: set[str]) -> None:
        self._core, self._later_rows = core, later_rows
        self.entries: dict[str, _Listing | Block] = {}
        self._titles_by_row: dict[str, str] = {}
        self._scenarios: dict[str, dict[str, float]] = {}
        self._open: _Listing | None = None
        self._rows_of_outcome: set[str] = set()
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
            record.expect("RHS, then one or two rows with their values", 3, 5)
            for position in range(1, len(record.fields), 2):
                if self._repeats_core(record, position):
                    continue
                row = self._claim_row(record, position, self._open.title)
                if row in self._rows_of_outcome:
                    raise record.error(f"{row} has two values in one outcome: keep one")
                self._rows_of_outcome.add(row)
                self._open.outcomes[-1][row] = self._applied(row, record.number(position + 1))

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
        self._open, self._rows_of_outcome = listing, set()
        return listing

    def _independent(self, record: Record) -> None:
        self._refuse_bound(record)
        record.expect("RHS, a row, a value, a period if any, and a probability", 4, 5)
        title = f"the row {record.fields[1]}"
        row = self._claim_row(record, 1, title)
        value = self._applied(row, record.number(2))
        if self._law == "DISCRETE":
            self._begin_outcome(title, record).add(record, -1, {row: value})
            return
        if title in self.entries:
            raise record.error(f"{title} has a distribution already: keep one")
        second = record.number(-1)
        if self._law == "UNIFORM":
            least, greatest = sorted((value, self._applied(row, second)))
            figures = (least + greatest) / 2, (greatest - least) / math.sqrt(12), least, greatest
        elif second < 0:
            raise record.error(f"the variance is {second:g}: write one that is not negative")
        else:
            scale = abs(self._core.sides.get(row, 0.0)) if self._mode == "MULTIPLY" else 1.0
            figures = value, scale * math.sqrt(second), -math.inf, math.inf
        mean, stdev, low, high = (np.array([figure]) for figure in figures)
        self.entries[title] = Block([row], mean, stdev, low, high)

    def _applied(self, row: str, value: float) -> float:
        side = self._core.sides.get(row, 0.0)
        return {"REPLACE": value, "ADD": side + value, "MULTIPLY": side * value}[self._mode]

    def _repeats_core(self, record: Record, position: int) -> bool:
        """Some files list each outcome in full, with the entries that cannot vary as the core has them."""
        core, column, row = self._core, record.fields[0], record.fields[position]
        if self._mode != "REPLACE" or row not in core.row_kinds:
            return False
        if self._is_side(column):
            return row not in self._later_rows and record.number(position + 1) == core.sides.get(row, 0.0)
        return column in core.columns and record.number(position + 1) == core.columns[column].get(row, 0.0)

    def _is_side(self, name: str) -> bool:
        core, own = self._core, self._core.set_names.get("RHS")
        if name != own and (name in core.columns or name == core.set_names.get("RANGES")):
            return False
        return name.upper() in ("RHS", "RIGHT", (own or "RHS1").upper())

    def _refuse_bound(self, record: Record) -> None:
        fields = record.fields
        if fields[0].upper() in BOUND_KINDS and len(fields) > 2 and fields[2] in self._core.columns:
            raise record.error(f"a bound on {fields[2]} is random, which is outside the model: make it a row")

    def _claim_row(self, record: Record, position: int, title: str) -> str:
        """The row that an entry names, if it makes a second-stage right-hand side random."""
        core, column, row = self._core, record.fields[0], record.fields[position]
        outside = "is random, which is outside the model: only second-stage right-hand sides may be"
        if row not in core.row_kinds:
            raise record.error(f"the row {row[:40]!r} is not in the core file: correct its name")
        is_objective = core.row_kinds[row] == "N"
        if not self._is_side(column):
            if column in core.columns:
                entry = f"the cost of {column}" if is_objective else f"the matrix entry of {column} in {row}"
                raise record.error(f"{entry} {outside}")
            if column == core.set_names.get("RANGES"):
                raise record.error(f"the range of {row} {outside}")
            raise record.error(f"{column[:40]!r} is neither a column nor the core's RHS: correct its name")
        if row not in self._later_rows:
            entry = "the objective's constant" if is_objective else f"the first-stage row {row}"
            raise record.error(f"{entry} {outside}")
        if self._titles_by_row.setdefault(row, title) != title:
            raise record.error(f"{row} is random in {self._titles_by_row[row]} and in {title}: keep one")
        return row
