"""Renewing a harvest line's plan from the records."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, cached_property
from threading import Lock
from typing import TYPE_CHECKING, NamedTuple

from harvest_desktop.model import clock
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.running import stamp_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.advice import fingerprint
from harvest_desktop.plant.repositories.notice import closing_hours
from harvest_desktop.plant.repositories.plans import PlanEntry
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.watch import UNWATCHED, Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.context import AdviceContext
    from harvest_desktop.planning.line_plan import Contender

# A start that has passed holds its place for this long before the line is planned again.
_HELD_HOURS = 1.0
_MOST_REMEMBERED = 96


def clock_hours(moment: datetime) -> float:
    return moment.timestamp() / 3600


def moment_of(hours: float) -> datetime:
    return datetime.fromtimestamp(round(3600 * hours), UTC)


class Workings:
    """A request's forecast and advice, each worked out once. The plan needs both of every batch, often."""

    def __init__(self, request: Request, mark: str = "") -> None:
        """`mark` is the request's fingerprint."""
        self.request, self.mark = request, mark
        self.advice: Advice | None = None

    @cached_property
    def context(self) -> AdviceContext:
        from harvest_desktop.planning.context import AdviceContext

        return AdviceContext(self.request)

    def advised(self, watch: Watch = UNWATCHED) -> Advice:
        from harvest_desktop.planning.advisor import advise_on

        self.advice = self.advice or advise_on(self.context, watch)
        return self.advice


_remembered: dict[str, Workings] = {}
_lock = Lock()


def workings_of(request: Request) -> Workings:
    mark = fingerprint(request)
    with _lock:
        found = _remembered.pop(mark) if mark in _remembered else Workings(request, mark)
        _remembered[mark] = found
        if len(_remembered) > _MOST_REMEMBERED:
            del _remembered[next(iter(_remembered))]
    return found


def _workings(plant: Plant, batch_id: int, request: Request) -> Workings:
    found = workings_of(request)
    if not found.advice and (stored := plant.advice.current(batch_id, request)):
        found.advice = stored.advice
    return found


def _contender(
    plant: Plant, batch: StoredBatch, own: Workings, now: datetime, watch: Watch
) -> Contender | None:
    from harvest_desktop.planning.harvest_values import HarvestValues
    from harvest_desktop.planning.line_plan import Contender

    if (
        not (batch.inoculated_at and own.request.batch.samples)
        or (advice := own.advised(watch)).action == "failed"
    ):
        return None
    entry, plan = plant.plans.entry_of(batch.id), plant.plans.latest(plant.plans.line_of(batch.id))
    # Only news of the batch itself is a reason to want another time than before.
    wanted = entry.wanted_hours if plan and plan.id > stamp_of(plant, batch.id) else None
    age = clock.hours_between(batch.inoculated_at, now.replace(second=0, microsecond=0))
    values, before = (
        HarvestValues(own.context, advice, age, wanted),
        clock_hours(entry.start) if entry.start else None,
    )
    return Contender(batch.id, batch.label, clock_hours(batch.inoculated_at), values, before)


@needs(Permission.VIEW)
def contender_of(plant: Plant, batch: StoredBatch, watch: Watch = UNWATCHED) -> Contender | None:
    """The batch as if it were not booked. None where it has no clock time or no values, or is lost."""
    # It starts from the request of the standing advice, which the clock does not change.
    request = plant.advice.request(batch.id)
    alone = replace(request.commitments, booked_hours=None, line_taken=plant.bookings.line_taken(batch.id))
    own = _workings(plant, batch.id, replace(request, commitments=alone))
    return _contender(plant, batch, own, plant.now(), watch)


class TrialBooking(NamedTuple):
    """A booking that is only thought of. It takes the place of any that the batch has."""

    batch_id: int
    starts_at: datetime


def _booked_uses(plant: Plant, batch: StoredBatch, trial: TrialBooking | None) -> tuple[LineUse, ...]:
    if not (trial and batch.inoculated_at):
        return plant.bookings.line_taken(batch.id)
    other = plant.batches.get(trial.batch_id)
    start = round(clock.hours_between(batch.inoculated_at, trial.starts_at), 6)
    use = LineUse(start, start + plant.products.get(other.product_id).product.harvest_hours, other.name)
    return tuple(sorted((*plant.bookings.line_taken(batch.id, without=other.id), use)))


