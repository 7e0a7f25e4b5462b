"""What was read, and what was assumed."""

from collections.abc import Iterator

from robust2s.inputs.model import Model
from robust2s.report.document import Section, Text

_MOST_NOTES = 20


def notes(model: Model) -> Iterator[Section]:
    texts = [Text(note, "warning") for note in model.notes]
    if texts:
        yield Section("Notes on the inputs", texts[:_MOST_NOTES], "summary")
    if texts[_MOST_NOTES:]:
        yield Section("More notes on the inputs", texts[_MOST_NOTES:], "appendix")
