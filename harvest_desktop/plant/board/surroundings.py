"""The running batches as the check of a typed sample sees them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from harvest_desktop.planning.advice import Request
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.running import RunningBatch, reactor_and_batch, running_batches
from harvest_desktop.plant.plant import Plant

if TYPE_CHECKING:
    from harvest_desktop.planning.explain.entry_errors import Neighbour

# A batch's forecast hardly changes within this share of a period.
_SAME_TIME_PERIODS = 0.125


class Surroundings:
    """What checks need of all running batches. A round shares one, so that each is read and forecast once."""

    def __init__(self) -> None:
        self._running: dict[int, RunningBatch] | None = None
        self._requests: dict[int, Request] = {}
        self._neighbours: dict[tuple[int, int], Neighbour] = {}

    @needs(Permission.VIEW)
    def batches(self, plant: Plant) -> dict[int, RunningBatch]:
        if self._running is None:
            self._running = {each.batch.id: each for each in running_batches(plant)}
        return self._running

    @needs(Permission.VIEW)
    def request(self, plant: Plant, batch_id: int) -> Request:
        if batch_id not in self._requests:
            self._requests[batch_id] = plant.advice.measurements(batch_id)
        return self._requests[batch_id]

    @needs(Permission.VIEW)
    def neighbour(self, plant: Plant, other: RunningBatch, hours: float) -> Neighbour:
        from harvest_desktop.planning.explain.entry_errors import Neighbour

        batch = other.batch
        key = batch.id, round(hours / (_SAME_TIME_PERIODS * other.product.period_hours))
        if key not in self._neighbours:
            request = self.request(plant, batch.id)
            self._neighbours[key] = Neighbour(batch.id, reactor_and_batch(batch), request, hours)
        return self._neighbours[key]
