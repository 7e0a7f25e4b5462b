"""Where cells are, for every layer that reads them or complains of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Area:
    """A rectangle of cells. Rows and columns count from 1, and both ends are inside."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int

    @property
    def size(self) -> int:
        return (self.bottom - self.top + 1) * (self.right - self.left + 1)
