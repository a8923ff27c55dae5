"""What a person can do to the batch on show. Each command opens a dialog, which stores the change."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from PySide6.QtWidgets import QDialog, QMenu, QWidget

from harvest_desktop.model import clock
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.values import BatchRecord, OutcomeKind, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.advice_panel import price_words
from harvest_desktop.ui.batches.advice_service import Case
from harvest_desktop.ui.batches.booking import BookingDialog
from harvest_desktop.ui.batches.corrections import MoveDialog, NoteDialog, SampleCorrection, sample_name
from harvest_desktop.ui.batches.dialogs import BatchDialog, OutcomeDialog
from harvest_desktop.ui.batches.entry import SampleEntry
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.kit import marks
from harvest_desktop.ui.kit.dialogs import ReasonDialog, reporting, run
from harvest_desktop.ui.kit.saving_reports import save_batch_report
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import action, enable_unless


class BatchCommands:
    """`menu` holds the commands that have no button of their own."""

    def __init__(self, page: QWidget, session: Session, monitor: Monitor, entry: SampleEntry) -> None:
        self._page, self._session, self._monitor, self._entry = page, session, monitor, entry
        self._plant = session.plant
        self._record: BatchRecord | None = None
        self._endings = [
            action(page, tr("Record failure…"), lambda: self.end(OutcomeKind.FAILED)),
            action(page, tr("Abandon batch…"), lambda: self.end(OutcomeKind.ABANDONED)),
        ]
        self._reopening = action(page, tr("Reopen batch…"), self._reopen)
        self._details = action(page, tr("Correct batch details…"), self._correct_details)
        self.report = action(page, tr("Report as PDF…"), self._report)
        self.leave_out = action(page, "", partial(self._mark, marks.leave_out))
        self.process_change = action(page, "", partial(self._mark, marks.mark_process_change))
        self.menu = QMenu(page, toolTipsVisible=True)
        self.menu.addActions([*self._endings, self._reopening, self._details])
        self.menu.addSeparator()
        self.menu.addActions([self.report, self.leave_out, self.process_change])

    def show_record(self, record: BatchRecord | None) -> None:
        self._record, plant = record, self._plant
        if not record:
            return
        batch, refusal = record.batch, plant.refusal(Permission.ENTER)
        for each in (*self._endings, self._reopening, self._details):
            enable_unless(each, refusal)
        for each in self._endings:
            each.setVisible(batch.running)
        self._reopening.setVisible(not batch.running)
        self.leave_out.setText(tr("Learn from it again…") if batch.left_out else tr("Leave out of learning…"))
        self.process_change.setText(
            tr("Withdraw the process change…") if record.process_change else tr("Mark a process change…")
        )
        for each in (self.leave_out, self.process_change):
            enable_unless(each, plant.refusal(Permission.STEER_LEARNING))
        enable_unless(self.report, plant.role_refusal(Permission.ENTER))

    def _run(self, make: Callable[[BatchRecord], QDialog]) -> None:
        with reporting(self._page, tr("Batches")):
            if self._record and run(dialog := make(self._record)):
                # This also ends the offer to undo an earlier entry.
                self._session.stored.emit([], tr("On record: {what}", what=dialog.windowTitle()))
                self._session.changed.emit()

    def new_batch(self) -> None:
        product_id = self._record.batch.product_id if self._record else None
        with reporting(self._page, tr("New batch")):
            if run(dialog := BatchDialog(self._page, self._plant, product_id=product_id)) and dialog.batch:
                self._session.changed.emit()
                self._session.batch_wanted.emit(dialog.batch.id)

    def end(self, kind: OutcomeKind) -> None:
        batch = self._record.batch if self._record else None
        if batch and batch.running and self._monitor.drafts.has_values(batch):
            self._entry.problem.say(tr("This sample is not stored yet. Add it, or clear it, first."))
            self._entry.setFocus()
            return
        self._run(lambda record: OutcomeDialog(self._page, self._plant, record, kind))

    def book(self) -> None:
        record = self._record
        if not (
            record and (start := record.batch.inoculated_at) and (line := self._monitor.row(record.batch.id))
        ):
            return

        def price(at: datetime) -> str:
            case = self._monitor.desk.cases.get(record.batch.id, Case())
            return price_words(record, case, clock.hours_between(start, at), self._plant.now())

        self._run(lambda _record: BookingDialog(self._page, self._plant, line, price))

    def _correct_details(self) -> None:
        self._run(lambda record: BatchDialog(self._page, self._plant, record.batch))

    def _reopen(self) -> None:
        intro, reopen = tr("The batch runs again, and gets advice again."), self._plant.outcomes.reopen
        self._run(
            lambda record: ReasonDialog(
                self._page, tr("Reopen batch"), tr("Reopen"), intro, partial(reopen, record.batch.id)
            )
        )

    def _report(self) -> None:
        if self._record:
            save_batch_report(self._page, self._session, self._record.batch)

    def _mark(self, mark: Callable[..., None]) -> None:
        if self._record:
            mark(self._session, self._record.batch, self._page)

    def note(self, sample: StoredSample | None) -> None:
        self._run(lambda record: NoteDialog(self._page, self._plant, record.batch, sample))

    def correct_sample(self, sample: StoredSample) -> None:
        self._run(lambda record: SampleCorrection(self._page, self._plant, record, sample))

    def move_sample(self, sample: StoredSample) -> None:
        self._run(lambda record: MoveDialog(self._page, self._plant, record, sample))

    def void_sample(self, sample: StoredSample) -> None:
        intro, void = tr("It stays on record, but no longer counts."), self._plant.samples.void

        def dialog(record: BatchRecord) -> QDialog:
            title = tr("Void {sample}", sample=sample_name(record, sample))
            return ReasonDialog(self._page, title, tr("Void"), intro, partial(void, sample.id))

        self._run(dialog)
