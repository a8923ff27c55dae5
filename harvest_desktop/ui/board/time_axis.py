"""The board's time line: one axis for all reactors, in this computer's time zone."""

from datetime import datetime, time, timedelta

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFont, QPainter, QPen

from harvest_desktop.model import clock
from harvest_desktop.plant.board.timeline import Span, Timeline
from harvest_desktop.plant.board.times import day_name
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.painting import paint_text
from harvest_desktop.ui.kit.theme import colours

_BACK_SHARE = 0.1
_AHEAD_CHOICES = (36.0, 72.0)


class TimeAxis:
    def __init__(self, now: datetime) -> None:
        self.set(now, 0)

    def set(self, now: datetime, farthest_harvest: float) -> None:
        """It looks further where a harvest is advised beyond its usual end, as before a weekend."""
        self.now, self.ahead = now, _AHEAD_CHOICES[farthest_harvest > _AHEAD_CHOICES[0] - 2]
        self.back, zone = _BACK_SHARE * self.ahead, clock.local_zone()
        days = (now.astimezone(zone).date() + timedelta(days=n) for n in range(5))
        marks = (datetime.combine(day, time(hour), zone) for day in days for hour in range(0, 24, 6))
        self._marks = [
            (at, mark) for mark in marks if -self.back < (at := clock.hours_between(now, mark)) < self.ahead
        ]

    def _x(self, box: QRectF, hours: float) -> float:
        return box.left() + box.width() * min(max((hours + self.back) / (self.back + self.ahead), 0), 1)

    def paint_header(self, painter: QPainter, box: QRectF, font: QFont) -> None:
        looks, at = colours(), self._x(box, 0)
        free = at + paint_text(
            painter, box.adjusted(at - box.left() - 2, 0, 0, 0), tr("now"), font, looks.text
        )
        for hours, mark in self._marks:
            x, named = (
                self._x(box, hours),
                mark.hour == 0 or (mark.hour == 12 and self.ahead == _AHEAD_CHOICES[0]),
            )
            if named and free + 6 < x < box.right() - 5 * font.pointSizeF():
                text = f"{mark:%H:%M}" if mark.hour else day_name(mark)
                free = x + paint_text(
                    painter, box.adjusted(x - box.left() - 2, 0, 0, 0), text, font, looks.muted
                )

    def paint_row(self, painter: QPainter, box: QRectF, line: Timeline, ink: str, scale: float) -> None:
        looks, middle = colours(), box.center().y()

        def bar(span: Span, half: float, least: float = 0) -> QRectF:
            left = self._x(box, span[0])
            return QRectF(left, middle - half, max(self._x(box, span[1]) - left, least), 2 * half)

        for span in line.closed:
            painter.fillRect(bar(span, 11 * scale), QBrush(QColor(looks.faint), Qt.BrushStyle.BDiagPattern))
        for hours, mark in self._marks:
            painter.setPen(QColor(looks.border))
            half = box.height() / 2 if mark.hour == 0 else 3 * scale
            painter.drawLine(QPointF(x := self._x(box, hours), middle - half), QPointF(x, middle + half))
        painter.setPen(QColor(looks.edge))
        painter.drawLine(QPointF(box.left(), middle), QPointF(box.right(), middle))
        if line.likely and line.likely[0] < self.ahead:
            painter.setPen(QPen(QColor(looks.accent), 1.2 * scale, Qt.PenStyle.DotLine))
            painter.setBrush(QColor(looks.selected))
            painter.drawRoundedRect(bar(line.likely, 7 * scale, 10 * scale), 3, 3)
        if line.harvest:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(looks.accent if ink == looks.text else ink))
            painter.drawRoundedRect(bar(line.harvest, 9 * scale, 8 * scale), 3, 3)
        if line.booked and line.booked[0] < self.ahead:
            painter.setPen(QPen(QColor(looks.text), 2 * scale))
            painter.setBrush(QColor(looks.accent if ink == looks.text else ink))
            painter.drawRect(bar(line.booked, 9 * scale, 10 * scale))
        painter.setPen(QPen(QColor(looks.muted), 1.4 * scale))
        for times, fill in ((line.drawn, looks.muted), (line.planned, looks.surface)):
            painter.setBrush(QColor(fill))
            for hours in times:
                painter.drawEllipse(QPointF(self._x(box, hours), middle), 3.5 * scale, 3.5 * scale)
        painter.setPen(QPen(QColor(looks.text), 1.2 * scale))
        painter.drawLine(QPointF(at := self._x(box, 0), box.top()), QPointF(at, box.bottom()))
