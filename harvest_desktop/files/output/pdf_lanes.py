"""A chart of lanes along a time axis, for a report."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.graphics.shapes import Circle, Drawing, Line, Rect, String
from reportlab.lib import colors

from harvest_desktop.files.output.pdf_direction import as_seen
from harvest_desktop.files.output.pdf_fonts import base_font

_TITLE_WIDTH, _HEAD, _TALLEST, _MOST_HEIGHT, _SIZE = 84, 12, 19, 330, 6.5


@dataclass(frozen=True)
class LaneBar:
    """`height` is a share of the lane's. A bar of no length is a dot. Its `text` stands in its middle."""

    first: float
    last: float
    height: float
    fill: str | None
    outline: str | None = None
    text: str = ""


@dataclass(frozen=True)
class Lanes:
    """The axis runs from 0 to `length`, with a name at each of the `ticks`."""

    length: float
    ticks: Sequence[tuple[float, str]]
    lanes: Sequence[tuple[str, Sequence[LaneBar]]]


def lanes_drawing(chart: Lanes, width: float) -> Drawing:
    step = min(_TALLEST, _MOST_HEIGHT / max(len(chart.lanes), 1))
    drawing, font = Drawing(width, height := _HEAD + step * len(chart.lanes)), base_font()
    rule = colors.HexColor("#d8dce2")

    def x(at: float) -> float:
        return _TITLE_WIDTH + (width - _TITLE_WIDTH) * min(max(at / chart.length, 0), 1)

    def write(left: float, middle: float, text: str, room: float) -> None:
        while text and font.stringWidth(text, _SIZE) > room:
            text = f"{text[:-2]}…" if text[1:] else ""
        drawing.add(String(left, middle - _SIZE / 3, as_seen(text), fontName=font.fontName, fontSize=_SIZE))

    for at, name in chart.ticks:
        drawing.add(Line(x(at), 0, x(at), height, strokeColor=rule, strokeWidth=0.4))
        write(x(at) + 2, height - _HEAD / 2, name, width)
    for number, (title, bars) in enumerate(chart.lanes):
        middle = height - _HEAD - step * (number + 0.5)
        write(0, middle, title, _TITLE_WIDTH - 4)
        for bar in bars:
            fill, outline = (colors.HexColor(each) if each else None for each in (bar.fill, bar.outline))
            half, left, looks = (
                step * bar.height / 2,
                x(bar.first),
                {"fillColor": fill, "strokeColor": outline},
            )
            if bar.first == bar.last:
                drawing.add(Circle(left, middle, half, strokeWidth=0.6, **looks))
            else:
                drawing.add(
                    Rect(left, middle - half, max(x(bar.last) - left, 2), 2 * half, strokeWidth=0.8, **looks)
                )
        for bar in (bar for bar in bars if bar.text):
            room = x(bar.last) - x(bar.first)
            if (spare := room - font.stringWidth(bar.text, _SIZE)) > 0:
                write(x(bar.first) + spare / 2, middle, bar.text, room)
        drawing.add(Line(0, middle - step / 2, width, middle - step / 2, strokeColor=rule, strokeWidth=0.4))
    return drawing
