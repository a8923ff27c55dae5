"""Alerts: raised by the program, acknowledged or put off by a person, and cleared by their cause."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.sign_in import SignIn
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, describe, entered, member, need_reason, short_text
from harvest_desktop.plant.values import Alert, AlertGrounds, AlertState, Urgency
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

LONGEST_PUT_OFF = timedelta(hours=24)
# A missing advice is not worth taking the place of what the last one called for.
NO_ADVICE = "no advice"
# The event of a row that only notes that an alert has become milder. It leaves the alert's state as it is.
_EASED = "eased"
_NOTABLY_SOONER = timedelta(hours=1)
_OPEN = (
    "SELECT alert FROM alerts WHERE event = 'raised' EXCEPT SELECT alert FROM alerts WHERE event = 'cleared'"
)


@dataclass(frozen=True)
class AlertCause:
    """Why a batch needs somebody. A batch has one at a time."""

    key: str
    urgency: Urgency
    text: str
    grounds: AlertGrounds = AlertGrounds.NONE
    # The deadline of a harvest.
    due_at: datetime | None = None


# By running batch. None is a batch whose advice is being worked out: its alert stays as it is.
Causes = Mapping[int, AlertCause | str | None]
CALM = ""


@dataclass(frozen=True)
class AlertStep:
    """A change that an alert is due. With no `cause` it clears, and with no `alert` it is a new one."""

    action: Act
    batch_id: int
    alert: Alert | None
    cause: AlertCause | None

    @property
    def calls(self) -> bool:
        return self.action not in (Act.ALERT_CLEARED, Act.ALERT_EASED)


def _is_worse(one: Alert | AlertCause, other: Alert | AlertCause) -> bool:
    """Whether the first is more serious than the second in any respect."""
    is_sooner = one.due_at and other.due_at and one.due_at < other.due_at - _NOTABLY_SOONER
    is_more_urgent = Urgency(one.urgency).rank > Urgency(other.urgency).rank
    return bool(is_more_urgent or one.grounds & ~other.grounds or is_sooner)


def _step(alert: Alert, cause: AlertCause, now: datetime) -> tuple[Act, AlertCause] | None:
    is_own = cause.key == alert.cause
    if is_own and _is_worse(cause, alert):
        return (
            Act.ALERT_BECAME_URGENT
            if alert.urgency != cause.urgency == Urgency.NOW
            else Act.ALERT_BECAME_WORSE,
            cause,
        )
    if alert.state == AlertState.PUT_OFF and alert.calls(now):
        return Act.ALERT_RETURNED, cause if is_own else replace(_cause_of(alert), text=cause.text)
    # Without this, it would stay silent when it gets as bad as it once was.
    return (Act.ALERT_EASED, cause) if is_own and _is_worse(alert, cause) else None


def steps_due(alerts: Sequence[Alert], causes: Causes, now: datetime) -> list[AlertStep]:
    """An alert calls again whenever its meaning gets worse, or when the time that it was put off is up."""
    steps, standing = [], set()
    for alert in alerts:
        cause = causes.get(alert.batch_id, CALM)
        if isinstance(cause, str) or (cause and cause.key not in (alert.cause, NO_ADVICE)):
            steps.append(AlertStep(Act.ALERT_CLEARED, alert.batch_id, alert, None))
            continue
        standing.add(alert.batch_id)
        if cause and (step := _step(alert, cause, now)):
            steps.append(AlertStep(step[0], alert.batch_id, alert, step[1]))
    new = (
        (key, cause) for key, cause in causes.items() if isinstance(cause, AlertCause) and key not in standing
    )
    return [*steps, *(AlertStep(Act.ALERT_RAISED, key, None, cause) for key, cause in new)]


class Alerts(PlantComponent):
    def __init__(self, clerk: AuditedWriter, sign_in: SignIn) -> None:
        super().__init__(clerk)
        self._sign_in = sign_in

    def _select(self, condition: str, last: str) -> list[Alert]:
        """`condition` picks the rows `a` that give the state. `last` is the id of the row with the rest."""
        rows = self._ledger.rows(
            f"""SELECT a.alert, a.batch, a.cause, a.event, a.person, a.until, z.urgency, z.text, z.grounds,
                z.due_at, {ENTERED}, (SELECT at FROM audit WHERE id = a.alert) AS raised_at,
                EXISTS (SELECT 1 FROM audit WHERE fact IS NULL AND action = ? AND id > a.id) AS set_back
            FROM alerts a JOIN audit ON audit.id = a.id JOIN alerts z ON z.id = {last}
            WHERE {condition} ORDER BY a.id""",
            Act.CLOCK_WENT_BACK,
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
                until=unstamp(row["at"] if row["until"] and row["set_back"] else row["until"]),
                entered=entered(row),
                grounds=AlertGrounds(row["grounds"] or 0),
                due_at=unstamp(row["due_at"]),
            )
            for row in rows
        ]

    @needs(Permission.VIEW)
    def open(self) -> list[Alert]:
        """Those that are not cleared."""
        steps = f"SELECT max(id) FROM alerts WHERE alert IN ({_OPEN}) AND event != '{_EASED}' GROUP BY alert"
        return self._select(f"a.id IN ({steps})", "(SELECT max(id) FROM alerts WHERE alert = a.alert)")

    @needs(Permission.VIEW)
    def ever_put_off(self) -> list[Alert]:
        """Each as it stood then."""
        return self._select(f"a.event = '{AlertState.PUT_OFF}'", "a.id")

    @needs(Permission.UNATTENDED)
    def follow(self, causes: Causes) -> None:
        """Bring the alerts into line with their causes. Needs nobody signed in."""
        with self._writer.transaction(None):
            for step in steps_due(self.open(), causes, self._writer.now()):
                number = step.alert.id if step.alert else self._ledger.next_id
                if step.cause:
                    event = AlertState.RAISED if step.calls else _EASED
                    self._append(step.action, step.batch_id, number, event, step.cause)
                elif step.alert:
                    self._append(
                        step.action, step.batch_id, number, AlertState.CLEARED, _cause_of(step.alert)
                    )

    @needs(Permission.ENTER)
    def acknowledge(self, seen: Iterable[Alert], person: str = "") -> None:
        """Only what was seen: an alert that has become worse since keeps calling."""
        with self._writer.transaction():
            person, wanted = self._named(person), {alert.id: alert for alert in seen}
            for alert in self.open():
                is_as_seen = alert.id in wanted and not _is_worse(alert, wanted[alert.id])
                if is_as_seen and alert.state != AlertState.ACKNOWLEDGED:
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
        event: str,
        cause: AlertCause,
        person: str | None = None,
        until: datetime | None = None,
        reason: str = "",
    ) -> None:
        name = self._ledger.value("SELECT name FROM batches WHERE batch = ? ORDER BY id DESC", batch_id)
        new = describe({"alert": cause.text, "urgency": cause.urgency, "person": person, "until": until})
        fact = {"batch": batch_id, "alert": alert_id, "event": event, "person": person, "until": stamp(until)}
        fact |= {"cause": cause.key, "urgency": cause.urgency, "text": cause.text}
        fact |= {"grounds": cause.grounds, "due_at": stamp(cause.due_at)}
        self._writer.record(Change(action, f"Batch {name}", "", new, reason), "alerts", fact)


def _cause_of(alert: Alert) -> AlertCause:
    return AlertCause(alert.cause, alert.urgency, alert.text, alert.grounds, alert.due_at)
