"""What the board and the batch's tiles both paint: a line of text, and the way to a limit."""

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from harvest_desktop.model.batch import Reading
from harvest_desktop.model.channel import Channel
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.kit.theme import colours

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
_UNCLIPPED = int(Qt.TextFlag.TextDontClip)
# The limit's mark stands this far along the gauge, so that a value past it shows as such.
_LIMIT_AT = 0.92


def sized(font: QFont, factor: float, bold: bool = False) -> QFont:
    made = QFont(font)
    made.setPointSizeF(font.pointSizeF() * factor)
    made.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return made


def paint_text(
    painter: QPainter, box: QRectF, text: str, font: QFont, colour: str, align: Qt.AlignmentFlag = LEFT
) -> float:
    """One line, cut short to fit. Returns its width."""
    metrics = QFontMetricsF(font)
    text = metrics.elidedText(" ".join(text.splitlines()), Qt.TextElideMode.ElideRight, box.width())
    painter.setFont(font)
    painter.setPen(QColor(colour))
    painter.drawText(box, int(align) | _UNCLIPPED, text)
    return metrics.horizontalAdvance(text)


def short_value(reading: Reading | None) -> str:
    return reading.bound + figure(reading.value) if reading else "–"


def distance_to_limit(channel: Channel, reading: Reading | None) -> str:
    limit = figure(channel.limit, 6)
    if not channel.has_limit:
        return ""
    if reading is None or reading.bound:
        return tr("limit {limit}", limit=limit)
    if channel.used(reading.value) >= 1:
        return tr("reached {limit}", limit=limit)
    gap = figure(abs(channel.limit - reading.value), 2)
    return (
        tr("{gap} over {limit}", gap=gap, limit=limit)
        if channel.lower
        else tr("{gap} under {limit}", gap=gap, limit=limit)
    )


def paint_gauge(painter: QPainter, box: QRectF, used: float | None, ink: str) -> None:
    looks, radius = colours(), box.height() / 2
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(looks.border))
    painter.drawRoundedRect(box, radius, radius)
    if used is not None:
        painter.setBrush(QColor(ink))
        width = max(box.width() * min(used * _LIMIT_AT, 1), box.height())
        painter.drawRoundedRect(QRectF(box.left(), box.top(), width, box.height()), radius, radius)
    at = box.left() + _LIMIT_AT * box.width()
    painter.setPen(QPen(QColor(looks.text), max(radius * 0.6, 1.5)))
    painter.drawLine(QPointF(at, box.top() - radius * 0.7), QPointF(at, box.bottom() + radius * 0.7))
