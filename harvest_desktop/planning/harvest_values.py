"""What each possible start of a batch's harvest is worth to the plan. All times are ages, in hours.

A harvest before the next sample is valued exactly. A later one will be revised as samples come, so valuing
it as a blind commitment would overstate its risk. Its blind value is therefore raised by what the advice
expects to gain from those samples: by nothing at the next sample, and by all of it from the likely harvest
on. That gain comes from averting a loss, so in between it accrues no faster than the blind risk does.
No start is worth more than the advice itself, so a batch that has the line to itself keeps its time.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Advice, HarvestOption
from harvest_desktop.planning.assumptions import usual_run
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Ground, decide_by_rule
from harvest_desktop.planning.schedule import HarvestTimes

# Shares of a batch that only rank starts, and are no part of any reward that is shown. They are for each
# period away from the advised time or for closed hours, for each period past a limit or a rule that calls
# for harvest, and for a start after the latest harvest or over the cap on the risk.
_DRIFT, _DELAY, _FORBIDDEN = 0.002, 0.1, 10.0
# A line that is busy can push a harvest this far past the latest one.
_MOST_HOURS_LATE = 96.0
_RISK_TO_AVERT = 0.001
_FORECASTS, _MOST_STARTS, _SAME_HOURS = 24, 400, 1 / 7200
# By delay. A batch is valued again as the clock moves, at nearly the same starts.
_priced: WeakKeyDictionary[AdviceContext, dict[float, HarvestOption]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Starts:
    """Starts with their expected rewards and risks, which are NaN with no forecast, and their rank."""

    hours: Array
    rewards: Array
    risks: Array
    scores: Array
    is_exception: NDArray[np.bool_]


def free_of(starts: Array, hours: float, taken: Sequence[LineUse]) -> NDArray[np.bool_]:
    """Whether a harvest of these hours can have each of the starts."""
    is_free = np.ones(len(starts), bool)
    for use in taken:
        is_free &= (starts + hours <= use.start_hours + _SAME_HOURS) | (starts >= use.end_hours - _SAME_HOURS)
    return is_free


class HarvestValues:
    """One running batch with its own advice, at the age `age_hours`. Other batches' plans are not in it.

    `wanted` is the likely harvest that an earlier plan found from the same samples.
    """

    def __init__(
        self, context: AdviceContext, advice: Advice, age_hours: float, wanted: float | None = None
    ) -> None:
        self.advice, self.product, self.request = advice, context.product, context.measured
        self._context, self._situation, self._wanted = context, context.situation, wanted
        self.soonest = max(age_hours, advice.hours + context.lead_hours)
        self.times = HarvestTimes(self.product, self.request.batch.start, self._last + _MOST_HOURS_LATE)

    @property
    def _last(self) -> float:
        return max(self.product.max_hours, self.soonest, self.request.commitments.booked_hours or 0)

    @cached_property
    def advised(self) -> float:
        """The advised harvest, or else the likely one: within the rule, unless an exception is expected."""
        advice = self.advice
        if advice.action == "harvest":
            hours = max(advice.hours + (advice.harvest_in_hours or 0), self.soonest)
            return hours if advice.exception else self.times.next_open(hours)
        usual = None if advice.outlook else usual_run(self.request.product, self.request.history)
        hours = advice.outlook.hours if advice.outlook else usual.hours if usual else self.product.max_hours
        # A forecast harvest lies before the window only where a limit or a risk will call for it.
        earliest = max(self.after_next_sample, 0 if advice.outlook else self.product.min_hours)
        hours = max(self._wanted if self._wanted and self._is_still_likely(self._wanted) else hours, earliest)
        before, after = self.times.last_open(hours), self.times.next_open(hours)
        if before is None or before < earliest:
            outlook, may_break_it = advice.outlook, self.product.costs.exception_cost is not None
            return hours if may_break_it and outlook and after > max(outlook.hours_high, hours) else after
        return before if after > self.product.max_hours or hours - before <= after - hours else after

    def _is_still_likely(self, hours: float) -> bool:
        """The median of a wide range can jump by a day on a trifle, such as another batch's booking."""
        outlook, taken = self.advice.outlook, self.request.commitments.line_taken
        is_free = free_of(np.array([hours]), self.product.harvest_hours, taken)[0]
        return bool(
            outlook
            and is_free
            and outlook.hours_low - _SAME_HOURS <= hours <= outlook.hours_high + _SAME_HOURS
        )

    @property
    def after_next_sample(self) -> float:
        """The first start that an advice to continue leaves open."""
        advice = self.advice
        return max(advice.hours + (advice.next_sample_in_hours or 0) + self.product.lead_hours, self.soonest)

    @cached_property
    def _curve(self) -> tuple[Array, Array, Array]:
        """Ages, with the reward and the risk of a start at each."""
        advice, situation, advised = self.advice, self._situation, self.advised
        if not situation:
            ages = np.linspace(self.soonest, self._last + _MOST_HOURS_LATE, _FORECASTS)
            risks = np.array([advice.loss_by(age) for age in ages], dtype=float)
            return ages, np.full(_FORECASTS, np.nan), risks
        reach = self._last + _MOST_HOURS_LATE - advice.hours
        around = advised + self.product.period_hours * np.array([-1, -0.5, -0.2, 0, 0.2, 0.5, 1])
        ages = np.array(
            [*(advice.hours + reach * np.linspace(0, 1, _FORECASTS) ** 1.5), *around, self.soonest]
        )
        ages = np.unique(ages[ages >= advice.hours].round(6))
        delays, priced = (
            np.maximum(ages - advice.hours, 0).round(6).tolist(),
            _priced.setdefault(self._context, {}),
        )
        if new := sorted({*delays} - priced.keys()):
            priced.update(zip(new, situation.harvests_after(new), strict=True))
        blind = [priced[delay] for delay in delays]
        rewards, risks = np.array([(each.reward, each.failure_risk) for each in blind]).T
        if advice.action == "continue" and (outlook := advice.outlook):
            sample = min(advice.hours + (advice.next_sample_in_hours or 0), advised - _SAME_HOURS)
            share = np.interp(ages, [sample, advised], [0, 1])
            first, last = np.interp([sample, advised], ages, risks)
            if last - first > _RISK_TO_AVERT:
                share = np.minimum(share, ((risks - first) / (last - first)).clip(0, 1))
            rewards = rewards + share * (outlook.reward + self._own_fee - np.interp(advised, ages, rewards))
            risks = risks - share * max(np.interp(advised, ages, risks) - outlook.failure_risk, 0)
        return ages, rewards, np.maximum.accumulate(risks.clip(0, 1))

    @cached_property
    def _best(self) -> float:
        ages, rewards, _ = self._curve
        return float(np.interp(self.advised, ages, rewards)) - self._own_fee

    @property
    def _own_fee(self) -> float:
        """What the advised or likely harvest pays as an exception."""
        return self._fee * (self.advice.exception or self.times.next_open(self.advised) != self.advised)

    @property
    def _fee(self) -> float:
        return self.product.costs.exception_cost or 0.0

    @cached_property
    def worth(self) -> float:
        """The size of what is at stake, in the product's money."""
        most = float(np.max(np.nan_to_num(self._curve[1]), initial=0))
        return max(most, self.product.costs.failure_cost, self.product.costs.period_cost) or 1.0

    @cached_property
    def _called(self) -> float:
        """The age from which a limit or a rule of thumb wants the harvest."""
        advice, prospects = self.advice, self._context.prospects
        # A last chance may be the last only because other batches have the later ones.
        ruled = (
            decide_by_rule(self._context) if advice.action == "harvest" and advice.basis != "model" else None
        )
        if ruled and ruled.ground is not Ground.OUT_OF_TIME:
            return self.advised
        hours = (prospects.probable_hours(each) for each in prospects.calling)
        return max(
            advice.hours + min((each for each in hours if each is not None), default=math.inf), self.advised
        )

    @property
    def _opens(self) -> float:
        """The earliest harvest, unless a limit calls for one before it."""
        advice, window = self.advice, self.product.min_hours
        if advice.exception:
            return window
        return min(window, advice.hours if advice.action == "harvest" else self.advised)

    def at(self, hours: Iterable[float]) -> Starts:
        """Any starts, whatever the rule says of them. One that breaks it pays the fee for an exception."""
        ages, product, (known, rewards, risks) = np.array(list(hours)), self.product, self._curve
        is_closed = np.array([self.times.next_open(age) != age for age in ages], bool)
        is_exception = is_closed | (ages < self._opens - _SAME_HOURS)
        rewards = np.interp(ages, known, rewards) - self._fee * is_exception
        risks, period = np.interp(ages, known, risks), product.period_hours
        is_free = ~is_exception | (product.costs.exception_cost is not None)
        rewards = np.where(is_free, np.minimum(rewards, self._best), rewards)
        late = np.maximum(ages - max(product.max_hours, self.advised) - _SAME_HOURS, 0)
        is_over_the_cap = (risks > (product.max_failure_risk or 1)) & (ages > self.advised + _SAME_HOURS)
        shares = (
            _DRIFT * abs(ages - self.advised) / period
            + _DELAY * (np.maximum(ages - self._called, 0) + late) / period
            + _DRIFT * is_closed
            + _FORBIDDEN * ((late > 0) | is_over_the_cap)
        )
        scores = np.nan_to_num(rewards, nan=0.0) - shares * self.worth
        if not self._situation:
            scores -= self.worth * np.nan_to_num(risks) * (ages > self.advised) + self._fee * is_exception
        return Starts(ages, rewards, risks, scores, is_exception)

    def without(self, taken: Sequence[LineUse], starts: Starts) -> float:
        """The reward if these bookings were not there. The advice has passed over the `starts` they hold."""
        ages, rewards, _ = self._curve
        is_taken = ~free_of(starts.hours, self.product.harvest_hours, taken) & ~starts.is_exception
        is_taken &= starts.hours <= min(self.product.max_hours, self._called)
        return float(np.max(np.interp(starts.hours[is_taken], ages, rewards), initial=self._best))

    def grid(self, origin_hours: float) -> Array:
        """Round clock times from the soonest start on. `origin_hours` is the clock time of age 0."""
        last = self._last + _MOST_HOURS_LATE
        step = 1.0 if self.product.harvest_hours >= 1 and self.product.period_hours >= 4 else 0.25
        step *= math.ceil((last - self.soonest) / step / _MOST_STARTS)
        return (
            np.arange(math.ceil((origin_hours + self.soonest) / step) * step, origin_hours + last, step)
            - origin_hours
        )

    def allowed(self, origin_hours: float, more: Iterable[float] = ()) -> Starts:
        """The starts that the plan may choose: round times, the calendar's edges, and `more`."""
        edges = self.times.edges(self.soonest, self._last + _MOST_HOURS_LATE)
        ages = np.unique(
            np.array([*self.grid(origin_hours), *edges, *more, self.soonest, self.advised]).round(6)
        )
        ages = ages[ages >= self.soonest - _SAME_HOURS]
        if self.product.costs.exception_cost is None:
            opens = min(self.product.min_hours, self.advised) - _SAME_HOURS
            ages = np.array(
                [age for age in ages.tolist() if age >= opens and self.times.next_open(age) == age]
            )
        return self.at(ages)
