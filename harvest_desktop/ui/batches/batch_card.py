"""The middle of the batch view: its name, latest values, charts, entry, samples and log, as room allows."""

from functools import cached_property

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame, QSplitter, QTabBar, QWidget

from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.charts import BatchCharts
from harvest_desktop.ui.batches.log import BatchLog
from harvest_desktop.ui.batches.sample_table import SampleTable
from harvest_desktop.ui.batches.tiles import LatestValues
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import LateStack
from harvest_desktop.ui.kit.widgets import ElidedLabel, column, holder, label, row, set_property

# Of the page. Below these heights the charts and the samples take turns, as on 1366x768, and the tiles go,
# as at 150%.
_ROOM_FOR_BOTH, _ROOM_FOR_TILES = 780, 480
_ROOM_FOR_EXTRAS, _CHOICE_WIDTH = 1100, 104
_CHARTS, _SAMPLES, _LOG = range(3)


class BatchCard(QFrame):
    def __init__(
        self, session: Session, entry: QWidget, note_button: QWidget, sample_buttons: list[QWidget]
    ) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self._session, self._note_button = session, note_button
        self._record: BatchRecord | None = None
        self._room, self._has_both = QSize(), False
        self.title, self.subtitle = ElidedLabel("title"), ElidedLabel("muted")
        self.latest, self.charts, self.samples = LatestValues(), BatchCharts(), SampleTable()
        self.turns = QTabBar(usesScrollButtons=False)
        self.turns.setAccessibleName(tr("Charts, samples or log"))
        for title in (tr("Charts"), tr("Samples"), tr("Log")):
            self.turns.addTab(title)
        self.turns.currentChanged.connect(self._turn)
        # The batch's name matters more than this choice.
        self.charts.choice.setMaximumWidth(_CHOICE_WIDTH)
        buttons = row(label(tr("SAMPLES"), "section"), None, *sample_buttons)
        self._sample_box = holder(column(buttons, self.samples, spacing=4))
        self._upper, self._lower = column(self.charts, entry, grow=self.charts), LateStack()
        self._lower.present(self._sample_box)
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._splitter.addWidget(holder(self._upper))
        self._splitter.addWidget(self._lower)
        titles = column(self.title, self.subtitle, spacing=0)
        top = row(titles, self.turns, self.charts.choice, note_button, grow=titles)
        self.setLayout(column(top, self.latest, self._splitter, grow=self._splitter, margin=10))

    log = cached_property(lambda card: BatchLog(card._session))

    def show_record(self, record: BatchRecord) -> None:
        self._record = record
        self.title.setText(record.batch.name)
        self.samples.show_record(record)
        if self.turns.currentIndex() == _LOG:
            self.log.show_record(record)

    def _turn(self) -> None:
        is_log = self.turns.currentIndex() == _LOG
        if is_log and self._record:
            self.log.show_record(self._record)
        self._lower.present(self.log if is_log else self._sample_box)
        self.share_room(self._room)

    def share_room(self, page: QSize) -> None:
        self._room = page
        taking_turns, is_tight = page.height() < _ROOM_FOR_BOTH, page.height() < _ROOM_FOR_TILES
        if taking_turns != self.turns.isTabVisible(_CHARTS):
            self.turns.setTabVisible(_CHARTS, taking_turns)
            self.turns.setTabText(_SAMPLES, tr("Samples") if taking_turns else tr("Charts and samples"))
            self.turns.setCurrentIndex(_CHARTS if taking_turns else _SAMPLES)
        turn, is_narrow = self.turns.currentIndex(), page.width() < _ROOM_FOR_EXTRAS
        has_charts = turn == (_CHARTS if taking_turns else _SAMPLES)
        self.latest.setVisible(not is_tight)
        set_property(self.turns, "narrow", is_narrow)
        set_property(self.title, "role", "heading" if is_narrow else "title")
        self._note_button.setVisible(not is_narrow or turn == _SAMPLES)
        # The tiles choose among the limits, where they show.
        product = self._record.product.product if self._record else None
        has_choice = product and product.attributes[1:] and (is_tight or product.keys != product.weighed)
        self.charts.choice.setVisible(bool(has_choice and has_charts))
        self.charts.setVisible(has_charts)
        self._lower.setVisible(turn != _CHARTS)
        if not has_charts:
            self._splitter.setSizes([self._upper.minimumSize().height(), page.height()])
        elif not (taking_turns or self._has_both):
            self._splitter.setSizes([3600, 1000])
        self._has_both = has_charts and not taking_turns
