"""The three SMPS files put together as a model's inputs."""

import math
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from robust2s.errors import UserError
from robust2s.inputs.smps.core import Core, read_core, read_stages
from robust2s.inputs.smps.files import find_files
from robust2s.inputs.smps.stochastic import Block, Entry, read_distribution
from robust2s.inputs.source import Source
from robust_core.model.arrays import Flags

#: Independent outcomes multiply. Their combinations are listed up to these limits.
MOST_SCENARIOS = 100_000
MOST_SCENARIO_NUMBERS = 2_000_000


def read_smps(path: Path) -> Source:
    core_path, time_path, stochastic_path = files = find_files(path)
    core = read_core(core_path)
    later_columns, later_rows, periods = read_stages(time_path, core)
    rows, columns = compress(core.lp.row_names_, later_rows), compress(core.lp.col_names_, later_columns)
    blocks = read_distribution(stochastic_path, core, set(rows), set(columns), periods)
    random = {entry: j for j, entry in enumerate(entry for block in blocks for entry in block.entries)}
    source = Source(_columns(core, later_columns, random) | _rows(core, later_columns, later_rows, random))
    if core.repeats:
        source.notes.append(f"Line {core.repeats[0]} of {core_path.name} is a repeat: each such counts once.")
    if len({file.stem.lower() for file in files}) > 1:
        source.notes.append(f"The model was read from {', '.join(file.name for file in files)}.")
    greatest = zip(core.lp.col_names_, core.lp.col_upper_, strict=True)
    if binary := [name for name, most in greatest if most == 1 and name not in core.bounded]:
        listed = ", ".join(binary[:5])
        source.notes.append(f"Whole-number columns with no bounds ({listed}) are 0 or 1, as is usual in MPS.")
    if core.lp.offset_:
        _add_constant(source.inputs, core.lp.offset_)
        source.notes.append("The objective's constant is the last later decision, which is fixed at 1.")
    if blocks:
        figures = {"mean": "mean", "stdev_max": "stdev", "z_min": "least", "z_max": "greatest"}
        for name, figure in figures.items():
            source.inputs[name] = np.concatenate([getattr(block, figure) for block in blocks])
        source.inputs["z_names"] = [entry.label(core) for entry in random]
        _list_scenarios(source, blocks, stochastic_path.name)
    return source


def _columns(core: Core, later: Flags, random: Mapping[Entry, int]) -> dict[str, Any]:
    lp = core.lp
    names = np.array(lp.col_names_, dtype=object)
    whole = np.zeros(len(names), dtype=bool)
    whole[[i for i, kind in enumerate(lp.integrality_) if kind != highspy.HighsVarType.kContinuous]] = True
    inputs: dict[str, Any] = {"maximise": core.maximise or None}
    for letter, cost, stage in (("x", "c", ~later), ("y", "d", later)):
        inputs[f"{letter}_integer"] = whole[stage].tolist() if whole[stage].any() else None
        inputs[f"{cost}_cost"] = costs = np.asarray(lp.col_cost_)[stage]
        prices = sparse.dok_array((len(costs), len(random)))
        for i, name in enumerate(names[stage]):
            # As with a side, z takes the place of the core's number.
            if (j := random.get(Entry(core.objective or "", name))) is not None:
                costs[i], prices[i, j] = 0.0, 1.0
        inputs[f"{cost}_z_matrix"] = prices.tocsr() if prices.nnz else None
        inputs[f"{letter}_min"] = np.asarray(lp.col_lower_)[stage]
        inputs[f"{letter}_max"] = np.asarray(lp.col_upper_)[stage]
        inputs[f"{letter}_names"] = names[stage].tolist()
    return inputs


