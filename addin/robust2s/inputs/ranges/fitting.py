"""Fitting the ranges to each other: how long each axis is, and so which cells of each range are read."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from robust2s.area import Area
from robust2s.inputs.ranges.outline import Outline, Span
from robust2s.inputs.source import Source, place_text
from robust_core.model.vocabulary import VOCABULARY, Axis

_COEFFICIENTS = ("A_matrix", "D_matrix", "H_matrix", "B_matrix", "c_z_matrix", "d_z_matrix", "group_matrix")


def fit(outlines: dict[str, Outline], known: Mapping[Axis, int], source: Source) -> None:
    """Sets the lead and count of every span. What still disagrees is left for the core to name."""
    z_is_row = "D_matrix" in outlines and "H_matrix" not in outlines and "H_matrix" not in source.complaints
    for name in _transposed(outlines, known, z_is_row):
        turned = outlines[name]
        rows, columns = turned.spans
        rows.axis, columns.axis = columns.axis, rows.axis
        outlines[name] = Outline(name, turned.grid.transposed(), [columns, rows])
        source.notes.append(f"{name} fits the other ranges only when transposed, and was read so.")
    for axis, spans in _by_axis((s for each in outlines.values() for s in each.spans), z_is_row).items():
        for span in _settle(spans, known.get(axis)):
            source.complain(
                span.name,
                outlines[span.name].grid.whole(),
                f"it is unclear at which cell the values of {span.name} start: select only the values.",
            )
        size = max(span.count for span in spans)
        for span in spans:
            first = outlines[span.name].grid.place(0, 0)
            if span.count < size and isinstance(first, Area) and first.size > 1:
                remedy = "unmerge them, and fill in each"
                source.complain(span.name, first, f"merged cells of {span.name} count as one: {remedy}.")
    for each in outlines.values():
        if each.spans[0].axis is None:
            each.spans[0].count = max(each.spans[0].needs, 1)
        _report_headings(each, source)


def _by_axis(spans: Iterable[Span], z_is_row: bool) -> dict[Axis, list[Span]]:
    groups: dict[Axis, list[Span]] = defaultdict(list)
    for span in spans:
        if span.axis:
            groups["row" if z_is_row and span.axis == "z" else span.axis].append(span)
    return groups


def _settle(spans: list[Span], known: int | None) -> list[Span]:
    """Fits the spans of one axis, and returns those whose start is in doubt."""
    labels = [span for span in spans if VOCABULARY[span.name].kind == "labels"]
    typed = [span for span in spans if span not in labels]
    bare = known or min((span.length for span in typed if not span.lead and not span.endless), default=None)
    for span in typed:
        # In a range that is no longer than the others, words are a wrong value and not a heading.
        if span.length == bare:
            span.lead = span.headings = 0
    size = _likeliest_size(typed) if known is None else known
    full = [span for span in typed if span.needs == size and span.origin]
    doubtful = [span for span in typed if not _settle_start(span, full, size)]
    for span in labels:
        span.lead = _label_lead(span, full, size)
        if span.lead and not span.headings and all(other.origin != span.origin for other in full):
            doubtful += [span] * (span.endless and 0 < span.needs < size)
    size = _likeliest_size(spans) if known is None else known
    for span in spans:
        span.count = max(span.needs, min(size, span.holds))
    return doubtful


def _settle_start(span: Span, full: list[Span], size: int) -> bool:
    """Where entries are blank, a full range alongside tells which. False if that stays in doubt."""
    alongside = {lead for lead in _leads_alongside(span, full) if 0 <= lead <= span.length - size}
    if later := [lead for lead in alongside if span.headings and span.lead < lead <= span.first]:
        # The blank under this heading lies beside another's heading: an entry, unless that is one too many.
        is_surplus, span.lead = span.needs > size, max(later)
        return is_surplus
    is_plain = not span.lead or span.needs >= size or not (span.needs or span.headings)
    if is_plain or size > span.holds or (size == span.holds and span.headings == 1):
        return True
    same_start = {other.lead for other in full if other.origin == span.origin}
    if len(same_start) == 1 and min(same_start) <= span.lead:
        span.lead = min(same_start)
        return True
    return span.headings == 1 or (span.headings > 0 and span.lead in alongside)


def _leads_alongside(span: Span, full: list[Span]) -> list[int]:
    """The leads that would start `span` in the same row, or column, as the values of a full range."""
    own = span.origin
    others = [(other.origin, other.lead) for other in full if other.origin]
    return [origin[2] + lead - own[2] for origin, lead in others if own and own[:2] == origin[:2]]


def _likeliest_size(spans: list[Span]) -> int:
    """The least size that most of the spans can take. A blank end can be cut off, or read as blanks."""
    sizes = sorted({span.needs for span in spans} | {span.holds for span in spans if not span.endless})
    return max(sizes, key=lambda size: sum(span.needs <= size <= span.holds for span in spans), default=0)


def _label_lead(span: Span, full: list[Span], size: int) -> int:
    """Every label is words, so only the values alongside can show that the first is a heading."""
    same_start = [other.lead for other in full if other.origin == span.origin]
    for lead in _leads_alongside(span, full):
        fits = span.end - lead == size or (
            lead in same_start and span.end - lead <= size <= span.length - lead
        )
        if fits and (lead > 0 or (lead == 0 and not span.headings)):
            return lead
    return 0 if span.length == size else span.lead


def _transposed(outlines: dict[str, Outline], known: Mapping[Axis, int], z_is_row: bool) -> tuple[str, ...]:
    """The matrices to turn, where that is the one way to make everything fit."""
    matrices = [outlines[name] for name in _COEFFICIENTS if name in outlines and not outlines[name].listed]

    def fits(turned: tuple[str, ...]) -> bool:
        trial = {name: [replace(span) for span in each.spans] for name, each in outlines.items()}
        for rows, columns in (trial[name] for name in turned):
            rows.axis, columns.axis = columns.axis, rows.axis
        for axis, spans in _by_axis(itertools.chain(*trial.values()), z_is_row).items():
            _settle(spans, known.get(axis))
            if {span.count for span in spans} != {known.get(axis, spans[0].count)}:
                return False
        # A square matrix fits either way, so if one was written sideways, it may have been too.
        return not turned or (
            all(span.count == span.holds for name in turned for span in trial[name])
            and not any(_is_lopsided_square(each, *trial[each.name]) for each in matrices)
        )

    if not matrices or fits(()):
        return ()
    names = [each.name for each in matrices]
    choices = [turned for count in range(len(names)) for turned in itertools.combinations(names, count + 1)]
    fitting = [set(turned) for turned in choices if fits(turned)]
    if fitting and all(fitting[0] <= other for other in fitting):
        return tuple(sorted(fitting[0]))
    return ()


def _is_lopsided_square(matrix: Outline, rows: Span, columns: Span) -> bool:
    entries = {
        (i - rows.lead, j - columns.lead): value
        for (i, j), value in matrix.grid.cells.items()
        if i >= rows.lead and j >= columns.lead and value != 0
    }
    return rows.count == columns.count and any(entries.get((j, i)) != v for (i, j), v in entries.items())


def _report_headings(each: Outline, source: Source) -> None:
    """Says what was left out."""
    for direction, span in enumerate(each.spans):
        if not any(place[direction] < span.lead for place in each.grid.cells):
            continue
        across = each.spans[1 - direction] if len(each.spans) == 2 else None
        lines = range(across.lead, across.lead + max(across.count, 1)) if across else range(1)
        places = [(line, span.lead - 1) if direction else (span.lead - 1, line) for line in lines]
        place = each.grid.between(places[0], places[-1])
        where = f"{place_text(place)} was" if place else "Its first text was"
        source.notes.append(f"{where} taken as a heading of {each.name}, and left out.")
