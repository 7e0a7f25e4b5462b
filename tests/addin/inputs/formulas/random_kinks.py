"""Random sheets with kinks and jumps, each with the same arithmetic in numpy.

A model lies in row 1: A and B are decided now, C and D are demands and E is a price. Its workings follow,
so that a copy of the row calculates the same model at another point.
"""

import random
import re
from dataclasses import dataclass

import numpy as np

from robust2s.sheets.references import column_letters
from tests.addin.inputs.formulas.sheets import book_of

X_MAX = 20.0
Z_MIN, Z_MAX, MEAN, STDEV = [0.0, 0.0, 2.0], [20.0, 20.0, 6.0], [9.0, 7.0, 4.0], [4.0, 3.0, 1.0]


def _stacked(values):
    return np.array(np.broadcast_arrays(*values), dtype=float)


FUNCTIONS = {
    "MAX": lambda *values: _stacked(values).max(axis=0),
    "MIN": lambda *values: _stacked(values).min(axis=0),
    "MEDIAN": lambda *values: np.median(_stacked(values), axis=0),
    "AND": lambda *values: _stacked(values).all(axis=0),
    "OR": lambda *values: _stacked(values).any(axis=0),
    "NOT": np.logical_not,
    "ABS": np.abs,
    "IF": np.where,
    "INT": lambda value: np.floor(np.round(value, 12)),
    "ROUNDUP": lambda value, _: np.sign(value) * np.ceil(np.abs(np.round(value, 12))),
    "ROUND": lambda value, _: np.sign(value) * np.floor(np.abs(np.round(value, 12)) + 0.5),
    "LOOKUP": lambda key, keys, values: np.take(values, np.searchsorted(keys, key, side="right") - 1),
}


@dataclass
class Sheet:
    #: From column F on. The last is the cost.
    formulas: list[str]
    constraint: str = "A1+B1<=36"

    def book(self, whole=False):
        last = column_letters(5 + len(self.formulas))
        cells = {"A1:E1": [5, 5, *MEAN], f"F1:{last}1": [f"={each}" for each in self.formulas]}
        cells |= {"A3:C6": [*Z_MIN, *Z_MAX, *MEAN, *STDEV], "A7:B8": [X_MAX, X_MAX, whole, False]}
        moments = {
            name: f"A{row}:C{row}" for row, name in enumerate(("z_min", "z_max", "mean", "stdev_max"), 3)
        }
        marks = {
            "x_cells": "A1:B1",
            "z_cells": "C1:E1",
            "objective_cell": f"{last}1",
            "constraint_cells": "A9",
        }
        return book_of(
            cells | {"A9": f"={self.constraint}"}, **marks, **moments, x_max="A7:B7", x_integer="A8:B8"
        )

    def calculated(self, x, points):
        """The cost at each point, and whether the constraint holds there."""
        cells = dict(zip(("A1", "B1", "C1", "D1", "E1"), _stacked([*x, *np.transpose(points)]), strict=True))

        def value(formula):
            code = re.sub(r"(?<![<>])=", "==", formula).replace("{", "[").replace("}", "]")
            return eval(code, FUNCTIONS, cells) + np.zeros(len(points))

        for column, formula in enumerate(self.formulas, 6):
            cost = cells[f"{column_letters(column)}1"] = value(formula)
        return cost, value(self.constraint) > 0

    def in_row(self, row):
        return [re.sub(r"\b([A-Z]{1,2})1\b", rf"\g<1>{row}", f"={each}") for each in self.formulas]


