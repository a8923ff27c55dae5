"""When the coming samples fall, and when a harvest can follow each."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from harvest_desktop.model.calendar import Opening
from harvest_desktop.model.product import Product
from harvest_desktop.planning.commitments import NO_COMMITMENTS, Commitments, LineUse
from harvest_desktop.planning.sampling_plan import SamplingPlan

_SHORTEST_STEP_PERIODS = 0.25
_TINY_HOURS = 1e-9
# Clock times are kept to the second, and ages from a table are rounded.
_SAME_HOURS = 1 / 7200


class Offer(NamedTuple):
    """A harvest this many hours after a sample. With a `fee`, even of 0, it is an exception to the rule."""

    hours: float
    fee: float | None = None


class Wait(NamedTuple):
    """A next sample after these hours, which is that many `stages` ahead.

    With `committed_hours`, no harvest could follow it before then.
    """

    hours: float
    stages: int = 1
    committed_hours: float | None = None


@dataclass(frozen=True)
class Stage:
    """The choices at one sample: the delays after which to harvest, and the hours to the next sample.

    A window, a calendar or a busy line can leave no delay at all. They also bring the rest: the delays that
    are `exceptions` at this `fee`, those at the `edges` of an opening, the harvests on offer once a limit
    has called for one, and the hours for which waiting rules out any harvest. Where sample times are
    chosen, `gaps` are the waits on offer, and `step_hours` leads to the next stage.
    """

    age_hours: float
    delays: tuple[float, ...]
    step_hours: float | None
    exceptions: frozenset[float] = frozenset()
    fee: float | None = None
    edges: frozenset[float] = frozenset()
    when_called: tuple[Offer, ...] = ()
    committed_hours: float | None = None
    gaps: tuple[Wait, ...] = ()

    @property
    def waits(self) -> tuple[Wait, ...]:
        return self.gaps or ((Wait(self.step_hours, 1, self.committed_hours),) if self.step_hours else ())

    def waiting(self, wait: Wait) -> "Stage":
        """The stage once this wait is chosen."""
        return replace(self, step_hours=wait.hours, committed_hours=wait.committed_hours, gaps=())

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        return tuple(Offer(delay, self.fee if delay in self.exceptions else None) for delay in self.delays)

    @property
    def urgent(self) -> tuple[Offer, ...]:
        return self.when_called or self.offers[:1]

    @cached_property
    def hours_ahead(self) -> list[float]:
        """The times worth pricing: now, each delay, any others that the rule brings, then the next sample."""
        waits = (hours or 0 for wait in self.waits for hours in (wait.hours, wait.committed_hours))
        others = {*(offer.hours for offer in self.when_called), *waits} - {*self.delays, self.step_hours or 0}
        return [0.0, *filter(None, (*self.delays, *sorted(others), self.step_hours))]

    @property
    def harvest_rows(self) -> range:
        """Where the delays stand in `hours_ahead`."""
        first = 1 if self.delays and self.delays[0] else 0
        return range(first, first + len(self.delays))

    @property
    def is_settled(self) -> bool:
        """A last sample whose harvest follows at once leaves nothing to decide, to pay or to wait for."""
        return self.step_hours is None and self.offers == self.urgent == (Offer(0.0),)


class HarvestTimes:
    """When a harvest can start, as ages of one batch: the window, the calendar and the line's free times.

    With no `start`, the calendar is always open.
    """

    def __init__(
        self, product: Product, start: datetime | None, age_hours: float = 0.0, taken: Sequence[LineUse] = ()
    ) -> None:
        self._product, self._taken = product, taken
        self._openings: tuple[Opening, ...] = ((-math.inf, math.inf),)
        if product.calendar and start:
            latest = max(product.max_hours, age_hours, *(use.end_hours for use in taken))
            self._openings = product.calendar.openings(
                start, latest + product.period_hours + 2 * product.lead_hours
            )
        for use in taken:
            before, after = use.start_hours - product.harvest_hours, use.end_hours
            pieces = (
                piece
                for opens, closes in self._openings
                for piece in ((opens, min(closes, before)), (max(opens, after), closes))
            )
            self._openings = tuple(piece for piece in pieces if piece[0] <= piece[1])

    def in_the_way(self, age: float) -> LineUse | None:
        """The other batch's harvest that a start at this age would overlap."""
        hours = self._product.harvest_hours
        return next(
            (
                use
                for use in self._taken
                if use.start_hours - hours + _SAME_HOURS < age < use.end_hours - _SAME_HOURS
            ),
            None,
        )

    def _place(self, age: float) -> int:
        return bisect_left(self._openings, age - _SAME_HOURS, key=itemgetter(1))

    def opening(self, age: float) -> Opening:
        """The one that holds this age, or else the next."""
        return self._openings[self._place(age)]

    def next_open(self, age: float) -> float:
        opens = self.opening(age)[0]
        return opens if opens > age + _SAME_HOURS else age

    def last_open(self, age: float) -> float | None:
        place = self._place(age)
        if self._openings[place][0] <= age:
            return age
        return self._openings[place - 1][1] if place else None

    def first_chance(self, age: float) -> float:
        """For a planned harvest. It is after the latest harvest where no open time is left before that."""
        return self.next_open(
            age if age + _SAME_HOURS >= self._product.min_hours else self._product.min_hours
        )

    def is_too_late(self, age: float) -> bool:
        """Whether the calendar stays closed from this age, or from the window's start, to its end."""
        return self.first_chance(age) > max(self._product.max_hours, age) + _SAME_HOURS

    def edges(self, first: float, last: float) -> list[float]:
        """The ages in this span at which a planned harvest becomes possible, or ceases to be."""
        near = self._openings[self._place(first) : self._place(last) + 1]
        ages = (self._product.min_hours, *(edge for opening in near for edge in opening))
        return [age for age in ages if first <= age <= last and self.first_chance(age) == age]


