"""Alerts: raised by the program, acknowledged or put off by a person, and cleared by their cause."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.sign_in import SignIn
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, describe, entered, member, need_reason, short_text
from harvest_desktop.plant.values import Alert, AlertState, Urgency
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

LONGEST_PUT_OFF = timedelta(hours=24)
# A missing advice is not worth taking the place of what the last one called for.
NO_ADVICE = "no advice"
_OPEN = (
    "SELECT alert FROM alerts WHERE event = 'raised' EXCEPT SELECT alert FROM alerts WHERE event = 'cleared'"
)


@dataclass(frozen=True)
class AlertCause:
    """Why a batch needs somebody. A batch has one at a time."""

    key: str
    urgency: Urgency
    text: str


# By running batch. None is a batch whose advice is being worked out: its alert stays as it is.
Causes = Mapping[int, AlertCause | str | None]
CALM = ""


@dataclass(frozen=True)
class AlertStep:
    action: Act
    batch_id: int
    alert: Alert | None
    cause: AlertCause | None


def steps_due(alerts: Sequence[Alert], causes: Causes, now: datetime) -> list[AlertStep]:
    """An alert calls again only when it becomes urgent, once, or when the time that it was put off is up."""
    steps, standing = [], set()
    for alert in alerts:
        cause = causes.get(alert.batch_id, CALM)
        if isinstance(cause, str) or (cause and cause.key not in (alert.cause, NO_ADVICE)):
            steps.append(AlertStep(Act.ALERT_CLEARED, alert.batch_id, alert, None))
            continue
        standing.add(alert.batch_id)
        if (
            cause
            and cause.key == alert.cause
            and (alert.urgency, cause.urgency) == (Urgency.SOON, Urgency.NOW)
        ):
            steps.append(AlertStep(Act.ALERT_BECAME_URGENT, alert.batch_id, alert, cause))
        elif cause and alert.state == AlertState.PUT_OFF and alert.calls(now):
            again = AlertCause(alert.cause, alert.urgency, cause.text)
            steps.append(AlertStep(Act.ALERT_RETURNED, alert.batch_id, alert, again))
    new = (
        (key, cause) for key, cause in causes.items() if isinstance(cause, AlertCause) and key not in standing
    )
    return [*steps, *(AlertStep(Act.ALERT_RAISED, key, None, cause) for key, cause in new)]


class Alerts(PlantComponent):
    def __init__(self, clerk: AuditedWriter, sign_in: SignIn) -> None:
        super().__init__(clerk)
        self._sign_in = sign_in

    def _select(self, condition: str, *values: object) -> list[Alert]:
        rows = self._ledger.rows(
            f"SELECT a.*, {ENTERED}, (SELECT at FROM audit WHERE id = a.alert) AS raised_at "
            f"FROM alerts a JOIN audit USING (id) WHERE {condition} ORDER BY a.id",
            *values,
        )
        return [
            Alert(
                id=row["alert"],
                batch_id=row["batch"],
                cause=row["cause"],
                urgency=member(Urgency, row["urgency"]),
                text=row["text"],
                state=member(AlertState, row["event"]),
                raised_at=datetime.fromisoformat(row["raised_at"]),
                person=row["person"] or "",
                until=unstamp(row["until"]),
                entered=entered(row),
            )
            for row in rows
        ]

    @needs(Permission.VIEW)
    def open(self) -> list[Alert]:
        """Those that are not cleared."""
        return self._select(f"a.id IN (SELECT max(id) FROM alerts WHERE alert IN ({_OPEN}) GROUP BY alert)")

    @needs(Permission.VIEW)
    def ever_put_off(self) -> list[Alert]:
        """Each as it stood then."""
        return self._select("a.event = 'put off'")

    @needs(Permission.UNATTENDED)
    def follow(self, causes: Causes) -> None:
        """Bring the alerts into line with their causes. Needs nobody signed in."""
        with self._writer.transaction(None):
            for step in steps_due(self.open(), causes, self._writer.now()):
                number = step.alert.id if step.alert else self._ledger.next_id
                if step.cause:
                    self._append(step.action, step.batch_id, number, AlertState.RAISED, step.cause)
                elif step.alert:
                    self._append(
                        step.action, step.batch_id, number, AlertState.CLEARED, _cause_of(step.alert)
                    )

    @needs(Permission.ENTER)
    def acknowledge(self, seen: Iterable[Alert], person: str = "") -> None:
        """Only what was seen: an alert that has become urgent since keeps calling."""
        with self._writer.transaction():
            person, wanted = self._named(person), {(alert.id, alert.urgency) for alert in seen}
            for alert in self.open():
                if (alert.id, alert.urgency) in wanted and alert.state != AlertState.ACKNOWLEDGED:
                    self._append(
                        Act.ALERT_ACKNOWLEDGED,
                        alert.batch_id,
                        alert.id,
                        AlertState.ACKNOWLEDGED,
                        _cause_of(alert),
                        person,
                    )

    @needs(Permission.ENTER)
    def put_off(self, alert_id: int, until: datetime, reason: str, person: str = "") -> None:
        with self._writer.transaction():
            person, reason, now = self._named(person), need_reason(reason), self._writer.now()
            if not now < until <= now + LONGEST_PUT_OFF:
                raise InputError(
                    tr("An alert can be put off until a time within the next 24 hours."), "until"
                )
            if not (alert := next((each for each in self.open() if each.id == alert_id), None)):
                raise InputError(tr("This alert has cleared meanwhile."))
            self._append(
                Act.ALERT_PUT_OFF,
                alert.batch_id,
                alert.id,
                AlertState.PUT_OFF,
                _cause_of(alert),
                person,
                until,
                reason,
            )

    def _named(self, person: str) -> str:
        """A typed name counts only without sign-in, where a whole shift may share one computer account."""
        person = self._writer.identity.user or "" if self._sign_in.required else short_text(person, "person")
        if not person:
            raise InputError(tr("Give your name."), "person")
        return person

    def _append(
        self,
        action: Act,
        batch_id: int,
        alert_id: int,
        event: AlertState,
        cause: AlertCause,
        person: str | None = None,
        until: datetime | None = None,
        reason: str = "",
    ) -> None:
        name = self._ledger.value("SELECT name FROM batches WHERE batch = ? ORDER BY id DESC", batch_id)
        new = describe({"alert": cause.text, "urgency": cause.urgency, "person": person, "until": until})
        fact = {"batch": batch_id, "alert": alert_id, "event": event, "person": person, "until": stamp(until)}
        fact |= {"cause": cause.key, "urgency": cause.urgency, "text": cause.text}
        self._writer.record(Change(action, f"Batch {name}", "", new, reason), "alerts", fact)


def _cause_of(alert: Alert) -> AlertCause:
    return AlertCause(alert.cause, alert.urgency, alert.text)
