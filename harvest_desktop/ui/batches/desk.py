"""Keeps each running batch's advice up to date, off the GUI thread.

A result belongs to the exact request it was computed from. When the records change, any case whose request
is no longer the same loses its result at once, so a stale advice can never be shown.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from harvest_desktop.errors import HarvestError
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.watch import Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.briefing import Briefing
    from harvest_desktop.planning.situation import Situation
    from harvest_desktop.planning.solvers.boundary import Boundary


@dataclass(frozen=True, eq=False)
class Case:
    request: Request
    briefing: Briefing | None = None
    problem: str | None = None
    boundary: Boundary | None = None
    map_problem: str | None = None

    @property
    def advice(self) -> Advice | None:
        return self.briefing.advice if self.briefing else None

    @property
    def calculating(self) -> bool:
        return bool(self.request.batch.samples) and not (self.briefing or self.problem)


# SciPy loads on the worker, after the window has been drawn.
def _brief(request: Request, watch: Watch) -> Briefing:
    from harvest_desktop.planning.briefing import brief

    return brief(request, watch)


def _map(situation: Situation, watch: Watch) -> Boundary:
    from harvest_desktop.planning.solvers.boundary import harvest_boundary

    return harvest_boundary(situation, watch)


class AdviceDesk(QObject):
    updated = Signal(int)

    def __init__(self, plant: Plant, parent: QObject) -> None:
        super().__init__(parent)
        self._plant = plant
        self._focus: int | None = None
        self.started = False
        self._doing: tuple[int, Case] | None = None
        self._unstored: set[int] = set()
        self.cases: dict[int, Case] = {}
        self.worker = Worker(self)

    def start(self) -> None:
        """Call once the page is drawn: a worker loading SciPy would hold that up."""
        self.started = True
        self._work()

    def forget(self) -> None:
        self.cases = {}
        self._work()

    def sync(self, running: list[StoredBatch]) -> None:
        requests = {batch.id: self._plant.advice.request(batch.id) for batch in running}
        known = self.cases
        self.cases = {
            key: known[key] if key in known and known[key].request == request else Case(request)
            for key, request in requests.items()
        }
        self._work()

    def focus(self, batch_id: int | None) -> None:
        """This batch goes first, and gets its harvest map."""
        self._focus = batch_id
        self._work()

    def cancel(self, batch_id: int) -> None:
        if (case := self.cases.get(batch_id)) and case.calculating:
            self._update(batch_id, problem=tr("The calculation was cancelled."))

    def retry(self, batch_id: int) -> None:
        if batch_id in self.cases:
            self._update(batch_id, problem=None)

    def retry_unstored(self) -> None:
        unstored, self._unstored = self._unstored, set()
        for batch_id in unstored:
            self.retry(batch_id)

    def _work(self) -> None:
        if not self.started:
            return
        by_urgency = sorted(self.cases.items(), key=lambda item: item[0] != self._focus)
        wanted = next((item for item in by_urgency if item[1].calculating), None)
        if wanted is None and by_urgency and by_urgency[0][0] == self._focus:
            case = by_urgency[0][1]
            if case.briefing and case.briefing.situation and not (case.boundary or case.map_problem):
                wanted = by_urgency[0]
        if wanted == self._doing:
            return
        self._doing = wanted
        if wanted is None:
            self.worker.cancel()
            return
        key, case = wanted
        if case.briefing and case.briefing.situation:
            self.worker.submit(
                partial(_map, case.briefing.situation),
                lambda boundary: self._update(key, boundary=boundary),
                lambda problem: self._update(key, map_problem=problem),
            )
        else:
            self.worker.submit(
                partial(_brief, case.request),
                partial(self._publish, key),
                lambda problem: self._update(key, problem=problem),
            )

    def _publish(self, batch_id: int, briefing: Briefing) -> None:
        """No advice is shown that is not on record."""
        request = self.cases[batch_id].request
        try:
            stored = self._plant.advice.current(batch_id, request)
            stored = stored or self._plant.advice.store(batch_id, request, briefing.advice)
        except HarvestError as error:
            if not self._plant.read_only:
                self._unstored.add(batch_id)
            self._update(
                batch_id,
                problem=tr("The advice cannot be put on record, so it is not shown. {cause}", cause=error),
            )
        else:
            self._update(batch_id, briefing=replace(briefing, advice=stored.advice))

    def _update(self, batch_id: int, **changes: Any) -> None:
        self.cases[batch_id] = replace(self.cases[batch_id], **changes)
        self._work()
        self.updated.emit(batch_id)
