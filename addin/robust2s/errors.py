"""What can be wrong with a source, a file or a request."""

from dataclasses import dataclass

from robust2s.area import Area


@dataclass(frozen=True)
class Complaint:
    #: A whole sentence that names the place, the cause and the remedy.
    message: str
    #: The cells to select.
    area: Area | None = None


class UserError(Exception):
    """Something that the user can put right: all that is wrong with a source, a file or a request."""

    def __init__(self, *complaints: Complaint | str) -> None:
        super().__init__(*complaints)
        self.complaints = tuple(Complaint(c) if isinstance(c, str) else c for c in complaints)

    def __str__(self) -> str:
        return "\n".join(complaint.message for complaint in self.complaints)