class _Writer:
    def __init__(self, seed):
        self.rng, self.formulas = random.Random(seed), []

    def cell(self, formula):
        self.formulas.append(formula)
        return f"{column_letters(5 + len(self.formulas))}1"

    def least(self, a, b):
        ways = "MIN({a},{b}) IF({a}<{b},{a},{b}) IF({a}>={b},{b},{a}) {a}-MAX({a}-{b},0)"
        ways += " ({a}+{b}-ABS({a}-{b}))/2 ({a}<{b})*{a}+({a}>={b})*{b}"
        return self.cell(self.rng.choice(ways.split()).format(a=a, b=b))

    def excess(self, a, b):
        ways = "MAX({a}-{b},0) MAX({a},{b})-{b} IF({a}>{b},{a}-{b},0) ({a}>{b})*({a}-{b}) {a}-MIN({b},{a})"
        return self.cell(self.rng.choice(ways.split()).format(a=a, b=b))

    def now(self):
        """A cost or an amount that follows from the plan alone."""
        x, k = self.rng.choice(["A1", "B1"]), self.rng.randint(3, 12)
        ways = [
            f"IF({x}>0,{k},0)",
            f"{x}*LOOKUP({x},{{0,{k},{k + 4}}},{{1,0.75,0.5}})",
            f"IF(AND(A1>={k},B1>=4),0,3)",
            f"IF(OR(A1>{k},NOT(B1<=6)),5,0)",
            f"MIN(A1,B1,{k})",
            f"ABS({x}-{k})",
            f"3*ROUNDUP({x}/4,0)",
            f"IF(A1+B1>={k + 6},0.5,1)*{x}",
        ]
        return self.cell(self.rng.choice(ways))

    def anything(self, depth):
        rng = self.rng
        if not depth or rng.random() < 0.15:
            return rng.choice(["A1", "B1", "A1", "B1", "C1", "D1", str(rng.randint(1, 15))])
        a, b, c = (self.anything(depth - 1 - (i > 0 and depth > 1)) for i in range(3))
        sign, k = rng.choice(["<", "<=", ">", ">=", "="]), rng.randint(2, 9)
        ways = [
            f"{a}+{b}",
            f"{a}-{b}",
            f"MAX({a},{b})",
            f"MIN({a},{b})",
            f"ABS({a}-{b})",
            f"MAX({a}-{b},0)",
        ] * 2
        ways += [f"MEDIAN({a},{b},{c})", f"MAX({a},{b},{c})", f"IF({a}{sign}{b},{a},{b})", f"E1*{a}"]
        ways += [f"IF(A1{sign}{k},{a},{b})", f"IF({a}{sign}{b},{c},{k})", f"INT({a}/4)", f"ROUND({a}/4,0)"]
        return self.cell(rng.choice([*ways, f"ROUNDUP(({a}-{b})/4,0)"]))


def business_sheet(seed):
    """Two weeks of a shop, in any of the usual spellings. Some prices make it bend the wrong way."""
    writer = _Writer(seed)
    rng, cell = writer.rng, writer.cell
    first, second, salvage = rng.randint(4, 9), rng.randint(3, 7), rng.choice([0, 0.5, 1, 1, 8])
    stock = cell(rng.choice(["A1", "A1", "MIN(A1,B1+6)", "IF(A1>=10,A1+2,A1)"]))
    sold, left = writer.least(stock, "C1"), writer.excess(stock, "C1")
    is_carried = rng.random() < 0.5
    again = cell(f"{left}+B1") if is_carried else "B1"
    later, spare, short = writer.least(again, "D1"), writer.excess(again, "D1"), writer.excess("D1", again)
    price = "E1" if not is_carried and rng.random() < 0.4 else second
    terms = [f"2*A1+2*B1-{first}*{sold}-{price}*{later}-{salvage}*{spare}+0.25*{left}", writer.now()]
    if rng.random() < 0.4:
        band, beyond = writer.least(short, "3"), writer.excess(short, "3")
        terms.append(f"{rng.randint(1, 3)}*{band}+{rng.randint(2, 5)}*{beyond}")
    cell("+".join(terms))
    return Sheet(
        writer.formulas, rng.choice(["A1+B1<=36", "OR(A1=0,A1>=12)", "ABS(A1-B1)<=3", f"{short}<=14"])
    )


def wild_sheet(seed):
    writer = _Writer(seed)
    terms = [
        f"{writer.rng.choice([1, 2, 3, -1])}*{writer.anything(writer.rng.randint(1, 3))}" for _ in range(2)
    ]
    limit = f"{writer.anything(2)}{writer.rng.choice(['<=', '>='])}{writer.rng.randint(2, 14)}"
    writer.cell("+".join(terms))
    return Sheet(writer.formulas, limit if writer.rng.random() < 0.3 else "A1+B1<=36")


def follow_replacement(sheet, complaint):
    """Does what "Replace … with …" says, to the letter. False if the advice is of another kind."""
    said = re.search(
        r"Replace (\S+) with (?:a fixed number|(?:one of its cases, such as )?(\S+?)[.,]?(?: |$))",
        complaint.message,
    )
    if not said:
        return False
    old, new = said[1], said[2] or "1"
    if complaint.area.top > 1:
        assert old in sheet.constraint
        sheet.constraint = sheet.constraint.replace(old, new)
    else:
        assert old in sheet.formulas[complaint.area.left - 6], complaint.message
        sheet.formulas[complaint.area.left - 6] = sheet.formulas[complaint.area.left - 6].replace(old, new)
    return True