def _rows(core: Core, later_columns: Flags, later_rows: Flags, random: Mapping[Entry, int]) -> dict[str, Any]:
    lp, stored = core.lp, core.lp.a_matrix_
    names = lp.row_names_
    shape = lp.num_row_, lp.num_col_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape=shape).tocsr()
    if (early := matrix[~later_rows][:, later_columns].tocoo()).nnz:
        row = names[np.flatnonzero(~later_rows)[early.row[0]]]
        column = lp.col_names_[np.flatnonzero(later_columns)[early.col[0]]]
        raise UserError(
            f"The first-stage row {row} holds the second-stage column {column}: correct the time file, "
            "or move the row to the second stage."
        )
    components = {entry.row: j for entry, j in random.items() if not entry.column}
    stages: tuple[list[tuple[int, str, float, str]], ...] = [], []
    for i, (name, lower, upper) in enumerate(zip(names, lp.row_lower_, lp.row_upper_, strict=True)):
        # z takes the place of the core's right-hand side, and a range moves with it.
        side = core.sides.get(name, 0.0) if name in components else 0.0
        if name not in core.ranged or lower == upper:
            sense = {"L": "<=", "G": ">=", "E": "="}["E" if name in core.ranged else core.row_kinds[name]]
            offset = 0.0 if name in components else upper if sense == "<=" else lower
            sides = [(i, sense, offset, name)]
        else:
            sides = [(i, ">=", lower - side, f"{name} (least)"), (i, "<=", upper - side, f"{name} (most)")]
        stages[int(later_rows[i])].extend(sides)
    inputs: dict[str, Any] = {}
    first, second = ([[row[k] for row in stage] for k in range(4)] for stage in stages)
    if stages[0]:
        inputs |= {"B_matrix": matrix[first[0]][:, ~later_columns], "B_sense": first[1], "b_rhs": first[2]}
    recourse = matrix[np.array(second[0], dtype=np.intp)]
    uncertain = sparse.dok_array((len(stages[1]), len(random)))
    now = {name: j for j, name in enumerate(compress(lp.col_names_, ~later_columns))}
    yields: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for entry, j in random.items():
        yields[entry.row] += [(now[entry.column], j)] if entry.column in now else []
    coefficients, terms = recourse[:, ~later_columns].todok(), []
    for position, (i, *_) in enumerate(stages[1]):
        for column, j in yields[names[i]]:
            coefficients[position, column] = 0.0
            terms.append([position, column, j, 1.0])
        if names[i] in components:
            uncertain[position, components[names[i]]] = 1.0
    return inputs | {
        "A_matrix": coefficients.tocsr(),
        "A_z_terms": terms or None,
        "D_matrix": recourse[:, later_columns],
        "H_matrix": uncertain.tocsr(),
        "D_sense": second[1],
        "h_offset": second[2],
        "row_names": second[3],
    }


def _add_constant(inputs: dict[str, Any], constant: float) -> None:
    for name, value in (("d_cost", constant), ("y_min", 1.0), ("y_max", 1.0)):
        inputs[name] = np.append(inputs[name], value)
    inputs["y_names"].append("constant")
    if inputs["y_integer"]:
        inputs["y_integer"].append(False)
    if inputs["d_z_matrix"] is not None:
        inputs["d_z_matrix"].resize(len(inputs["d_cost"]), inputs["d_z_matrix"].shape[1])
    inputs["D_matrix"].resize(inputs["D_matrix"].shape[0], len(inputs["d_cost"]))


def _list_scenarios(source: Source, blocks: list[Block], file: str) -> None:
    remedy = "use the robust method, which needs only its moments, or give a sample as SCENARIOS"
    listed = [block.outcomes for block in blocks if block.outcomes]
    if len(listed) < len(blocks):
        source.scenarios_refusal = f"{file} has a continuous distribution, which cannot be listed: {remedy}."
        return
    count = math.prod(len(weights) for _, weights in listed)
    width = len(source.inputs["z_names"])
    if len(blocks) > 1 and (count > MOST_SCENARIOS or count * width > MOST_SCENARIO_NUMBERS):
        size = f"{count:,}" if count < 10**12 else f"{Decimal(count):.1e}"
        source.scenarios_refusal = f"{file} has {size} scenarios, too many to list: {remedy}."
        return
    columns, probability, stride = [], np.ones(count), count
    for table, weights in listed:
        stride //= len(weights)
        picks = np.arange(count) // stride % len(weights)
        columns.append(table[picks])
        probability *= weights[picks]
    source.inputs |= {"z_scenarios": np.hstack(columns), "scenario_probability": probability}
