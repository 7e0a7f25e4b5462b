"""Random models, laid out as formulas in the many ways that people write them."""

import random
from dataclasses import dataclass

import numpy as np

from robust2s.sheets.book import Table
from robust2s.sheets.references import column_letters
from tests.addin.inputs.formulas.sheets import MemoryBook, area

SENSES = {"<=": 1, "=": 2, ">=": 3}
SHEET = "Bob's plan"
_ON_SHEET = "'Bob''s plan'!"


@dataclass
class RandomModel:
    book: MemoryBook
    counts: tuple[int, int, int]
    #: Over x, y, z and 1. The first is the objective; each other one is a constraint's left less its right.
    rows: np.ndarray
    senses: list[str]
    #: The numbers in the marked cells. The cell in column B of row i + 1 of S holds the value of `rows[i]`.
    point: np.ndarray


def random_model(seed):
    rng = random.Random(seed)
    nx, ny, nz = rng.randint(2, 4), rng.randint(2, 5), rng.randint(1, 3)
    size, height = nx + ny + nz, rng.randint(4, 8)

    def figures(count, density):
        return [
            rng.choice([-1, 1]) * rng.randint(1, 400) / 8 * (rng.random() < density) for _ in range(count)
        ]

    rows = np.array([figures(size + 1, 0.6) for _ in range(height)])
    rows[1:, 0] = figures(height - 1, 1)
    rows[1, 1], rows[1, nx:size] = 3, 0
    rows[2:, nx] = figures(height - 2, 1)
    point = np.array(figures(size, 1))

    book = MemoryBook()
    book.put(f"{SHEET}!A1:B1", ["Item", "Amount"])
    book.put(f"{SHEET}!A2:A{size + 1}", [f"item {j}" for j in range(size)])
    book.put(f"{SHEET}!B2:B{size + 1}", point.tolist())
    book.table_list.append(Table("Plan", area(f"{SHEET}!A1:B{size + 1}"), ("Item", "Amount"), 1, 0))
    book.mark(amounts=f"{SHEET}!B2:B{size + 1}")
    senses = [rng.choice(list(SENSES)) for _ in rows[1:]]
    for i, row in enumerate(rows, 1):
        right = np.array(figures(size + 1, 0.3))
        book.put(
            f"C{i}:D{i}",
            [_expression(book, rng, 2 * i, row + right), _expression(book, rng, 2 * i + 1, right)],
        )
        book.put(f"B{i}", f"=C{i}-D{i}")

    x, y, z = (f"{SHEET}!B{a + 2}:B{b + 1}" for a, b in ((0, nx), (nx, nx + ny), (nx + ny, size)))
    book.mark(x_cells=x, z_cells=z)
    if rng.random() < 0.5:
        book.solver(f"{y},{x}", "B1", [(f"C{i}", SENSES[s], f"S!$D${i}") for i, s in enumerate(senses, 2)])
    else:
        book.put(f"E2:E{height}", [f"=C{i}{sense}D{i}" for i, sense in enumerate(senses, 2)])
        book.mark(y_cells=y, objective_cell="B1", constraint_cells=f"E2:E{height}")
    return RandomModel(book, (nx, ny, nz), rows, senses, point)


def _expression(book, rng, number, row):
    """A formula for `row`. It keeps its data and its workings in columns of their own, on the sheet Work."""
    *weights, constant = row.tolist()
    size = len(weights)
    data, tags, steps = (column_letters(3 * number + offset) for offset in range(3))
    down, tagged, stepped = (f"Work!${c}$1:${c}${size}" for c in (data, tags, steps))
    across = f"Work!$A${20 + number}:${column_letters(size)}${20 + number}"
    cells = [f"{_ON_SHEET}$B${j + 2}" for j in range(size)]
    amounts = rng.choice(["amounts", "Plan[Amount]", f"{_ON_SHEET}$B$2:$B${size + 1}"])
    for target in (down, across):
        book.put(target, weights)

    def term(j):
        weight, cell = weights[j], cells[j]
        return rng.choice(
            [
                f"{weight}*{cell}",
                f"-{cell}*-Work!{data}{j + 1}",
                f"{cell}*{100 * weight}%",
                f"({cell}+2)*{4 * weight}/-2^2-2*{weight}",
                f"INDEX({amounts},{j + 1})*INDEX({across},{j + 1})",
                f'{weight}*VLOOKUP("ITEM {j}",Plan[],2,FALSE)',
                f'{weight}*SUMIF(Plan[Item],"*m {j}",{amounts})',
                f"IF(Work!{data}{j + 1}=0,0,{cell}*{weight})",
                f"AVERAGE({cell},0)*{2 * weight}",
                f"CHOOSE(2,{cell}^2,{cell})*{weight}",
            ]
        )

    style = rng.choice(["terms", "sumproduct", "mmult", "array", "column", "running", "tagged"])
    if style == "column":
        book.put(stepped, [f"={term(j)}" for j in range(size)])
    elif style == "running":
        book.put(stepped, [f"={term(j)}" + f"+{steps}{j}" * (j > 0) for j in range(size)])
    elif style == "tagged":
        book.put(tagged, ["in" if weight else "out" for weight in weights])
        book.put(stepped, [f"={term(j)}" if weights[j] else f"={cells[j]}^2" for j in range(size)])
    formula = {
        "terms": "+".join(map(term, range(size))),
        "sumproduct": rng.choice([f"SUMPRODUCT({down},{amounts})", f"SUMPRODUCT({down}*{amounts})"]),
        "mmult": f"SUM(MMULT({across},{amounts}))",
        "array": f"SUM(TRANSPOSE({across})*{amounts})",
        "column": f"SUM({stepped})",
        "running": f"Work!{steps}{size}",
        "tagged": f'SUMIFS({stepped},{tagged},"<>out")',
    }[style]
    return f"{{={formula}+{constant}}}" if style == "array" else f"={formula}+{constant}"
