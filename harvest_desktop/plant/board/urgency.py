"""The board's rows: each running batch with its status, most urgent first. Both front ends ask here."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from harvest_desktop.plant.board.judging import status_of
from harvest_desktop.plant.board.laboratory import AwaitedResult, awaited_of
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.board.status import State, Status
from harvest_desktop.plant.board.thresholds import PROBABLY
from harvest_desktop.plant.repositories.alerts import CALM, AlertCause, Causes
from harvest_desktop.plant.values import AlertGrounds, Urgency
from harvest_desktop.text import tr

URGENCIES = tuple(Urgency)
# Where a product names no line, two harvests overlap if they cannot start this far apart.
HARVEST_HOURS = 2.0


@dataclass(frozen=True)
class BoardRow:
    """One batch on the board. `overlaps` names the reactors whose harvests clash with this one."""

    running: RunningBatch
    status: Status
    overlaps: tuple[str, ...] = ()
    silent_probes: tuple[str, ...] = ()

    @property
    def place(self) -> str:
        return self.running.batch.bioreactor or self.running.batch.name

    @property
    def due_at(self) -> datetime | None:
        return None if self.status.due is None else self.running.batch.time_at(self.status.due)

    @property
    def awaited(self) -> list[AwaitedResult]:
        return awaited_of(self.running.batch, self.running.product, self.running.samples)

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
        return (*self.running.cautions, *self.silent_probes, *filter(None, [plan]))

    @property
    def alert_text(self) -> str:
        name = " ".join(filter(None, (self.running.batch.bioreactor, self.running.batch.label)))
        return f"{name}: {self.status.headline}"


def _span_from_now(row: BoardRow, now: datetime) -> tuple[float, float] | None:
    # The advice and the plan keep the harvests on a named line apart.
    if not (row.status.span and row.running.batch.inoculated_at) or row.running.product.harvest_line:
        return None
    first, last = (max(hours - row.running.age(now), 0) for hours in row.status.span)
    return first, last


def _overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    return one[0] < other[1] + HARVEST_HOURS and other[0] < one[1] + HARVEST_HOURS


def _due_minute(row: BoardRow, due: float, now: datetime) -> float:
    moment = row.due_at or now + timedelta(hours=due - row.running.age(now))
    return moment.timestamp() // 60


def _order(row: BoardRow, now: datetime) -> tuple[object, ...]:
    """A harvest that is past its deadline goes first, and a batch that is lost last."""
    status, advice = row.status, row.running.advice
    if status.state == State.CALCULATING:
        return -status.urgency.rank, 0, -row.running.pressure(now)
    is_being_lost = status.grounds & AlertGrounds.PROBABLY_LOST or (
        status.urgency != Urgency.NONE and advice and (advice.failure_risk or 0) > PROBABLY
    )
    kinds = (
        status.state == State.HARVEST_OVERDUE or (status.span and status.span[1] < row.running.age(now)),
        is_being_lost and status.state != State.FAILED,
        status.span or status.state in (State.AT_RISK, State.HARVEST),
        status.state != State.FAILED,
        True,
    )
    return (
        -status.urgency.rank,
        next(place for place, fits in enumerate(kinds, 1) if fits),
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
        if status.state == State.CALCULATING:
            status = replace(status, urgency=(held or {}).get(running.batch.id, Urgency.NONE))
        rows.append(BoardRow(running.at(now), status, silent_probes=running.silent_probes(now)))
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
        deadline = (
            row.running.batch.time_at(status.span[1])
            if status.span and status.state == State.HARVEST
            else None
        )
        urgency = Urgency.NOW if status.urgency == Urgency.NOW else Urgency.SOON
        cause = AlertCause(status.cause, urgency, row.alert_text, status.grounds, deadline)
        causes[row.running.batch.id] = (
            None if status.state == State.CALCULATING else cause if status.cause else CALM
        )
    return causes
