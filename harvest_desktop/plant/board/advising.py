"""Bringing a running batch's advice up to date, and onto the record."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from harvest_desktop.errors import HarvestError
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.running import RunningBatch, running_batches, stamp_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.notice import notice_of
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
        with plant.ledger.reading():
            stamp, request = stamp_of(plant, batch_id), plant.advice.request(batch_id)
        if not request.batch.samples:
            return Advised(stamp, request, None)
        stored = plant.advice.current(batch_id, request)
        briefing = known.briefing if known and known.request == request else None
        if not briefing and (briefed or not stored):
            briefing = _brief(request, watch)
        if briefing and not stored:
            watch.check()
            try:
                with plant.transaction(None):
                    if stamp_of(plant, batch_id) != stamp:
                        continue
                    stored = plant.advice.store(batch_id, request, briefing.advice)
            except HarvestError as error:
                text = tr("The advice cannot be put on record, so it is not shown. {cause}", cause=error)
                raise NotOnRecordError(text) from error
        assert stored
        if briefing and briefing.advice != stored.advice:
            briefing = replace(briefing, advice=stored.advice)
        return Advised(stamp, request, stored.advice, briefing, notice_of(stored, request.product))


@needs(Permission.UNATTENDED)
def with_advice(plant: Plant, watch: Watch = UNWATCHED) -> list[RunningBatch]:
    """All running batches, with any advice worked out that was missing."""
    batches, found = running_batches(plant), []
    for number, running in enumerate(batches):
        part = watch.part(number / len(batches), (number + 1) / len(batches))
        try:
            advised = bring_up_to_date(plant, running.batch.id, False, None, part)
            found.append(replace(running, advice=advised.advice, notice=advised.notice))
        except HarvestError as error:
            found.append(replace(running, advice=None, problem=str(error)))
    return found
