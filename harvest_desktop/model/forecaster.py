"""The forecaster: from a product's history and a running batch to a forecast of each channel."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.changing.filtering import filter_batch, typical_state
from harvest_desktop.model.changing.fitting import FittedHistory, fit_history, range_of
from harvest_desktop.model.changing.priors import (
    GROWTH_SEEN_OVER,
    HEAD_START,
    LIMIT_IN_SIGHT,
    MOST_RUNS_AHEAD,
    ODDS_AGAINST_A_PRIOR,
    PRIORS,
    SHOWN_AHEAD,
    Priors,
)
from harvest_desktop.model.changing.signals import Signals
from harvest_desktop.model.changing.similarity import log_similarity, reweighted
from harvest_desktop.model.changing.trace import Trace, earlier_levels_of, running_trace, trace_of, traits_of
from harvest_desktop.model.course import Course, Learned
from harvest_desktop.model.growth import ConstantGrowth
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import Series, learn_belief, levels_of, series_of
from harvest_desktop.model.student import Array
from harvest_desktop.text import QT_TR_NOOP

FEWEST_RATES = 2


def _within_100(learned: Learned) -> Learned:
    return replace(learned, course=learned.course and replace(learned.course, most=100.0))


class ChannelFitter:
    """One channel's growth models, fitted to the history. It also makes the choice for `growth = "auto"`."""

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
        self._fit: FittedHistory | None = None
        self._fitted_range = 0.0

    @cached_property
    def _traces(self) -> list[Trace]:
        traces = []
        for place, (batch, (hours, levels)) in enumerate(zip(self._history, self._usable, strict=True)):
            if len(hours) < len(batch.samples) or batch.probes:
                hours, levels = earlier_levels_of(batch, self._channel, self._period, self._highest)
            traces.append(trace_of(self._channel, hours, levels, batch.weight, place))
        return traces

    def own_trace(self, batch: Batch) -> Trace:
        return running_trace(batch, self._channel, self._period, self._highest)

    def lessons(self, own: Trace) -> FittedHistory:
        """The fitted history. A batch within the history's range leaves the scales, and so the fit, as is."""
        traits = traits_of(self._product, self._channel.key, max(self._highest, own.levels.max(initial=0)))
        fit = self._fit
        if not (fit and fit.usual and fit.nature == traits and range_of(fit, own) == self._fitted_range):
            fit = self._fit = fit_history(traits, self._traces, own, self._belief, self._priors)
            self._fitted_range = range_of(fit, own)
        return fit

    def log_likeness(self, batch: Batch) -> Array:
        """The log similarity of each earlier batch to this one, by this channel (18)."""
        if (
            self._product.growth == "constant"
            or len(self._history) < 2
            or len(own := self.own_trace(batch)) < 2
        ):
            return np.zeros(len(self._history))
        return log_similarity(self.lessons(own), own, len(self._history))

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
        periods = GROWTH_SEEN_OVER * self._product.max_hours / self._period
        return belief.lambda_ > 0 and abs(belief.alpha) * periods > belief.spread * math.sqrt(periods)

    def _is_unsteady(self, batch: Batch, lessons: FittedHistory, odds: float, earlier: int) -> bool:
        if self._prior:
            return odds < -math.log(ODDS_AGAINST_A_PRIOR)
        head_start = HEAD_START + min(earlier, MOST_RUNS_AHEAD)
        cannot_last = lessons.any_crashed or lessons.scales.is_percent
        return odds < -head_start or cannot_last or not self._grows(batch)

    def _is_too_soon(self, batch: Batch, own: Trace, oldest: float) -> bool:
        """Every young culture looks exponential, and its fate is too far off to rest on one explanation."""
        product, highest = self._product, max(self._highest, own.levels.max(initial=0))
        is_young = bool(batch.samples) and batch.samples[-1].hours < product.max_hours / 3
        is_endless = self._channel.key == PROTEIN and product.protein.limit > LIMIT_IN_SIGHT * highest
        return not self._prior and bool(is_young or is_endless or oldest < product.max_hours / 2)

    def learn(self, batch: Batch, likeness: Array) -> Learned:
        """The model and its forecast for this batch. `likeness` is each earlier batch's log similarity."""
        product, why = self._product, QT_TR_NOOP("Set in the product's settings.")
        if product.growth == "constant":
            return self._constant(batch, why)
        own = self.own_trace(batch)
        runs = [run.hours for run in (*self._traces, own) if run.hours.size]
        rates = sum(map(len, runs)) - len(runs)
        if not (self._prior or (rates >= FEWEST_RATES and (self._highest or own.levels.any()))):
            return Learned(rates)
        lessons, course = reweighted(self.lessons(own), likeness), None
        odds = lessons.steady_odds
        if len(own):
            growth, odds = filter_batch(lessons, own)
            course = Course(growth.age_hours, float(growth.log_level[0]), growth)
        elif batch.samples and lessons.usual:
            growth = typical_state(lessons, 0.0)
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


