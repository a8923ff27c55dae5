"""Writing a report as PDF, without Qt, so that the command line can do it too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from reportlab.graphics.charts.lineplots import LinePlot
from reportlab.graphics.shapes import Drawing, Polygon
from reportlab.graphics.widgets.markers import makeMarker
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    KeepInFrame,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
    Table,
)

from harvest_desktop.files.output.pdf_direction import TwoWayText, as_seen, runs_leftward
from harvest_desktop.files.output.pdf_fonts import base_font, markup
from harvest_desktop.files.output.pdf_lanes import Lanes, lanes_drawing
from harvest_desktop.files.output.replacing import replacing
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

_MARGIN = 42
_WIDTH = A4[0] - 2 * _MARGIN - 12
_INK, _MUTED, _RULE, _SHADE = map(colors.HexColor, ("#1b222b", "#566170", "#d8dce2", "#f0f2f5"))
# Splitting a table over pages takes time in the square of its rows.
_ROWS_PER_PIECE = 150
_MOST_MARKERS = 400


@dataclass(frozen=True)
class Text:
    text: str
    kind: Literal["title", "heading", "body", "note"] = "body"


@dataclass(frozen=True)
class Grid:
    """`widths` are shares, and `numeric` the columns set to the right. No titles, no header."""

    titles: Sequence[str]
    widths: Sequence[float]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int] = ()
    padding: float = 3  # above each row, in points


@dataclass(frozen=True)
class Curve:
    points: Sequence[tuple[float, float]]
    colour: str
    line: Literal["solid", "dashed", "none"] = "solid"
    marker: str | None = "FilledCircle"
    name: str = ""  # for the legend
    fill: float = 0.0  # the opacity of the area that the points enclose


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    curves: Sequence[Curve]
    x_ticks: dict[float, str] | None = None
    from_zero: bool = True


Block = Text | Grid | Lanes | tuple[Plot, ...]


def _paragraph(text: str, size: float, bold: bool = False, **style: Any) -> Flowable:
    looks = {"fontName": base_font(bold).fontName, "fontSize": size, "leading": 1.3 * size, "textColor": _INK}
    if runs_leftward(text):
        return TwoWayText(text, bold, ParagraphStyle("", **looks | style))
    return Paragraph(markup(text, bold), ParagraphStyle("", **looks | style))


def _text(block: Text) -> list[Any]:
    if block.kind == "title":
        return [_paragraph(block.text, 17, True, spaceAfter=6)]
    if block.kind == "heading":
        return [CondPageBreak(110), _paragraph(block.text, 11, True, spaceBefore=12, spaceAfter=5)]
    if block.kind == "note":
        return [_paragraph(block.text, 7.5, textColor=_MUTED, spaceBefore=3, spaceAfter=4)]
    return [_paragraph(block.text, 9.5, spaceAfter=6)]


def _grid(block: Grid, watch: Watch) -> Iterator[Any]:
    def cells(texts: Sequence[str], bold: bool = False) -> list[Flowable]:
        return [
            _paragraph(text, 7.2, bold, alignment=2 * (place in block.numeric))
            for place, text in enumerate(texts)
        ]

    style: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP"), ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE)]
    style += [(side, (0, 0), (-1, -1), 4) for side in ("LEFTPADDING", "RIGHTPADDING")]
    style.append(("TOPPADDING", (0, 0), (-1, -1), block.padding))
    if block.titles:
        style.append(("BACKGROUND", (0, 0), (-1, 0), _SHADE))
    widths = [_WIDTH * share / sum(block.widths) for share in block.widths]
    for start in range(0, len(block.rows), _ROWS_PER_PIECE):
        watch.check()
        header = [cells(block.titles, True)] if block.titles else []
        rows = [*header, *map(cells, block.rows[start : start + _ROWS_PER_PIECE])]
        yield Table(rows, widths, style=style, repeatRows=len(header), splitInRow=1)


def _drawing(plot: Plot, width: float) -> Drawing:
    curves = [curve for curve in plot.curves if curve.points]
    drawing, chart = Drawing(width, 135), LinePlot()
    if not curves:
        return drawing
    chart.x, chart.y, chart.width, chart.height = 34, 16, width - 56, 112
    chart.data = [list(curve.points) for curve in curves]
    for number, curve in enumerate(curves):
        line, colour = chart.lines[number], colors.HexColor(curve.colour)
        line.strokeColor = None if curve.line == "none" else colour
        line.strokeWidth, line.strokeDashArray = (0.8, (3, 2)) if curve.line == "dashed" else (1.2, None)
        if curve.marker:
            size = 9 if curve.marker == "Diamond" else 4 if len(curve.points) < _MOST_MARKERS else 1
            line.symbol = makeMarker(curve.marker, size=size, strokeColor=colour)
            line.symbol.fillColor = colour if curve.marker.startswith("Filled") else None
    xs, ys = zip(*(point for curve in curves for point in curve.points), strict=True)
    for axis in (chart.xValueAxis, chart.yValueAxis):
        axis.labels.fontName, axis.labels.fontSize, axis.labels.fillColor = base_font().fontName, 7, _MUTED
        axis.strokeColor, axis.strokeWidth = _MUTED, 0.5
        axis.labelTextFormat = lambda value: figure(round(value, 12), 6)
    chart.yValueAxis.valueMin, chart.yValueAxis.valueMax = (
        min(0, 1.08 * min(ys)),
        max(0, 1.08 * max(ys)) or (min(ys) >= 0),
    )
    if not plot.from_zero and (room := 0.08 * (max(ys) - min(ys))):
        chart.yValueAxis.valueMin, chart.yValueAxis.valueMax = min(ys) - room, max(ys) + room
    chart.yValueAxis.visibleGrid, chart.yValueAxis.gridStrokeColor = True, _RULE
    if ticks := plot.x_ticks:
        xs = (*xs, *ticks)
        room = 0.03 * (max(xs) - min(xs)) or 1
        chart.xValueAxis.valueMin, chart.xValueAxis.valueMax = min(xs) - room, max(xs) + room
        chart.xValueAxis.valueSteps = list(ticks)
        chart.xValueAxis.labelTextFormat = lambda value: ticks.get(value, "")
    drawing.add(chart)
    if areas := [curve for curve in curves if curve.fill]:
        chart.draw()  # settles the axes' scales
        for area in areas:
            corners = [
                c for x, y in area.points for c in (chart.xValueAxis.scale(x), chart.yValueAxis.scale(y))
            ]
            drawing.add(
                Polygon(
                    corners, fillColor=colors.HexColor(area.colour), fillOpacity=area.fill, strokeColor=None
                )
            )
    return drawing


def _legend(plot: Plot) -> list[Paragraph]:
    named = [curve for curve in plot.curves if curve.name]
    keys = " &nbsp; ".join(
        f'<font color="{curve.colour}">■&nbsp;{markup(as_seen(curve.name))}</font>' for curve in named
    )
    return [Paragraph(keys, _paragraph("", 7).style)] if named else []


def _plots(plots: tuple[Plot, ...]) -> Table:
    width = _WIDTH / len(plots)
    cells = [
        [
            _paragraph(plot.title, 8.5, True),
            _drawing(plot, width - 8),
            _paragraph(plot.caption, 7, textColor=_MUTED),
            *_legend(plot),
        ]
        for plot in plots
    ]
    return Table(
        [cells],
        [width] * len(plots),
        style=[("VALIGN", (0, 0), (-1, -1), "TOP"), ("LEFTPADDING", (0, 0), (-1, -1), 0)],
    )


def write_pdf(
    path: Path,
    title: str,
    footer: str,
    blocks: Sequence[Block],
    watch: Watch = UNWATCHED,
    one_page: bool = False,
) -> None:
    """An existing file is replaced only by a whole report. For `one_page`, it is shrunk if need be."""
    story: list[Any] = []
    for block in blocks:
        if isinstance(block, Text):
            story += _text(block)[-1:] if one_page else _text(block)
        elif isinstance(block, Lanes):
            story += [lanes_drawing(block, _WIDTH), Spacer(0, 5)]
        else:
            story += [*(_grid(block, watch) if isinstance(block, Grid) else [_plots(block)]), Spacer(0, 5)]
    if one_page:
        story = [KeepInFrame(_WIDTH, A4[1] - 2 * _MARGIN - 12, story, mode="shrink")]
    total = len(story)

    def finish_page(canvas: Canvas, document: SimpleDocTemplate) -> None:
        watch.report(max(0, 1 - len(story) / total))
        # Every page names the last, so that a missing one shows; the count is filled in at the end.
        page = _paragraph(footer, 7, textColor=_MUTED)
        page.wrap(_WIDTH - 70, 40)
        page.drawOn(canvas, _MARGIN + 6, 40 - page.height)
        canvas.setFont(base_font().fontName, 7)
        canvas.setFillColor(_MUTED)
        canvas.drawRightString(A4[0] - _MARGIN - 22, 33, tr("Page {number} of", number=document.page))
        canvas.doForm("pages")

    class Counting(Canvas):
        def save(self) -> None:
            pages = self.getPageNumber() - 1
            self.beginForm("pages")
            self.setFont(base_font().fontName, 7)
            self.setFillColor(_MUTED)
            self.drawString(A4[0] - _MARGIN - 20, 33, str(pages))
            self.endForm()
            super().save()

    with replacing(path) as draft:
        margins = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
        document = SimpleDocTemplate(
            str(draft), pagesize=A4, title=title, author="", creator="Harvest Desktop", **margins
        )
        document.build(story, onFirstPage=finish_page, onLaterPages=finish_page, canvasmaker=Counting)
