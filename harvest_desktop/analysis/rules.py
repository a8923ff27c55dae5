"""Simple harvest rules that a plant could follow without this program, each tuned on earlier runs alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harvest_desktop.analysis.replaying import Ending, RecordedRun
from harvest_desktop.model.product import Product

# The shares of the way to a limit at which a rule may stop early. A tie goes to the first.
_SHARES = (0.6, 0.75, 0.9, 0.45)
# The rises between two samples under which a rule may stop early, from this share of the run on.
_RISES, STALLS_FROM = (-math.inf, -0.03, 0.0, 0.02, 0.05), 0.4


class SimpleRule(NamedTuple):
    """Harvest at this age, or sooner past a `share` of the way to a limit, or at a smaller `rise`."""

    age_hours: float
    share: float = math.inf
    rise: float = -math.inf


def _first_near_a_limit(run: RecordedRun, share: float) -> float:
    product = run.product
    for sample in run.batch.samples if share < math.inf else ():
        readings = [(each, reading) for each in product.limited if (reading := sample.reading(each.key))]
        is_high = (
            each.used(reading.value) > share and reading.bound in ("", each.unsafe_bound)
            for each, reading in readings
            if sample.hours >= max(each.from_hours, product.min_hours - product.period_hours / 2)
        )
        if any((each.calling or each).reached(r, sample.hours) for each, r in readings) or any(is_high):
            return sample.hours
    return math.inf


def _first_stall(run: RecordedRun, rise: float) -> float:
    product, (ages, levels) = run.product, run.yields
    earliest = max(STALLS_FROM * product.max_hours, product.min_hours - product.period_hours / 2)
    steps = zip(ages[1:], levels, levels[1:], strict=False)
    stalls = (age for age, before, now in steps if age > earliest and now and (now - before) / now < rise)
    return next(stalls, math.inf)


class TunedRule:
    """The best of some simple rules on a history. A run's rewards under them are worked out once."""

    def __init__(
        self, product: Product, shares: Sequence[float] = (math.inf,), rises: Sequence[float] = _RISES[:1]
    ) -> None:
        ages = np.arange(product.max_hours, 0, -product.period_hours).tolist()
        self._ages = [age for age in ages if age >= product.min_hours - product.period_hours / 2]
        self._shares, self._rises = shares, rises
        self._rules = [
            SimpleRule(age, share, rise) for rise in rises for age in self._ages for share in shares
        ]
        self._endings: dict[RecordedRun, list[Ending]] = {}

    def _of(self, run: RecordedRun) -> list[Ending]:
        if run not in self._endings:
            half = run.product.period_hours / 2
            days = {age: next((t for t in run.times if t >= age - half), run.times[-1]) for age in self._ages}
            near = {share: _first_near_a_limit(run, share) for share in self._shares}
            stalls = {rise: _first_stall(run, rise) for rise in self._rises}
            stops = (min(days[age], near[share], stalls[rise]) for age, share, rise in self._rules)
            self._endings[run] = list(map(run.ending, stops))
        return self._endings[run]

    def _best(self, history: Sequence[RecordedRun]) -> int:
        rewards = [[ending.reward for ending in self._of(run)] for run in history]
        return int(np.argmax(np.sum(rewards, axis=0))) if rewards else 0

    def tuned(self, history: Sequence[RecordedRun]) -> SimpleRule:
        return self._rules[self._best(history)]

    def ending(self, run: RecordedRun, history: Sequence[RecordedRun]) -> Ending:
        return self._of(run)[self._best(history)]


def plant_rule(product: Product) -> TunedRule:
    """A set day, or sooner near a limit."""
    return TunedRule(product, _SHARES)


def simple_rules(product: Product) -> dict[str, TunedRule]:
    """By name, the simplest first. The watchful rule may also stop once the yield no longer rises."""
    watchful = TunedRule(product, _SHARES, _RISES)
    return {"fixed_day": TunedRule(product), "plant_rule": plant_rule(product), "watchful": watchful}
