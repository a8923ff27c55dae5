"""A batch's log: each advice as it stood, and what people decided or corrected and why."""

from datetime import datetime
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget

from harvest_desktop.model import clock
from harvest_desktop.plant.maintenance.audit import AuditEntry
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.values import BatchRecord
from harvest_desktop.text import amount, tr
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, holder, label, row
from harvest_desktop.ui.trust.checks import recompute_advice


class BatchLog(QTabWidget):
    """It is filled only while it shows, since the decisions come from a search of the audit trail."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, Worker(self)
        self._waiting: BatchRecord | None = None
        self.advice = TableView(tr("Advice"), tr("No advice was given for this batch."))
        self.decisions = TableView(tr("Decisions and corrections"))
        self.detail = label(role="muted", wrap=True)
        self.recompute = button(
            tr("Re&compute"), lambda: recompute_advice(session, self.advice.selected()[0].id, self)
        )
        self.setAccessibleName(tr("The batch's log"))
        below = row(self.detail, self.recompute, grow=self.detail)
        self.addTab(holder(column(self.advice, below, grow=self.advice)), tr("Advice as it stood"))
        self.addTab(self.decisions, tr("Decisions and corrections"))
        self.advice.selection_changed.connect(self._advice_chosen)

    def show_record(self, record: BatchRecord) -> None:
        self._waiting = record
        if self.isVisible():
            self._fill()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._fill()

    def _fill(self) -> None:
        record, self._waiting = self._waiting, None
        if not record:
            return
        self._list_advice(record)
        self.decisions.show_rows([], [])
        job = self._session.plant.job(history.decisions, [record.batch.id])
        self._worker.submit(job, partial(self._list_decisions, record), self._session.said.emit)

    def _list_advice(self, record: BatchRecord) -> None:
        zone, product = record.batch.zone, record.product.product
        chosen = {stored.id for stored in self.advice.selected()} & {stored.id for stored in record.advice}

        def gain(value: float | None) -> str:
            return "–" if value is None else amount(value, product.reward_unit)

        self.advice.show_rows(
            [
                TableColumn(tr("Given"), lambda s: clock.written(s.entered.at, zone)),
                TableColumn(tr("Age"), lambda s: product.age(round(s.advice.hours, 1)), numeric=True),
                TableColumn(tr("Advice"), lambda s: history.action_words(s, record)),
                TableColumn(tr("Gain of waiting"), lambda s: gain(s.advice.waiting_gain), numeric=True),
                TableColumn(tr("Failure risk"), lambda s: history.risk_words(s.advice), numeric=True),
            ],
            record.advice[::-1],
        )
        self.advice.select(lambda stored: not chosen or stored.id in chosen)

    def _list_decisions(self, record: BatchRecord, entries: list[AuditEntry]) -> None:
        zone = record.batch.zone
        self.decisions.show_rows(
            [
                TableColumn(tr("Time"), lambda e: clock.written(datetime.fromisoformat(e.at), zone)),
                TableColumn(tr("By"), lambda e: e.user),
                TableColumn(tr("What"), lambda e: e.action),
                TableColumn(tr("Reason"), lambda e: e.reason),
                TableColumn(tr("Values"), lambda e: history.change_words(e, zone, record.product.product)),
            ],
            entries[::-1],
        )

    def _advice_chosen(self) -> None:
        stored = next(iter(self.advice.selected()), None)
        enable_unless(self.recompute, None if stored else tr("Choose an advice first."))
        self.detail.clear()
        if stored:
            made = tr(
                "(Settings revision {revision}, program {version}.)",
                revision=stored.product_revision,
                version=stored.program_version,
            )
            self.detail.setText(" ".join((stored.advice.reason, *stored.advice.cautions, made)))
