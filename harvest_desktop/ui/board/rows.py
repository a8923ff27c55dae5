"""The board's rows, painted to fill whatever room there is."""

from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate

from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QKeyEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from harvest_desktop.plant.board.judging import limit_ahead
from harvest_desktop.plant.board.timeline import Timeline, timeline_of
from harvest_desktop.plant.board.times import clock_time, duration
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.board.time_axis import TimeAxis
from harvest_desktop.ui.kit.painting import (
    CENTRE,
    RIGHT,
    limit_words,
    paint_gauge,
    paint_text,
    short_value,
    sized,
    wrapped,
)
from harvest_desktop.ui.kit.table import Index
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import tooltip

# Of the width: mark, reactor, age, values, nearest limit, advice, time line.
_SHARES = (0.032, 0.078, 0.058, 0.168, 0.178, 0.3, 0.186)
# In a narrow window the time line gives way to the words.
_NARROW_SHARES, _NARROW = (0.032, 0.078, 0.062, 0.21, 0.215, 0.283, 0.12), 1100
# Sizes at which the window's own font fits.
_WIDTH, _ROW_HEIGHT, _TALLEST = 1340, 41, 2.1
_MOST_VALUES = 3
# The height of a line under the headline, as a share of the first two lines together.
_LINE_SHARE = 0.42


@dataclass(frozen=True)
class Geometry:
    """What the rows and their header share."""

    width: float = _WIDTH
    height: int = _ROW_HEIGHT
    scale: float = 1.0

    def columns(self, top: float, height: float) -> list[QRectF]:
        shares = _NARROW_SHARES if self.width < _NARROW else _SHARES
        gap, edges = 12 * self.scale, (0, *accumulate(shares))
        return [
            QRectF(self.width * a, top, self.width * share - gap, height)
            for a, share in zip(edges, shares, strict=False)
        ]