class Forecaster:
    """One forecaster for a whole product: fitted once to its history, then conditioned on a running batch."""

    def __init__(self, product: Product, history: Sequence[Batch], priors: Priors = PRIORS) -> None:
        self.each = {role: ChannelFitter(product, role, history, priors) for role in product.weighed}
        self.signals = Signals(product, history, priors)
        self._product, self._history, self._priors = product, history, priors
        self._others: dict[ChannelKey, ChannelFitter] = {}
        self._latest: deque[tuple[Batch, dict[ChannelKey, Array], Array]] = deque(maxlen=2)

    def _fitter(self, role: ChannelKey) -> ChannelFitter:
        if role not in self.each and role not in self._others:
            self._others[role] = ChannelFitter(self._product, role, self._history, self._priors)
        return self.each.get(role) or self._others[role]

    @cached_property
    def _ends(self) -> Array:
        """The last age of each earlier batch. A lost one has shown its whole fate, so it has no end."""
        ends = np.array([run.samples[-1].hours if run.samples else 0.0 for run in self._history], float)
        # Only the short ones need to be looked through.
        for place in np.flatnonzero(ends < np.median(ends) if ends.size else ends).tolist():
            ends[place] = np.inf if self._product.first_at_limit(self._history[place]) else ends[place]
        return ends

    def _shares_ahead(self, batch: Batch) -> Array:
        """From 0 to 1: how much each earlier batch shows of what lies ahead of this one.

        A batch that is running beside this one may be its closest match, and yet says nothing of its fate.
        """
        ends, age = self._ends, batch.samples[-1].hours if batch.samples else 0.0
        usual = np.quantile(ends[np.isfinite(ends)], 0.75) if ends.size else 0.0
        if usual - age < self._product.period_hours:
            return np.ones(len(ends))
        return np.asarray(np.clip((ends - age) / (usual - age) / SHOWN_AHEAD, 0, 1))

    def _compared(self, batch: Batch) -> tuple[dict[ChannelKey, Array], Array]:
        for known, logs, weights in self._latest:
            if known is batch:
                return logs, weights
        logs = {role: fitter.log_likeness(batch) for role, fitter in self.each.items()}
        logs, ahead = logs | self.signals.log_similarities(batch), self._shares_ahead(batch)
        logs = {role: ahead * each for role, each in logs.items()}
        weights = sum(logs.values(), np.log(ahead + 1e-6).clip(max=0))
        self._latest.append((batch, logs, weights))
        return logs, weights

    def log_similarities(self, batch: Batch) -> dict[ChannelKey, Array]:
        """By value: the log similarity of each earlier batch to this one."""
        return self._compared(batch)[0]

    def log_weights(self, batch: Batch) -> Array:
        """How much each earlier batch counts for this one: by all its similarities, and what it shows."""
        return self._compared(batch)[1]

    def learn(self, batch: Batch, roles: Sequence[ChannelKey] = ()) -> dict[ChannelKey, Learned]:
        """What is known of these channels, or else of all that the advice forecasts, given this batch."""
        (logs, together), discount = self._compared(batch), 1 - self._priors.own_likeness
        return {
            role: self._fitter(role).learn(batch, together - discount * logs.get(role, np.zeros(1)))
            for role in roles or self.each
        }


def learn(product: Product, role: ChannelKey, history: Sequence[Batch], batch: Batch) -> Learned:
    """What is known of one channel of this batch."""
    return Forecaster(product, history).learn(batch, [role])[role]
