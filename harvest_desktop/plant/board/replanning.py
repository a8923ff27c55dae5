"""Renewing a harvest line's plan from the records."""

from __future__ import annotations

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache, cached_property
from threading import Lock
from typing import TYPE_CHECKING

from harvest_desktop.model import clock
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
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


@needs(Permission.VIEW)
def contender_of(
    plant: Plant, batch: StoredBatch, before: datetime | None, watch: Watch = UNWATCHED
) -> Contender | None:
    """The batch as if it were not booked. None where it has no clock time or no values, or is lost."""
    from harvest_desktop.planning.harvest_values import HarvestValues
    from harvest_desktop.planning.line_plan import Contender

    request = plant.advice.request(batch.id, ())
    if not (batch.inoculated_at and request.batch.samples):
        return None
    request = replace(request, commitments=replace(request.commitments, booked_hours=None))
    workings = _workings(plant, batch.id, request)
    if (advice := workings.advised(watch)).action == "failed":
        return None
    age = clock.hours_between(batch.inoculated_at, plant.now().replace(second=0, microsecond=0))
    values = HarvestValues(workings.context, advice, age)
    planned = clock_hours(before) if before else None
    return Contender(batch.id, batch.label, clock_hours(batch.inoculated_at), values, planned)


def _planned(plant: Plant, line: str, watch: Watch) -> tuple[datetime | None, dict[int, PlanEntry]]:
    from harvest_desktop.planning.line_plan import plan_line

    batches, contenders = plant.plans.running_on(line), []
    for number, batch in enumerate(batches):
        part = watch.part(number / (len(batches) + 1), (number + 1) / (len(batches) + 1))
        if not plant.bookings.current(batch.id):
            contenders.append(contender_of(plant, batch, plant.plans.start_of(batch.id), part))

    @cache
    def around(batch_id: int, planned: tuple[LineUse, ...]) -> Workings:
        return _workings(plant, batch_id, plant.advice.request(batch_id, planned))

    def advise_around(batch_id: int, planned: tuple[LineUse, ...]) -> Advice:
        return around(batch_id, planned).advised(Watch(should_stop=watch.should_stop))

    plan, entries, until = plan_line([each for each in contenders if each], advise_around), {}, math.inf
    for batch in batches:
        start, yields_to = plan.starts.get(batch.id), plan.yields_to.get(batch.id, ())
        request, mark = (made := around(batch.id, yields_to)).request, made.mark
        entries[batch.id] = PlanEntry(moment_of(start) if start else None, yields_to, mark)
        if start and batch.inoculated_at:
            advice, taken = advise_around(batch.id, yields_to), request.commitments.line_taken
            closes = clock_hours(batch.inoculated_at) + closing_hours(
                request.product, batch.start, advice, taken
            )
            until = min(until, start + _HELD_HOURS, closes if closes > start else math.inf)
    return moment_of(until) if until < math.inf else None, entries


@needs(Permission.UNATTENDED)
def renew_plan(plant: Plant, line: str, watch: Watch = UNWATCHED) -> None:
    """Plan the line afresh, and again if the records change meanwhile."""
    while True:
        seen, before = plant.plans.last_change(line), plant.plans.latest(line)
        until, entries = _planned(plant, line, watch)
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