class _RowPainter(QStyledItemDelegate):
    def __init__(self, board: "BoardList") -> None:
        super().__init__(board)
        self._board = board

    def sizeHint(self, _option: QStyleOptionViewItem, _index: Index) -> QSize:
        return QSize(100, self._board.sizes.height)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        board, looks = self._board, colours()
        row, sizes, box = board.rows[index.row()], board.sizes, QRectF(option.rect).adjusted(1, 1.5, -1, -1.5)
        (ink, ground), font = looks.urgent(row.status.urgency), sized(option.font, sizes.scale)
        is_current = option.state & QStyle.StateFlag.State_HasFocus and board.used_keys
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(
            QPen(QColor(looks.accent), 2)
            if is_current
            else QColor(ink if row.status.urgency == "now" else looks.border)
        )
        painter.setBrush(QColor(ground))
        painter.drawRoundedRect(box, 6, 6)
        if option.state & QStyle.StateFlag.State_MouseOver:
            painter.setPen(QColor(looks.accent))
            painter.drawRoundedRect(box, 6, 6)
        height = min(box.height(), _ROW_HEIGHT * sizes.scale * 1.08) - 3
        spare_lines = int((box.height() - height - 4) / (_LINE_SHARE * height))
        mark, *texts, advice, line = sizes.columns(box.center().y() - height / 2, height)
        self._mark(painter, mark, row, font, ink)
        self._advice(painter, advice, 1 + spare_lines, row, font)
        for paint, cell in zip((self._reactor, self._age, self._values, self._limit), texts, strict=True):
            upper = QRectF(cell.left(), cell.top(), cell.width(), 0.56 * height)
            paint(painter, upper, cell.adjusted(0, upper.height(), 0, 0), row, font)
        board.axis.paint_row(
            painter,
            QRectF(line.left(), box.top() + 1, line.width(), box.height() - 2),
            board.lines[index.row()],
            ink,
            sizes.scale,
        )
        painter.restore()

    def _mark(self, painter: QPainter, box: QRectF, row: BoardRow, font: QFont, ink: str) -> None:
        """Urgency has a shape as well as a colour."""
        looks, urgency = colours(), row.status.urgency
        radius = min(0.3 * box.height(), 0.4 * box.width())
        centre = QPointF(box.right() - radius, box.center().y())
        square = QRectF(centre.x() - radius, centre.y() - radius, 2 * radius, 2 * radius)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(ink))
        if urgency == "now":
            painter.drawEllipse(square)
            paint_text(painter, square, "!", sized(font, 1.25, True), looks.surface, CENTRE)
        elif urgency == "soon":
            corners = ((0, -0.85), (0.95, 0.75), (-0.95, 0.75))
            painter.drawPolygon([centre + QPointF(x, y) * radius for x, y in corners])
        elif row.cautions:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(looks.accent), 1.5))
            painter.drawEllipse(centre, 0.8 * radius, 0.8 * radius)
            paint_text(painter, square, "i", sized(font, 1, True), looks.accent, CENTRE)

    def _reactor(self, painter: QPainter, upper: QRectF, lower: QRectF, row: BoardRow, font: QFont) -> None:
        batch = row.running.batch
        paint_text(painter, upper, row.place, sized(font, 1.35, True), colours().text)
        paint_text(
            painter,
            lower,
            batch.label if batch.bioreactor else batch.product_name,
            sized(font, 0.92),
            colours().muted,
        )

    def _age(self, painter: QPainter, upper: QRectF, lower: QRectF, row: BoardRow, font: QFont) -> None:
        product = row.running.product
        per, form = (24, tr("of {most} d")) if product.in_days else (1, tr("of {most} h"))
        paint_text(
            painter,
            upper,
            f"{max(row.running.age(self._board.now), 0) / per:.1f}",
            sized(font, 1.2),
            colours().text,
        )
        paint_text(
            painter,
            lower,
            form.format(most=figure(product.max_hours / per)),
            sized(font, 0.92),
            colours().muted,
        )

    def _values(self, painter: QPainter, upper: QRectF, lower: QRectF, row: BoardRow, font: QFont) -> None:
        running, looks, width = row.running, colours(), upper.width() / _MOST_VALUES
        nearest, weighed = running.nearest, running.product.weighed
        # With more values than fit, the nearest limit gives way, since it has a column of its own.
        keys = [key for key in weighed if len(weighed) <= _MOST_VALUES or not nearest or key != nearest.key]
        for number, channel in enumerate(map(running.product.channel, keys[:_MOST_VALUES])):
            left, right = number * width, (number + 1 - _MOST_VALUES) * width - 3
            age, value = (
                running.value_age(channel.key, self._board.now),
                short_value(running.latest.get(channel.key)),
            )
            ink, cell = (
                looks.muted if row.status.out_of_date or age else looks.text,
                upper.adjusted(left, 0, right, 0),
            )
            used = paint_text(painter, cell, value, sized(font, 1 if age else 1.2, not (number or age)), ink)
            if age:
                old = tr("{days} d", days=round(age / 24)) if age >= 47 else duration(round(age) or age)
                paint_text(painter, cell.adjusted(used + 3, 0, 0, 0), old, sized(font, 0.8), looks.warn)
            paint_text(
                painter, lower.adjusted(left, 0, right, 0), channel.name, sized(font, 0.92), looks.muted
            )

    def _limit(self, painter: QPainter, upper: QRectF, lower: QRectF, row: BoardRow, font: QFont) -> None:
        looks, channel = colours(), row.running.nearest
        if channel is None:
            paint_text(painter, upper, tr("No limit"), font, looks.muted)
            return
        reading, thickness = row.running.latest.get(channel.key), 0.36 * lower.height()
        value = short_value(reading) + "%" * bool(reading and channel.unit == "%")
        limit = paint_text(
            painter, upper, limit_words(channel, reading), sized(font, 0.92), looks.muted, RIGHT
        )
        rest = upper.adjusted(0, 0, -limit - 4, 0)
        name = QFontMetricsF(font).elidedText(
            channel.name,
            Qt.TextElideMode.ElideRight,
            rest.width() - QFontMetricsF(font).horizontalAdvance(f" {value} "),
        )
        paint_text(painter, rest, f"{name} {value}", font, looks.text)
        ink = looks.muted if row.status.urgency == "none" else looks.urgent(row.status.urgency)[0]
        day = limit_ahead(row.running, self._board.now)
        taken = day and paint_text(painter, lower, day, sized(font, 0.92, True), looks.text, RIGHT) + 8
        gauge = QRectF(
            lower.left(), lower.center().y() - thickness * 0.7, lower.width() - (taken or 0), thickness
        )
        paint_gauge(painter, gauge, row.running.used(channel), ink, channel.lower)

    def _advice(self, painter: QPainter, box: QRectF, most_lines: int, row: BoardRow, font: QFont) -> None:
        """The headline, and under it as many whole sentences as there is room for, the weightiest first."""
        looks, status, advice, small = colours(), row.status, row.running.advice, sized(font, 0.92)
        marks = [tr("Typed, not stored")] * (row.running.batch.id in self._board.typed)
        marks += [tr("Rule of thumb")] * bool(advice and advice.basis == "rule of thumb")
        marks += [tr("Overlaps {others}", others=", ".join(row.overlaps))] * bool(row.overlaps)
        if row.running.booking and not status.span and most_lines == 1:
            booked = clock_time(row.running.booking.starts_at, row.running.batch.zone, self._board.now)
            marks.append(tr("Booked {time}", time=booked))
        lines = wrapped(
            [status.detail, *row.silent_probes, *status.notes, *row.running.cautions],
            small,
            box.width(),
            most_lines,
        )
        step = _LINE_SHARE * box.height()
        upper = QRectF(box.left(), box.top() - step * (len(lines) - 1) / 2, box.width(), 0.56 * box.height())
        is_loud = status.urgency != "none" or bool(status.span)
        width = paint_text(
            painter, upper, status.headline, sized(font, 1.2, is_loud), looks.urgent(status.urgency)[0]
        )
        paint_text(
            painter, upper.adjusted(width + font.pointSizeF(), 0, 0, 0), " · ".join(marks), small, looks.text
        )
        for number, text in enumerate(lines):
            paint_text(
                painter,
                QRectF(box.left(), upper.bottom() + number * step, box.width(), step),
                text,
                small,
                looks.muted,
            )


