"""What the reports of all the questions have in common."""

from collections.abc import Sequence

from robust2s.inputs.model import Model
from robust2s.report import wording
from robust2s.report.document import Report, Section, Text
from robust2s.report.results import inputs


def question_report(model: Model, name: str, sections: Sequence[Section], title: str = "") -> Report:
    """`name` is its sheet's, and its title too unless one is given."""
    read = [Text(sentence) for sentence in inputs.history_sentences(model)]
    sections = [*sections, *[Section("What was read", read, "summary")] * bool(read)]
    ordered = sorted([*sections, *inputs.notes(model)], key=lambda section: section.rank == "appendix")
    return Report(
        name,
        ": ".join(filter(None, (title or name, model.title))),
        "",
        wording.stamp(model.problem),
        ordered,
        model.sheet,
        model.cells,
    )
