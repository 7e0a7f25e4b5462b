"""A `robust2s.sheets.layout.Chart` as a native chart in Calc."""

from __future__ import annotations

from typing import Any, Callable  # noqa: UP035

import uno

from .office import service

_DIAGRAMS = {"bar": "BarDiagram", "column": "BarDiagram", "line": "LineDiagram", "scatter": "XYDiagram"}
_DIAGRAMS["tornado"] = "BarDiagram"


def format_key(document: Any, code: str) -> int:
    """The key of a number format that is written as in a file, whatever the user's language."""
    english = uno.createUnoStruct("com.sun.star.lang.Locale", "en", "US", "")
    formats = document.getNumberFormats()
    key = formats.queryKey(code, english, True)
    return key if key >= 0 else formats.addNew(code, english)


def add_chart(page: Any, chart: dict[str, Any], cells: Callable[[Any], Any], colours: list[int]) -> None:
    frame, charts = cells(chart["frame"]), page.getCharts()
    corner, size = frame.Position, frame.Size
    rectangle = uno.createUnoStruct("com.sun.star.awt.Rectangle", corner.X, corner.Y, size.Width, size.Height)
    # The name must be new to the whole document.
    name = f"robust2s {page.getName()} {charts.getCount() + 1}"
    charts.addNewByName(
        name, rectangle, (cells(chart["series"][0]["values"]).getRangeAddress(),), False, False
    )
    drawn = charts.getByName(name).getEmbeddedObject()
    drawn.lockControllers()
    try:
        drawn.setDiagram(drawn.createInstance("com.sun.star.chart." + _DIAGRAMS[chart["kind"]]))
        _set_series(drawn, chart, cells, colours)
        _label(drawn, chart)
        _dress(drawn, frame.CharFontName)
    finally:
        drawn.unlockControllers()


def _set_series(drawn: Any, chart: dict[str, Any], cells: Callable[[Any], Any], colours: list[int]) -> None:
    def data(block: Any, role: str, label: Any = None) -> Any:
        labelled = service("com.sun.star.chart2.data.LabeledDataSequence")
        sequence = drawn.getDataProvider().createDataSequenceByRangeRepresentation
        values = sequence(cells(block).AbsoluteName)
        values.Role = role
        labelled.setValues(values)
        if label:
            (row, column) = label
            name = cells({"top": row, "bottom": row, "left": column, "right": column})
            labelled.setLabel(sequence(name.AbsoluteName))
        return labelled

    system = drawn.getFirstDiagram().getCoordinateSystems()[0]
    is_scatter = chart["kind"] == "scatter"
    made = []
    for index, wanted in enumerate(chart["series"]):
        made.append(service("com.sun.star.chart2.DataSeries"))
        across = (data(chart["categories"], "values-x"),) if is_scatter else ()
        made[-1].setData((*across, data(wanted["values"], "values-y", wanted["name_at"])))
        made[-1].Color = colours[index % len(colours)]
        if chart["kind"] in ("line", "scatter"):
            made[-1].LineWidth = 60
        else:
            made[-1].BorderStyle = uno.Enum("com.sun.star.drawing.LineStyle", "NONE")
    system.getChartTypes()[0].setDataSeries(tuple(made))
    if not is_scatter:
        axis = system.getAxisByDimension(0, 0)
        scale = axis.getScaleData()
        scale.Categories = data(chart["categories"], "categories")
        axis.setScaleData(scale)


def _label(drawn: Any, chart: dict[str, Any]) -> None:
    drawn.HasMainTitle = True
    drawn.getTitle().String = chart["title"]
    drawn.HasLegend = len(chart["series"]) > 1
    if drawn.HasLegend:
        legend = drawn.getLegend()
        legend.Alignment = uno.Enum("com.sun.star.chart.ChartLegendPosition", "BOTTOM")
        legend.LineColor = legend.FillColor = 0xFFFFFF
    diagram = drawn.getDiagram()
    diagram.getWall().FillColor = 0xFFFFFF
    across, upwards = diagram.getXAxis(), diagram.getYAxis()
    if chart["kind"] in ("bar", "tornado"):
        diagram.Vertical = across.ReverseDirection = True
        # Calc would rather leave out every other bar's label than set them close.
        across.TextCanOverlap = True
        upwards.LabelPosition = uno.Enum("com.sun.star.chart.ChartAxisLabelPosition", "OUTSIDE_END")
    if chart["kind"] == "tornado":
        upwards.Overlap = 100
    across.LabelPosition = uno.Enum("com.sun.star.chart.ChartAxisLabelPosition", "OUTSIDE_START")
    upwards.LinkNumberFormatToSource = False
    upwards.NumberFormat = format_key(drawn, chart["number_format"])
    if chart["category_title"]:
        diagram.HasXAxisTitle = True
        diagram.getXAxisTitle().String = chart["category_title"]
    if chart["zero_at"] == "bottom":
        upwards.Min = 0
    elif chart["zero_at"] == "top":
        upwards.Max = 0


def _dress(drawn: Any, font: str) -> None:
    """As the charts in a file look."""
    diagram = drawn.getDiagram()
    texts = [drawn.getTitle(), diagram.getXAxis(), diagram.getYAxis()]
    texts += [drawn.getLegend()] if drawn.HasLegend else []
    texts += [diagram.getXAxisTitle()] if diagram.HasXAxisTitle else []
    for text in texts:
        text.CharFontName, text.CharHeight, text.CharColor = font, 9, 0x404040
    texts[0].CharHeight, texts[0].CharWeight = 11, 150
    diagram.getYMainGrid().LineColor = 0xE3E3E3
