"""The latest values, large, each with its way to its limit. A click on an attribute charts it."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QSizePolicy, QWidget

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.plant.board.times import duration
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.painting import (
    RIGHT,
    limit_words,
    paint_gauge,
    paint_text,
    short_value,
    sized,
)
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import row, tooltip

_ROOM_FOR_DISTANCE = 150


class _Tile(QAbstractButton):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Channel, Reading | None, bool, str] | None = None
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def sizeHint(self) -> QSize:
        return QSize(120, round(3.3 * self.fontMetrics().height()))

    def show_value(
        self, channel: Channel, reading: Reading | None, charted: bool, choosable: bool, age: str = ""
    ) -> None:
        if self._shown == (shown := (channel, reading, charted and choosable, age)):
            return
        self._shown = shown
        self.setText(
            ", ".join(
                filter(None, (f"{channel.title} {short_value(reading)}", age, limit_words(channel, reading)))
            )
        )
        self.setToolTip(tooltip(self.text()))
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus if choosable else Qt.FocusPolicy.NoFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor if choosable else Qt.CursorShape.ArrowCursor)
        self.update()

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not self._shown:
            return
        (channel, reading, charted, age), looks, font = self._shown, colours(), self.font()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(
                QPen(
                    QColor(looks.accent if charted or self.hasFocus() else looks.border), 1 + self.hasFocus()
                )
            )
            painter.setBrush(QColor(looks.raised))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), 6, 6)
            box, line = QRectF(self.rect()).adjusted(9, 4, -9, -4), self.fontMetrics().height()
            top, rest = QRectF(box.left(), box.top(), box.width(), line), box.adjusted(0, line, 0, 0)
            used = paint_text(painter, top, channel.title, sized(font, 0.92), looks.muted)
            ink = looks.muted if age else looks.text
            width = paint_text(painter, rest, short_value(reading), sized(font, 1.7, not age), ink)
            if age:
                width += 8 + paint_text(painter, rest.adjusted(width + 8, 0, 0, 0), age, font, looks.warn)
            if channel.has_limit and rest.width() - width > 30:
                gauge = QRectF(rest.left() + width + 10, rest.center().y() - 2, rest.width() - width - 10, 6)
                paint_gauge(
                    painter,
                    gauge,
                    channel.used(reading.value) if reading else None,
                    looks.of(channel.key),
                    channel.lower,
                )
            if self.width() > _ROOM_FOR_DISTANCE:
                distance = limit_words(channel, reading)
                paint_text(
                    painter, top.adjusted(used + 6, 0, 0, 0), distance, sized(font, 0.92), looks.muted, RIGHT
                )


class LatestValues(QWidget):
    chosen = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.tiles: dict[ChannelKey, _Tile] = {}
        self._row = row(spacing=6)
        self.setLayout(self._row)

    def show_values(
        self,
        product: Product,
        latest: Readings,
        charted: ChannelKey | None,
        ages: Mapping[ChannelKey, float | None] | None = None,
    ) -> None:
        """`ages` has the hours since each value was drawn, where it is old."""
        if tuple(self.tiles) != product.weighed:
            for tile in self.tiles.values():
                tile.hide()
                tile.deleteLater()
            self.tiles = {role: _Tile() for role in product.weighed}
            for role, tile in self.tiles.items():
                self._row.addWidget(tile, 1)
                if role != PROTEIN:
                    tile.clicked.connect(partial(self._choose, role))
        for role, tile in self.tiles.items():
            choosable = role != PROTEIN and len(product.attributes) > 1
            age = tr("{age} old", age=duration(hours)) if (hours := (ages or {}).get(role)) else ""
            tile.show_value(product.channel(role), latest.get(role), role == charted, choosable, age)

    def _choose(self, role: ChannelKey, _checked: bool = False) -> None:
        self.chosen.emit(role)
