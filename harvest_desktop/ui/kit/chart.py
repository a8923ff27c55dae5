"""The one chart widget. Everything is given in data units; the chart applies the log scale to all alike.

To draw: `reset(...)`, then any of `line`, `points`, `band`, `bars`, `level` and `marker`, then `frame(...)`.
"""

import html
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QPointF, QRectF, QSize, Qt
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QFontMetrics,
    QImage,
    QPainter,
    QPaintEvent,
    QPolygonF,
    QResizeEvent,
)
from PySide6.QtWidgets import QGraphicsPolygonItem, QMenu, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.output.replacing import replacing
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.dialogs import pick_file_to_save, reporting
from harvest_desktop.ui.kit.theme import Colours, colours

Span = tuple[float, float]

_LEFT_AXIS_WIDTH = 54
_WIDEST_PLAIN = 99_999
_LABEL_GAP = 4
_ROOM_FOR_AGE_TITLE = QSize(230, 120)


def _tinted(colour: str, opacity: float) -> QColor:
    tint = QColor(colour)
    tint.setAlphaF(opacity)
    return tint


def _pen(colour: str, width: float, dashed: bool) -> Any:
    return pg.mkPen(colour, width=width, style=Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)


def _tick(value: float, largest: float) -> str:
    """Short enough for the axis, which has one width in all charts. `largest` sets the unit of all ticks."""
    if largest <= _WIDEST_PLAIN or not value:
        return figure(value, 6) if not 0 < abs(value) < 1e-4 else f"{value:.2g}"
    for size, sign in ((1e3, "k"), (1e6, "M"), (1e9, "G")):
        if largest < 1000 * size:
            return figure(value / size, 4) + sign
    return f"{value:.2g}"


