"""When the coming samples fall, and when a harvest can follow each."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from harvest_desktop.model.calendar import Opening
from harvest_desktop.model.product import Product

_SHORTEST_STEP_PERIODS = 0.25
_TINY_HOURS = 1e-9
# Clock times are kept to the second, and ages from a table are rounded.
_SAME_HOURS = 1 / 7200


class Offer(NamedTuple):
    """A harvest this many hours after a sample. With a `fee`, even of 0, it is an exception to the rule."""

    hours: float
    fee: float | None = None


@dataclass(frozen=True)
class Stage:
    """A sample: its age, the delays after which to harvest (earliest first), and the hours to the next.

    A window or a calendar can leave no delay at all. It also brings the rest: the delays that are
    `exceptions` at this `fee`, those at the `edges` of an opening, the harvests on offer once a limit
    has called for one, and the hours for which waiting rules out any harvest.
    """

    age_hours: float
    delays: tuple[float, ...]
    step_hours: float | None
    exceptions: frozenset[float] = frozenset()
    fee: float | None = None
    edges: frozenset[float] = frozenset()
    when_called: tuple[Offer, ...] = ()
    committed_hours: float | None = None

    @cached_property
    def offers(self) -> tuple[Offer, ...]:
        return tuple(Offer(delay, self.fee if delay in self.exceptions else None) for delay in self.delays)

    @property
    def urgent(self) -> tuple[Offer, ...]:
        return self.when_called or self.offers[:1]

    @cached_property
    def hours_ahead(self) -> list[float]:
        """The times worth pricing: now, each delay, any others that the rule brings, then the next sample."""
        others = {*(offer.hours for offer in self.when_called), self.committed_hours or 0} - {*self.delays}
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
    """A product's window and calendar as ages of one batch. With no `start`, the calendar is always open."""

    def __init__(self, product: Product, start: datetime | None, age_hours: float = 0.0) -> None:
        self._product = product
        self._openings: tuple[Opening, ...] = ((-math.inf, math.inf),)
        if product.calendar and start:
            latest = max(product.max_hours, age_hours) + product.period_hours + 2 * product.lead_hours
            self._openings = product.calendar.openings(start, latest)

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


def _free_stage(product: Product, age_hours: float) -> Stage:
    """The last sample falls one lead time before `max_hours`, so that its harvest is not late."""
    period = product.period_hours
    earliest = earliest_harvest(product, age_hours)
    left = product.max_hours - product.lead_hours - age_hours
    if left < _SHORTEST_STEP_PERIODS * period - _TINY_HOURS:
        return Stage(age_hours, (earliest,), None)
    step_hours = left if left < (1 + _SHORTEST_STEP_PERIODS) * period - _TINY_HOURS else period
    later: list[float] = []
    if step := product.harvest_step_hours:
        before = min(period, step_hours + product.lead_hours) - _TINY_HOURS
        multiples = (round(k * step, 9) for k in range(1, math.ceil(period / step)))
        later = [delay for delay in multiples if earliest < delay < before]
    return Stage(age_hours, (earliest, *later), step_hours)


def stage_at(product: Product, age_hours: float, start: datetime | None = None) -> Stage:
    """`start` is the batch's inoculation, in its own zone: the calendar needs it."""
    free = _free_stage(product, age_hours)
    if not (product.min_hours or (product.calendar and start)):
        return free
    times, fee = HarvestTimes(product, start, age_hours), product.costs.exception_cost
    ready, step = age_hours + product.lead_hours, free.step_hours

    def delay(age: float) -> float:
        return round(age - age_hours, 9)

    # Where no chance would be left after it, the next sample is of no use. A window of which no hour is
    # open is still waited for.
    is_last = step and fee is None and times.is_too_late(ready + step)
    if is_last and (ready >= product.min_hours or not times.is_too_late(ready)):
        step = None
    until = ready + step - _SAME_HOURS if step else max(product.max_hours, ready)
    near = {delay(age) for age in times.edges(ready, min(until, max(product.max_hours, ready)))}
    edges = {edge for edge in near if all(abs(edge - other) > _SAME_HOURS for other in free.delays)}
    delays = sorted({*free.delays, *edges})
    exceptions = {d for d in delays if times.first_chance(age_hours + d) != age_hours + d}
    if fee is None:
        delays, exceptions = [d for d in delays if d not in exceptions], set()
        delays = delays or ([] if step else [delay(times.first_chance(ready))])

    earliest, (opens, closes) = free.delays[0], times.opening(ready)
    called = [Offer(min(max(earliest, delay(opens)), max(delay(closes), product.lead_hours)))]
    if fee is not None and called[0].hours > earliest + _SAME_HOURS:
        called.insert(0, Offer(earliest, fee))
    committed = None
    if step and fee is None and (chance := times.first_chance(ready + step)) != ready + step:
        committed = delay(chance)
    return Stage(
        age_hours, tuple(delays), step, frozenset(exceptions), fee, frozenset(near), tuple(called), committed
    )


def stages_from(product: Product, age_hours: float, start: datetime | None = None) -> list[Stage]:
    stages = [stage_at(product, age_hours, start)]
    while (step := stages[-1].step_hours) is not None:
        stages.append(stage_at(product, stages[-1].age_hours + step, start))
    return stages
