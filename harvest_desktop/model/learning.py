"""From batches to what is known about one channel of the running batch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from harvest_desktop.model.batch import LARGEST_READING, ROLES, Batch, Reading, Role
from harvest_desktop.model.changing.following import followed, usual_at
from harvest_desktop.model.changing.lessons import Lessons, lessons_of
from harvest_desktop.model.changing.likeness import likened, log_likeness
from harvest_desktop.model.changing.priors import PRIORS, Priors
from harvest_desktop.model.changing.trace import Nature, Trace
from harvest_desktop.model.growth import NOTHING, ConstantGrowth, Growth, StepForecast
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import Series, learn_belief, levels_of, series_of, spaced
from harvest_desktop.model.student import Array
from harvest_desktop.text import QT_TR_NOOP

FEWEST_RATES = 2
# A prior states one steady rate, so "auto" keeps to that until the data are this many to one against it.
_ODDS_AGAINST_A_PRIOR = 20.0
_GROWTH_SEEN_OVER = 0.08  # of a run
# Without one, it gets this head start in log odds, and 1 more for each of the first few earlier batches:
# the explanations that it competes with have been fitted to those.
_HEAD_START, _MOST_BATCHES_AHEAD = 1.5, 3
# `<x` is a level where x is under this share of the highest value seen.
_FAINT_SHARE = 0.15
VANISHED_SHARE = 0.5
# An earlier batch's impurity of `>x` counts as x times this.
_OVERFLOW_FACTOR = 1.25
# One steady rate never stops, so it needs the protein's limit within this factor of what has been seen.
_LIMIT_IN_SIGHT = 10.0
# A plant runs a product in the hope that it earns this many times the cost of its time.
_PLANNED_RETURN = 3.0


@dataclass(frozen=True)
class Course:
    """A channel's latest level, and how it is expected to grow from there."""

    hours: float
    log_level: float
    growth: Growth

    @property
    def level(self) -> float:
        return float(_levels(np.array(self.log_level)))

    def at(self, log_level: float) -> "Course":
        """The same batch at another level."""
        return Course(self.hours, log_level, self.growth.shifted(log_level - self.log_level))

    def log_level_at(self, hours: float) -> StepForecast:
        return self.growth.forecast(hours - self.hours).plus(self.log_level)

    def quantiles(self, hours: float, chances: Sequence[float]) -> Array:
        if hours <= self.hours:
            return np.full(len(chances), self.level)
        return _levels(self.log_level_at(hours).quantile(np.array(chances)))


def _levels(logs: Array) -> Array:
    levels = np.exp(np.clip(logs, -300, 300))
    return np.where(np.abs(levels / NOTHING - 1) < 1e-6, 0.0, levels)


@dataclass(frozen=True)
class Learned:
    """`model` is None with too few growth rates; `course` also while nothing gives the batch a level.

    `why` is one of a few fixed texts, not yet translated. `unsteady` is where the settings or the samples
    speak against one steady rate.
    """

    rates: int
    model: Literal["constant", "changing"] | None = None
    why: str | None = None
    course: Course | None = None
    unsteady: bool = False


def nature_of(product: Product, role: Role) -> Nature:
    channel, costs = product.channel(role), product.costs
    known = product.period_hours, product.max_hours, channel.prior
    is_percent = channel.unit.strip().startswith("%") and channel.limit <= 100
    if role == "impurity":
        return Nature(*known, is_percent, danger=1)
    time_cost = costs.period_cost * product.max_hours / product.period_hours
    planned = (
        (_PLANNED_RETURN * time_cost - costs.batch_value) / costs.protein_value if costs.protein_value else 0
    )
    return Nature(*known, is_percent, accumulates=True, planned=min(max(planned, 0), channel.limit))


def _with_overflows(batch: Batch) -> Batch:
    """A crash is often recorded as `>x` and nothing more, and must not be forgotten for that."""
    samples = []
    for sample in batch.samples:
        reading = sample.impurity
        if (
            reading
            and reading.bound == ">"
            and not any(
                other.impurity and other.impurity.usable and abs(other.hours - sample.hours) < 1
                for other in batch.samples
            )
        ):
            sample = replace(
                sample, impurity=Reading(min(_OVERFLOW_FACTOR * reading.value, LARGEST_READING / 2))
            )
        samples.append(sample)
    return replace(batch, samples=tuple(samples))


