"""Keeps each running batch's advice up to date, off the GUI thread.

A batch whose samples or settings change loses its advice at once. Where only an earlier batch has changed,
the advice on record stands for the moment that it takes to check it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QObject, Signal

from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.plant.board.advising import Advised, NotOnRecordError, bring_up_to_date
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import HarvestNotice
from harvest_desktop.records.database import BUSY_SECONDS
from harvest_desktop.records.errors import BusyError
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.watch import Watch

if TYPE_CHECKING:
    from harvest_desktop.planning.briefing import Briefing
    from harvest_desktop.planning.situation import Situation
    from harvest_desktop.planning.solvers.boundary import Boundary


@dataclass(frozen=True, eq=False)
class Case:
    """`known` is the latest result, which may be of an earlier `stamp`. `mapped` is the map's attribute."""

    stamp: int = 0
    advice: Advice | None = None
    checked: bool = False
    known: Advised | None = None
    problem: str | None = None
    mapped: str | None = None
    boundary: Boundary | None = None
    map_problem: str | None = None

    @property
    def request(self) -> Request | None:
        return self.known.request if self.known else None

    @property
    def briefing(self) -> Briefing | None:
        return (
            self.known.briefing if self.known and self.advice and self.known.advice is self.advice else None
        )

    @property
    def notice(self) -> HarvestNotice | None:
        return self.known.notice if self.known and self.known.advice is self.advice else None

    @property
    def calculating(self) -> bool:
        return not (self.checked or self.problem)


def _advise(
    plant: Plant, batch_id: int, briefed: bool, known: Advised | None, watch: Watch
) -> Advised | Exception:
    try:
        return bring_up_to_date(plant, batch_id, briefed, known, watch)
    except (NotOnRecordError, BusyError) as error:
        return error


def _map(situation: Situation, role: str | None, watch: Watch) -> Boundary:
    from harvest_desktop.planning.solvers.boundary import harvest_boundary

    return harvest_boundary(situation, watch, role if role in situation.courses else None)


class AdviceService(QObject):
    updated = Signal(int)

    def __init__(self, plant: Plant, parent: QObject) -> None:
        super().__init__(parent)
        self._plant = plant
        self._focus: int | None = None
        self._wanted_map: str | None = None
        self._order: Sequence[int] = ()
        self.started = False
        self._doing: tuple[str, int, Case] | None = None
        self._unstored: set[int] = set()
        self._renewed: dict[int, Advice] = {}
        self.cases: dict[int, Case] = {}
        self.worker = Worker(self)

    def start(self) -> None:
        """Call once the window is drawn: a worker loading SciPy would hold that up."""
        self.started = True
        self.work()

    def forget(self) -> None:
        self.cases = {}
        self.work()

    def sync(self, running: Sequence[RunningBatch], inputs_changed: bool) -> None:
        """Call `work` after this."""
        known, self.cases = self.cases, {}
        for each in running:
            case = known.get(each.batch.id)
            if case is None or case.stamp != each.stamp:
                case = Case(each.stamp, each.advice, known=case.known if case else None)
            elif inputs_changed:
                case = replace(case, checked=False, problem=None)
            self.cases[each.batch.id] = case

    def focus(self, batch_id: int | None, mapped: str | None = None) -> None:
        """This batch gets its forecasts, and the harvest map of that attribute."""
        self._focus, self._wanted_map = batch_id, mapped
        self.work()

    def cancel(self, batch_id: int) -> None:
        if (case := self.cases.get(batch_id)) and case.calculating:
            self._fail(batch_id, tr("The calculation was cancelled."))

    def retry(self, batch_id: int) -> None:
        if batch_id in self.cases:
            self._update(batch_id, problem=None, checked=False)

    def renew(self, batch_id: int, advice: Advice) -> None:
        """Work an advice out again, once, because the time that it named is no longer allowed."""
        if batch_id in self.cases and self._renewed.get(batch_id) != advice:
            self._renewed[batch_id] = advice
            self.retry(batch_id)

    def retry_unstored(self) -> None:
        unstored, self._unstored = self._unstored, set()
        for batch_id in unstored:
            self.retry(batch_id)

    def _next(self) -> tuple[str, int, Case] | None:
        """Missing advice first, the most urgent first; then what is on show; then the checks."""
        keys = dict.fromkeys(key for key in (*self._order, *self.cases) if key in self.cases)
        due = [("advice", key, self.cases[key]) for key in keys if self.cases[key].calculating]
        missing = [each for each in due if not each[2].advice]
        own, case = [], self.cases.get(self._focus or 0)
        if self._focus and case and not case.problem:
            if case.calculating or (case.advice and not case.briefing):
                own = [("advice", self._focus, case)]
            elif (
                not due
                and case.briefing
                and case.briefing.situation
                and case.mapped != (self._wanted_map or "")
            ):
                own = [("map", self._focus, case)]
        # An advice that is half worked out is finished first.
        if self._doing and self._doing[0] == "advice" and self._doing in (*own, *due):
            return self._doing
        return next(iter([*(own if case and not case.advice else ()), *missing, *own, *due]), None)

    def work(self, order: Sequence[int] | None = None) -> None:
        """`order` is the batches by urgency."""
        self._order = self._order if order is None else order
        wanted = self._next() if self.started else None
        if wanted == self._doing:
            return
        self._doing = wanted
        if wanted is None:
            self.worker.cancel()
            return
        kind, key, case = wanted
        if kind == "map" and case.briefing and case.briefing.situation:
            mapped = self._wanted_map or ""
            self.worker.submit(
                partial(_map, case.briefing.situation, mapped),
                lambda boundary: self._update(key, mapped=mapped, boundary=boundary, map_problem=None),
                lambda problem: self._update(key, mapped=mapped, boundary=None, map_problem=problem),
            )
        else:
            job = self._plant.job(_advise, key, key == self._focus, case.known, busy_seconds=BUSY_SECONDS)
            self.worker.submit(job, partial(self._publish, key), partial(self._fail, key))

    def _publish(self, batch_id: int, result: Advised | Exception) -> None:
        case = self.cases[batch_id]
        if isinstance(result, Exception):
            if not self._plant.read_only:
                self._unstored.add(batch_id)
            # Records that are busy for a while do not undo the advice that is on them.
            if isinstance(result, BusyError) and case.advice:
                self._focus = None if self._focus == batch_id and not case.briefing else self._focus
                self._update(batch_id, checked=True)
            else:
                self._fail(batch_id, str(result))
            return
        if result.briefing is not case.briefing:
            self.cases[batch_id] = replace(case, mapped=None, boundary=None, map_problem=None)
        self._update(batch_id, stamp=result.stamp, known=result, advice=result.advice, checked=True)

    def _fail(self, batch_id: int, problem: str) -> None:
        self._update(batch_id, advice=None, problem=problem)

    def _update(self, batch_id: int, **changes: Any) -> None:
        self.cases[batch_id] = replace(self.cases[batch_id], **changes)
        self.work()
        self.updated.emit(batch_id)