def _planned(
    plant: Plant, line: str, watch: Watch, trial: TrialBooking | None = None
) -> tuple[datetime | None, dict[int, PlanEntry], dict[int, float]]:
    """Until when the plan holds, and by batch its entry and the risk of its planned harvest."""
    from harvest_desktop.planning.line_plan import plan_line

    batches, now, contenders = plant.plans.running_on(line), plant.now(), {}
    booked = {batch.id: _booked_uses(plant, batch, trial) for batch in batches}

    @cache
    def around(batch_id: int, planned: tuple[LineUse, ...]) -> Workings:
        taken = tuple(sorted({*booked[batch_id], *planned}))
        return _workings(plant, batch_id, plant.advice.request(batch_id, taken, now))

    def advise_around(batch_id: int, planned: tuple[LineUse, ...]) -> Advice:
        return around(batch_id, planned).advised(Watch(should_stop=watch.should_stop))

    for number, batch in enumerate(batches):
        part = watch.part(number / (len(batches) + 1), (number + 1) / (len(batches) + 1))
        is_booked = plant.bookings.current(batch.id) or (trial and trial.batch_id == batch.id)
        if not is_booked and (own := _contender(plant, batch, around(batch.id, ()), now, part)):
            contenders[batch.id] = own
    plan, entries, until = plan_line(list(contenders.values()), advise_around), {}, math.inf
    risks = {}
    for batch in batches:
        start, yields_to = plan.starts.get(batch.id), plan.yields_to.get(batch.id, ())
        request, mark = (made := around(batch.id, yields_to)).request, made.mark
        wanted = float(contenders[batch.id].values.advised) if batch.id in contenders else None
        entries[batch.id] = PlanEntry(
            moment_of(start) if start else None, yields_to, mark, request.commitments.ready_hours, wanted
        )
        if start and batch.inoculated_at:
            advice, taken = advise_around(batch.id, yields_to), request.commitments.line_taken
            closes = clock_hours(batch.inoculated_at) + closing_hours(
                request.product, batch.start, advice, taken
            )
            own = contenders[batch.id]
            told = advice.outlook if yields_to else None
            risks[batch.id] = (
                told.failure_risk if told else float(own.values.at([start - own.origin]).risks[0])
            )
            until = min(until, start + _HELD_HOURS, closes if closes > start else math.inf)
    return moment_of(until) if until < math.inf else None, entries, risks


@needs(Permission.VIEW)
def starts_if_booked(
    plant: Plant, trial: TrialBooking, watch: Watch = UNWATCHED
) -> dict[int, tuple[datetime, float]]:
    """By batch, the start and risk that the line's plan would give after this booking. Nothing is stored."""
    _, entries, risks = _planned(plant, plant.plans.line_of(trial.batch_id), watch, trial)
    return {key: (entry.start, risks[key]) for key, entry in entries.items() if entry.start}


@needs(Permission.UNATTENDED)
def renew_plan(plant: Plant, line: str, watch: Watch = UNWATCHED) -> None:
    """Plan the line afresh, and again if the records change meanwhile."""
    while True:
        seen, before = plant.plans.last_change(line), plant.plans.latest(line)
        until, entries, _ = _planned(plant, line, watch)
        with plant.transaction(None):
            watch.check()
            if plant.plans.last_change(line) == seen:
                # Another window or command may have planned it meanwhile, from the same records.
                if plant.plans.latest(line) == before:
                    plant.plans.store(line, until, entries)
                return


@needs(Permission.UNATTENDED)
def keep_plan_for(plant: Plant, batch_id: int, watch: Watch = UNWATCHED) -> None:
    """Before this batch is advised on: see that the plan of its line rests on the same facts."""
    if plant.read_only or not (line := plant.plans.line_of(batch_id)):
        return
    with plant.ledger.reading():
        if (plan := plant.plans.current(line)) and (entry := plan.entries.get(batch_id)):
            request = plant.advice.request(batch_id)
            if entry.made_for == fingerprint(request) or plant.advice.current(batch_id, request):
                return
    renew_plan(plant, line, watch)
