"""The plan for one harvest line: a start for each of its batches, and advice that agrees with it.

Clock times are hours since 1970, so that batches of any age and zone can be compared.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from harvest_desktop.planning.advice import Advice
from harvest_desktop.planning.assignment import SAME_HOURS, Choices, assign
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.harvest_values import HarvestValues, free_of

# People prefer a steady plan: a start moves only where that gains this share of a batch.
GAIN_THAT_MATTERS = 0.01
_MOST_PASSES = 3
# An advice to continue is told of the plan once its likely harvest is this near. Until then it names no time.
_NEAR_HOURS = 72.0

Uses = tuple[LineUse, ...]


@dataclass(frozen=True)
class Contender:
    """A running batch that needs the line. It was inoculated at `origin`, and planned for `before`."""

    key: int
    name: str
    origin: float
    values: HarvestValues
    before: float | None = None

    @property
    def hours(self) -> float:
        return self.values.product.harvest_hours

    @cached_property
    def choices(self) -> Choices:
        """Its starts as clock times, without those at which a booking or a harvest holds the line."""
        values, taken = self.values, self.values.request.commitments.line_taken
        beside = [edge for use in taken for edge in (use.start_hours - self.hours, use.end_hours)]
        earlier = [] if self.before is None else [self.before - self.origin]
        starts = values.allowed(self.origin, [*beside, *earlier])
        is_kept = np.array(
            [any(abs(age - each) < SAME_HOURS for each in earlier) for age in starts.hours], bool
        )
        scores = starts.scores + GAIN_THAT_MATTERS * values.worth * is_kept
        is_free = free_of(starts.hours, self.hours, taken)
        return Choices(self.origin + starts.hours[is_free], scores[is_free], self.hours)


@dataclass
class LinePlan:
    """By batch: its start, if the line has room, and the planned harvests that its advice makes way for."""

    starts: dict[int, float | None] = field(default_factory=dict)
    yields_to: dict[int, Uses] = field(default_factory=dict)


def best_starts(contenders: Sequence[Contender]) -> dict[int, float | None]:
    """The starts with the greatest total."""
    harvests = [each.choices for each in contenders]
    picks = zip(contenders, harvests, assign(harvests), strict=True)
    return {each.key: None if pick is None else float(harvest.starts[pick]) for each, harvest, pick in picks}


def _others(own: Contender, contenders: Sequence[Contender], starts: Mapping[int, float | None]) -> Uses:
    """The other planned harvests as ages of this batch, as far as it could reach them."""
    reach = max(own.values.product.max_hours, (starts[own.key] or 0) - own.origin) + own.hours
    ages = (
        (round(start - own.origin, 6), each)
        for each in contenders
        if each is not own and (start := starts[each.key])
    )
    return tuple(
        sorted(LineUse(age, round(age + each.hours, 6), each.name) for age, each in ages if age < reach)
    )


def _needs_telling(own: Contender, start: float | None, others: Uses) -> bool:
    """Whether its own advice would send people to the line at another's time, or past its own."""
    values, advice = own.values, own.values.advice
    if advice.action != "harvest":
        if start is not None and start - own.origin < values.after_next_sample - SAME_HOURS:
            return True
        is_near = values.advised - advice.hours <= _NEAR_HOURS
        return is_near and not free_of(np.array([values.advised]), own.hours, others)[0]
    first, last = (
        advice.hours + (delay or 0) for delay in (advice.harvest_from_hours, advice.harvest_by_hours)
    )
    first, last = max(min(first, values.advised), values.soonest), max(last, values.advised)
    return not free_of(np.array([first]), last - first + own.hours, others)[0]


def _start_by(own: Contender, advice: Advice, start: float | None, others: Uses) -> float | None:
    """The start that agrees with this advice, among the other planned harvests."""
    values, choices = own.values, own.choices
    earliest = advice.hours + (advice.next_sample_in_hours or 0) + values.product.lead_hours
    if advice.action == "harvest":
        earliest = max(advice.hours + (advice.harvest_in_hours or 0), values.soonest)
        taken = (*others, *values.request.commitments.line_taken)
        is_open = advice.exception or values.times.next_open(earliest) == earliest
        if is_open and free_of(np.array([earliest]), own.hours, taken)[0]:
            return own.origin + earliest
    ages = choices.starts - own.origin
    is_left = free_of(ages, own.hours, others) & (ages >= earliest - SAME_HOURS)
    if not is_left.any():
        return start
    if start is not None and start - own.origin >= earliest - SAME_HOURS:
        # Another batch's advice may have left room that is worth taking.
        gain = choices.values[is_left].max() - np.interp(start, choices.starts, choices.values)
        if gain <= GAIN_THAT_MATTERS * values.worth:
            return start
    return float(choices.starts[is_left][choices.values[is_left].argmax()])


def plan_line(contenders: Sequence[Contender], advise_around: Callable[[int, Uses], Advice]) -> LinePlan:
    """Plan the batches that are not booked. `advise_around` advises on one with further times taken.

    The plan settles who has the line when. A batch whose own advice disagrees is advised again with the
    others' harvests in its way, and that advice then fixes its exact time.
    """
    plan, advices = LinePlan(best_starts(contenders)), {each.key: each.values.advice for each in contenders}
    for _ in range(_MOST_PASSES):
        before = dict(plan.starts)
        for own in sorted(contenders, key=lambda each: before[each.key] or np.inf):
            start, others = plan.starts[own.key], _others(own, contenders, plan.starts)
            if (
                own.key in plan.yields_to or _needs_telling(own, start, others)
            ) and others != plan.yields_to.get(own.key, ()):
                plan.yields_to[own.key], advices[own.key] = others, advise_around(own.key, others)
            found = _start_by(own, advices[own.key], start, others)
            if found is not None and abs(found - (start or 0)) > SAME_HOURS:
                plan.starts[own.key] = found
        if plan.starts == before:
            break
    return plan
