"""Charts as SVG, drawn by leather. The page shows them as images, in which no label can act as markup."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

import leather
from leather import theme

from robust2s.actions.progress import Step
from robust2s.report.document import Report
from robust2s.report.render.data import plain
from robust2s.sheets.layout import SERIES_COLOURS

_WIDTH, _HEIGHT, _LONGEST_LABEL, _MOST_LABELS = 600, 230, 30, 9

theme.background_color, theme.margin, theme.tick_color = "none", 0.02, "#E6E9EE"
theme.label_color = theme.axis_title_color = "#566173"
theme.tick_font_family = theme.axis_title_font_family = "Segoe UI, Helvetica, Arial, sans-serif"
theme.tick_font_size = theme.axis_title_font_size = theme.tick_font_char_height = 12
theme.tick_font_char_width, theme.axis_title_gap = 6.4, 6


def illustrated(report: Report) -> dict[str, Any]:
    shown = plain(report)
    for section in shown["sections"]:
        section["parts"] = [_drawn(p) if p["type"] == "chart" else p for p in section["parts"]]
    return shown


def convergence(steps: Sequence[Step], now: float | None, maximise: bool) -> dict[str, Any] | None:
    """Each bound holds until the next. The first may lie so far off that they would flatten the rest."""
    end = max(now or 0.0, steps[-1].seconds)
    ends = [b for b in (steps[-1].lower_bound, steps[-1].upper_bound) if b is not None and math.isfinite(b)]
    if not ends or len(steps) < 2 or not end:
        return None
    reach = max(abs(ends[0]), 3 * (max(ends) - min(ends)))
    series: list[dict[str, Any]] = []
    times = [*(step.seconds for step in steps), end]
    for side in ("lower_bound", "upper_bound")[:: 1 if maximise else -1]:
        bounds = [getattr(step, side) for step in steps]
        near = [None if bound is None or abs(bound - ends[0]) > reach else bound for bound in bounds]
        series.append(
            {"name": "Best possible" if series else "Guaranteed", "values": [b for b in near for _ in "ab"]}
        )
    categories = [time for pair in pairwise(times) for time in pair]
    title = "The two bounds closing in"
    return _drawn(
        {
            "kind": "steps",
            "title": title,
            "category_title": "Seconds",
            "categories": categories,
            "series": series,
        }
    )


def _drawn(chart: dict[str, Any]) -> dict[str, Any]:
    kind, categories = chart["kind"], chart["categories"]
    colours = SERIES_COLOURS * math.ceil(len(chart["series"]) / len(SERIES_COLOURS))
    series = [
        (s, colour) for s, colour in zip(chart["series"], colours, strict=False) if set(s["values"]) - {None}
    ]
    numbers = [value for each, _ in series for value in each["values"] if value is not None]
    shown = {
        "type": "chart",
        "title": chart["title"],
        "legend": [[s["name"], colour] for s, colour in series],
    }
    if not numbers:
        return shown | {"image": None}
    drawn, is_sideways = _Plot(), kind in ("bar", "tornado")
    has_bars = is_sideways or kind == "column"
    is_numeric = not has_bars and all(isinstance(each, int | float) for each in categories)
    places: list[Any] = (
        categories if is_numeric else [str(i) if has_bars else i for i in range(len(categories))]
    )
    for number, (each, colour) in enumerate(series):
        points = list(zip(places, each["values"], strict=True))
        lane = (0, 1) if kind == "tornado" else (number, len(series))
        if is_sideways:
            drawn.add_series(
                leather.Series([p[::-1] for p in points[::-1]]), _Beside(leather.Bars(colour), *lane)
            )
        elif has_bars:
            drawn.add_series(leather.Series(points), _Beside(leather.Columns(colour), *lane))
        else:
            drawn.add_line(points, stroke_color=colour, width=2.2)
            if kind != "steps":
                drawn.add_dots(points, fill_color=colour, radius=3.5)
    values = _scale(numbers + [0.0] * has_bars)
    if is_numeric:
        across, axis = _scale(places), leather.Axis(None, _figure, chart["category_title"] or None)
    else:
        across = None if has_bars else _scale(places)
        ticks = None if has_bars else places
        axis = leather.Axis(ticks, _labels(categories, is_sideways), chart["category_title"] or None)
    scales, axes = [across, values], [axis, leather.Axis(None, _figure)]
    drawn.set_x_scale(scales[is_sideways]), drawn.set_y_scale(scales[not is_sideways])
    drawn.set_x_axis(axes[is_sideways]), drawn.set_y_axis(axes[not is_sideways])
    lanes = 1 if kind == "tornado" else len(series)
    height = 60 + len(categories) * (12 + 12 * lanes) if is_sideways else _HEIGHT
    return shown | {"image": drawn.image(height)}


class _Plot(leather.Chart):  # type: ignore[misc]
    def image(self, height: int) -> str:
        root = ElementTree.Element(
            "svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {height}"
        )
        root.append(self.to_svg_group(_WIDTH - 16, height))
        return "data:image/svg+xml," + quote(ElementTree.tostring(root))

    def add_series(self, series: Any, shape: Any) -> None:
        # The page writes the legend, as text that wraps.
        shape.legend_to_svg = lambda *_: []
        super().add_series(series, shape)


class _Beside(leather.Shape):  # type: ignore[misc]
    """Bars in one lane of their category's band, where leather would draw every series over the last."""

    def __init__(self, bars: Any, lane: int, lanes: int) -> None:
        self._bars, self._lane, self._lanes = bars, lane, lanes

    def validate_series(self, series: Any) -> None:
        self._bars.validate_series(series)

    def to_svg(self, *arguments: Any) -> ElementTree.Element:
        group = self._bars.to_svg(*arguments)
        start, size = ("y", "height") if isinstance(self._bars, leather.Bars) else ("x", "width")
        for bar in group:
            band = float(bar.get(size))
            bar.set(start, str(float(bar.get(start)) + band * (0.08 + 0.84 * self._lane / self._lanes)))
            bar.set(size, str(0.84 * band / self._lanes))
        return group


def _scale(numbers: Sequence[float]) -> Any:
    """From round number to round number, and never of no length."""
    low, high = min(numbers), max(numbers)
    if high - low <= max(1e-6 * abs(high), 1e-8):
        low, high = low - max(abs(low) / 10, 1e-3), high + max(abs(high) / 10, 1e-3)
    return leather.Linear(low, high)


def _figure(value: Any, *_: int) -> str:
    return f"{float(value) + 0.0:,.10g}"


def _labels(categories: Sequence[Any], is_sideways: bool) -> Callable[..., str]:
    every = 1 if is_sideways else math.ceil(len(categories) / _MOST_LABELS)
    room = _LONGEST_LABEL if is_sideways else 84 * every // len(categories)

    def label(place: Any, *_: int) -> str:
        category = categories[int(place)]
        text = _figure(f"{category:.5g}") if isinstance(category, int | float) else category or ""
        text = "".join(filter(str.isprintable, text))
        return "" if int(place) % every else text if len(text) <= room else text[: room - 1] + "…"

    return label
