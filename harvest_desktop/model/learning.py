"""From batches to what is known about one channel of the running batch."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.changing.following import followed, usual_at
from harvest_desktop.model.changing.lessons import Lessons, lessons_of
from harvest_desktop.model.changing.likeness import likened, log_likeness
from harvest_desktop.model.changing.priors import PRIORS, Priors
from harvest_desktop.model.changing.trace import Trace, earlier_levels_of, nature_of, running_trace
from harvest_desktop.model.course import Course, Learned
from harvest_desktop.model.growth import ConstantGrowth
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import Series, learn_belief, levels_of, series_of
from harvest_desktop.model.student import Array
from harvest_desktop.text import QT_TR_NOOP

FEWEST_RATES = 2
# A prior states one steady rate, so "auto" keeps to that until the data are this many to one against it.
_ODDS_AGAINST_A_PRIOR = 20.0
# Without one, it gets this head start in log odds, and 1 more for each of the first few earlier batches:
# the explanations that it competes with have been fitted to those.
_HEAD_START, _MOST_BATCHES_AHEAD = 1.5, 3
_GROWTH_SEEN_OVER = 0.08  # of a run
# One steady rate never stops, so it needs the protein's limit within this factor of what has been seen.
_LIMIT_IN_SIGHT = 10.0


def _within_100(learned: Learned) -> Learned:
    return replace(learned, course=learned.course and replace(learned.course, most=100.0))


class Teacher:
    """One channel's history, worked through once for all that is asked about a running batch."""

    def __init__(
        self, product: Product, role: ChannelKey, history: Sequence[Batch], priors: Priors = PRIORS
    ) -> None:
        self._product, self._channel, self._history = product, product.channel(role), history
        self._prior, self._period, self._priors = self._channel.prior, product.period_hours, priors
        self._usable = [levels_of(batch, self._channel, self._period) for batch in history]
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
                hours, levels = earlier_levels_of(batch, self._channel, self._period, self._highest)
            traces.append(Trace(np.array(hours), np.array(levels), batch.weight, place))
        return traces

    def own_trace(self, batch: Batch) -> Trace:
        return running_trace(batch, self._channel, self._period, self._highest)

    def lessons(self, own: Trace) -> Lessons:
        """A batch within the history's range leaves the scales as they are, and with them the lessons."""
        highest = max(self._highest, own.levels.max(initial=0))
        if not (self._lessons and self._lessons.usual and highest == self._taught_up_to):
            nature, self._taught_up_to = nature_of(self._product, self._channel.key, highest), highest
            self._lessons = lessons_of(nature, self._traces, own, self._belief, self._priors)
        return self._lessons

    def log_likeness(self, batch: Batch) -> Array:
        if (
            self._product.growth == "constant"
            or len(self._history) < 2
            or len(own := self.own_trace(batch)) < 2
        ):
            return np.zeros(len(self._history))
        return log_likeness(self.lessons(own), own, len(self._history))

    def _constant(self, batch: Batch, why: str) -> Learned:
        own = series_of(batch, self._channel, self._period)
        rates = own.rate_count + self._rates
        if self._prior is None and rates < FEWEST_RATES:
            return Learned(rates)
        growth = ConstantGrowth.of(learn_belief(self._belief, [own], self._period), self._period)
        return Learned(
            rates, "constant", why, Course(own.hours[-1], own.logs[-1], growth) if own.hours else None
        )

    def _grows(self, batch: Batch) -> bool:
        """Whether growth stands out from its noise. A wide enough spread fits any curve, humps too."""
        belief = learn_belief(self._belief, [series_of(batch, self._channel, self._period)], self._period)
        periods = _GROWTH_SEEN_OVER * self._product.max_hours / self._period
        return belief.lambda_ > 0 and abs(belief.alpha) * periods > belief.spread * math.sqrt(periods)

    def _is_unsteady(self, batch: Batch, lessons: Lessons, odds: float, earlier: int) -> bool:
        if self._prior:
            return odds < -math.log(_ODDS_AGAINST_A_PRIOR)
        head_start = _HEAD_START + min(earlier, _MOST_BATCHES_AHEAD)
        cannot_last = lessons.any_crashed or lessons.scales.is_percent
        return odds < -head_start or cannot_last or not self._grows(batch)

    def _is_too_soon(self, batch: Batch, own: Trace, oldest: float) -> bool:
        """Every young culture looks exponential, and its fate is too far off to rest on one explanation."""
        product, highest = self._product, max(self._highest, own.levels.max(initial=0))
        is_young = bool(batch.samples) and batch.samples[-1].hours < product.max_hours / 3
        is_endless = self._channel.key == PROTEIN and product.protein.limit > _LIMIT_IN_SIGHT * highest
        return not self._prior and bool(is_young or is_endless or oldest < product.max_hours / 2)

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

        unsteady = self._is_unsteady(batch, lessons, odds, earlier=len(runs) - bool(len(own)))
        if unsteady:
            why = QT_TR_NOOP("One steady rate does not describe the samples so far.")
        elif self._is_too_soon(batch, own, oldest=max((hours[-1] for hours in runs), default=0.0)):
            why = QT_TR_NOOP("It is too soon to tell whether growth stays steady.")
        else:
            constant = self._constant(batch, QT_TR_NOOP("One steady rate describes the samples so far."))
            if constant.model and (
                course is None or (constant.course and constant.course.hours == course.hours)
            ):
                return _within_100(constant) if lessons.scales.is_percent else constant
            why = QT_TR_NOOP("One steady rate cannot start from zero, or from no value at all.")
        return Learned(rates, "changing", why, course, unsteady)


class Teachers:
    """A product's history in its weighed channels, which together tell which batches one resembles."""

    def __init__(self, product: Product, history: Sequence[Batch], priors: Priors = PRIORS) -> None:
        self.each = {role: Teacher(product, role, history, priors) for role in product.weighed}
        self._priors = priors

    def learn(self, batch: Batch, roles: Sequence[ChannelKey] = ()) -> dict[ChannelKey, Learned]:
        logs = {role: teacher.log_likeness(batch) for role, teacher in self.each.items()}
        together, discount = sum(logs.values()), 1 - self._priors.own_likeness
        return {
            role: self.each[role].learn(batch, together - discount * logs[role])
            for role in roles or self.each
        }


def learn(product: Product, role: ChannelKey, history: Sequence[Batch], batch: Batch) -> Learned:
    if role not in product.weighed:
        teacher = Teacher(product, role, history)
        return teacher.learn(batch, teacher.log_likeness(batch))
    return Teachers(product, history).learn(batch, [role])[role]
