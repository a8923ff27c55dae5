"""The week's chart in the window: a lane for each batch and each line. A harvest can be dragged along it."""

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from harvest_desktop.plant.board.week import PlannedHarvest
from harvest_desktop.plant.board.week_chart import Bar, Lane, Mark, WeekChart
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.painting import CENTRE, paint_text, sized
from harvest_desktop.ui.kit.theme import colours

# In heights of the font.
_HEAD, _LOWEST, _TALLEST, _TITLES, _SUMMARY = 1.5, 2.2, 4.2, 7.0, 14.5
_LEAST_PIXELS, _DRAG_PIXELS = 7.0, 4.0
# Half of each mark's height, as a share of the lane's.
_HALF = {Mark.CLOSED: 0.5, Mark.RUN: 0.02, Mark.LIKELY: 0.18, Mark.TURNAROUND: 0.09}
_STEP_HOURS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_PageUp: -24, Qt.Key.Key_PageDown: 24}


class WeekLanes(QWidget):
    """`trial` is where the chosen harvest has been moved to, in the chart's hours. Moving stores nothing."""

    changed = Signal()
    activated = Signal()
    row_wanted = Signal(int, int)  # the middle of the chosen lane, and its height

    def __init__(self) -> None:
        super().__init__()
        self.chart: WeekChart | None = None
        self.trial: float | None = None
        self.warned: set[int] = set()
        self._key: int | None = None
        self._grip: tuple[float, float] | None = None
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMouseTracking(True)
        self.setAccessibleName(tr("The week's harvests"))

    @property
    def _lanes(self) -> list[Lane]:
        return self.chart.lanes if self.chart else []

    @property
    def _harvests(self) -> list[PlannedHarvest]:
        return [lane.harvest for lane in self._lanes if lane.harvest and lane.harvest.key]

    @property
    def chosen(self) -> PlannedHarvest | None:
        return next((each for each in self._harvests if each.key == self._key), None)

    def show_chart(self, chart: WeekChart, warned: set[int]) -> None:
        """The choice stays with its batch, and a trial with its clock time."""
        if self.chart and self.trial is not None:
            self.trial = chart.place(self.chart.moment(self.trial))
        self.chart, self.warned = chart, warned
        self.setMinimumHeight(round(self._em * (_HEAD + _LOWEST * len(chart.lanes))))
        if not self.chosen:
            self._key, self.trial = next((each.key for each in chart.plan.harvests), None), None
        self._announce()

    def choose(self, key: int) -> None:
        if key != self._key:
            self._key, self.trial = key, None
            self._announce()
            box = self._box(next(n for n, lane in enumerate(self._lanes) if lane.harvest is self.chosen))
            self.row_wanted.emit(round(box.center().y()), round(box.height()))

    def move_to(self, hours: float | None) -> None:
        """To a whole hour that is still to come. None takes the move back."""
        if hours is not None and self.chart:
            hours = max(round(hours), int(self.chart.now) + 1)
        if hours != self.trial:
            self.trial = hours
            self._announce()

    def _announce(self) -> None:
        lane = next((each for each in self._lanes if self.chosen and each.harvest is self.chosen), None)
        self.setAccessibleDescription(" ".join((lane.title, lane.subtitle, *lane.summary)) if lane else "")
        self.update()
        self.changed.emit()

    @property
    def _em(self) -> float:
        """The font's height, which grows with a large screen."""
        return self.fontMetrics().height() * self._scale

    @property
    def _scale(self) -> float:
        return min(max(self.window().width() / 1500, 1), 1.3)

    def _box(self, number: int) -> QRectF:
        """The part of a lane that shows time."""
        em = self._em
        height = min((self.height() - _HEAD * em) / max(len(self._lanes), 1), _TALLEST * em)
        width = self.width() - (_TITLES + _SUMMARY) * em
        return QRectF(_TITLES * em, _HEAD * em + number * height, width, height)

    def _x(self, hours: float) -> float:
        box = self._box(0)
        return box.left() + box.width() * min(max(hours / self.chart.hours, 0), 1) if self.chart else 0

    def _rect(self, number: int, bar: Bar) -> QRectF:
        box, left = self._box(number), self._x(bar.first)
        half, least = _HALF.get(bar.mark, 0.28) * box.height(), _LEAST_PIXELS * bool(bar.harvest)
        return QRectF(left, box.center().y() - half, max(self._x(bar.last) - left, least), 2 * half)

    def _trial_bar(self, harvest: PlannedHarvest) -> Bar | None:
        if self.trial is None or harvest is not self.chosen:
            return None
        return Bar(Mark.PLANNED, self.trial, self.trial + harvest.product.harvest_hours, "", harvest)

    def _bar_at(self, spot: QPointF) -> Bar | None:
        for number, lane in enumerate(self._lanes):
            trial = self._trial_bar(lane.harvest) if lane.harvest else None
            for bar in (*filter(None, [trial]), *lane.bars):
                if (
                    bar.harvest
                    and bar.harvest.key
                    and self._rect(number, bar).adjusted(-4, -4, 4, 4).contains(spot)
                ):
                    return bar
        return None

    def spot_of(self, key: int) -> QPointF:
        """The middle of this batch's harvest in its lane."""
        bars = ((n, bar) for n, lane in enumerate(self._lanes) for bar in lane.bars)
        return next(self._rect(n, bar) for n, bar in bars if bar.harvest and bar.harvest.key == key).center()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        spot, self._grip = event.position(), None
        if (bar := self._bar_at(spot)) and bar.harvest:
            self.choose(bar.harvest.key)
            self._grip = spot.x(), bar.first
            return
        for number, lane in enumerate(self._lanes):
            if (
                lane.harvest
                and lane.harvest.key
                and 0 <= spot.y() - (box := self._box(number)).top() < box.height()
            ):
                self.choose(lane.harvest.key)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if not (self._grip and self.chart):
            is_over = self._bar_at(event.position())
            self.setCursor(Qt.CursorShape.SizeHorCursor if is_over else Qt.CursorShape.ArrowCursor)
            return
        pixels = event.position().x() - self._grip[0]
        if self.trial is not None or abs(pixels) >= _DRAG_PIXELS:
            hours = self._grip[1] + pixels / self._box(0).width() * self.chart.hours
            self.move_to(min(hours, self.chart.hours - 1))

    def mouseReleaseEvent(self, _event: QMouseEvent) -> None:
        self._grip = None

    def mouseDoubleClickEvent(self, _event: QMouseEvent) -> None:
        self.activated.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, chosen, keys = Qt.Key(event.key()), self.chosen, [each.key for each in self._harvests]
        if not (chosen and self.chart):
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            place = keys.index(chosen.key) + (1 if key == Qt.Key.Key_Down else -1)
            self.choose(keys[min(max(place, 0), len(keys) - 1)])
        elif key in _STEP_HOURS and chosen.inoculated_at:
            start = self.chart.place(chosen.start) if chosen.start else self.chart.now
            self.move_to((start if self.trial is None else self.trial) + _STEP_HOURS[key])
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.activated.emit()
        elif key == Qt.Key.Key_Escape and self.trial is not None:
            self.move_to(None)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not (chart := self.chart):
            return
        looks, bottom = colours(), self._box(len(chart.lanes)).top()
        with QPainter(self) as painter:
            for number, lane in enumerate(chart.lanes):
                whole = QRectF(0, (box := self._box(number)).top(), self.width(), box.height())
                is_chosen = lane.harvest and lane.harvest is self.chosen
                ground = looks.selected if is_chosen else looks.surface if lane.harvest else looks.raised
                painter.fillRect(whole, QColor(ground))
                painter.setPen(QColor(looks.border))
                painter.drawLine(whole.topLeft(), whole.topRight())
            for hours, name in chart.days:
                painter.drawLine(QPointF(x := self._x(hours), 0), QPointF(x, bottom))
                head = QRectF(x + 4, 0, self._x(hours + 24) - x - 4, _HEAD * self._em)
                paint_text(painter, head, name, sized(self.font(), 0.92 * self._scale, True), looks.muted)
                painter.setPen(QColor(looks.border))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for number, lane in enumerate(chart.lanes):
                self._paint_texts(painter, self._box(number), lane)
                for bar in lane.bars:
                    self._paint_bar(painter, self._rect(number, bar), bar, self._box(number))
                self._paint_trial(painter, number, lane)
            painter.setPen(QPen(QColor(looks.text), 1.2))
            painter.drawLine(QPointF(x := self._x(chart.now), self._box(0).top()), QPointF(x, bottom))

    def _paint_texts(self, painter: QPainter, box: QRectF, lane: Lane) -> None:
        looks, em, scale = colours(), self._em, self._scale
        is_warned = bool(lane.harvest and lane.harvest.key in self.warned)
        summary = f"! {lane.summary[0]}" if is_warned else lane.summary[0], lane.summary[1]
        for left, width, (first, second), ink in (
            (6, box.left() - 10, (lane.title, lane.subtitle), looks.text),
            (box.right() + 10, _SUMMARY * em - 12, summary, looks.warn if is_warned else looks.text),
        ):
            upper = QRectF(left, box.center().y() - (em if second else em / 2), width, em)
            paint_text(painter, upper, first, sized(self.font(), scale, True), ink)
            paint_text(
                painter, upper.translated(0, em), second, sized(self.font(), 0.92 * scale), looks.muted
            )

    def _paint_bar(self, painter: QPainter, rect: QRectF, bar: Bar, box: QRectF) -> None:
        looks, small = colours(), sized(self.font(), 0.85 * self._scale)
        if bar.mark == Mark.CLOSED:
            painter.fillRect(rect, QBrush(QColor(looks.border), Qt.BrushStyle.BDiagPattern))
        elif bar.mark in (Mark.RUN, Mark.FUTURE_RUN):
            style = Qt.PenStyle.SolidLine if bar.mark == Mark.RUN else Qt.PenStyle.DashLine
            painter.setPen(QPen(QColor(looks.muted), 1.5, style))
            painter.drawLine(QPointF(rect.left(), y := rect.center().y()), QPointF(rect.right(), y))
        elif bar.mark == Mark.SAMPLE:
            painter.setPen(QPen(QColor(looks.muted), 1.3))
            painter.setBrush(QColor(looks.surface))
            painter.drawEllipse(QPointF(rect.left(), rect.center().y()), 3.5, 3.5)
        elif bar.mark == Mark.LIKELY:
            (pale := QColor(looks.accent)).setAlphaF(0.22)
            painter.fillRect(rect, pale)
        elif bar.mark == Mark.TURNAROUND:
            painter.fillRect(rect, QColor(looks.edge))
            after = QRectF(rect.right() + 4, box.top(), box.right() - rect.right() - 4, box.height())
            self._paint_if_it_fits(painter, after, bar.text, looks.muted)
        else:
            is_booked = bar.mark == Mark.BOOKED
            style = Qt.PenStyle.DotLine if bar.mark == Mark.EXPECTED else Qt.PenStyle.SolidLine
            painter.setPen(QPen(QColor(looks.accent), 2, style))
            painter.setBrush(QColor(looks.accent if is_booked else looks.surface))
            painter.drawRoundedRect(rect, 2, 2)
            if rect.width() > self._em:
                paint_text(
                    painter, rect, bar.text, small, looks.on_accent if is_booked else looks.text, CENTRE
                )

    def _paint_if_it_fits(self, painter: QPainter, room: QRectF, text: str, ink: str) -> None:
        painter.setFont(font := sized(self.font(), 0.85 * self._scale))
        if painter.fontMetrics().horizontalAdvance(text) < room.width():
            paint_text(painter, room, text, font, ink)

    def _paint_trial(self, painter: QPainter, number: int, lane: Lane) -> None:
        if not (chosen := self.chosen) or not (bar := self._trial_bar(chosen)):
            return
        if lane.harvest is chosen or any(each.harvest is chosen for each in lane.bars):
            painter.setPen(QPen(QColor(colours().text), 2, Qt.PenStyle.DashLine))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(self._rect(number, bar).adjusted(0, -3, 0, 3))