class BoardList(QListWidget):
    """A click or Enter opens a row's batch."""

    opened = Signal(int)
    resized = Signal()

    def __init__(self, axis: TimeAxis) -> None:
        super().__init__()
        self.setAccessibleName(tr("Reactors, most urgent first"))
        self.setProperty("role", "board")
        self.rows: list[BoardRow] = []
        self.lines: list[Timeline] = []
        self.typed: set[int] = set()
        self._drawn: list[object] = []
        self.axis, self.sizes, self.used_keys = axis, Geometry(), False
        self.setItemDelegate(_RowPainter(self))
        self.setMouseTracking(True)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.clicked.connect(self._open)

    @property
    def now(self) -> datetime:
        return self.axis.now

    @property
    def chosen(self) -> BoardRow | None:
        return self.rows[self.currentRow()] if 0 <= self.currentRow() < len(self.rows) else None

    def show_rows(self, rows: list[BoardRow], typed: set[int]) -> None:
        """The choice stays with its batch when the order changes."""
        before = self.chosen.running.batch.id if self.chosen else None
        self.rows, self.typed, drawn = rows, typed, self._drawn
        self.lines = [timeline_of(row, self.now, self.axis.back, self.axis.ahead) for row in rows]
        while self.count() != len(rows):
            self.takeItem(0) if self.count() > len(rows) else QListWidgetItem(self)
        for number, row in enumerate(rows):
            said, advice = f"{row.alert_text}. {row.status.whole_detail}", row.running.advice
            self.item(number).setText(said)
            self.item(number).setToolTip(
                tooltip(" ".join([said, advice.reason if advice else "", *row.cautions]))
            )
        ids = [row.running.batch.id for row in rows]
        if (place := ids.index(before) if before in ids else 0) != self.currentRow():
            self.setCurrentRow(place)
        self._fit()
        moment = self.now.replace(second=0, microsecond=0), self.axis.ahead
        self._drawn = [(row, row.running.batch.id in typed, moment) for row in rows]
        for number, each in enumerate(self._drawn):
            if drawn[number : number + 1] != [each]:
                self.viewport().update(self.visualItemRect(self.item(number)))

    def _fit(self) -> None:
        room, width = self.viewport().height() // max(len(self.rows), 1), self.viewport().width()
        scale = max(min(width / _WIDTH * 1.06, room / _ROW_HEIGHT), min(1.0, max(width / _WIDTH, 0.8)))
        sizes = Geometry(
            width, round(min(max(room, _ROW_HEIGHT * scale), _TALLEST * _ROW_HEIGHT * scale) - 0.5), scale
        )
        if sizes != self.sizes:
            self.sizes = sizes
            self.scheduleDelayedItemsLayout()
            self.resized.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _open(self) -> None:
        if self.chosen:
            self.opened.emit(self.chosen.running.batch.id)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        self.used_keys = True
        self.viewport().update()
        self._open() if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) else super().keyPressEvent(event)


class BoardHeader(QWidget):
    def __init__(self, board: BoardList) -> None:
        super().__init__()
        self._board = board
        board.resized.connect(self._fit)
        self._fit()

    def _fit(self) -> None:
        self.setFixedHeight(round(20 * self._board.sizes.scale))
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        sizes = self._board.sizes
        font, (_, *cells, line) = sized(self.font(), 0.9 * sizes.scale, True), sizes.columns(0, self.height())
        titles = tr("Reactor"), tr("Age"), tr("Latest values"), tr("Nearest limit"), tr("Advice")
        with QPainter(self) as painter:
            for title, cell in zip(titles, cells, strict=True):
                paint_text(painter, cell, title, font, colours().muted)
            self._board.axis.paint_header(painter, line, font)