def earliest_harvest(product: Product, age_hours: float) -> float:
    """The lead time, rounded up to the harvest step where that still fits before the latest harvest."""
    step, lead = product.harvest_step_hours, product.lead_hours
    if step is None or step >= product.period_hours:
        return lead
    rounded = round(math.ceil(lead / step - _TINY_HOURS) * step, 9)
    return rounded if age_hours + rounded <= product.max_hours else lead


@dataclass(frozen=True)
class Schedule:
    """The times of one batch's samples and harvests. `start` is its inoculation, in its own zone."""

    product: Product
    start: datetime | None = None
    commitments: Commitments = NO_COMMITMENTS

    @cached_property
    def sampling(self) -> SamplingPlan:
        return SamplingPlan(self.product, self.start)

    @property
    def has_rule(self) -> bool:
        """Whether a window, a calendar or a busy line rules out some harvest times."""
        return self.product.has_rule or bool(self.commitments.line_taken)

    def lead_hours(self, age_hours: float) -> float:
        """The notice that a harvest decided at this age still needs."""
        return self.commitments.notice_left(age_hours, self.product.lead_hours)

    def soonest_harvest(self, age_hours: float) -> float:
        """Its delay. Notice that is already running is not rounded up again."""
        if self.commitments.ready_hours is None:
            return earliest_harvest(self.product, age_hours)
        return self.lead_hours(age_hours)

    def harvest_times(self, age_hours: float) -> HarvestTimes:
        latest = age_hours + self.lead_hours(age_hours) + self.routine_gap(age_hours)
        return HarvestTimes(self.product, self.start, latest, self.commitments.line_taken)

    def after_waiting(self, age_hours: float) -> "Schedule":
        """The schedule at a later sample, drawn at this age."""
        later = self.commitments.after_waiting(age_hours, self.product.lead_hours)
        return self if later is self.commitments else Schedule(self.product, self.start, later)

    def routine_gap(self, age_hours: float) -> float:
        return round(self.sampling.next_after(age_hours) - age_hours, 9)

    def step_hours(self, age_hours: float, gap_hours: float) -> float | None:
        """The hours to the next sample, which falls at least one lead time before the latest harvest."""
        product = self.product
        left, least = (
            product.max_hours - product.lead_hours - age_hours,
            _SHORTEST_STEP_PERIODS * product.period_hours,
        )
        if gap_hours != product.period_hours or self.sampling.has_routine:
            return gap_hours if gap_hours <= left + _TINY_HOURS else None
        # With no fixed time of day, the last sample moves to where it is of most use.
        if left < least - _TINY_HOURS:
            return None
        return left if left < gap_hours + least - _TINY_HOURS else gap_hours

    def _delays(self, age_hours: float, gap_hours: float, step_hours: float | None) -> list[float]:
        """The harvests on offer before the next sample, whatever the window and the calendar say."""
        product, earliest = self.product, self.soonest_harvest(age_hours)
        period, left = product.period_hours, round(product.max_hours - age_hours, 9)
        if step_hours:
            before, last = min(max(period, gap_hours), step_hours + product.lead_hours), []
        elif left - product.lead_hours >= _SHORTEST_STEP_PERIODS * period - _TINY_HOURS:
            before, last = left, [left] * (left > earliest)
        else:
            return [earliest]
        # With no harvest step, a gap of several periods still has a harvest in each.
        first, step = (0.0, product.harvest_step_hours) if product.harvest_step_hours else (earliest, period)
        multiples = (round(first + k * step, 9) for k in range(1, math.ceil(before / step)))
        return [earliest, *(each for each in multiples if earliest < each < before - _TINY_HOURS), *last]

    def stage(self, age_hours: float, gap_hours: float | None = None) -> Stage:
        """At a sample of this age. The next one follows by the routine, or else after `gap_hours`."""
        gap_hours = gap_hours or self.routine_gap(age_hours)
        step = self.step_hours(age_hours, gap_hours)
        return self.within_the_rule(Stage(age_hours, tuple(self._delays(age_hours, gap_hours, step)), step))

    def within_the_rule(self, free: Stage) -> Stage:
        """The stage with the window, the calendar and the line applied."""
        product, age_hours, step = self.product, free.age_hours, free.step_hours
        if not (product.min_hours or (product.calendar and self.start) or self.commitments.line_taken):
            return free
        times, fee, lead = (
            self.harvest_times(age_hours),
            product.costs.exception_cost,
            self.lead_hours(age_hours),
        )
        ready, then = age_hours + lead, age_hours + (step or 0)
        ready_then = then + self.after_waiting(then).lead_hours(then)

        def delay(age: float) -> float:
            return round(age - age_hours, 9)

        # Where no chance would be left after it, the next sample is of no use. A window of which no hour is
        # open is still waited for.
        is_last = step and fee is None and times.is_too_late(ready_then)
        if is_last and (ready >= product.min_hours or not times.is_too_late(ready)):
            step = None
        until = ready_then - _SAME_HOURS if step else max(product.max_hours, ready)
        near = {delay(age) for age in times.edges(ready, min(until, max(product.max_hours, ready)))}
        if fee is not None:
            # An exception can start as the line comes free or end as it is needed, off the harvest step.
            beside = (
                (use.start_hours - product.harvest_hours, use.end_hours)
                for use in self.commitments.line_taken
            )
            near |= {
                delay(age) for pair in beside for age in pair if ready <= age <= min(until, product.max_hours)
            }
        edges = {edge for edge in near if all(abs(edge - other) > _SAME_HOURS for other in free.delays)}
        # No fee frees a line that another batch holds.
        delays = sorted(d for d in {*free.delays, *edges} if not times.in_the_way(age_hours + d))
        exceptions = {d for d in delays if times.first_chance(age_hours + d) != age_hours + d}
        if fee is None:
            delays, exceptions = [d for d in delays if d not in exceptions], set()
        delays = delays or ([] if step else [delay(times.first_chance(ready))])

        earliest, (opens, closes) = free.delays[0], times.opening(ready)
        called = [Offer(min(max(earliest, delay(opens)), max(delay(closes), lead)))]
        is_free = not times.in_the_way(age_hours + earliest)
        if fee is not None and called[0].hours > earliest + _SAME_HOURS and is_free:
            called.insert(0, Offer(earliest, fee))
        committed = None
        if step and fee is None and (chance := times.first_chance(ready_then)) != ready_then:
            committed = delay(chance)
        return Stage(
            age_hours,
            tuple(delays),
            step,
            frozenset(exceptions),
            fee,
            frozenset(near),
            tuple(called),
            committed,
        )

    def stages_after(self, first: Stage) -> list[Stage]:
        """The stages of all routine samples that follow this one's next sample, and of that sample."""
        stages, schedule = [first], self
        while (step := stages[-1].step_hours) is not None:
            age = stages[-1].age_hours + step
            schedule = schedule.after_waiting(age)
            stages.append(schedule.stage(age))
        return stages[1:]


def stage_at(product: Product, age_hours: float, start: datetime | None = None) -> Stage:
    """The stage of a batch for which nothing has been agreed."""
    return Schedule(product, start).stage(age_hours)


def stages_from(product: Product, age_hours: float, start: datetime | None = None) -> list[Stage]:
    schedule = Schedule(product, start)
    first = schedule.stage(age_hours)
    return [first, *schedule.stages_after(first)]
