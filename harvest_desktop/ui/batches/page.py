"""The one view of a batch, running or finished: the list to choose it from, its samples and its advice."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QPushButton,
    QSizePolicy,
    QStackedLayout,
    QWidget,
)

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.planning.advice import Request
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.advising import Advised
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import BatchRecord, OutcomeKind, StoredBatch, StoredSample
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.advice_panel import AdvicePanel
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.batches.batch_card import BatchCard
from harvest_desktop.ui.batches.batch_list import BatchList
from harvest_desktop.ui.batches.commands import BatchCommands
from harvest_desktop.ui.batches.entry import SampleEntry
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.batches.review_bar import ReviewBar
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import (
    EmptyView,
    action,
    button,
    card,
    column,
    enable_unless,
    holder,
    row,
    set_property,
)
from harvest_desktop.watch import Watch

_FINISHED_SHOWN = 12
_EARLIER_SHOWN = 10
_CHARTS_AFTER_MS = 30
# A batch with more samples is read off the GUI thread.
_QUICK_SAMPLES = 1000


def _read(plant: Plant, batch_id: int, _watch: Watch) -> BatchRecord:
    record = plant.batches.record(batch_id)
    # Kept with the record, so that the GUI thread need not work it out.
    _ = record.measured
    return record


class BatchesPage(View):
    all_wanted = Signal()

    def __init__(self, session: Session, monitor: Monitor) -> None:
        super().__init__(session)
        self.record: BatchRecord | None = None
        self._running: list[StoredBatch] = []
        self._finished: list[StoredBatch] = []
        self._finished_case, self._reader = Case(), Worker(self)
        self._drawn: tuple[object, ...] | None = None
        self._may_draw = False
        self._refusal: str | None = None
        self._monitor, self.desk = monitor, monitor.desk
        self.list, self.entry, self.panel = BatchList(), SampleEntry(session, monitor.drafts), AdvicePanel()
        self.log_scale = action(self, tr("Logarithmic charts"), self._redraw)
        self.log_scale.setCheckable(True)
        self.review = ReviewBar(session)
        self.commands = commands = BatchCommands(self, session, monitor, self.entry)
        self.all_button = button(tr("All batches"), self.all_wanted.emit)
        self.new_button = button(tr("&New batch…"), commands.new_batch)
        self.first_button = button(tr("New batch…"), commands.new_batch, primary=True)
        self.end_button = button(tr("Record h&arvest…"), self._end_as_advised)
        self.correct_button = button(tr("&Correct…"), lambda: self._with_sample(commands.correct_sample))
        self.void_button = button(tr("V&oid…"), lambda: self._with_sample(commands.void_sample))
        self.move_button = button(tr("Mov&e…"), lambda: self._with_sample(commands.move_sample))
        self.note_button = button(
            tr("No&te…"), lambda: commands.note(self.samples.chosen if self.samples.isVisible() else None)
        )
        sample_buttons: list[QWidget] = [self.correct_button, self.move_button, self.void_button]
        self.card = middle = BatchCard(session, self.entry, self.note_button, sample_buttons)
        self.title, self.turns, self.latest = middle.title, middle.turns, middle.latest
        self.charts, self.samples = middle.charts, middle.samples
        self._lay_out()

        self.list.chosen.connect(self._show_chosen)
        self.list.activated.connect(self._focus_entry)
        self.list.clicked.connect(self._focus_entry)
        self.charts.chosen.connect(self._redraw)
        self.latest.chosen.connect(self.charts.pick)
        self.samples.selection_changed.connect(self._enable)
        self.samples.opened.connect(self.correct_button.click)
        monitor.updated.connect(self._follow)
        monitor.drafts.edited.connect(self._list)
        self.desk.worker.progressed.connect(self.panel.progress.setValue)
        self.panel.cancel_wanted.connect(lambda: self.desk.cancel(self.list.batch_id or 0))
        self.panel.booking_wanted.connect(commands.book)
        self.panel.results_wanted.connect(lambda: session.results_wanted.emit(self.list.batch_id or 0))
        self.panel.details_button.clicked.connect(self._follow)
        self.panel.retry_wanted.connect(lambda: self.desk.retry(self.list.batch_id or 0))

    def _lay_out(self) -> None:
        self.more_button = QPushButton(tr("&More"))
        self.more_button.setProperty("role", "menu")
        self.more_button.setMenu(self.commands.menu)
        self.commands.menu.addSeparator()
        self.commands.menu.addAction(self.log_scale)
        left = holder(column(self.all_button, self.list, self.new_button))
        # The list comes first, so that the arrow keys choose a batch as soon as the page shows.
        self.setTabOrder(self.list, self.all_button)
        right = card(
            self.panel,
            self.review,
            row(self.end_button, self.more_button, grow=self.end_button),
            margin=10,
            grow=self.panel,
        )
        self._reading = card(EmptyView(tr("Reading the batch…"), tr("It has very many samples.")))
        self._reading.hide()
        self._batch_cards = self.card, right
        columns = row(margin=8)
        for part, share, least, most in (
            (left, 15, 184, 250),
            (self.card, 57, 400, 9999),
            (right, 28, 290, 500),
            (self._reading, 85, 400, 9999),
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
        self.card.share_room(self.size())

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

    def show_batch(self, batch_id: int, queue: Sequence[int] = ()) -> None:
        """With a `queue` of batches, the view steps through them for their review."""
        self.refresh_if_stale()
        if all(batch.id != batch_id for batch in (*self._running, *self._finished)):
            self._finished.append(self.session.plant.batches.get(batch_id))
            self._list(again=True)
        self.list.choose(batch_id)
        if queue:
            self.review.queue = queue
            if self.record:
                self.review.show_record(self.record)
        self._focus_entry()

    @property
    def shown_batch(self) -> int | None:
        return self.record.batch.id if self.record and self.isVisible() else None

    def _focus_entry(self) -> None:
        if self.entry.isVisible():
            self.entry.setFocus()
        elif self.review.queue:
            self.review.sign.setFocus()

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
        self._reader.cancel()
        if batch_id is None:
            self._set_record(None)
        elif plant.samples.count(batch_id) <= _QUICK_SAMPLES:
            record, case = plant.batches.record(batch_id), Case()
            if not record.batch.running:
                history = plant.advice.history(record.batch.product_id, batch_id, _EARLIER_SHOWN)
                case = Case(known=Advised(0, Request(record.product.product, history, record.measured), None))
            self._show_record(record, case)
        else:
            if not (self.record and self.record.batch.id == batch_id):
                self._set_record(None)
            self._reader.submit(plant.job(_read, batch_id), self._show_record, self._not_read)

    def _not_read(self, message: str) -> None:
        self.session.said.emit(message)
        # The window then tries again by itself.
        self._stale = True

    def _set_record(self, record: BatchRecord | None) -> None:
        """Without a record, nothing of the batch before stays on show."""
        self.record, self._drawn = record, None
        self.commands.show_record(record)
        self._reading.setVisible(record is None)
        for each in self._batch_cards:
            each.setVisible(record is not None)

    def _show_record(self, record: BatchRecord, finished_case: Case | None = None) -> None:
        self._finished_case = finished_case or Case()
        self._set_record(record)
        self.review.show_record(record)
        self.card.show_record(record)
        self.panel.redraw()
        self._follow()

    def _redraw(self) -> None:
        self._drawn = None
        self._follow()

    def hideEvent(self, event: QHideEvent) -> None:
        super().hideEvent(event)
        self.desk.focus(None)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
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
                    most = figure(product.max_hours / (24 if product.in_days else 1))
                    age = tr("{age} of {most}", age=product.age(round(hours, 1)), most=most)
            self.card.subtitle.setText(" · ".join(filter(None, (batch.bioreactor, age, batch.product_name))))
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
        self.card.share_room(self.size())

    def _advised_action(self) -> str | None:
        case = self.desk.cases.get(self.record.batch.id) if self.record else None
        return case.advice.action if case and case.advice else None

    def _enable(self) -> None:
        refusal = self._refusal
        for control in (
            self.new_button,
            self.first_button,
            self.end_button,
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

    def _end_as_advised(self) -> None:
        outcome = self.record.outcome if self.record else None
        advised = OutcomeKind.FAILED if self._advised_action() == "failed" else OutcomeKind.HARVESTED
        self.commands.end(outcome.kind if outcome else advised)

    def _with_sample(self, command: Callable[[StoredSample], None]) -> None:
        if sample := self.samples.chosen:
            command(sample)
