"""Bringing a running batch's advice up to date, and onto the record."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from harvest_desktop.errors import HarvestError
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.replanning import keep_plan_for, workings_of
from harvest_desktop.plant.board.running import RunningBatch, running_batches, stamp_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.notice import notice_of
from harvest_desktop.plant.repositories.plans import StoredPlan
from harvest_desktop.plant.values import NO_NOTICE, HarvestNotice
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.briefing import Briefing


class NotOnRecordError(HarvestError):
    """An advice could not be stored, and so is not shown."""


@dataclass(frozen=True)
class Advised:
    """A batch's advice, with a `briefing` where it had to be worked out or one was asked for."""

    stamp: int
    request: Request
    advice: Advice | None
    briefing: Briefing | None = None
    notice: HarvestNotice = NO_NOTICE


@contextmanager
def _on_record() -> Iterator[None]:
    try:
        yield
    except HarvestError as error:
        text = tr("The advice cannot be put on record, so it is not shown. {cause}", cause=error)
        raise NotOnRecordError(text) from error


def _brief(request: Request, watch: Watch) -> Briefing:
    # SciPy loads only now, after the window has been drawn.
    from harvest_desktop.planning.briefing import brief

    return brief(request, watch)


@needs(Permission.UNATTENDED)
def bring_up_to_date(
    plant: Plant, batch_id: int, briefed: bool, known: Advised | None, watch: Watch = UNWATCHED
) -> Advised:
    """`known` is an earlier result, which is kept if its request is still the same."""
    while True:
        with _on_record():
            keep_plan_for(plant, batch_id, watch)
        with plant.ledger.reading():
            stamp, request = stamp_of(plant, batch_id), plant.advice.request(batch_id)
        if not request.batch.samples:
            return Advised(stamp, request, None)
        stored = plant.advice.current(batch_id, request)
        briefing = known.briefing if known and known.request == request else None
        advice = None if briefed or stored else workings_of(request).advice
        if not (briefing or advice) and (briefed or not stored):
            briefing = _brief(request, watch)
        if not stored and (advice := briefing.advice if briefing else advice):
            watch.check()
            with _on_record(), plant.transaction(None):
                if stamp_of(plant, batch_id) != stamp:
                    continue
                stored = plant.advice.store(batch_id, request, advice)
        assert stored
        if briefing and briefing.advice != stored.advice:
            briefing = replace(briefing, advice=stored.advice)
        return Advised(stamp, request, stored.advice, briefing, notice_of(stored, request.product))


@needs(Permission.UNATTENDED)
def with_advice(plant: Plant, watch: Watch = UNWATCHED) -> list[RunningBatch]:
    """All running batches, with any advice worked out that was missing."""
    batches, found, plans = plant.batches.running(), {}, {}

    def plan_of(batch_id: int) -> StoredPlan | None:
        return plant.plans.latest(line) if (line := plant.plans.line_of(batch_id)) else None

    for number, batch in enumerate(batches):
        part = watch.part(number / len(batches), (number + 1) / len(batches))
        found[batch.id], plans[batch.id] = _attempt(plant, batch.id, part), plan_of(batch.id)
    # A later batch can have renewed the plan, and with it the advice of those before.
    for batch_id in (key for key, plan in plans.items() if plan != plan_of(key)):
        found[batch_id] = _attempt(plant, batch_id, Watch(should_stop=watch.should_stop))
    return [
        replace(each, advice=result.advice, notice=result.notice)
        if isinstance(result := found.get(each.batch.id, ""), Advised)
        else replace(each, advice=None, problem=result)
        for each in running_batches(plant)
    ]


def _attempt(plant: Plant, batch_id: int, watch: Watch) -> Advised | str:
    try:
        return bring_up_to_date(plant, batch_id, False, None, watch)
    except HarvestError as error:
        return str(error)
