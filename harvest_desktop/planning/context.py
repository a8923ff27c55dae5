"""What a request's samples say: the courses to plan from and what had been expected."""

import math
from functools import cached_property

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN, Keyed
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.changing.trace import VANISHED_SHARE
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.course import Course, Learned
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS, levels_of, series_of, spaced, usable_repeats
from harvest_desktop.planning.advice import Interval, Request
from harvest_desktop.planning.assumptions import settled
from harvest_desktop.planning.earlier import EarlierLevels, FittedProduct
from harvest_desktop.planning.limit_forecast import LimitForecast
from harvest_desktop.planning.schedule import HarvestTimes, Schedule, Stage
from harvest_desktop.planning.situation import Situation
from harvest_desktop.text import tr

INTERVAL_CHANCES = (0.5, 0.05, 0.95)
_GIVING_UP_SHARE = 0.25
_GIVING_UP_RISK = 0.25


class AdviceContext:
    """A request with all that follows from it, each part worked out when first needed.

    `measured` is the request with its costs and history settled. `request` and `product` are the same with
    the amount in place of the titer, where there is a volume.
    """

    def __init__(self, request: Request, like: "AdviceContext | None" = None) -> None:
        """`like` is a context with the same history, whose fit to that history is shared."""
        batch = request.batch
        if not batch.samples:
            raise InputError(tr("Batch {batch} has no sample to advise on.", batch=batch.id))
        self.measured = request = settled(request)
        shared = like and like.measured.product == request.product
        self.history = like.history if like and shared else FittedProduct(request.product, request.history)
        self.product = self.history.product
        if request.product.volume:
            request = Request(
                self.product, self.history.batches, self.history.volumes.converted(batch), request.commitments
            )
        self.request = request
        self.age_hours = max([batch.samples[-1].hours, *(probe[-1][0] for probe in batch.probes.values())])
        self._repeat_hours = REPEAT_WITHIN_PERIODS * self.product.period_hours

    @cached_property
    def learned(self) -> dict[ChannelKey, Learned]:
        return self.history.forecaster.learn(self.request.batch)

    @cached_property
    def before(self) -> dict[ChannelKey, Course | None]:
        batch = self.request.batch.until(self.age_hours - self._repeat_hours)
        if not batch.samples:
            return dict.fromkeys(self.product.weighed)
        return {role: learned.course for role, learned in self.history.forecaster.learn(batch).items()}

    def latest_reading(self, role: ChannelKey) -> Reading | None:
        """The latest result, repeats merged. A bound toward the limit stands unless a repeat passed it."""
        channel, measured = self.product.channel(role), self.request.batch.measured(role)
        if not measured:
            return None
        latest = [reading for hours, reading in measured if measured[-1][0] - hours < self._repeat_hours]
        values = [reading.value for reading in latest if reading.usable]
        side, unsafe = channel.side, channel.unsafe_bound
        edge = max((side * reading.value for reading in latest if reading.bound == unsafe), default=None)
        if edge is not None and not any(side * value >= edge for value in values):
            return Reading(abs(edge), unsafe)
        if values:
            return Reading(channel.merged(values))
        return latest[-1]

    def levels(self, role: ChannelKey) -> tuple[list[float], list[float]]:
        """The batch's hours and levels, zeros among them, far enough apart to show a pace."""
        period = self.product.period_hours
        return spaced(*levels_of(self.request.batch, self.product.channel(role), period, faint=0), period)

    def earlier(self, role: ChannelKey) -> EarlierLevels:
        return self.history.levels(role)

    def last_measured(self, role: ChannelKey) -> float | None:
        return next((s.hours for s in reversed(self.request.batch.samples) if s.reading(role)), None)

    def is_out_of_range(self, attribute: Attribute) -> bool:
        """Whether the latest result only says that the level is somewhere toward its limit."""
        reading = self.latest_reading(attribute.key)
        return bool(reading and reading.bound == attribute.unsafe_bound)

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
    def gap_hours(self) -> float | None:
        """The hours to the next sample, where a side measurement since the last full one does not move it."""
        weighed = set(self.product.weighed)
        samples = (s for s in reversed(self.request.batch.samples) if weighed & {*s.readings, *s.awaited})
        if (full := next(samples, None)) is None or self.age_hours - full.hours < self._repeat_hours:
            return None
        gap = round(self.schedule.sampling.next_after(full.hours) - self.age_hours, 9)
        return gap if gap > self._repeat_hours else None

    @cached_property
    def stage(self) -> Stage:
        return self.schedule.stage(self.age_hours, self.gap_hours)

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
        run_cost = self.product.costs.period_cost * self.product.max_hours / self.product.period_hours
        return most == 0 or self.product.reward_of({PROTEIN: most}, 0) < _GIVING_UP_SHARE * run_cost

    @property
    def history_forecasts_loss(self) -> bool:
        return self.failure_risk is not None and self.oldest_age is not None

    def has_level(self, role: ChannelKey) -> bool:
        return bool(usable_repeats(self.request.batch, role, self.product.period_hours))

    def is_carried(self, role: ChannelKey) -> bool:
        course = self.learned[role].course
        return course is not None and self.age_hours - course.hours >= self._repeat_hours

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

    @cached_property
    def situation(self) -> Situation | None:
        """None with too little to go on: no protein, or none of the limits that lose a batch."""
        if PROTEIN not in self.courses or (self.product.failing and not self.prospects.failing):
            return None
        return Situation(
            self.product,
            self.age_hours,
            courses=self.courses,
            start=self.request.batch.start,
            commitments=self.request.commitments,
            gap_hours=self.gap_hours,
        )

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
        return {
            role: Interval(*course.quantiles(self.age_hours, INTERVAL_CHANCES).tolist()) if course else None
            for role, course in self.before.items()
        }

    def expected(self, role: ChannelKey) -> Interval | None:
        return self._expected[role]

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
