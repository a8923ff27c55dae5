"""The Batches page: the list, the chosen batch, and its advice."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QMenu,
    QPushButton,
    QSizePolicy,
    QSplitter,
    QStackedLayout,
    QTabBar,
)

from harvest_desktop.errors import HarvestError
from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.values import BatchRecord, OutcomeKind, StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.advice_panel import AdvicePanel
from harvest_desktop.ui.batches.batch_list import BatchList
from harvest_desktop.ui.batches.charts import BatchCharts
from harvest_desktop.ui.batches.desk import AdviceDesk, Case
from harvest_desktop.ui.batches.dialogs import BatchDialog, OutcomeDialog, SampleCorrection
from harvest_desktop.ui.batches.entry import SampleEntry
from harvest_desktop.ui.batches.sample_table import SampleTable
from harvest_desktop.ui.batches.status import status_of
from harvest_desktop.ui.kit.dialogs import ReasonDialog, reporting, run
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import (
    ElidedLabel,
    EmptyView,
    action,
    button,
    card,
    column,
    enable_unless,
    holder,
    label,
    row,
    scrolling,
    set_property,
)

_FINISHED_SHOWN = 12
# Below this height the charts and the samples take turns, as on 1366x768 at 150%.
_ROOM_FOR_BOTH = 540


class BatchesPage(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.record: BatchRecord | None = None
        self._listed: dict[int, StoredBatch] = {}
        self._finished_case: Case | None = None
        self._refusal: str | None = None
        self.desk = AdviceDesk(session.plant, self)
        self.list, self.charts, self.samples = BatchList(), BatchCharts(), SampleTable()
        self.entry, self.panel = SampleEntry(session), AdvicePanel()
        self.title, self.subtitle = ElidedLabel("title"), ElidedLabel("muted")
        self.log_scale = QCheckBox(tr("&Log scale"))
        self.new_button = button(tr("&New batch…"), self.new_batch)
        self.first_button = button(tr("New batch…"), self.new_batch, primary=True)
        self.end_button = button(tr("Record h&arvest…"), self._end_as_advised)
        self.correct_button = button(tr("&Correct…"), self._correct_sample)
        self.void_button = button(tr("V&oid…"), self._void_sample)
        self._lay_out()

        self.list.chosen.connect(self._show_chosen)
        self.list.activated.connect(self._focus_entry)
        self.list.clicked.connect(self._focus_entry)
        self.log_scale.toggled.connect(self._draw)
        self.samples.selection_changed.connect(self._enable)
        self.samples.opened.connect(self._correct_sample)
        self.desk.updated.connect(self._advice_arrived)
        self.desk.worker.progressed.connect(self.panel.progress.setValue)
        self.panel.cancel_wanted.connect(lambda: self.desk.cancel(self.list.batch_id or 0))
        self.panel.retry_wanted.connect(lambda: self.desk.retry(self.list.batch_id or 0))

    def _lay_out(self) -> None:
        self._end_otherwise = [
            action(self, tr("Record failure…"), lambda: self._end("failed")),
            action(self, tr("Abandon batch…"), lambda: self._end("abandoned")),
        ]
        self._reopen = action(self, tr("Reopen batch…"), self._reopen_batch)
        self.more_button = QPushButton(tr("&More"))
        self.more_button.setProperty("role", "menu")
        menu = QMenu(self.more_button)
        menu.addActions(
            [
                *self._end_otherwise,
                self._reopen,
                action(self, tr("Correct batch details…"), self._correct_batch),
            ]
        )
        self.more_button.setMenu(menu)

        self._turns = QTabBar()
        self._turns.setAccessibleName(tr("Charts or samples"))
        self._turns.addTab(tr("Charts"))
        self._turns.addTab(tr("Samples"))
        self._turns.currentChanged.connect(self._share_room)
        buttons = row(label(tr("SAMPLES"), "section"), None, self.correct_button, self.void_button)
        self._sample_box = holder(column(buttons, self.samples, spacing=4))
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._splitter.addWidget(holder(column(self.charts, self.entry, grow=self.charts)))
        self._splitter.addWidget(self._sample_box)
        self._splitter.setSizes([3000, 1000])
        titles = column(self.title, self.subtitle, spacing=0)
        middle = card(
            row(titles, self._turns, self.log_scale, grow=titles),
            self._splitter,
            grow=self._splitter,
            margin=10,
        )

        left = holder(column(self.list, self.new_button))
        right = card(
            scrolling(self.panel), row(self.end_button, self.more_button, grow=self.end_button), margin=10
        )
        columns = row(margin=8)
        for part, share, least, most in (
            (left, 15, 184, 250),
            (middle, 57, 400, 9999),
            (right, 28, 290, 500),
        ):
            part.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
            part.setMinimumWidth(least)
            part.setMaximumWidth(most)
            columns.addWidget(part, share)
        self._filled = holder(columns)
        advice = tr("Start a batch when you inoculate. Earlier batches can be imported from the File menu.")
        self._empty = EmptyView(tr("No batch yet"), advice, self.first_button)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self._filled)
        self._pages.addWidget(self._empty)

    def paintEvent(self, _event: QPaintEvent) -> None:
        if not self.desk.started:
            QTimer.singleShot(0, self, self._drawn)

    def _drawn(self) -> None:
        # A window that has closed meanwhile must start no thread.
        if self.isVisible():
            self.desk.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_room()

    def _share_room(self) -> None:
        taking_turns = self.height() < _ROOM_FOR_BOTH
        self._turns.setVisible(taking_turns)
        self.charts.setVisible(not taking_turns or self._turns.currentIndex() == 0)
        self._sample_box.setVisible(not taking_turns or self._turns.currentIndex() == 1)

    def refresh(self) -> None:
        plant = self.session.plant
        try:
            self._refusal = plant.refusal(Permission.ENTER)
            running = plant.batches.running()
            finished = plant.batches.finished(_FINISHED_SHOWN)
            self.desk.sync(running)
        except HarvestError:
            self.desk.forget()
            self.tick()
            raise
        if (chosen := self.list.batch_id) and all(batch.id != chosen for batch in (*running, *finished)):
            finished.append(plant.batches.get(chosen))
        self._listed = {batch.id: batch for batch in (*running, *finished)}
        self.list.show_batches(running, finished)
        self._pages.setCurrentWidget(self._filled if self._listed else self._empty)
        self._load_chosen()

    def show_batch(self, batch_id: int) -> None:
        self.refresh_if_stale()
        if batch_id not in self._listed:
            self._listed[batch_id] = self.session.plant.batches.get(batch_id)
            listed = self._listed.values()
            self.list.show_batches([b for b in listed if b.running], [b for b in listed if not b.running])
        self.list.choose(batch_id)
        self._focus_entry()

    def _focus_entry(self) -> None:
        if self.entry.isVisible():
            self.entry.setFocus()

    def _show_chosen(self) -> None:
        try:
            self._load_chosen()
        except HarvestError as error:
            # The list must not point at one batch while another's advice is on show.
            self.list.blockSignals(True)
            self.list.choose(self.record.batch.id if self.record else None)
            self.list.blockSignals(False)
            self.session.said.emit(str(error))

    def _load_chosen(self) -> None:
        plant, batch_id = self.session.plant, self.list.batch_id
        if batch_id is not None:
            record = plant.batches.record(batch_id)
            self._finished_case = None if record.batch.running else Case(plant.advice.request(batch_id))
            self.record = record
            self.title.setText(record.batch.name)
            self.entry.show_batch(record.batch, record.product.product)
            self.entry.setVisible(record.batch.running)
            self.samples.show_record(record)
            self.panel.redraw()
        self.desk.focus(batch_id)
        self._draw()
        self.tick()

    def _advice_arrived(self, batch_id: int) -> None:
        if self.record and batch_id == self.record.batch.id:
            self._draw()
        self.tick()

    def _draw(self) -> None:
        if self.record and (case := self.desk.cases.get(self.record.batch.id) or self._finished_case):
            self.charts.draw(self.record.batch, case, self.session.plant.now(), self.log_scale.isChecked())

    def tick(self) -> None:
        """Bring everything that depends on the clock up to date. Reads no records."""
        now = self.session.plant.now()
        for batch in self._listed.values():
            self.list.set_status(batch, status_of(batch, self.desk.cases.get(batch.id), now))
        if self.record:
            batch, age = self.record.batch, ""
            if batch.running and batch.inoculated_at:
                hours = clock.hours_between(batch.inoculated_at, now)
                age = tr(
                    "{hours} h of {most}",
                    hours=f"{hours:.1f}",
                    most=figure(self.record.product.product.max_hours, 6),
                )
            self.subtitle.setText(" · ".join(filter(None, (age, batch.product_name, batch.bioreactor))))
            self.panel.show_case(self.record, self.desk.cases.get(batch.id), now)
        self._enable()

    def _advised_action(self) -> str | None:
        case = self.desk.cases.get(self.record.batch.id) if self.record else None
        return case.advice.action if case and case.advice else None

    def _enable(self) -> None:
        refusal = self._refusal
        for control in (self.new_button, self.first_button, self.end_button, self.more_button):
            enable_unless(control, refusal)
        chosen = self.samples.selected()
        unchosen = None if chosen else tr("Choose a sample in the table first.")
        voided = tr("This sample is void already.") if chosen and chosen[0].current.void else None
        enable_unless(self.correct_button, refusal or unchosen)
        enable_unless(self.void_button, refusal or unchosen or voided)
        running, advised = bool(self.record and self.record.batch.running), self._advised_action()
        if not running:
            self.end_button.setText(tr("Correct o&utcome…"))
        else:
            self.end_button.setText(tr("Record f&ailure…") if advised == "failed" else tr("Record h&arvest…"))
        set_property(self.end_button, "primary", advised in ("harvest", "failed"))
        self._reopen.setVisible(not running)
        for each in self._end_otherwise:
            each.setVisible(running)

    def _run(self, make: Callable[[BatchRecord], QDialog]) -> None:
        with reporting(self, tr("Batches")):
            if self.record and run(make(self.record)):
                self.session.changed.emit()

    def new_batch(self) -> None:
        with reporting(self, tr("New batch")):
            dialog = BatchDialog(
                self, self.session.plant, product_id=self.record.batch.product_id if self.record else None
            )
            if run(dialog) and dialog.batch:
                self.session.changed.emit()
                self.session.batch_wanted.emit(dialog.batch.id)

    def unstored_names(self) -> list[str]:
        typed = self.entry.unstored()
        return [batch.name for batch in self._listed.values() if batch.running and batch.id in typed]

    def _end(self, kind: OutcomeKind) -> None:
        if self.record and self.record.batch.running and self.record.batch.id in self.entry.unstored():
            self.entry.problem.say(tr("This sample is not stored yet. Add it, or clear it, first."))
            self.entry.setFocus()
            return
        self._run(lambda record: OutcomeDialog(self, self.session.plant, record, kind))

    def _end_as_advised(self) -> None:
        outcome = self.record.outcome if self.record else None
        self._end(
            outcome.kind if outcome else "failed" if self._advised_action() == "failed" else "harvested"
        )

    def _correct_batch(self) -> None:
        self._run(lambda record: BatchDialog(self, self.session.plant, record.batch))

    def _reopen_batch(self) -> None:
        intro, reopen = tr("The batch runs again, and gets advice again."), self.session.plant.outcomes.reopen
        self._run(
            lambda record: ReasonDialog(
                self, tr("Reopen batch"), tr("Reopen"), intro, partial(reopen, record.batch.id)
            )
        )

    def _correct_sample(self) -> None:
        if self.correct_button.isEnabled():
            sample = self.samples.selected()[0].current
            self._run(lambda record: SampleCorrection(self, self.session.plant, record, sample))

    def _void_sample(self) -> None:
        sample = self.samples.selected()[0].current
        title = tr("Void the sample at {hours} h", hours=figure(sample.hours))
        intro = tr("It stays on record, but no longer counts.")
        self._run(
            lambda _record: ReasonDialog(
                self, title, tr("Void"), intro, partial(self.session.plant.samples.void, sample.id)
            )
        )
