"""What goes wrong, in terms of the inputs' names, so that a reader can point at the cell."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with one input. `index` counts from 0, and is empty for the input as a whole."""

    name: str
    message: str
    index: tuple[int, ...] = ()
    #: The other inputs that the message speaks of.
    related: tuple[str, ...] = ()


class InputError(ValueError):
    """The input is wrong. `faults` holds everything that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(fault.message for fault in self.faults)


class SolverError(RuntimeError):
    """The solvers gave nothing that could be verified."""
