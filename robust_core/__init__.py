"""Two-stage planning when only the means, spreads and ranges of the uncertain quantities are known.

The names exported here are the public ones; the modules behind them may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from robust_core.methods.solving import solve
from robust_core.model.errors import InputError, SolverError
from robust_core.model.problem import Problem
from robust_core.model.result import Progress, Result

if TYPE_CHECKING:
    from robust_core.analysis.backtesting import backtest
    from robust_core.analysis.evaluation import compare_plan, evaluate
    from robust_core.analysis.simulation import simulate
    from robust_core.analysis.sweeping import sweep
    from robust_core.methods.paper import paper_vertices

#: These bring in the solvers, so they are imported when first used.
_MODULES = {
    "backtest": "analysis.backtesting",
    "compare_plan": "analysis.evaluation",
    "evaluate": "analysis.evaluation",
    "paper_vertices": "methods.paper",
    "simulate": "analysis.simulation",
    "sweep": "analysis.sweeping",
}

__all__ = [
    "InputError",
    "Problem",
    "Progress",
    "Result",
    "SolverError",
    "backtest",
    "compare_plan",
    "evaluate",
    "paper_vertices",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
