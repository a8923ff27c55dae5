"""What a request's samples say: the courses to plan from and what had been expected."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.changing.trace import VANISHED_SHARE
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.course import Course, Learned
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.series import series_of, usable_repeats
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Interval
from harvest_desktop.planning.limit_forecast import WORRYING_RISK, LimitForecast
from harvest_desktop.planning.measurements import Measurements
from harvest_desktop.planning.sample_times import SampleTimes
from harvest_desktop.planning.schedule import HarvestTimes, Schedule, Stage
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution, solve
from harvest_desktop.watch import UNWATCHED, Watch

AMOUNT = "amount"
INTERVAL_CHANCES = (0.5, 0.05, 0.95)
_GIVING_UP_SHARE = 0.25
_GIVING_UP_RISK = 0.25
_OUT_OF_REACH = 0.005


class AdviceContext(Measurements):
    """A request with all that follows from it, each part worked out when first needed."""

    @cached_property
    def learned(self) -> dict[ChannelKey, Learned]:
        return self.history.forecaster.learn(self.request.batch)

    @cached_property
    def before(self) -> dict[ChannelKey, Course | None]:
        batch = self.request.batch.until(self.age_hours - self._repeat_hours)
        if not batch.samples:
            return dict.fromkeys(self.product.weighed)
        return {role: learned.course for role, learned in self.history.forecaster.learn(batch).items()}

    def holds_soon(self, attribute: Attribute) -> bool:
        """Whether its limit holds by the end of the coming wait."""
        return self.age_hours + (self.waiting_hours or 0) >= attribute.from_hours

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.product, self.request.batch.start, self.request.commitments)

    @property
    def lead_hours(self) -> float:
        """The notice that a harvest still needs."""
        return self.schedule.lead_hours(self.age_hours)

    @cached_property
    def _is_sample_owed(self) -> bool:
        """Whether probes have gone on past the time by which a sample was due."""
        plan, sampling, sampled = self.schedule.sampling, self.product.sampling, set(self.product.sampled)
        drawn = (s.hours for s in self.request.batch.samples if sampled & {*s.readings, *s.awaited})
        due = plan.next_after(self.sampled_hours)
        if sampling.longest_hours and not plan.has_routine:
            due = self.sampled_hours + sampling.longest_hours
        return self.age_hours > max(max(drawn, default=self.age_hours), due - self._repeat_hours)

    @cached_property
    def routine_gap(self) -> float:
        """The hours to the next routine sample, which a side measurement or a probe does not move."""
        if self._is_sample_owed:
            return self._repeat_hours
        gap = round(self.schedule.sampling.next_after(self.sampled_hours) - self.age_hours, 9)
        is_aside = self.age_hours - self.sampled_hours >= self._repeat_hours
        return gap if is_aside and gap > self._repeat_hours else self.schedule.routine_gap(self.age_hours)

    @property
    def chooses_samples(self) -> bool:
        """Whether the next sample's time is the advice's to choose. One that is overdue is simply owed."""
        return bool(self.product.sampling.shortest_hours) and not self._is_sample_owed

    def _ended(self, delays: Array) -> Array:
        """The chance that some limit, of any kind, has been reached after each delay."""
        limits: list[Channel] = [*self.prospects.failing, *self.prospects.calling]
        limits += [self.product.protein] * (self.product.protein.has_limit and PROTEIN in self.courses)
        left = [np.ones(len(delays)), *(1 - self.prospects.chances(each, delays) for each in limits)]
        return np.asarray(1 - np.prod(left, axis=0))

    @cached_property
    def _choices(self) -> tuple[Stage, ...]:
        """The stages of a batch whose sample times are chosen. A runaway brings the next sample forward."""
        is_changing = any(learned.model == "changing" for learned in self.learned.values())
        times = SampleTimes(self.schedule, self.age_hours, self.sampled_hours)
        fast = (a for a in self.product.failing if a.key not in self.courses or self.outruns(a) is not None)
        soonest = min((self.hours_to_limit(each) for each in fast), default=math.inf)
        first, *later = times.stages(self._ended, is_changing, soonest / 2)
        if is_changing and soonest == math.inf and self._has_nothing_to_decide:
            gaps = tuple(wait for wait in first.gaps if wait.hours > self.routine_gap - self._repeat_hours)
            first = replace(first, gaps=gaps or first.gaps)
        return first, *later

    @property
    def _has_nothing_to_decide(self) -> bool:
        """Whether the routine sample comes before the harvest window, with no limit in reach until then."""
        wait = self.routine_gap + self.product.lead_hours
        is_early = self.schedule.sampling.has_routine and self.age_hours + wait < self.product.min_hours
        return is_early and self._ended(np.array([wait]))[0] < _OUT_OF_REACH

    def chosen_solution(self, watch: Watch = UNWATCHED) -> Solution | None:
        """The look-ahead that chooses the next sample's time, where there is one to choose. It is kept."""
        if "_solution" not in vars(self):
            batch, product = self.request.batch, self.product
            is_over = product.first_at_limit(batch) or product.first_at_limit(batch, "harvest")
            is_open = self.chooses_samples and not is_over and self._choices[0].gaps
            situation = self._situation_at(self._choices) if is_open else None
            self._solution = solve(situation, watch) if situation else None
        return self._solution

    @cached_property
    def stage(self) -> Stage:
        if not self.chooses_samples:
            return self.schedule.stage(self.age_hours, self.routine_gap)
        if not (first := self._choices[0]).gaps:
            return first
        if (solution := self.chosen_solution()) and solution.wait:
            return first.waiting(solution.wait)
        # With nothing to weigh, the routine stands for as long as the limits allow.
        risks = self.prospects.loss([wait.committed_hours or wait.hours for wait in first.gaps])
        pairs = zip(first.gaps, risks, strict=True)
        safe = [
            wait for wait, risk in pairs if wait.hours <= self.routine_gap + 1e-6 and risk <= WORRYING_RISK
        ]
        return first.waiting(safe[-1] if safe else first.gaps[0])

    @cached_property
    def times(self) -> HarvestTimes:
        return self.schedule.harvest_times(self.age_hours)

    @property
    def waiting_hours(self) -> float | None:
        """For which waiting rules out a harvest: until the next sample, or the first chance after it."""
        return self.stage.committed_hours or self.stage.step_hours

    @property
    def is_empty(self) -> bool:
        """The protein found is worth little beside a run's cost. Unmeasured, that holds for half the run."""
        if self.latest_reading(PROTEIN) is None:
            return self.age_hours < self.product.max_hours / 2
        readings = (reading for _, reading in self.request.batch.measured(PROTEIN))
        most = max((reading.value for reading in readings if reading.bound != "<"), default=0.0)
        run_cost = self.product.economics.time_cost(self.product.max_hours)
        return most == 0 or self.product.reward_of({PROTEIN: most}, 0) < _GIVING_UP_SHARE * run_cost

    @property
    def history_forecasts_loss(self) -> bool:
        return self.failure_risk is not None and self.oldest_age is not None

    def has_level(self, role: ChannelKey) -> bool:
        return bool(usable_repeats(self.request.batch, role, self.product.period_hours))

    def is_carried(self, role: ChannelKey) -> bool:
        course = self.learned[role].course
        if course is None or self.product.channel(role).probe:
            return False
        return self.sampled_hours - course.hours >= self._repeat_hours

    def course(self, role: ChannelKey) -> Course | None:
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

    def vanished(self, role: ChannelKey) -> bool:
        """A level that drops below the assay's range from far above it is not believed until seen twice."""
        course, reading = self.learned[role].course, self.latest_reading(role)
        if course is None or reading is None or reading.bound != "<" or self.product.channel(role).lower:
            return False
        since = [s for s in self.request.batch.samples if s.hours > course.hours and s.reading(role)]
        return len(since) == 1 and reading.value < VANISHED_SHARE * course.level

    @cached_property
    def courses(self) -> Keyed[Course]:
        """Of the weighed channels that can be forecast."""
        return Keyed((role, self.course(role)) for role in self.product.weighed)

    @cached_property
    def prospects(self) -> LimitForecast:
        return LimitForecast(self.product, self.age_hours, self.courses)

    @cached_property
    def risks(self) -> dict[ChannelKey, float | None]:
        """The chance of each limit by the next sample. None with no forecast, or no next sample."""
        risks: dict[ChannelKey, float | None] = dict.fromkeys(self.product.weighed[1:])
        if step := self.stage.step_hours:
            risks |= {
                each.key: float(self.prospects.chances(each, [step])[0]) for each in self.prospects.limits
            }
        return risks | {
            each.key: 1.0 for each in self.product.limited if each.first_reached(self.request.batch)
        }

    @cached_property
    def failure_risk(self) -> float | None:
        """By the next sample. It needs no protein, so it can guard the rule of thumb."""
        known = [risk for each in self.product.failing if (risk := self.risks[each.key]) is not None]
        return 1 - math.prod(1 - risk for risk in known) if known else None

    @property
    def impurity_risk(self) -> float | None:
        return self.failure_risk

    def _situation_at(self, stages: tuple[Stage, ...]) -> Situation | None:
        if PROTEIN not in self.courses or (self.product.failing and not self.prospects.failing):
            return None
        start, commitments = self.request.batch.start, self.request.commitments
        return Situation(
            self.product,
            self.age_hours,
            courses=self.courses,
            start=start,
            commitments=commitments,
            stages=stages,
        )

    @cached_property
    def situation(self) -> Situation | None:
        """None with too little to go on: no protein, or none of the limits that lose a batch."""
        return self._situation_at((self.stage,))

    @cached_property
    def nearest_limit(self) -> Attribute | None:
        """One that is reached, or else the nearest by forecast, or else by its latest result."""
        batch, limited = self.request.batch, self.product.limited
        if first := self.product.first_at_limit(batch) or self.product.first_at_limit(batch, "harvest"):
            return first[0]

        def used(each: Attribute) -> float:
            return each.used(reading.value) if (reading := self.latest_reading(each.key)) else -1

        return self.prospects.nearest or max(
            (each.calling or each for each in limited), key=used, default=None
        )

    @cached_property
    def _expected(self) -> dict[ChannelKey, Interval | None]:
        return {role: self._interval(course) for role, course in self.before.items()}

    def expected(self, role: ChannelKey) -> Interval | None:
        """What the samples before the latest led one to expect of it."""
        return self._expected[role]

    def course_as_measured(self, role: ChannelKey) -> Course | None:
        """A value's course. The protein's is that of its titer, and not of its amount."""
        is_amount = role == PROTEIN and self.measured.product.volume
        return self._titer_course(self.age_hours) if is_amount else self.learned[role].course

    def _titer_course(self, until_hours: float) -> Course | None:
        batch = self.measured.batch.until(until_hours)
        return (
            self.history.titer_forecaster.learn(batch, [PROTEIN])[PROTEIN].course if batch.samples else None
        )

    @property
    def expected_values(self) -> dict[str, Interval | None]:
        """`expected` of each forecast value as it is measured, and of the amount where there is a volume."""
        if not self.measured.product.volume:
            return dict(self._expected)
        titer = self._interval(self._titer_course(self.age_hours - self._repeat_hours))
        return self._expected | {PROTEIN: titer, AMOUNT: self._expected[PROTEIN]}

    def _interval(self, course: Course | None) -> Interval | None:
        return Interval(*course.quantiles(self.age_hours, INTERVAL_CHANCES).tolist()) if course else None

    @cached_property
    def oldest_age(self) -> float | None:
        """The highest age at which an earlier batch was measured."""
        runs = (reversed(batch.samples) for batch in self.request.history)
        keys = set(self.product.weighed[1:] or self.product.weighed)
        ages = (next((s.hours for s in run if keys & s.readings.keys()), 0.0) for run in runs)
        return max(ages, default=None) or None

    @cached_property
    def _usual_peak(self) -> tuple[float, float] | None:
        """The age and log level at which earlier batches had most protein."""
        runs = (series_of(batch, PROTEIN, self.product.period_hours) for batch in self.request.history)
        peaks = [(run.hours[np.argmax(run.logs)], max(run.logs)) for run in runs if run.logs]
        return tuple(np.median(peaks, axis=0).tolist()) if peaks else None

    @property
    def _is_young(self) -> bool:
        return self.age_hours < (self._usual_peak[0] / 2 if self._usual_peak else self.product.max_hours / 3)

    @property
    def harvest_gives_up(self) -> bool:
        """The batch is in no great danger, and is empty or has made far less than earlier ones did."""
        if not (now := self.situation) or now.at_next_chance.failure_risk > _GIVING_UP_RISK:
            return False
        # With no earlier batch, a young one is held against its limit.
        aim = self._usual_peak[1] if self._usual_peak else math.log(self.product.protein.limit)
        is_little = now.course(PROTEIN).log_level <= aim + math.log(_GIVING_UP_SHARE)
        return now.may_wait and (self.is_empty or (is_little and (self._is_young or bool(self._usual_peak))))

    @property
    def too_young_to_give_up(self) -> bool:
        """A harvest cannot be undone, and a slow starter is known only from a few others."""
        return self._is_young and self.harvest_gives_up
