"""How urgent each running batch is, as the clock now stands. Both front ends ask here."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.board.times import at_age, duration
from harvest_desktop.plant.repositories.alerts import CALM, NO_ADVICE, AlertCause, Causes
from harvest_desktop.plant.repositories.outcomes import ON_TIME_PERIODS
from harvest_desktop.plant.values import Urgency
from harvest_desktop.text import percent, tr

URGENCIES: tuple[Urgency, ...] = (Urgency.NONE, Urgency.SOON, Urgency.NOW)
# Hours left at which a harvest is due now, and soon.
NOW_HOURS, SOON_HOURS = 1.0, 8.0
# Two harvests overlap where they cannot start this far apart.
HARVEST_HOURS = 2.0
_MINUTE, _NARROW_HOURS = 1 / 60, 0.25
_DEADLINE_SECONDS = 600
_PROBABLY = 0.5
_LEAST_LAB_HOURS = 4.0


@dataclass(frozen=True)
class Status:
    """`due` is the age of the next thing to do. `cause` names what an alert would be about.

    `span` holds the ages between which an advised harvest may start.
    """

    state: str
    headline: str
    detail: str = ""
    urgency: Urgency = Urgency.NONE
    due: float | None = None
    cause: str = ""
    out_of_date: bool = False
    span: tuple[float, float] | None = None


class _Judge:
    def __init__(self, running: RunningBatch, now: datetime) -> None:
        self.running, self.product, self.now, self.age = running, running.product, now, running.age(now)
        self.grace = ON_TIME_PERIODS * self.product.period_hours

    def time(self, hours: float) -> str:
        return at_age(self.running.batch, hours, self.now, self.product)

    def _rounded(self, hours: float, way: Callable[[float], int]) -> float:
        """A deadline is not known to the minute."""
        moment = self.running.batch.time_at(hours)
        if moment is None or (hours <= self.age and way is math.ceil):
            return hours
        steps = moment.timestamp() / _DEADLINE_SECONDS
        return hours + (way(steps) - steps) * _DEADLINE_SECONDS / 3600

    def harvest(self, advice: Advice) -> Status:
        best = advice.hours + (advice.harvest_in_hours or 0)
        first, last = (
            best if h is None else advice.hours + h
            for h in (advice.harvest_from_hours, advice.harvest_by_hours)
        )
        first, last = min(self._rounded(first, math.ceil), best), max(self._rounded(last, math.floor), best)
        left, by = last - self.age, self.time(last)
        is_open, is_being_lost = first <= self.age + _MINUTE, (advice.failure_risk or 0) > _PROBABLY
        urgency: Urgency = Urgency.SOON if is_open or left <= SOON_HOURS else Urgency.NONE
        if left <= NOW_HOURS or (is_being_lost and is_open and left <= SOON_HOURS / 2):
            urgency = Urgency.NOW
        status = Status(
            "harvest",
            tr("Harvest now"),
            tr("As soon as you can"),
            urgency,
            last,
            "harvest",
            span=(first, last),
        )
        if self.age > max(last + _NARROW_HOURS, best + max(NOW_HOURS, self.grace)):
            detail = tr(
                "It was due by {time}, {span} ago. Harvest, or add a new sample.",
                time=by,
                span=duration(left),
            )
            return replace(
                status,
                state="harvest overdue",
                headline=tr("Harvest overdue"),
                detail=detail,
                out_of_date=True,
            )
        if is_open and left < _NARROW_HOURS:
            return status
        if is_open:
            detail = tr("{span} left", span=duration(left))
            if best > self.age + _NARROW_HOURS and last - best > _NARROW_HOURS:
                detail = tr("{left}; best at {time}", left=detail, time=self.time(best))
            return replace(status, headline=tr("Harvest by {time}", time=by), detail=detail)
        if last - first < _NARROW_HOURS:
            detail = tr("In {span}, and no later", span=duration(first - self.age))
            return replace(status, headline=tr("Harvest at {time}", time=self.time(first)), detail=detail)
        detail = tr("Between {first} and {last}", first=self.time(first), last=by)
        return replace(status, headline=tr("Harvest from {time}", time=self.time(first)), detail=detail)

    def waiting(self, due: float, advice: Advice | None) -> Status:
        """For the sample that is due at that age, or for its results."""
        product, time, late = self.product, self.time(due), self.age - due
        safe = advice.hours + advice.safe_hours if advice and advice.safe_hours is not None else math.inf
        overdue: Urgency = Urgency.NOW if self.age > safe else Urgency.SOON
        if self.age > product.max_hours + (product.lead_hours or _NARROW_HOURS) and (advice or late > 0):
            latest = self.time(product.max_hours)
            detail = tr(
                "The latest harvest time was {time}. Harvest, or add the missing samples.", time=latest
            )
            return Status(
                "harvest overdue",
                tr("Harvest overdue"),
                detail,
                Urgency.NOW,
                product.max_hours,
                "sample",
                True,
            )
        drawn = [s.hours for s in self.running.at_the_lab if s.awaited & set(product.weighed)]
        fresh = [hours for hours in drawn if not advice or hours > advice.hours]
        if drawn and (late < -_MINUTE or (fresh and fresh[-1] >= due - self.grace)):
            expected = (fresh or drawn)[-1] + max(2 * product.lead_hours, self.grace, _LEAST_LAB_HOURS)
            since = tr("Drawn {time}", time=self.time((fresh or drawn)[-1]))
            if fresh and (self.age > expected or (self.age > safe and late > NOW_HOURS)):
                detail = tr("{since}. Ask the laboratory.", since=since)
                return Status(
                    "result overdue",
                    tr("Result overdue"),
                    detail,
                    overdue,
                    min(expected, self.age),
                    "sample",
                    late > 0,
                )
            if fresh:
                return Status("at the lab", tr("At the lab"), since, due=expected, out_of_date=late > 0)
            detail = tr("{since}, partly at the lab. Next sample {time}", since=since, time=time)
            return Status("continue", tr("Continue"), detail, due=due)
        if late < -_MINUTE:
            detail = tr("Next sample {time}, in {span}", time=time, span=duration(late))
            return Status("continue", tr("Continue"), detail, due=due)
        if late <= self.grace + product.lead_hours and (
            self.age <= safe or late <= NOW_HOURS + product.lead_hours
        ):
            detail = tr("It was planned for {time}.", time=time)
            return Status("sample due", tr("Sample due"), detail, Urgency.SOON, due)
        detail = tr("It was due at {time}, {span} ago. Draw one now.", time=time, span=duration(late))
        return Status("sample overdue", tr("Sample overdue"), detail, overdue, due, "sample", True)

    def going_on(self, advice: Advice) -> Status:
        status = self.waiting(advice.hours + (advice.next_sample_in_hours or 0), advice)
        risk = advice.failure_risk or 0
        if status.cause:
            return status
        if advice.exception_saving:
            detail = tr("The plant's rule may lose this batch. Call a supervisor.")
        elif risk > _PROBABLY:
            detail = tr("Risk of loss {risk} by the next sample. Call a supervisor.", risk=percent(risk))
        elif advice.running_away in self.product.keys:
            name = self.product.channel(advice.running_away).name
            detail = tr("Sample again now: {name} may be running away.", name=name)
        else:
            return status
        safe = advice.hours + (advice.safe_hours if advice.safe_hours is not None else math.inf)
        urgency: Urgency = Urgency.NOW if risk > _PROBABLY or safe - self.age <= NOW_HOURS else Urgency.SOON
        return Status("at risk", tr("At risk"), detail, urgency, min(safe, status.due or safe), "risk")


def harvest_status(running: RunningBatch, now: datetime) -> Status:
    """Of a batch whose advice is to harvest."""
    assert running.advice
    return _Judge(running, now).harvest(running.advice)


def status_of(running: RunningBatch, now: datetime) -> Status:
    judge, advice = _Judge(running, now), running.advice
    if running.problem:
        return Status("no advice", tr("No advice"), running.problem, Urgency.SOON, cause=NO_ADVICE)
    if not running.has_values:
        status = judge.waiting(running.product.period_hours, None)
        if status.state in ("continue", "sample due"):
            return replace(
                status, state="no sample", headline=tr("No sample yet"), detail=tr("Enter the first sample.")
            )
        return status
    if advice is None:
        return Status("calculating", tr("Calculating…"), tr("Weighing harvest against waiting"))
    if advice.action == "failed":
        detail = tr("Check the value, then record the failure.")
        return Status("failed", tr("Failed"), detail, Urgency.NOW, advice.hours, "failed")
    return judge.harvest(advice) if advice.action == "harvest" else judge.going_on(advice)


@dataclass(frozen=True)
class BoardRow:
    """`overlaps` names the reactors whose harvest cannot be kept apart from this one."""

    running: RunningBatch
    status: Status
    overlaps: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return self.running.batch.bioreactor or self.running.batch.name

    @property
    def due_at(self) -> datetime | None:
        return None if self.status.due is None else self.running.batch.time_at(self.status.due)

    @property
    def overlap(self) -> str:
        return (
            tr("Overlaps with the harvest of {others}.", others=", ".join(self.overlaps))
            if self.overlaps
            else ""
        )

    @property
    def cautions(self) -> tuple[str, ...]:
        plan = self.overlap and tr("{overlap} Agree which goes first.", overlap=self.overlap)
        return (*self.running.cautions, *filter(None, [plan]))

    @property
    def alert_text(self) -> str:
        name = " ".join(filter(None, (self.running.batch.bioreactor, self.running.batch.label)))
        return f"{name}: {self.status.headline}"


def _span_from_now(row: BoardRow, now: datetime) -> tuple[float, float] | None:
    if not (row.status.span and row.running.batch.inoculated_at):
        return None
    first, last = (max(hours - row.running.age(now), 0) for hours in row.status.span)
    return first, last


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] < other[1] + HARVEST_HOURS and other[0] < one[1] + HARVEST_HOURS


def _due_minute(row: BoardRow, due: float, now: datetime) -> float:
    moment = row.due_at or now + timedelta(hours=due - row.running.age(now))
    return moment.timestamp() // 60


def _order(row: BoardRow, now: datetime) -> tuple[object, ...]:
    """A batch that can still be saved goes before one that is lost."""
    status, advice = row.status, row.running.advice
    if status.state == "calculating":
        return -URGENCIES.index(status.urgency), 0, -row.running.pressure(now)
    is_being_lost = status.urgency != Urgency.NONE and advice and (advice.failure_risk or 0) > _PROBABLY
    is_at_stake = status.span or status.state == "at risk"
    kind = 4 if status.state == "failed" else 1 if is_being_lost else 2 if is_at_stake else 3
    return (
        -URGENCIES.index(status.urgency),
        kind,
        # In whole minutes, so that samples of one round tie, and their reactors keep their order.
        math.inf if status.due is None else _due_minute(row, status.due, now),
        row.place,
    )


def board_rows(
    batches: Iterable[RunningBatch], now: datetime, held: Mapping[int, Urgency] | None = None
) -> list[BoardRow]:
    """Most urgent first. While its advice is worked out, a batch keeps the urgency that is `held` for it."""
    rows = []
    for running in batches:
        status = status_of(running, now)
        if status.state == "calculating":
            status = replace(status, urgency=(held or {}).get(running.batch.id, Urgency.NONE))
        rows.append(BoardRow(running, status))
    spans = [(row, span) for row in rows if (span := _span_from_now(row, now))]
    clashes = {
        row.running.batch.id: tuple(
            other.place for other, theirs in spans if other is not row and _overlap(span, theirs)
        )
        for row, span in spans
    }
    rows = [replace(row, overlaps=clashes.get(row.running.batch.id, ())) for row in rows]
    return sorted(rows, key=lambda row: _order(row, now))


def causes_of(rows: Iterable[BoardRow]) -> Causes:
    causes: dict[int, AlertCause | str | None] = {}
    for row in rows:
        status = row.status
        cause = AlertCause(
            status.cause, Urgency.NOW if status.urgency == Urgency.NOW else Urgency.SOON, row.alert_text
        )
        causes[row.running.batch.id] = (
            None if status.state == "calculating" else cause if status.cause else CALM
        )
    return causes
