"""The core file, which HiGHS reads, and the time file, which divides it into stages."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import highspy
import numpy as np

from robust2s.errors import UserError
from robust2s.inputs.smps.records import Record, records
from robust_core.model.arrays import Flags

_SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}
_NOT_LINEAR = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS"}
BOUND_KINDS = {"UP": 1, "LO": 1, "FX": 1, "LI": 1, "UI": 1, "FR": 0, "MI": 0, "PL": 0, "BV": 0}


@dataclass
class Core:
    lp: highspy.HighsLp = field(default_factory=highspy.HighsLp)
    #: N, E, L or G for every row in the file's order. HiGHS lists no row of kind N.
    row_kinds: dict[str, str] = field(default_factory=dict)
    objective: str | None = None
    #: Each column's entries, by row.
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    sides: dict[str, float] = field(default_factory=dict)
    ranged: set[str] = field(default_factory=set)
    #: What the file calls its RHS, its RANGES and its BOUNDS.
    set_names: dict[str, str] = field(default_factory=dict)
    #: The columns that have a line under BOUNDS.
    bounded: set[str] = field(default_factory=set)
    maximise: bool = False
    #: What was stated, by section and names, and the lines that stated something again.
    stated: dict[tuple[str, ...], object] = field(default_factory=dict)
    repeats: list[int] = field(default_factory=list)

    def is_new(self, record: Record, value: object, *names: str) -> bool:
        """A repeat counts once, and a contradiction is refused."""
        key = record.section[0], *names
        if key not in self.stated:
            self.stated[key] = value
            return True
        if self.stated[key] != value:
            raise record.error(f"{' '.join(names)[:80]} is given twice, in different ways: keep one")
        self.repeats.append(record.line)
        return False


def read_core(path: Path) -> Core:
    """HiGHS takes a mistyped number for 0 and skips an unknown name, so each line is checked first."""
    core = Core()
    lines = []
    for record in records(path, _SECTIONS | _NOT_LINEAR, lone_words=("OBJSENSE", "OBJNAME")):
        section = record.section[0]
        if section in _NOT_LINEAR:
            raise record.error(f"{section} is outside the model, which is linear: remove that section")
        if section == "OBJSENSE":
            _read_direction(core, record)
        elif section == "OBJNAME":
            if core.row_kinds:
                raise record.error("OBJNAME comes after the rows: put it before ROWS")
            core.objective = next(iter(record.fields[record.is_heading :]), None)
        elif record.is_heading:
            lines.append(section)
        else:
            lines.append(" " + " ".join(_checked_fields(core, record)))
    if not core.columns:
        raise UserError(f"{path.name} has no COLUMNS: check that it is the core file, in MPS format.")
    if core.objective:
        if core.row_kinds.get(core.objective) != "N":
            raise UserError(
                f"{path.name} has OBJNAME {core.objective[:40]}, which is no row of kind N: correct it."
            )
        # HiGHS takes the first such row.
        lines.remove(line := f" N {core.objective}")
        lines.insert(lines.index("ROWS") + 1, line)
    core.lp = _read_with_highs(path, "\n".join([*lines, "ENDATA", ""]))
    rows = [row for row, kind in core.row_kinds.items() if kind != "N"]
    if list(core.lp.col_names_) != list(core.columns) or list(core.lp.row_names_) != rows:
        raise UserError(f"{path.name} is not valid MPS: keep each column's lines together, under one name.")
    return core


def _read_direction(core: Core, record: Record) -> None:
    for word in record.fields[record.is_heading :]:
        if word.upper() not in ("MAX", "MAXIMIZE", "MAXIMISE", "MIN", "MINIMIZE", "MINIMISE"):
            raise record.error(f"{word[:40]!r} is no direction: write MAX or MIN")
        core.maximise = word.upper().startswith("MAX")


def _checked_fields(core: Core, record: Record) -> list[str]:
    section, fields = record.section[0], record.fields
    if section == "ROWS":
        record.expect("a kind and a name", 2)
        if fields[0].upper() not in ("N", "E", "L", "G"):
            raise record.error("give each row a kind: N, E, L or G")
        if not core.is_new(record, fields[0].upper(), fields[1]):
            return []
        core.row_kinds[fields[1]] = fields[0].upper()
        if core.objective is None and fields[0].upper() == "N":
            core.objective = fields[1]
        return [fields[0].upper(), fields[1]]
    if section == "BOUNDS":
        return _checked_bound(core, record)
    if section == "NAME":
        raise record.error("this line stands in no section: put ROWS before it, or * if it is a comment")
    if section == "COLUMNS" and fields[1] == "'MARKER'":
        return fields
    record.expect("a name, then one or two rows with their values", 3, 5, *(2, 4) * (section != "COLUMNS"))
    named = len(fields) % 2
    if named and section != "COLUMNS":
        _check_single_set(core, record, fields[0])
    checked = [fields[0] if section == "COLUMNS" else _spare_name(core)]
    for position in range(named, len(fields), 2):
        row, value = fields[position], record.number(position + 1, infinite_allowed=section != "COLUMNS")
        if row not in core.row_kinds:
            raise record.error(f"the row {row[:40]!r} is not listed under ROWS: correct its name")
        if not core.is_new(record, value, *fields[: section == "COLUMNS"], row):
            continue
        if section == "COLUMNS":
            core.columns.setdefault(fields[0], {})[row] = value
        elif section == "RHS":
            core.sides[row] = value
        elif section == "RANGES":
            core.ranged.add(row)
        # Past the objective, a row of kind N binds nothing, and HiGHS would take its side for the constant.
        if section == "COLUMNS" or core.row_kinds[row] != "N" or row == core.objective:
            checked += [row, repr(value)]
    return checked if len(checked) > 1 else []


def _checked_bound(core: Core, record: Record) -> list[str]:
    kind, *rest = record.fields
    kind = kind.upper()
    if kind not in BOUND_KINDS:
        cause = "semi-continuous, which is outside the model" if kind in ("SC", "SI") else "of no known kind"
        raise record.error(f"the bound {kind[:40]} is {cause}: use one of {', '.join(BOUND_KINDS)}")
    record.expect("a kind, a name, a column and a value", 3, 4, *(2,) * (not BOUND_KINDS[kind]))
    value = []
    if BOUND_KINDS[kind]:
        value, rest = [repr(record.number(-1, infinite_allowed=True))], rest[:-1]
    *name, column = rest[:2]
    if name:
        _check_single_set(core, record, name[0])
    if column not in core.columns:
        raise record.error(f"the column {column[:40]!r} is not listed under COLUMNS: correct its name")
    core.bounded.add(column)
    return [kind, _spare_name(core), column, *value] if core.is_new(record, value, kind, column) else []


def _spare_name(core: Core) -> str:
    """A name for a set, which HiGHS must not take for a row or a column."""
    name = "SET"
    while name in core.row_kinds or name in core.columns:
        name += "_"
    return name


def _check_single_set(core: Core, record: Record, name: str) -> None:
    first = core.set_names.setdefault(record.section[0], name)
    if first.lower() != name.lower():
        raise record.error(f"{name[:40]} is a second {record.section[0]} set after {first}: keep only one")


def _read_with_highs(path: Path, text: str) -> highspy.HighsLp:
    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    log: list[str] = []
    highs.cbLogging.subscribe(lambda event: log.append(event.message))
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "core.mps")  # HiGHS goes by the ending.
        copy.write_bytes(text.encode())
        status = highs.readModel(str(copy))
    # A warning means that HiGHS dropped or changed something. Bounds that cross are the solver's to explain.
    trouble = [
        " ".join(line.split()[1:])
        for line in log
        if line.startswith(("WARNING", "ERROR")) and "inconsistent bounds" not in line
    ]
    if trouble or status == highspy.HighsStatus.kError:
        cause = trouble[0][:200] if trouble else "it is not in MPS format"
        raise UserError(f"{path.name} cannot be read as it stands ({cause}): correct that.")
    return highs.getLp()


def read_stages(path: Path, core: Core) -> tuple[Flags, Flags, list[str]]:
    """Which of HiGHS' columns and rows belong to the second stage, and the periods' names."""
    starts: dict[str, Record] = {}
    assigned: dict[str, dict[str, Record]] = {"COLUMNS": {}, "ROWS": {}}
    found = list(records(path, {"TIME", "NAME", "PERIODS", "ROWS", "COLUMNS"}, lone_words=("PERIODS",)))
    is_explicit = any(record.section[0] in assigned for record in found)
    for record in (record for record in found if not record.is_heading):
        # A period's name comes last, and may hold spaces.
        if record.section[0] in assigned:
            assigned[record.section[0]][record.fields[0]] = record
            continue
        if not is_explicit and len(record.fields) < 3:
            record.expect("a column, a row and a period", 3)
        period = " ".join(record.fields[0 if is_explicit else 2 :])
        if starts.setdefault(period, record).fields != record.fields:
            raise record.error("this period is listed twice: give each stage a name of its own")
    if len(starts) != 2:
        raise UserError(
            f"{path.name} has {len(starts)} stages ({', '.join(starts)[:200]}), and the model has two: "
            "decisions made now, and decisions made once all is known."
        )
    first, second = starts.values()
    later = []
    for position, (section, names) in enumerate((("COLUMNS", [*core.columns]), ("ROWS", [*core.row_kinds]))):
        if not is_explicit:
            later.append(_from_start(names, first, second, position))
            continue
        for name in names:
            entry = assigned[section].get(name)
            is_bound = section == "COLUMNS" or core.row_kinds[name] != "N"
            if is_bound and (entry is None or " ".join(entry.fields[1:]) not in starts):
                raise UserError(f"{path.name} gives {name} neither of its periods: list it under {section}.")
        later.append({name for name, entry in assigned[section].items() if entry.fields[1:] == second.fields})
    columns, rows = later
    return (
        np.array([name in columns for name in core.lp.col_names_], dtype=bool),
        np.array([name in rows for name in core.lp.row_names_], dtype=bool),
        list(starts),
    )


def _from_start(names: list[str], first: Record, second: Record, position: int) -> set[str]:
    """The columns (position 0) or rows (1) from the one at which the second period starts."""
    for record in (first, second):
        if record.fields[position] not in names:
            raise record.error(f"{record.fields[position][:40]!r} is not in the core file: correct its name")
    start = names.index(second.fields[position])
    if position == 0 and start < names.index(first.fields[0]):
        raise second.error("the second period starts before the first: list them in the core file's order")
    return set(names[start:])
