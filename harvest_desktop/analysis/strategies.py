"""The advice on a plant's own runs, beside what was done, two simple rules and hindsight."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY, latest_alike
from harvest_desktop.analysis.replaying import Ending, RecordedRun, advised_age
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES, Request
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

STRATEGIES = ("advice", "as_run", "fixed_day", "plant_rule", "hindsight")
# The shares of the way to a limit at which a plant's rule may stop early. A tie goes to the first.
_SHARES = (0.6, 0.75, 0.9, 0.45)


@dataclass(frozen=True)
class StrategyScore:
    batches: tuple[Ending, ...]

    @property
    def reward(self) -> float:
        return sum(ending.reward for ending in self.batches)

    @property
    def failed(self) -> int:
        return sum(ending.failed for ending in self.batches)

    @property
    def cut_short(self) -> int:
        return sum(ending.cut_short for ending in self.batches)


@dataclass(frozen=True)
class StrategyComparison:
    """`product` has its costs. Each strategy has an ending for each of `runs`; `unscored` had no protein."""

    product: Product
    history: int
    runs: tuple[Batch, ...]
    strategies: dict[str, StrategyScore]
    unscored: tuple[str, ...] = ()


def _stop(run: RecordedRun, age: float, share: float) -> float:
    """The first sample on that day, or in the window and past that share of the way to a limit."""
    product = run.product
    for sample in run.batch.samples:
        is_high = (
            each.used(reading.value) > share
            and sample.hours >= each.from_hours
            and reading.bound in ("", each.unsafe_bound)
            for each in product.limited
            if (reading := sample.reading(each.key))
        )
        is_open = sample.hours >= product.min_hours - product.period_hours / 2
        is_called = any(
            each.reached(sample.reading(each.key), sample.hours)
            for each in product.limited
            if share < math.inf
        )
        if sample.hours >= age - product.period_hours / 2 or is_called or (is_open and any(is_high)):
            return sample.hours
    return run.times[-1]


class _Rules:
    """A day and a share, tuned on a history alone. A run's rewards under them are worked out once."""

    def __init__(self, product: Product, shares: Sequence[float]) -> None:
        ages = np.arange(product.max_hours, 0, -product.period_hours).tolist()
        earliest = product.min_hours - product.period_hours / 2
        self._rules = [(age, share) for age in ages if age >= earliest for share in shares]
        self._rewards: dict[int, np.ndarray] = {}

    def _of(self, run: RecordedRun) -> np.ndarray:
        if id(run) not in self._rewards:
            self._rewards[id(run)] = np.array([run.ending(_stop(run, *rule)).reward for rule in self._rules])
        return self._rewards[id(run)]

    def ending(self, run: RecordedRun, history: Sequence[RecordedRun]) -> Ending:
        best = int(np.argmax(sum(map(self._of, history), np.zeros(len(self._rules)))))
        return run.ending(_stop(run, *self._rules[best]))


def compare_strategies(
    product: Product,
    batches: Sequence[Batch],
    history: int = DEFAULT_HISTORY,
    watch: Watch = UNWATCHED,
    *,
    harvests: Mapping[str, Sample] | None = None,
    advised: Mapping[str, float | None] | None = None,
) -> StrategyComparison:
    """Every batch, in run order, after up to `history` before it.

    `harvests` has the recorded ends, with their final values. `advised` has ages that are known already.
    """
    if history > MOST_HISTORY_BATCHES:
        raise InputError(tr("An advice learns from at most {most} batches.", most=MOST_HISTORY_BATCHES))
    batches, harvests, advised = [batch for batch in batches if batch.samples], harvests or {}, advised or {}
    # The advice assumes its costs from earlier batches alone. All runs are scored at one set of costs.
    given, product = product, with_costs(product, batches)
    runs = {}
    for batch in batches:
        watch.check()
        end = harvests.get(batch.id)
        runs[id(batch)] = RecordedRun(
            product, replace(batch, samples=(*batch.samples, end)) if end else batch, batches
        )
    fixed_day, plant_rule = _Rules(product, [math.inf]), _Rules(product, _SHARES)
    rows, scored = [], []
    for index, batch in enumerate(batches):
        watch.report(index / len(batches))
        if not (run := runs[id(batch)]).can_be_scored:
            continue
        earlier = latest_alike(product, batches, index, history)
        age = advised[batch.id] if batch.id in advised else advised_age(Request(given, earlier, batch), watch)
        tuning = [each for other in earlier if (each := runs[id(other)]).can_be_scored]
        ending = run.advised(age)
        rows.append(
            (
                ending,
                run.ending(run.times[-1]),
                fixed_day.ending(run, tuning),
                plant_rule.ending(run, tuning),
                run.best(ending.hours),
            )
        )
        scored.append(run.batch)
    strategies = {
        name: StrategyScore(tuple(row[place] for row in rows)) for place, name in enumerate(STRATEGIES)
    }
    unscored = tuple(batch.id for batch in batches if not runs[id(batch)].can_be_scored)
    return StrategyComparison(product, history, tuple(scored), strategies, unscored)
