"""The list of running and lately finished batches."""

from collections.abc import Iterator
from datetime import datetime

from PySide6.QtCore import QRect, QSize, Qt, Signal
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from harvest_desktop.model import clock
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.times import at_age, clock_time
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.reporting.history import outcome_word
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.table import Index
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.kit.widgets import tone_of, tooltip

_ID = Qt.ItemDataRole.UserRole
_TONE = Qt.ItemDataRole.UserRole + 1
_INDENT, _RIGHT_GAP, _GAP = 12, 4, 7


class _Lines(QStyledItemDelegate):
    """The first line in bold, the second in its tone, the rest muted. An item with no id is a heading.

    The second says what to do and by when, so it wraps where the others are cut short.
    """

    def __init__(self, view: QListWidget) -> None:
        super().__init__(view)
        self._view = view

    @property
    def _width(self) -> int:
        return self._view.viewport().width() - _INDENT - _RIGHT_GAP

    def _lines(self, option: QStyleOptionViewItem, index: Index) -> Iterator[tuple[str, QFont, int]]:
        """Each with its font and its height."""
        for number, line in enumerate(index.data().split("\n")):
            font = QFont(option.font)
            font.setBold(number == 0 or (number == 1 and index.data(_TONE) in ("warn", "bad")))
            metrics = QFontMetrics(font)
            if number != 1:
                line = metrics.elidedText(line, Qt.TextElideMode.ElideRight, self._width)
            wrapped = metrics.boundingRect(0, 0, self._width, 0, Qt.TextFlag.TextWordWrap, line)
            yield line, font, wrapped.height() if number == 1 else metrics.height()

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(80, sum(height for *_, height in self._lines(option, index)) + 2 * _GAP)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        looks, tone, box = colours(), index.data(_TONE), option.rect
        toned = getattr(looks, tone) if tone in ("warn", "bad") else None
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(looks.selected))
        if toned:
            painter.fillRect(QRect(box.left(), box.top() + 4, 4, box.height() - 8), QColor(toned))
        inks = [looks.text if index.data(_ID) else looks.muted, toned or looks.text, looks.muted]
        top = box.top() + _GAP
        for number, (line, font, height) in enumerate(self._lines(option, index)):
            painter.setFont(font)
            painter.setPen(QColor(looks.muted if number and tone == "past" else inks[min(number, 2)]))
            place = QRect(box.left() + _INDENT, top, self._width, height)
            painter.drawText(place, Qt.TextFlag.TextWordWrap if number == 1 else 0, line)
            top += height
        painter.restore()


class BatchList(QListWidget):
    chosen = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName(tr("Batches"))
        self.setItemDelegate(_Lines(self))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setWordWrap(True)
        self._items: dict[int, QListWidgetItem] = {}
        self.currentRowChanged.connect(self.chosen)

    @property
    def batch_id(self) -> int | None:
        item = self.currentItem()
        return item.data(_ID) if item else None

    def show_batches(self, running: list[StoredBatch], finished: list[StoredBatch]) -> None:
        """Keeps the choice where it can, without a signal. Each then needs its text."""
        before, scrolled = self.batch_id, self.verticalScrollBar().value()
        self.blockSignals(True)
        self._items = {}
        self.clear()
        for heading, batches in ((tr("RUNNING"), running), (tr("FINISHED"), finished)):
            if batches:
                QListWidgetItem(heading, self).setFlags(Qt.ItemFlag.NoItemFlags)
            for batch in batches:
                self._items[batch.id] = QListWidgetItem(batch.name, self)
                self._items[batch.id].setData(_ID, batch.id)
        if self._items:
            self.choose(before if before in self._items else next(iter(self._items)))
        self.verticalScrollBar().setValue(scrolled)
        self.blockSignals(False)

    def choose(self, batch_id: int | None) -> None:
        if batch_id in self._items:
            self.setCurrentItem(self._items[batch_id])

    def show_row(self, row: BoardRow, is_typed: bool, now: datetime) -> None:
        batch, status = row.running.batch, row.status
        brief = batch.product_name
        if is_typed:
            brief = tr("typed, not stored")
        elif row.running.booking and not status.span:
            brief = tr("booked {time}", time=clock_time(row.running.booking.starts_at, batch.zone, now))
        elif status.state == State.CONTINUE and status.due is not None:
            brief = tr("sample {time}", time=at_age(batch, status.due, now, row.running.product))
        self._set(batch, [status.headline, brief], status.whole_detail, tone_of(status.urgency))

    def show_finished(self, batch: StoredBatch) -> None:
        ended = clock.shown(batch.ended_at, batch.zone)
        self._set(batch, [f"{outcome_word(batch)} {ended[:10]}"], ended, "past")

    def _set(self, batch: StoredBatch, lines: list[str], detail: str, tone: str) -> None:
        title, item = " · ".join(filter(None, (batch.label, batch.bioreactor))), self._items[batch.id]
        item.setText("\n".join(" ".join(line.split()) for line in (title, *lines)))
        item.setToolTip(tooltip(f"{title} · {batch.product_name}: {lines[0]}. {detail}"))
        item.setData(_TONE, tone)