class _Axis(pg.AxisItem):
    """Plain figures: never a multiplier for the whole axis, and on a log scale 1, 2, 5 rather than powers."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(maxTickLevel=0, maxTextLevel=0, hideOverlappingLabels=side == "bottom")
        # Left to itself, an axis finds its height while it is painted, and all is then painted again.
        self.setStyle(autoExpandTextSpace=False, tickTextHeight=QFontMetrics(self.font()).height())
        self.logarithmic = False
        self.per = 1.0  # data units in one that is shown

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not self.logarithmic:
            room = max(size / (max(27, size / 10) if self.orientation == "left" else min(80, size / 4)), 2)
            if not (rough := abs(high - low) / room / self.per):
                return []
            unit = 10 ** math.floor(math.log10(rough))
            step = self.per * next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough * 0.8)
            return [(step, [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)])]
        per_decade = size / max(high - low, 1e-9)
        factors = (1, 2, 5) if per_decade > 60 else (1, 3) if per_decade > 36 else (1,)
        decades = range(math.floor(low), math.ceil(high) + 1, math.ceil(18 / max(per_decade, 1)))
        ticks = (decade + math.log10(factor) for decade in decades for factor in factors)
        return [(1, [tick for tick in ticks if low <= tick <= high])]

    def tickStrings(self, values: list[float], _scale: float, _spacing: float) -> list[str]:
        shown = [10**value if self.logarithmic else value / self.per for value in values]
        largest = max(map(abs, shown), default=0)
        # A log scale spans too much for one unit, so there all thousands are shortened.
        if self.logarithmic and largest > _WIDEST_PLAIN:
            return [_tick(value, max(value, _WIDEST_PLAIN + 1) if value >= 1000 else 0) for value in shown]
        return [_tick(value, largest) for value in shown]

    def generateDrawSpecs(self, painter: QPainter) -> Any:
        """Of labels that would run into each other, such as dates in a narrow chart, every other stays."""
        specs = super().generateDrawSpecs(painter)
        if specs and self.orientation == "bottom":
            texts = specs[2]
            while any(left[0].right() + _LABEL_GAP > right[0].left() for left, right in pairwise(texts)):
                del texts[1::2]
        return specs


class Chart(pg.PlotWidget):
    """`read_out(x, y)` may be set to return the text shown under the pointer."""

    # pyqtgraph sends a resize event while it is still being built.
    _is_built = False

    def __init__(self, name: str) -> None:
        axes = {side: _Axis(side) for side in ("left", "bottom")}
        super().__init__(axisItems=axes, enableMenu=False)
        self.setAccessibleName(name)
        self.setAntialiasing(True)
        self.setMinimumSize(160, 80)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.read_out: Callable[[float, float], str] | None = None
        self.log_y = False
        self._empty = self._hover = ""
        self._hover_at = QPointF()
        self._keys: list[tuple[str, str]] = []  # each as markup, and as plain text
        self._shown_keys, self._age_titles = "", ("", "")
        plot = self.plotItem
        plot.setMouseEnabled(False, False)
        plot.hideButtons()
        plot.layout.setContentsMargins(0, 2, 12, 2)
        plot.showGrid(x=False, y=True, alpha=0.12)
        # Stacked charts line up only if their axes are equally wide.
        axes["left"].setWidth(_LEFT_AXIS_WIDTH)
        self._heading = pg.LabelItem(justify="left")
        # A long heading must be cut off, not widen the plot beyond its widget.
        self._heading.updateMin = lambda: None
        self._heading.setMinimumSize(1, 1)
        self._heading.setMaximumHeight(22)
        plot.layout.removeItem(plot.titleLabel)
        plot.layout.addItem(self._heading, 0, 0, 1, 2)
        plot.layout.setRowFixedHeight(0, 22)
        self.scene().sigMouseMoved.connect(self._pointer_moved)
        self.looks = colours()
        self.reset()
        self._is_built = True

    def sizeHint(self) -> QSize:
        return QSize(320, 110)

    def reset(
        self, title: str = "", x_title: str = "", *, log_y: bool = False, looks: Colours | None = None
    ) -> None:
        """`title` names the vertical axis, above it. `looks` overrides the theme, as for paper."""
        looks = looks or colours()
        is_restyled, self.looks = looks != self.looks or not self._is_built, looks
        self.log_y, self._empty, self._hover = log_y, "", ""
        self._keys = [(f'<b style="color:{looks.text}">{html.escape(title)}</b>', title)]
        self._age_titles = "", ""
        self._fit_keys()
        self._notes: list[tuple[str, str]] = []
        self.plotItem.clear()
        if is_restyled:
            self.setBackground(looks.surface)
        for side in ("left", "bottom"):
            axis = self.plotItem.getAxis(side)
            if is_restyled:
                axis.setPen(looks.edge)
                axis.setTextPen(looks.muted)
            axis.setTicks(None)
            axis.logarithmic, axis.per = log_y and side == "left", 1.0
        self.plotItem.getAxis("bottom").setLabel(html.escape(x_title), color=looks.muted)

    def ages_in(self, days: bool, titled: bool = True) -> None:
        """Make the horizontal axis one of ages. Data stay in hours."""
        axis = self.plotItem.getAxis("bottom")
        axis.per, axis.picture = 24.0 if days else 1.0, None
        if titled:
            self._age_titles = (
                (tr("Days since inoculation"), tr("Days"))
                if days
                else (tr("Hours since inoculation"), tr("Hours"))
            )
        self._fit_age_title()

    def _fit_age_title(self) -> None:
        """A low chart needs the room for its curves, and has the unit beside its heading."""
        axis, (whole, short) = self.plotItem.getAxis("bottom"), self._age_titles
        if whole:
            title = whole if self.width() >= _ROOM_FOR_AGE_TITLE.width() else short
            if self.height() < _ROOM_FOR_AGE_TITLE.height():
                title = ""
            if title != axis.labelText:
                axis.setLabel(title, color=self.looks.muted)
            self._fit_keys()

    def _fit_keys(self) -> None:
        """Keys that do not fit are left out whole. The first have priority."""
        font = self.font()
        font.setPointSizeF(font.pointSizeF() - 1)
        plain, keys = QFontMetrics(font), self._keys[1:]
        if (unit := self._age_titles[1]) and not self.plotItem.getAxis("bottom").labelText:
            text = tr("over {unit}", unit=unit.lower())
            keys.insert(0, (f'<span style="color:{self.looks.muted}">{text}</span>', text))
        font.setBold(True)
        shown, title = [self._keys[0][0]], self._keys[0][1]
        room = self.width() - 20 - QFontMetrics(font).horizontalAdvance(title)
        for markup, text in keys:
            if (width := plain.horizontalAdvance(f"   {text}")) <= room:
                room -= width
                shown.append(markup)
        if (heading := "&nbsp;&nbsp;&nbsp;".join(shown)) != self._shown_keys:
            self._shown_keys = heading
            self._heading.setText(heading, size=f"{font.pointSizeF()}pt")

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        super().resizeEvent(event)
        if self._is_built and event:
            self._fit_age_title()
            self._fit_keys()

    def say_empty(self, text: str) -> None:
        self._empty = text
        self.viewport().update()

    def key(self, text: str, colour: str, sign: str = "━") -> None:
        """Add to the legend, which stands beside the title and so covers no data."""
        markup = (
            f'<span style="color:{colour}">{sign}</span>&nbsp;'
            f'<span style="color:{self.looks.muted}">{html.escape(text)}</span>'
        )
        self._keys.append((markup, f"{sign} {text}"))
        self._fit_keys()

    def to_view(self, y: ArrayLike) -> np.ndarray:
        values = np.asarray(y, dtype=float)
        return np.log10(np.where(values > 0, values, np.nan)) if self.log_y else values

    def _finite(self, x: ArrayLike, *ys: ArrayLike) -> list[np.ndarray]:
        arrays = [np.asarray(x, dtype=float), *map(self.to_view, ys)]
        keep = np.isfinite(arrays).all(0)
        return [array[keep] for array in arrays]

    def _add(self, item: Any) -> Any:
        self.plotItem.addItem(item)
        return item

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float = 2, dashed: bool = False) -> Any:
        """Missing values (None or NaN) are passed over."""
        return self._add(
            pg.PlotCurveItem(*self._finite(x, y), pen=_pen(colour, width, dashed), antialias=True)
        )

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        size: float = 8,
        symbol: str = "o",
        hollow: bool = False,
    ) -> Any:
        """Symbols are pyqtgraph's: `o`, `s`, `d`, `x`, `t` (pointing down), `t1` (up), `star`."""
        pen = pg.mkPen(colour, width=1.5) if hollow else None
        brush = self.looks.surface if hollow else colour
        xs, ys = self._finite(x, y)
        return self._add(
            pg.ScatterPlotItem(
                xs, ys, size=size, symbol=symbol, pen=pen, brush=pg.mkBrush(brush), antialias=True
            )
        )

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 0.18) -> Any:
        xs, lows, highs = self._finite(x, low, high)
        outline = QPolygonF(
            [QPointF(a, b) for a, b in zip(np.r_[xs, xs[::-1]], np.r_[lows, highs[::-1]], strict=True)]
        )
        item = QGraphicsPolygonItem(outline)
        item.setPen(Qt.PenStyle.NoPen)
        item.setBrush(_tinted(colour, opacity))
        return self._add(item)

    def bars(
        self, x: ArrayLike, heights: ArrayLike, colour: str, width: float = 0.8, base: ArrayLike = 0
    ) -> Any:
        return self._add(
            pg.BarGraphItem(x=x, y0=base, height=heights, width=width, brush=colour, pen=pg.mkPen(None))
        )

    def text(self, x: float, y: float, text: str, colour: str, anchor: Span = (0.5, 0.5)) -> Any:
        item = pg.TextItem(text, color=colour, anchor=anchor)
        item.setPos(x, float(self.to_view(y)))
        return self._add(item)

    def corner_note(self, text: str, colour: str) -> None:
        """A line of a legend in the top left corner, which rising curves leave free."""
        self._notes.append((text, colour))

    def _rule(self, at: float, angle: int, text: str, colour: str, **placement: object) -> Any:
        # The label is a format string.
        safe = text.replace("{", "{{").replace("}", "}}") or None
        options = {"color": colour, **placement}
        return self._add(
            pg.InfiniteLine(at, angle, pen=_pen(colour, 1.2, True), label=safe, labelOpts=options)
        )

    def level(self, y: float, text: str, colour: str, above: bool = False) -> Any:
        """A horizontal line, such as a limit."""
        anchors = [(0, int(above))] * 2
        return self._rule(float(self.to_view(y)), 0, text, colour, position=0.0, anchors=anchors)

    def marker(self, x: float, text: str, colour: str, height: float = 0.0) -> Any:
        """A vertical line, such as a harvest time, with its text at this share of the height."""
        # Left of the line are the samples, so the text goes right of it while there is room.
        low, high = self.plotItem.getViewBox().targetRange()[0]
        anchor = (0 if x < low + 0.7 * (high - low) else 1, 1)
        # On its own ground, so that a line beside it does not strike it through.
        ground = _tinted(self.looks.surface, 0.85)
        line = self._rule(x, 90, text, colour, position=height, anchors=[anchor, anchor], fill=ground)
        line.setZValue(bool(text))
        return line

    def span(self, first: float, last: float, colour: str) -> Any:
        """A faint upright band, such as the harvest window."""
        item = pg.LinearRegionItem(
            (first, last), brush=_tinted(colour, 0.1), pen=pg.mkPen(None), movable=False
        )
        item.setZValue(-10)
        return self._add(item)

    def flags(self, x: Sequence[float], colour: str) -> Any:
        """Marks along the top edge. Call after `frame`."""
        top = self.plotItem.getViewBox().targetRange()[1]
        y = [top[1] - 0.04 * (top[1] - top[0])] * len(x)
        return self._add(pg.ScatterPlotItem(x, y, size=10, symbol="t", pen=None, brush=pg.mkBrush(colour)))

    def name_ticks(self, ticks: Sequence[tuple[float, str]], side: str = "bottom") -> None:
        """Label an axis by hand, as for months or strategies."""
        self.plotItem.getAxis(side).setTicks([list(ticks)])

    def frame(self, x: Span | None = None, y: Span | None = None) -> None:
        """Show these spans, with a little room around; None fits all that was drawn."""
        box = self.plotItem.getViewBox()
        box.enableAutoRange(x=x is None, y=y is None)
        if x:
            box.setXRange(*x, padding=0.015)
        if y:
            box.setYRange(*self.to_view(y).tolist(), padding=0.06)

    def image(self, scale: float = 2.0) -> QImage:
        image = QImage(self.size() * scale, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(scale)
        self._hover = ""
        QWidget.render(self, image)
        return image

    def save_png(self, path: Path) -> None:
        with replacing(path) as draft:
            if not self.image().save(str(draft), "PNG"):  # type: ignore[call-overload]
                raise HarvestError(tr("{path} could not be written.", path=path))

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        title = tr("Save chart as PNG")
        menu = QMenu(self)
        menu.addAction(title + "…")
        chosen = menu.exec(event.globalPos())
        menu.deleteLater()
        if chosen and (path := pick_file_to_save(self, title, f"{self.accessibleName()}.png", "PNG (*.png)")):
            with reporting(self, title):
                self.save_png(path)

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()

    def _pointer_moved(self, position: QPointF) -> None:
        box = self.plotItem.getViewBox()
        text = ""
        if self.read_out and box.sceneBoundingRect().contains(position):
            point = box.mapSceneToView(position)
            text = self.read_out(point.x(), 10 ** point.y() if self.log_y else point.y())
        if text or self._hover:
            self._hover, self._hover_at = text, position
            self.viewport().update()

    def focusInEvent(self, _event: QEvent) -> None:
        self.viewport().update()

    focusOutEvent = focusInEvent

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer_moved(QPointF(-1, -1))
        super().leaveEvent(event)

    @property
    def hover_text(self) -> str:
        return self._hover

    def _paint_notes(self, painter: QPainter, area: QRectF) -> None:
        """In as many columns as keep them in the upper part of the plot."""
        metrics = self.fontMetrics()
        rows = max(1, int(0.7 * area.height() / metrics.height()))
        width = 8 + max((metrics.horizontalAdvance(text) for text, _ in self._notes), default=0)
        for number, (text, colour) in enumerate(self._notes):
            column, row = divmod(number, rows)
            painter.setPen(QColor(colour))
            painter.drawText(area.topLeft() + QPointF(8 + column * width, (row + 1) * metrics.height()), text)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not (self._empty or self._hover or self._notes or self.hasFocus()):
            return
        area = self.plotItem.getViewBox().sceneBoundingRect()
        with QPainter(self.viewport()) as painter:
            if self.hasFocus():
                painter.setPen(QColor(self.looks.accent))
                painter.drawRect(self.viewport().rect().adjusted(0, 0, -1, -1))
            self._paint_notes(painter, area)
            if self._empty:
                painter.setPen(QColor(self.looks.muted))
                painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._empty)
            if self._hover:
                size = painter.boundingRect(QRectF(self.rect()), 0, self._hover).adjusted(0, 0, 14, 8).size()
                left = self._hover_at.x() + 14
                if left + size.width() > self.width():
                    left = max(0, self._hover_at.x() - size.width() - 14)
                box = QRectF(QPointF(left, min(self._hover_at.y(), self.height() - size.height() - 1)), size)
                painter.setPen(QColor(self.looks.edge))
                painter.drawLine(
                    QPointF(self._hover_at.x(), area.top()), QPointF(self._hover_at.x(), area.bottom())
                )
                painter.setBrush(QColor(self.looks.raised))
                painter.drawRoundedRect(box, 4, 4)
                painter.setPen(QColor(self.looks.text))
                painter.drawText(box.adjusted(7, 4, 0, 0), 0, self._hover)
