"""The ages at which a batch's next samples may be drawn, where its product lets the advice choose them.

A tree that branched on every gap would be too large. So the look-ahead keeps one stage at each of a few ages,
and a longer gap skips stages. They lie close together where a limit may be reached, and far apart elsewhere.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from harvest_desktop.model.student import Array
from harvest_desktop.planning.schedule import Schedule, Stage, Wait

_TINY_HOURS = 1e-6
# There is a stage wherever the chance that the batch has ended passes one of these.
_ENDING_CHANCES = special.ndtr(np.linspace(-3.0, 2.0, 13))
_CURVE = np.linspace(0, 1, 33) ** 1.5
# The first gap is the one that is advised, so it is weighed more finely once this much is at stake.
_FIRST_GAP_PARTS, _FIRST_GAP_CHANCE = 6, 0.002
# Far ahead, harvests and samples are offered at these multiples of their steps.
_LADDER = frozenset((1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192))
_SAMPLE_LADDER = _LADDER - {5}
_HARVESTS_A_PERIOD = 8
# Changing growth learns no pace from samples that are closer than about this share of a period.
_CLOSEST_PERIODS = 0.3
# A closer one is offered only where a limit may be reached meanwhile, with this chance.
_URGENT_CHANCE = 0.03
# It knows least about surprises, so a gap beyond the plant's own period may risk no more than this.
_LONG_GAP_CHANCE = 0.015


class SampleTimes:
    """The choices of a batch at this age, whose latest sample was drawn at `sampled_hours`."""

    def __init__(self, schedule: Schedule, age_hours: float, sampled_hours: float) -> None:
        self._schedule, self._age, self._sampled = schedule, age_hours, sampled_hours
        self._product = product = schedule.product
        self._shortest = product.sampling.shortest_hours or product.period_hours
        self._longest = product.sampling.longest_hours or product.period_hours
        self._times = schedule.harvest_times(age_hours)
        self._routine = self._routine_ages()
        self._possible = self._possible_ages()

    def _ready(self, age: float) -> float:
        """The age at which a harvest could start after a sample at this one."""
        return age + self._schedule.after_waiting(age).lead_hours(age)

    def _is_of_use(self, age: float) -> bool:
        """Whether a harvest can still follow a sample at this age. A closed window is still waited for."""
        product, times = self._product, self._times
        if age > product.max_hours - product.lead_hours + _TINY_HOURS:
            return False
        if product.costs.exception_cost is not None or not times.is_too_late(self._ready(age)):
            return True
        return age <= product.min_hours and times.is_too_late(
            self._age + self._schedule.lead_hours(self._age)
        )

    def _routine_ages(self) -> list[float]:
        plan, found = self._schedule.sampling, list[float]()
        age = plan.next_after(self._sampled)
        while plan.has_routine and self._is_of_use(age):
            if age > self._age + _TINY_HOURS:
                found.append(age)
            age = plan.next_after(age)
        return found

    def _possible_ages(self) -> Array:
        """The multiples of the shortest gap at which a sample can be drawn, and the routine's ages."""
        product, start = self._product, self._schedule.start
        steps = np.arange(1, (product.max_hours - self._sampled) / self._shortest + 1)
        ages = self._sampled + self._shortest * steps
        ages = ages[(ages > self._age + _TINY_HOURS) & (ages > product.sampling.from_hours - _TINY_HOURS)]
        ages = ages[: bisect_right(ages, False, key=lambda age: not self._is_of_use(age))]
        if start and (staffed := product.sampling.staffed):
            opens, closes = np.array(staffed.openings(start, product.max_hours)).T
            ages = ages[opens[np.searchsorted(closes, ages - _TINY_HOURS)] <= ages + _TINY_HOURS]
        # One that is drawn just ahead of a routine sample would count as that sample.
        margin = max(self._schedule.sampling.early_hours, self._shortest / 2)
        for age in self._routine:
            ages = ages[np.abs(ages - age) > margin + _TINY_HOURS]
        return np.sort(np.append(ages, self._routine))

    def _reach(self, age: float) -> float:
        """The latest age of the next sample, after one at this age."""
        if self._schedule.sampling.has_routine:
            return next((each for each in self._routine if each > age + _TINY_HOURS), self._product.max_hours)
        return (self._sampled if age == self._age else age) + self._longest

    def _last_by(self, age: float) -> int:
        return int(np.searchsorted(self._possible, age + _TINY_HOURS)) - 1

    def _telling_ages(self, ended: Callable[[Array], Array], closest: float) -> list[float]:
        """The ages at which a sample may tell most. `ended` gives, by delay, the chance of a limit."""
        product, age = self._product, self._age
        delays = (product.max_hours - age) * _CURVE
        chances = np.maximum.accumulate(ended(delays))
        within = _ENDING_CHANCES[(chances[0] < _ENDING_CHANCES) & (chances[-1] > _ENDING_CHANCES)]
        probits = special.ndtri(chances.clip(1e-9, 1 - 1e-9))
        marks = age - product.lead_hours + np.interp(special.ndtri(within), probits, delays)
        found = list[float]()
        for mark in marks.tolist():
            if not found or mark - found[-1] >= closest:
                found.append(mark)
        first = min(self._reach(age) - age, product.period_hours) + product.lead_hours
        chance = self._times.first_chance(age + first) - age
        if np.interp(chance, delays, chances) > _FIRST_GAP_CHANCE:
            found += (
                age + (first - product.lead_hours) * np.linspace(0, 1, _FIRST_GAP_PARTS + 1)[1:]
            ).tolist()
        if self._schedule.has_rule and len(marks):
            # The last sample that a harvest can follow before the calendar closes.
            edges = self._times.edges(max(marks[0] - 3 * product.period_hours, age), product.max_hours)
            closings = (edge for edge in edges if self._times.opening(edge)[1] == edge)
            long = (e for e in closings if self._times.next_open(e + 1) - e > product.period_hours)
            found += [edge - product.lead_hours for edge in long]
        return found

    def _ages(self, telling: list[float]) -> list[float]:
        """These ages as far as a sample is possible, the routine, and enough others to leave no long gap."""
        possible = self._possible
        wanted = {self._last_by(age) for age in (*telling, *self._routine, math.inf)}
        wanted.add(self._last_by(self._reach(self._age)))
        stride = math.inf if self._routine else min(self._longest, self._product.period_hours)
        places, age = list[int](), self._sampled
        for place in sorted(wanted - {-1}):
            while (step := max(self._last_by(age + stride), places[-1] + 1 if places else 0)) < place:
                places.append(step)
                age = possible[step]
            places.append(place)
            age = possible[place]
        return [round(float(possible[place]), 9) for place in places]

    def _delays(self, schedule: Schedule, age: float, reach: float) -> list[float]:
        """The harvests on offer with no further sample: all of them now, and a ladder of them later."""
        product, earliest = self._product, schedule.soonest_harvest(age)
        left = round(product.max_hours - age, 9)
        # A limit that only calls for harvest must not be dodged by not looking.
        last = min(reach + product.lead_hours, left, product.period_hours if product.calling else math.inf)
        first, step = 0.0, product.harvest_step_hours
        if step is None:
            if not self._routine:
                return [earliest]
            first, step, last = earliest, product.period_hours, last - _TINY_HOURS
        elif age != self._age:
            step *= max(round(product.period_hours / _HARVESTS_A_PERIOD / step), 1)
        skipped = math.floor((earliest - first) / step + 1e-9)
        steps = range(skipped + 1, math.floor((last - first) / step + 1e-9) + 1)
        delays = {round(first + k * step, 9) for k in steps if age == self._age or k - skipped in _LADDER}
        return sorted({earliest, *delays, *[left] * (earliest < left == last)})

    def _stage(self, schedule: Schedule, age: float, later: list[float]) -> Stage:
        if not later:
            return schedule.stage(age, math.inf)
        count = max(bisect_right(later, self._reach(age) + _TINY_HOURS), 1)
        waits = []
        for place, then in enumerate(later[:count], 1):
            if age == self._age or place in _SAMPLE_LADDER or place == count:
                ready = self._ready(then)
                chance = (
                    self._times.first_chance(ready) if self._product.costs.exception_cost is None else ready
                )
                committed = None if chance == ready else round(chance - age, 9)
                waits.append(Wait(round(then - age, 9), place, committed))
        reach = max(waits[-1].hours, self._reach(age) - age if count == len(later) else 0)
        free = Stage(age, tuple(self._delays(schedule, age, reach)), waits[-1].hours)
        return replace(schedule.within_the_rule(free).waiting(waits[0]), gaps=tuple(waits))

    def _of_use_when_changing(
        self, waits: tuple[Wait, ...], ended: Callable[[Array], Array]
    ) -> tuple[Wait, ...]:
        """The first waits without those that are too short to tell anything, or too long to be safe."""
        period, since = self._product.period_hours, self._age - self._sampled
        chances = ended(np.array([wait.hours for wait in waits]))
        safe = [
            (wait, chance)
            for wait, chance in zip(waits, chances, strict=True)
            if self._routine or since + wait.hours <= period + _TINY_HOURS or chance <= _LONG_GAP_CHANCE
        ]
        spaced = [each for each in safe if since + each[0].hours >= _CLOSEST_PERIODS * period]
        is_calm = spaced and spaced[0][1] < min(_URGENT_CHANCE, self._product.max_failure_risk or 1)
        return tuple(wait for wait, _ in (spaced if is_calm else safe))

    def stages(
        self, ended: Callable[[Array], Array], is_changing: bool, within_hours: float = math.inf
    ) -> tuple[Stage, ...]:
        """This sample's stage, and those of the ages at which later samples are weighed.

        The next sample comes `within_hours`, or else as soon as it can.
        """
        closest = _CLOSEST_PERIODS * self._product.period_hours * is_changing
        soonest = [self._age + max(within_hours, self._shortest)] * (
            within_hours < self._reach(self._age) - self._age
        )
        ages, schedule = self._ages(self._telling_ages(ended, closest) + soonest), self._schedule
        first = self._stage(schedule, self._age, ages)
        in_time = tuple(wait for wait in first.gaps if wait.hours <= within_hours)
        if is_changing and in_time:
            in_time = self._of_use_when_changing(in_time, ended)
        stages = [replace(first, gaps=in_time or first.gaps[:1])]
        for place, age in enumerate(ages, 1):
            schedule = schedule.after_waiting(age)
            stages.append(self._stage(schedule, age, ages[place:]))
        return tuple(stages)
