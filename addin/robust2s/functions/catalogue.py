"""The cell functions' names, arguments and descriptions, from which each host's wrappers are written.

Workbooks store these names and the order of the arguments: add to the end, and change nothing.
"""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Argument:
    name: str
    description: str
    kind: Literal["required", "optional", "repeated"] = "optional"


@dataclass(frozen=True)
class Function:
    description: str
    arguments: tuple[Argument, ...]
    #: Such a function is volatile, since the spreadsheet cannot see what it depends on.
    reads_names: bool = True

    def usage(self, name: str) -> str:
        forms = {"required": "{}", "optional": "[{}]", "repeated": "{}..."}
        return f"{name}({', '.join(forms[a.kind].format(a.name) for a in self.arguments)})"


_LIMITS = (
    Argument("time_limit", "Seconds to spend at most; 60 if left out."),
    Argument("gap", "Relative distance between the bounds at which to stop; 0.0001 if left out."),
)
_OPTIONS = (Argument("method", '"robust" (if left out), "paper", "ldr" or "scenarios".'), *_LIMITS)

FUNCTIONS = {
    "ROBUST2S_SOLVE": Function(
        "Solves the model in the named ranges: a table of the status, the worst-case cost, the gap and "
        "each decision.",
        _OPTIONS,
    ),
    "ROBUST2S_COST": Function("The plan's worst-case cost, or its guaranteed profit.", _OPTIONS),
    "ROBUST2S_PLAN": Function(
        "The decisions to make now, as a column, or one of them.",
        (Argument("decision", "A decision's label, or its position from 1; all if left out."), *_OPTIONS),
    ),
    "ROBUST2S_WORSTCASE": Function(
        "The worst-case distribution: a row for each scenario, with its probability.", _OPTIONS
    ),
    "ROBUST2S_EVALUATE": Function(
        "The worst case of a plan of your own and its distance from the best, or the outcome that breaks it.",
        (Argument("plan", "One number for each decision made now.", "required"), *_LIMITS),
    ),
    "ROBUST2S_SWEEP": Function(
        "What if: the guarantee and the plan for each value of one input.",
        (
            Argument("vary", 'What to vary, in quotes: "B2", a name, or "spread_scale".', "required"),
            Argument("values", "The values to try.", "required"),
            *_OPTIONS,
        ),
    ),
    "ROBUST2S_BACKTEST": Function(
        "Plans on the first part of z_history, and costs the robust, average and scenario plans on the rest.",
        (
            Argument("train", "The share of the history to plan on."),
            *_LIMITS,
            Argument("origins", "How many times to plan over the rest, each time on all the rows before."),
        ),
    ),
    "ROBUST2S_RANGES": Function(
        "Solves a model given as arguments, so that the spreadsheet tracks its inputs and data tables work.",
        (
            Argument("part", '"solve", "cost", "plan" or "worstcase": the function to act as.', "required"),
            Argument("inputs", 'Pairs of a name and its cells, such as "c_cost", B2:B4.', "repeated"),
        ),
        reads_names=False,
    ),
    "ROBUST2S_SIMULATE": Function(
        "An illustration of a plan's outcomes on random draws: average, percentiles and chance of a loss.",
        (
            Argument("plan", "One number for each decision made now; the robust plan if left out."),
            Argument("draws", "How many draws; 10,000 if left out."),
            Argument("seed", "A whole number that fixes the draws; 0 if left out."),
            *_LIMITS,
        ),
    ),
}
