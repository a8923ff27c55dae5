"""What a request's samples say: the courses to plan from and what had been expected."""

import math
from functools import cached_property

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ROLES, Reading, Role, Sample
from harvest_desktop.model.changing.trace import VANISHED_SHARE
from harvest_desktop.model.course import Course, Learned
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.learning import Teachers
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS, levels_of, series_of, spaced, usable_repeats
from harvest_desktop.planning.advice import Interval, Request
from harvest_desktop.planning.schedule import stage_at
from harvest_desktop.planning.situation import Situation
from harvest_desktop.text import tr

INTERVAL_CHANCES = (0.5, 0.05, 0.95)
_GIVING_UP_SHARE = 0.25
_GIVING_UP_RISK = 0.25


class Evidence:
    def __init__(self, request: Request) -> None:
        if not request.batch.samples:
            raise InputError(tr("Batch {batch} has no sample to advise on.", batch=request.batch.id))
        self.request = request
        self.product = request.product
        self.age_hours = request.batch.samples[-1].hours
        self._repeat_hours = REPEAT_WITHIN_PERIODS * self.product.period_hours

    @cached_property
    def _teachers(self) -> Teachers:
        return Teachers(self.product, self.request.history)

    @cached_property
    def learned(self) -> dict[Role, Learned]:
        return self._teachers.learn(self.request.batch)

    @cached_property
    def before(self) -> dict[Role, Course | None]:
        batch = self.request.batch.until(self.age_hours - self._repeat_hours)
        if not batch.samples:
            return dict.fromkeys(ROLES)
        return {role: learned.course for role, learned in self._teachers.learn(batch).items()}

    def latest_reading(self, role: Role) -> Reading | None:
        """The latest result, with repeats merged. `>x` stands unless a repeat found the level above x."""
        measured = [(s.hours, reading) for s in self.request.batch.samples if (reading := s.reading(role))]
        if not measured:
            return None
        latest = [reading for hours, reading in measured if measured[-1][0] - hours < self._repeat_hours]
        values = [reading.value for reading in latest if reading.usable]
        floor = max((reading.value for reading in latest if reading.bound == ">"), default=None)
        if floor is not None and not any(value >= floor for value in values):
            return Reading(floor, ">")
        if values:
            return Reading(sum(values) / len(values) if role == "protein" else max(values))
        return latest[-1]

    def levels(self, role: Role) -> tuple[list[float], list[float]]:
        """The batch's hours and levels, zeros among them, far enough apart to show a pace."""
        period = self.product.period_hours
        return spaced(*levels_of(self.request.batch, role, period, faint=0), period)

    def last_measured(self, role: Role) -> float | None:
        return next((s.hours for s in reversed(self.request.batch.samples) if s.reading(role)), None)

    @property
    def first_at_limit(self) -> Sample | None:
        limit = self.product.impurity.limit
        return next((s for s in self.request.batch.samples if s.impurity and s.impurity.reaches(limit)), None)

    @property
    def is_empty(self) -> bool:
        """The protein found is worth little beside a run's cost. Unmeasured, that holds for half the run."""
        if self.latest_reading("protein") is None:
            return self.age_hours < self.product.max_hours / 2
        readings = (sample.protein for sample in self.request.batch.samples)
        most = max((reading.value for reading in readings if reading and reading.bound != "<"), default=0.0)
        run_cost = self.product.costs.period_cost * self.product.max_hours / self.product.period_hours
        return most == 0 or self.product.harvest_reward(most, 0) < _GIVING_UP_SHARE * run_cost

    @property
    def history_forecasts_impurity(self) -> bool:
        return self.impurity_risk is not None and self.oldest_age is not None

    def has_level(self, role: Role) -> bool:
        return bool(usable_repeats(self.request.batch, role, self.product.period_hours))

    def is_carried(self, role: Role) -> bool:
        course = self.learned[role].course
        return course is not None and self.age_hours - course.hours >= self._repeat_hours

    def course(self, role: Role) -> Course | None:
        """The channel's course, moved just enough to agree with a later result that was out of range."""
        course, reading = self.learned[role].course, self.latest_reading(role)
        if course is None or reading is None or not (reading.bound and reading.value) or self.vanished(role):
            return course
        shift = math.log(reading.value / max(course.quantiles(self.age_hours, [0.5])[0], NOTHING))
        shift = max(shift, 0) if reading.bound == ">" else min(shift, 0)
        # From nothing, no factor leads anywhere: the level itself goes to the bound.
        return (
            course.at(course.log_level + shift if course.level else math.log(reading.value))
            if shift
            else course
        )

    def vanished(self, role: Role) -> bool:
        """A level that drops below the assay's range from far above it is not believed until seen twice."""
        course, reading = self.learned[role].course, self.latest_reading(role)
        if course is None or reading is None or reading.bound != "<":
            return False
        since = [s for s in self.request.batch.samples if s.hours > course.hours and s.reading(role)]
        return len(since) == 1 and reading.value < VANISHED_SHARE * course.level

    @cached_property
    def impurity_risk(self) -> float | None:
        """By the next sample. It needs no protein, so it can guard the rule of thumb."""
        course, step = self.course("impurity"), stage_at(self.product, self.age_hours).step_hours
        if course is None or step is None:
            return None
        forecast = course.log_level_at(self.age_hours + step)
        return 1 - float(forecast.below(math.log(self.product.impurity.limit))[0])

    @cached_property
    def situation(self) -> Situation | None:
        """None where the model has too little to go on."""
        protein, impurity = self.course("protein"), self.course("impurity")
        return Situation(self.product, self.age_hours, protein, impurity) if protein and impurity else None

    @cached_property
    def _expected(self) -> dict[Role, Interval | None]:
        return {
            role: Interval(*course.quantiles(self.age_hours, INTERVAL_CHANCES).tolist()) if course else None
            for role, course in self.before.items()
        }

    def expected(self, role: Role) -> Interval | None:
        return self._expected[role]

    @cached_property
    def oldest_age(self) -> float | None:
        """The highest age at which an earlier batch was measured."""
        runs = (reversed(batch.samples) for batch in self.request.history)
        ages = (next((s.hours for s in run if s.impurity), 0.0) for run in runs)
        return max(ages, default=None) or None

    @cached_property
    def _usual_peak(self) -> tuple[float, float] | None:
        """The age and log level at which earlier batches had most protein."""
        runs = (series_of(batch, "protein", self.product.period_hours) for batch in self.request.history)
        peaks = [(run.hours[np.argmax(run.logs)], max(run.logs)) for run in runs if run.logs]
        return tuple(np.median(peaks, axis=0).tolist()) if peaks else None

    @property
    def _is_young(self) -> bool:
        return self.age_hours < (self._usual_peak[0] / 2 if self._usual_peak else self.product.max_hours / 3)

    @property
    def harvest_gives_up(self) -> bool:
        """The batch is in no great danger, and is empty or has made far less than earlier ones did."""
        if not (now := self.situation) or now.at_next_sample.failure_risk > _GIVING_UP_RISK:
            return False
        # With no earlier batch, a young one is held against its limit.
        aim = self._usual_peak[1] if self._usual_peak else math.log(self.product.protein.limit)
        is_little = now.protein.log_level <= aim + math.log(_GIVING_UP_SHARE)
        return now.allows(now.at_next_sample) and (
            self.is_empty or (is_little and (self._is_young or bool(self._usual_peak)))
        )

    @property
    def too_young_to_give_up(self) -> bool:
        """A harvest cannot be undone, and a slow starter is known only from a few others."""
        return self._is_young and self.harvest_gives_up
