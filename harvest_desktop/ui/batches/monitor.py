"""The running batches and their alerts, kept up to date for every page, whichever is on show."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from PySide6.QtCore import QObject, QTimer, Signal

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.board.laboratory import AwaitedResult, awaited_results
from harvest_desktop.plant.board.running import RunningBatch, inputs_changed, running_batches
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.urgency import BoardRow, board_rows, causes_of
from harvest_desktop.plant.common import WRONG_CLOCK
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.alerts import Causes, steps_due
from harvest_desktop.plant.repositories.bookings import line_key
from harvest_desktop.plant.values import Alert, Urgency
from harvest_desktop.records.database import BUSY_SECONDS
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.advice_service import AdviceService
from harvest_desktop.ui.batches.drafts import Drafts
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.watch import Watch

_WHILE_LOCKED_MS = 100


def _follow(plant: Plant, causes: Causes, watch: Watch) -> list[Alert]:
    with plant.transaction(None):
        watch.check()
        plant.alerts.follow(causes)
    return plant.alerts.open()


class Monitor(QObject):
    """`rows` are most urgent first. `unrecorded` holds batches whose alert is not stored yet."""

    updated = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._plant = session, session.plant
        self.desk, self.drafts = AdviceService(self._plant, self), Drafts(session, self)
        self.lab_drafts = Drafts(session, self, "results")
        self.rows: list[BoardRow] = []
        self.awaited: list[AwaitedResult] = []
        self.alerts: list[Alert] = []
        self.unrecorded: set[int] = set()
        self._running: list[RunningBatch] = []
        self._seen = 0
        self._plans_until: datetime | None = None
        self._unreadable = ""
        self._following: Causes | None = None
        self._worker = Worker(self)
        self._look_again = QTimer(self, singleShot=True, interval=_WHILE_LOCKED_MS)
        self._look_again.timeout.connect(lambda: self._advised() if self.desk.started else None)
        self.desk.updated.connect(self._advised)
        session.changed.connect(self.read)
        self._ticked_at = self._plant.now()
        self.read()

    def row(self, batch_id: int | None) -> BoardRow | None:
        return next((row for row in self.rows if row.running.batch.id == batch_id), None)

    def read(self) -> None:
        self._load()
        self._judge()

    def _load(self) -> None:
        try:
            with self._plant.ledger.reading():
                changed, _, seen = inputs_changed(self._plant, self._seen)
                self._running, self.alerts = running_batches(self._plant), self._plant.alerts.open()
                lines = {line_key(each.product) for each in self._running} - {""}
                plans = filter(None, map(self._plant.plans.latest, lines))
                self._plans_until = min((plan.until for plan in plans if plan.until), default=None)
                self.awaited = awaited_results(self._plant)
        except HarvestError as error:
            self._unreadable, self._seen = tr("The records cannot be read just now. {cause}", cause=error), 0
            self.desk.forget()
        else:
            self._unreadable, self._seen = "", seen
            self.desk.sync(self._running, changed)

    def tick(self) -> None:
        """Follow the clock, and what other programs and the workers have stored."""
        self._following = self._following if self._worker.busy else None
        try:
            moved = self._plant.changed_elsewhere()
            if moved and inputs_changed(self._plant, self._seen)[1]:
                self._session.changed.emit()
            elif moved or self._unreadable:
                self._load()
        except HarvestError:
            self._load()
        self.desk.retry_unstored()
        now = self._plant.now()
        was_wrong, self._ticked_at = now < self._ticked_at - WRONG_CLOCK, now
        if was_wrong or (self._plans_until and now > self._plans_until):
            self._plans_until = None
            self.desk.sync(self._running, True)
        for row in self.rows:
            if row.running.advice and row.running.age(now) > row.running.closing_hours:
                self.desk.renew(row.running.batch.id, row.running.advice)
        self._judge()

    def _advised(self) -> None:
        """The advice may have come with a new plan, which the other batches on its line must follow."""
        if any(each.product.harvest_line for each in self._running):
            self._look_again.start()
            with suppress(HarvestError), self._plant.ledger.without_waiting(), self._plant.ledger.reading():
                self._look_again.stop()
                if inputs_changed(self._plant, self._seen)[:2] == (True, False):
                    self._load()
        self._judge()

    def _judge(self) -> None:
        now, cases = self._plant.now(), self.desk.cases
        held: dict[int, Urgency] = {alert.batch_id: alert.urgency for alert in self.alerts}
        held |= {row.running.batch.id: row.status.urgency for row in self.rows}
        running = [
            replace(each, advice=case.advice, problem=case.problem or "", notice=case.notice or each.notice)
            if (case := cases.get(each.batch.id))
            else replace(each, advice=None, problem=self._unreadable)
            for each in self._running
        ]
        places = {row.running.batch.id: place for place, row in enumerate(self.rows)}
        self.rows = board_rows(running, now, held)
        self.desk.work([row.running.batch.id for row in self.rows])
        if any(row.status.state == State.CALCULATING for row in self.rows):
            # Rows must not dance under the pointer while advice comes in, unless their urgency changes.
            self.rows.sort(key=lambda row: (-row.status.urgency.rank, places.get(row.running.batch.id, -1)))
        causes = causes_of(self.rows)
        steps = steps_due(self.alerts, causes, now)
        self.unrecorded = {step.batch_id for step in steps if step.calls}
        may_write = self.desk.started and not (self._plant.read_only or self._unreadable)
        if steps and may_write and causes != self._following:
            self._following = causes
            job = self._plant.job(_follow, causes, busy_seconds=BUSY_SECONDS)
            # What cannot be stored now shows all the same, and is tried again at the next tick.
            self._worker.submit(job, self._followed, lambda _problem: None)
        elif not steps:
            self._following = None
            self._worker.cancel()
        self.updated.emit()

    def _followed(self, alerts: list[Alert]) -> None:
        self.alerts = alerts
        self._judge()

    def read_afresh(self) -> None:
        """After the whole file was replaced."""
        self._seen = 0
        self._plant.changed_elsewhere()
        self._session.changed.emit()

    def keep_drafts(self) -> None:
        self.drafts.keep()
        self.lab_drafts.keep()

    def start(self) -> None:
        self.desk.start()
        self._judge()
