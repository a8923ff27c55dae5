"""The Batches page: the list, the chosen batch, and its advice."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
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

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.model import clock
from harvest_desktop.planning.advice import Request
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.advising import Advised
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import BatchRecord, OutcomeKind, StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.advice_panel import AdvicePanel, price_words
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.batches.batch_list import BatchList
from harvest_desktop.ui.batches.booking import BookingDialog
from harvest_desktop.ui.batches.charts import BatchCharts
from harvest_desktop.ui.batches.corrections import MoveDialog, NoteDialog, SampleCorrection, sample_name
from harvest_desktop.ui.batches.dialogs import BatchDialog, OutcomeDialog
from harvest_desktop.ui.batches.entry import SampleEntry
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.batches.sample_table import SampleTable
from harvest_desktop.ui.batches.tiles import LatestValues
from harvest_desktop.ui.kit.dialogs import ReasonDialog, reporting, run
from harvest_desktop.ui.kit.jobs import run_with_progress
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
    set_property,
)
from harvest_desktop.watch import Watch

_FINISHED_SHOWN = 12
_EARLIER_SHOWN = 10
_CHARTS_AFTER_MS = 30
# A batch with more samples is read off the GUI thread.
_QUICK_SAMPLES = 1000
# Below these heights the charts and the samples take turns, as on 1366x768, and the tiles go, as at 150%.
_ROOM_FOR_EXTRAS, _CHOICE_WIDTH = 1100, 110
_ROOM_FOR_BOTH, _ROOM_FOR_TILES = 780, 480


def _read(plant: Plant, batch_id: int, _watch: Watch) -> BatchRecord:
    record = plant.batches.record(batch_id)
    # Kept with the record, so that the GUI thread need not work it out.
    _ = record.measured
    return record


class BatchesPage(View):
    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__(session)
        self.record: BatchRecord | None = None
        self._running: list[StoredBatch] = []
        self._finished: list[StoredBatch] = []
        self._finished_case, self._loads, self._appearing = Case(), 0, False
        self._drawn: tuple[object, ...] | None = None
        self._may_draw = False
        self._refusal: str | None = None
        self._monitor, self.desk = monitor, monitor.desk
        self.list, self.charts, self.samples = BatchList(), BatchCharts(), SampleTable()
        self.entry, self.panel, self.latest = (
            SampleEntry(session, monitor.drafts),
            AdvicePanel(),
            LatestValues(),
        )
        self.title, self.subtitle = ElidedLabel("title"), ElidedLabel("muted")
        self.log_scale = QCheckBox(tr("&Log scale"))
        self.new_button = button(tr("&New batch…"), self.new_batch)
        self.first_button = button(tr("New batch…"), self.new_batch, primary=True)
        self.end_button = button(tr("Record h&arvest…"), self._end_as_advised)
        self.correct_button = button(tr("&Correct…"), self._correct_sample)
        self.void_button = button(tr("V&oid…"), self._void_sample)
        self.move_button = button(tr("Mov&e…"), self._move_sample)
        self.note_button = button(tr("No&te…"), self._note)
        self._lay_out()

        self.list.chosen.connect(self._show_chosen)
        self.list.activated.connect(self._focus_entry)
        self.list.clicked.connect(self._focus_entry)
        self.log_scale.toggled.connect(self._redraw)
        self.charts.chosen.connect(self._redraw)
        self.latest.chosen.connect(self.charts.pick)
        self.samples.selection_changed.connect(self._enable)
        self.samples.opened.connect(self._correct_sample)
        monitor.updated.connect(self._follow)
        monitor.drafts.edited.connect(self._list)
        self.desk.worker.progressed.connect(self.panel.progress.setValue)
        self.panel.cancel_wanted.connect(lambda: self.desk.cancel(self.list.batch_id or 0))
        self.panel.booking_wanted.connect(self._book)
        self.panel.results_wanted.connect(lambda: session.results_wanted.emit(self.list.batch_id or 0))
        self.panel.details_button.clicked.connect(self._follow)
        self.panel.retry_wanted.connect(lambda: self.desk.retry(self.list.batch_id or 0))

    def _lay_out(self) -> None:
        self._end_otherwise = [
            action(self, tr("Record failure…"), lambda: self._end(OutcomeKind.FAILED)),
            action(self, tr("Abandon batch…"), lambda: self._end(OutcomeKind.ABANDONED)),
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

        self.turns = QTabBar(usesScrollButtons=False)
        self.turns.setAccessibleName(tr("Charts or samples"))
        self.turns.addTab(tr("Charts"))
        self.turns.addTab(tr("Samples"))
        self.turns.currentChanged.connect(self._share_room)
        # The batch's name matters more than this choice.
        self.charts.choice.setMaximumWidth(_CHOICE_WIDTH)
        buttons = row(
            label(tr("SAMPLES"), "section"),
            None,
            self.correct_button,
            self.move_button,
            self.void_button,
        )
        self._sample_box = holder(column(buttons, self.samples, spacing=4))
        self._upper = column(self.charts, self.entry, grow=self.charts)
        self._splitter = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        self._splitter.addWidget(holder(self._upper))
        self._splitter.addWidget(self._sample_box)
        self._has_both = False
        titles = column(self.title, self.subtitle, spacing=0)
        middle = card(
            row(titles, self.turns, self.charts.choice, self.log_scale, self.note_button, grow=titles),
            self.latest,
            self._splitter,
            grow=self._splitter,
            margin=10,
        )

        left = holder(column(self.list, self.new_button))
        right = card(
            self.panel,
            row(self.end_button, self.more_button, grow=self.end_button),
            margin=10,
            grow=self.panel,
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

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._share_room()

    def _share_room(self) -> None:
        taking_turns = self.height() < _ROOM_FOR_BOTH
        self.turns.setVisible(taking_turns)
        is_tight = self.height() < _ROOM_FOR_TILES
        self.latest.setVisible(not is_tight)
        is_narrow = self.width() < _ROOM_FOR_EXTRAS
        self.log_scale.setVisible(not is_narrow or self.log_scale.isChecked())
        self.note_button.setVisible(not is_narrow or self.turns.currentIndex() == 1)
        # The tiles choose among the limits, where they show.
        product = self.record.product.product if self.record else None
        self.charts.choice.setVisible(
            bool(product and product.attributes[1:] and (is_tight or product.keys != product.weighed))
            and not (taking_turns and self.turns.currentIndex())
        )
        self.charts.setVisible(not taking_turns or self.turns.currentIndex() == 0)
        self._sample_box.setVisible(not taking_turns or self.turns.currentIndex() == 1)
        if self.charts.isHidden():
            self._splitter.setSizes([self._upper.minimumSize().height(), self.height()])
        elif not (taking_turns or self._has_both):
            self._splitter.setSizes([3600, 1000])
        self._has_both = not taking_turns

    def refresh(self) -> None:
        plant, chosen = self.session.plant, self.list.batch_id
        self._refusal = plant.refusal(Permission.ENTER)
        self._finished = plant.batches.finished(_FINISHED_SHOWN)
        if chosen and not self._monitor.row(chosen) and all(batch.id != chosen for batch in self._finished):
            # An import may have been undone.
            with suppress(InputError):
                self._finished.append(plant.batches.get(chosen))
        self._list(again=True)
        self._load_chosen()

    def _list(self, again: bool = False) -> None:
        running = [each.running.batch for each in self._monitor.rows]
        if again or running != self._running:
            # The page stays with a batch that has just ended, so that the next key cannot end another.
            known = {batch.id for batch in self._finished}
            self._finished += [
                b for b in self._running if b.id == self.list.batch_id and b.id not in known and not again
            ]
            self._running, ids = running, {batch.id for batch in running}
            self._finished = [batch for batch in self._finished if batch.id not in ids]
            self.list.show_batches(running, self._finished)
            self._pages.setCurrentWidget(self._filled if running or self._finished else self._empty)
            for batch in self._finished:
                self.list.show_finished(batch)
        for each in self._monitor.rows:
            self.list.show_row(
                each, self._monitor.drafts.has_values(each.running.batch), self.session.plant.now()
            )

    def show_batch(self, batch_id: int) -> None:
        self.refresh_if_stale()
        if all(batch.id != batch_id for batch in (*self._running, *self._finished)):
            self._finished.append(self.session.plant.batches.get(batch_id))
            self._list(again=True)
        self.list.choose(batch_id)
        self._focus_entry()

    @property
    def shown_batch(self) -> int | None:
        return self.record.batch.id if self.record and self.isVisible() else None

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
        if batch_id is None:
            self.record = None
            return
        self._loads += 1
        load, is_long = self._loads, plant.samples.count(batch_id) > _QUICK_SAMPLES
        if is_long and self._appearing:
            # Qt is walking its widgets to show them, and crashes if events run meanwhile.
            self.record = None
            QTimer.singleShot(0, self, self._show_chosen)
            return
        record = (
            run_with_progress(self, tr("Reading the batch"), plant.job(_read, batch_id))
            if is_long
            else plant.batches.record(batch_id)
        )
        if load != self._loads:
            return
        if record is None:
            raise HarvestError(tr("Reading the batch was cancelled."))
        self._finished_case = Case()
        if not (record.batch.running or is_long):
            history = plant.advice.history(record.batch.product_id, batch_id, _EARLIER_SHOWN)
            self._finished_case = Case(
                known=Advised(0, Request(record.product.product, history, record.measured), None)
            )
        self.record, self._drawn = record, None
        self.title.setText(record.batch.name)
        self.samples.show_record(record)
        self.panel.redraw()
        self._follow()

    def _redraw(self) -> None:
        self._drawn = None
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.desk.focus(None)

    def showEvent(self, event: QShowEvent) -> None:
        self._appearing = True
        super().showEvent(event)
        self._appearing = False
        self._follow()
        if not self._may_draw:
            # Laying the page out takes as long as drawing its charts. Keys are answered in between.
            QTimer.singleShot(_CHARTS_AFTER_MS, self, self._begin_drawing)

    def _begin_drawing(self) -> None:
        self._may_draw = True
        self._follow()

    def _follow(self) -> None:
        """Bring up to date all that depends on the advice and the clock. Reads no records."""
        if not self.isVisible():
            return
        self._list()
        if record := self.record:
            batch, product, now = record.batch, record.product.product, self.session.plant.now()
            line, case, age = self._monitor.row(batch.id), self.desk.cases.get(batch.id), ""
            if self._may_draw:
                self._draw(record, case or self._finished_case, line)
                ages = {key: line.running.value_age(key, now) for key in product.weighed} if line else {}
                values = line.running.latest if line else batch.finals
                self.latest.show_values(product, values, self.charts.role, ages)
            self.entry.setVisible(line is not None)
            if line:
                self.entry.show_batch(line.running, self._refusal)
                self.charts.move_now(hours := line.running.age(now))
                if batch.inoculated_at:
                    age = tr(
                        "{age}, ends by {most}",
                        age=product.age(round(hours, 1)),
                        most=product.age(product.max_hours, 6),
                    )
            self.subtitle.setText(" · ".join(filter(None, (batch.bioreactor, batch.product_name, age))))
            self.panel.show_case(record, line, case, now)
            self.desk.focus(batch.id, self.charts.role)
        self._enable()

    def _draw(self, record: BatchRecord, case: Case, line: BoardRow | None) -> None:
        shown = case.advice, case.briefing, case.request and len(case.request.history)
        if self._drawn and all(one is other for one, other in zip(shown, self._drawn, strict=True)):
            return
        self._drawn, product = shown, record.product.product
        lost = None if line else product.first_at_limit(record.measured)
        nearest = line.running.nearest if line else lost and lost[0]
        self.charts.draw(
            record,
            case,
            nearest.key if nearest else None,
            self.session.plant.now(),
            self.log_scale.isChecked(),
        )
        self._share_room()

    def _advised_action(self) -> str | None:
        case = self.desk.cases.get(self.record.batch.id) if self.record else None
        return case.advice.action if case and case.advice else None

    def _enable(self) -> None:
        refusal = self._refusal
        for control in (
            self.new_button,
            self.first_button,
            self.end_button,
            self.more_button,
            self.note_button,
            self.panel.book_button,
        ):
            enable_unless(control, refusal)
        chosen = self.samples.chosen
        unchosen = None if chosen else tr("Choose a sample in the table first.")
        voided = tr("This sample is void already.") if chosen and chosen.void else None
        enable_unless(self.correct_button, refusal or unchosen)
        for control in (self.void_button, self.move_button):
            enable_unless(control, refusal or unchosen or voided)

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
            if self.record and run(dialog := make(self.record)):
                # This also ends the offer to undo an earlier entry.
                self.session.stored.emit([], tr("On record: {what}", what=dialog.windowTitle()))
                self.session.changed.emit()

    def new_batch(self) -> None:
        with reporting(self, tr("New batch")):
            dialog = BatchDialog(
                self, self.session.plant, product_id=self.record.batch.product_id if self.record else None
            )
            if run(dialog) and dialog.batch:
                self.session.changed.emit()
                self.session.batch_wanted.emit(dialog.batch.id)

    def _end(self, kind: OutcomeKind) -> None:
        if self.record and self.record.batch.running and self._monitor.drafts.has_values(self.record.batch):
            self.entry.problem.say(tr("This sample is not stored yet. Add it, or clear it, first."))
            self.entry.setFocus()
            return
        self._run(lambda record: OutcomeDialog(self, self.session.plant, record, kind))

    def _end_as_advised(self) -> None:
        outcome = self.record.outcome if self.record else None
        advised = OutcomeKind.FAILED if self._advised_action() == "failed" else OutcomeKind.HARVESTED
        self._end(outcome.kind if outcome else advised)

    def _book(self) -> None:
        record, plant = self.record, self.session.plant
        if not (
            record and (start := record.batch.inoculated_at) and (line := self._monitor.row(record.batch.id))
        ):
            return

        def price(at: datetime) -> str:
            case = self.desk.cases.get(record.batch.id, Case())
            return price_words(record, case, clock.hours_between(start, at), plant.now())

        self._run(lambda _record: BookingDialog(self, plant, line, price))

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
        if self.correct_button.isEnabled() and (sample := self.samples.chosen):
            self._run(lambda record: SampleCorrection(self, self.session.plant, record, sample))

    def _move_sample(self) -> None:
        if sample := self.samples.chosen:
            self._run(lambda record: MoveDialog(self, self.session.plant, record, sample))

    def _note(self) -> None:
        self._run(
            lambda record: NoteDialog(
                self,
                self.session.plant,
                record.batch,
                self.samples.chosen if self.samples.isVisible() else None,
            )
        )

    def _void_sample(self) -> None:
        if self.record and (sample := self.samples.chosen):
            title = tr("Void {sample}", sample=sample_name(self.record, sample))
            intro, void = tr("It stays on record, but no longer counts."), self.session.plant.samples.void
            self._run(lambda _record: ReasonDialog(self, title, tr("Void"), intro, partial(void, sample.id)))