class Teacher:
    """One channel's history, worked through once for all that is asked about a running batch."""

    def __init__(
        self, product: Product, role: Role, history: Sequence[Batch], priors: Priors = PRIORS
    ) -> None:
        self._product, self._role, self._history, self._priors = product, role, history, priors
        self._prior, self._period = product.channel(role).prior, product.period_hours
        self._usable = [levels_of(batch, role, self._period) for batch in history]
        self._rates = sum(max(len(hours) - 1, 0) for hours, _ in self._usable)
        self._highest = max((max(levels) for _, levels in self._usable if levels), default=0.0)
        series = (
            Series(tuple(hours), tuple(map(math.log, levels)), batch.weight)
            for batch, (hours, levels) in zip(history, self._usable, strict=True)
        )
        self._belief = learn_belief(self._prior, series, self._period)
        self._lessons: Lessons | None = None
        self._taught_up_to = 0.0

    @cached_property
    def _traces(self) -> list[Trace]:
        traces = []
        for place, (batch, (hours, levels)) in enumerate(zip(self._history, self._usable, strict=True)):
            if len(hours) < len(batch.samples):
                whole = _with_overflows(batch) if self._role == "impurity" else batch
                hours, levels = levels_of(whole, self._role, self._period, _FAINT_SHARE * self._highest)
            traces.append(Trace(np.array(hours), np.array(levels), batch.weight, place))
        return traces

    def own_trace(self, batch: Batch) -> Trace:
        values = [r.value for s in batch.samples if (r := s.reading(self._role)) and r.usable]
        faint = _FAINT_SHARE * max([self._highest, *values])
        hours, levels = spaced(*levels_of(batch, self._role, self._period, faint), self._period)
        own = Trace(np.array(hours), np.array(levels))
        latest = next((r for s in reversed(batch.samples) if (r := s.reading(self._role))), None)
        # A level that drops below the assay's range from far above it is not believed until seen twice.
        if latest and latest.bound == "<" and len(own) > 1 and own.levels[-1] == latest.value / 2:
            return own.keeping(slice(-1)) if latest.value < VANISHED_SHARE * own.levels[-2] else own
        return own

    def lessons(self, own: Trace) -> Lessons:
        """A batch within the history's range leaves the scales as they are, and with them the lessons."""
        highest = max(self._highest, own.levels.max(initial=0))
        if not (self._lessons and self._lessons.usual and highest == self._taught_up_to):
            nature, self._taught_up_to = nature_of(self._product, self._role), highest
            self._lessons = lessons_of(nature, self._traces, own, self._belief, self._priors)
        return self._lessons

    def log_likeness(self, batch: Batch) -> Array:
        if (
            self._product.growth == "constant"
            or len(self._history) < 2
            or len(own := self.own_trace(batch)) < 2
        ):
            return np.zeros(len(self._history))
        return log_likeness(self.lessons(own), own.tidied(), len(self._history))

    def _constant(self, batch: Batch, why: str) -> Learned:
        own = series_of(batch, self._role, self._period)
        rates = own.rate_count + self._rates
        if self._prior is None and rates < FEWEST_RATES:
            return Learned(rates)
        growth = ConstantGrowth.of(learn_belief(self._belief, [own], self._period), self._period)
        return Learned(
            rates, "constant", why, Course(own.hours[-1], own.logs[-1], growth) if own.hours else None
        )

    def _grows(self, batch: Batch) -> bool:
        """Whether growth stands out from its noise. A wide enough spread fits any curve, humps too."""
        belief = learn_belief(self._belief, [series_of(batch, self._role, self._period)], self._period)
        periods = _GROWTH_SEEN_OVER * self._product.max_hours / self._period
        return belief.lambda_ > 0 and abs(belief.alpha) * periods > belief.spread * math.sqrt(periods)

    def learn(self, batch: Batch, likeness: Array) -> Learned:
        product, why = self._product, QT_TR_NOOP("Set in the product's settings.")
        if product.growth == "constant":
            return self._constant(batch, why)
        own = self.own_trace(batch)
        runs = [run.hours for run in (*self._traces, own) if run.hours.size]
        rates = sum(map(len, runs)) - len(runs)
        if not (self._prior or (rates >= FEWEST_RATES and (self._highest or own.levels.any()))):
            return Learned(rates)
        lessons, course = likened(self.lessons(own), likeness), None
        odds = lessons.steady_odds
        if len(own):
            growth, odds = followed(lessons, own)
            course = Course(growth.age_hours, float(growth.log_level[0]), growth)
        elif batch.samples and lessons.usual:
            growth = usual_at(lessons, 0.0)
            course = Course(0.0, float(growth.log_level[0]), growth)
        if product.growth == "changing":
            return Learned(rates, "changing", why, course, unsteady=True)

        if self._prior:
            unsteady, too_soon = odds < -math.log(_ODDS_AGAINST_A_PRIOR), False
        else:
            head_start = _HEAD_START + min(len(runs) - bool(len(own)), _MOST_BATCHES_AHEAD)
            cannot_last = lessons.any_crashed or lessons.scales.is_percent
            unsteady = odds < -head_start or cannot_last or not self._grows(batch)
            # Every young culture looks exponential, and its fate is too far off to rest on one explanation.
            is_young = bool(batch.samples) and batch.samples[-1].hours < product.max_hours / 3
            highest = max(self._highest, own.levels.max(initial=0))
            is_endless = self._role == "protein" and product.protein.limit > _LIMIT_IN_SIGHT * highest
            too_soon = is_young or is_endless or max(hours[-1] for hours in runs) < product.max_hours / 2
        if unsteady:
            why = QT_TR_NOOP("One steady rate does not describe the samples so far.")
        elif too_soon:
            why = QT_TR_NOOP("It is too soon to tell whether growth stays steady.")
        else:
            constant = self._constant(batch, QT_TR_NOOP("One steady rate describes the samples so far."))
            if constant.model and (
                course is None or (constant.course and constant.course.hours == course.hours)
            ):
                return constant
            why = QT_TR_NOOP("One steady rate cannot start from zero, or from no value at all.")
        return Learned(rates, "changing", why, course, unsteady)


class Teachers:
    """A product's history in all its channels, which together tell which earlier batches one resembles."""

    def __init__(self, product: Product, history: Sequence[Batch], priors: Priors = PRIORS) -> None:
        self.each = {role: Teacher(product, role, history, priors) for role in ROLES}
        self._priors = priors

    def learn(self, batch: Batch, roles: Sequence[Role] = ROLES) -> dict[Role, Learned]:
        logs = {role: teacher.log_likeness(batch) for role, teacher in self.each.items()}
        together, discount = sum(logs.values()), 1 - self._priors.own_likeness
        return {role: self.each[role].learn(batch, together - discount * logs[role]) for role in roles}


def learn(product: Product, role: Role, history: Sequence[Batch], batch: Batch) -> Learned:
    return Teachers(product, history).learn(batch, [role])[role]
