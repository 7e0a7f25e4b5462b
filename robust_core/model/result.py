"""What a solve returns, and what it reports on the way."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict

Status = Literal["optimal", "time_limit", "infeasible", "unbounded"]
StopReason = Literal["time", "cancelled", "precision"]


class Distribution(TypedDict):
    z: list[list[float]]
    probability: list[float]


class BlockDistribution(Distribution):
    components: list[int]


class Sensitivity(TypedDict):
    """The change in `worst_case_cost` per unit of each input; None where it has no derivative.

    `mean` moves a quantity's mean (both ends of an interval) with its stated spread held. `spread` is per
    unit of `second_moment_max` where that was given, and of the standard deviation otherwise.
    """

    mean: list[float | None]
    spread: list[float | None]
    b_rhs: list[float | None]


class _Bounded:
    lower_bound: float | None
    upper_bound: float | None

    @property
    def bounds(self) -> tuple[float, float]:
        """Infinite where there is none."""
        lower, upper = self.lower_bound, self.upper_bound
        return -math.inf if lower is None else lower, math.inf if upper is None else upper


@dataclass(frozen=True, kw_only=True)
class Result(_Bounded):
    """A plan, its guarantee and the proof. With `maximise`, every figure is a profit."""

    status: Status
    stop_reason: StopReason | None = None
    method: str
    x: list[float] | None = None
    worst_case_cost: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    worst_case: Distribution | None = None
    worst_case_blocks: list[BlockDistribution] | None = None
    sensitivity: Sensitivity | None = None
    unmet_z: list[list[float]] | None = None
    message: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON holds it."""
        return dict(vars(self))

    def negated(self) -> "Result":
        """Costs as profits."""

        def minus(value: float | None) -> float | None:
            return None if value is None else 0.0 - value

        rates: Any = self.sensitivity
        rates = rates and {key: list(map(minus, values)) for key, values in rates.items()}
        return replace(
            self,
            worst_case_cost=minus(self.worst_case_cost),
            lower_bound=minus(self.upper_bound),
            upper_bound=minus(self.lower_bound),
            sensitivity=rates,
        )


@dataclass(frozen=True)
class Progress(_Bounded):
    """The bounds proven so far; None where there is none yet."""

    seconds: float
    lower_bound: float | None
    upper_bound: float | None
    gap: float | None


#: Called on the solving thread as a solve goes on. A true value stops it, with the best plan so far.
ProgressCallback = Callable[[Progress], bool | None]


class BoundFields(TypedDict):
    worst_case_cost: float | None
    lower_bound: float | None
    upper_bound: float | None


def bound_fields(lower: float, upper: float) -> BoundFields:
    """A result's figures from bounds on a cost. An infinite bound is no bound."""
    least, greatest = (float(bound) if math.isfinite(bound) else None for bound in (lower, upper))
    return BoundFields(worst_case_cost=greatest, lower_bound=least, upper_bound=greatest)


def relative_gap(lower: float, upper: float, precision: float = 0.0) -> float | None:
    """The gap between two bounds: 0 where they agree to `precision`, None where one is infinite."""
    if not (math.isfinite(lower) and math.isfinite(upper)):
        return None
    return 0.0 if upper - lower <= precision else (upper - lower) / max(abs(upper), abs(lower))
