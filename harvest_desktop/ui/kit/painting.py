"""What the board and the batch's tiles both paint: a line of text, and the way to a limit."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from harvest_desktop.model.batch import Reading
from harvest_desktop.model.channel import Attribute, Channel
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


def wrapped(sentences: Sequence[str], font: QFont, width: float, most_lines: int) -> list[str]:
    """Each sentence from a new line, for as long as lines are left. The last may be too long to fit."""
    metrics, lines = QFontMetricsF(font), list[str]()
    for sentence in filter(None, sentences):
        if len(lines) >= most_lines:
            break
        lines.append("")
        for word in sentence.split():
            longer = f"{lines[-1]} {word}".lstrip()
            if lines[-1] and len(lines) < most_lines and metrics.horizontalAdvance(longer) > width:
                lines.append(word)
            else:
                lines[-1] = longer
    return lines


def short_value(reading: Reading | None) -> str:
    return reading.bound + figure(reading.value) if reading else "–"


def limit_words(channel: Channel, reading: Reading | None) -> str:
    """What its next limit means, such as `harvest at 70%`. Empty with no limit."""
    calling = channel.calling if isinstance(channel, Attribute) else None
    if calling and not (reading and calling.used(reading.value) >= 1):
        channel = calling
    if not channel.has_limit:
        return ""
    limit = channel.amount(channel.limit, 6) if channel.unit == "%" else figure(channel.limit, 6)
    return tr("lost at {limit}", limit=limit) if channel.fails else tr("harvest at {limit}", limit=limit)


def paint_gauge(painter: QPainter, box: QRectF, used: float | None, ink: str, falling: bool = False) -> None:
    """A rising value fills it up to the limit's mark, and a `falling` one empties it down to the mark."""
    looks, radius = colours(), box.height() / 2
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(looks.border))
    painter.drawRoundedRect(box, radius, radius)
    if used is not None:
        painter.setBrush(QColor(ink))
        share = min(used * _LIMIT_AT, 1)
        width = max(box.width() * (1 - share if falling else share), box.height())
        painter.drawRoundedRect(QRectF(box.left(), box.top(), width, box.height()), radius, radius)
    at = box.left() + (1 - _LIMIT_AT if falling else _LIMIT_AT) * box.width()
    painter.setPen(QPen(QColor(looks.text), max(radius * 0.6, 1.5)))
    painter.drawLine(QPointF(at, box.top() - radius * 0.7), QPointF(at, box.bottom() + radius * 0.7))
