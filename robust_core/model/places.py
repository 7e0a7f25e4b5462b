"""Where the parts of a model were stated, for one that was not given as matrices."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Places:
    """Words for messages, such as a cell's address. Decisions count through x and then y."""

    objective: str = ""
    #: The costs were stated as profits.
    is_profit: bool = False
    decisions: Mapping[int, str] = field(default_factory=dict)
    first_rows: Mapping[int, str] = field(default_factory=dict)
    #: By decision, `<=` or `>=`, and value, so that a bound which was since changed has no place.
    bounds: Mapping[tuple[int, str, float], str] = field(default_factory=dict)
    #: How many of the first x and y are the analyst's own; None for all. A reader added the rest, and no
    #: result lists them. Once the analyst's x are given, the cheapest values of the added x are meant.
    own_x: int | None = None
    own_y: int | None = None
