"""One recorded run: what ending it at any age would have earned, and where the advice would have ended it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, Reading
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.watch import Watch


@dataclass(frozen=True)
class Ending:
    """Rewards count from the first sample. `cut_short` is a record that ends before the chosen harvest."""

    batch: str
    hours: float
    reward: float
    failed: bool
    protein: float
    cut_short: bool = False


class RecordedRun:
    """Levels between samples are interpolated, in logs where they can be."""

    def __init__(self, product: Product, batch: Batch) -> None:
        self.product, self.batch, self.times = product, batch, batch.times
        found = {
            role: levels_of(batch, product.channel(role), product.period_hours, 0) for role in product.weighed
        }
        self._levels = {role: each for role, each in found.items() if each[0]}
        lost = product.first_at_limit(batch)
        self._lost_at = lost[1] if lost else np.inf
        self._endings: dict[float, Ending] = {}

    @property
    def can_be_scored(self) -> bool:
        """It needs a protein, or else a loss."""
        return PROTEIN in self._levels or self._lost_at < np.inf

    def _level(self, role: str, hours: float) -> float:
        ages, levels = self._levels[role]
        near = np.s_[max(int(np.searchsorted(ages, hours)) - 1, 0) : int(np.searchsorted(ages, hours)) + 1]
        if role == PROTEIN and hours < ages[0]:
            return 0.0
        if hours in ages[near] or min(levels[near]) <= 0:
            return float(np.interp(hours, ages[near], levels[near]))
        return float(np.exp(np.interp(hours, ages[near], np.log(levels[near]))))

    def ending(self, hours: float) -> Ending:
        if hours not in self._endings:
            product, costs, levels = (
                self.product,
                self.product.costs,
                {role: self._level(role, hours) for role in self._levels},
            )
            between = hours not in self.times and hours < self.times[-1]
            failed = hours >= self._lost_at or (
                between
                and any(
                    each.reached(Reading(levels[each.key]), hours)
                    for each in product.failing
                    if each.key in levels
                )
            )
            # A batch that is seen to be lost costs no more time.
            end = min(hours, self._lost_at)
            periods = (
                np.array([*(time for time in self.times if time < end), end]) - self.times[0]
            ) / product.period_hours
            waiting = costs.period_cost * np.diff(periods) @ costs.discount ** periods[:-1]
            final = -costs.failure_cost if failed else product.worth(levels)
            reward = float(costs.discount ** periods[-1] * final - waiting)
            self._endings[hours] = Ending(
                self.batch.id, hours, reward, bool(failed), levels.get(PROTEIN, 0.0)
            )
        return self._endings[hours]

    def best(self, *others: float) -> Ending:
        """In hindsight: at any sample, or at one of these ages."""
        return max(map(self.ending, sorted({*self.times, *others})), key=lambda ending: ending.reward)

    def advised(self, hours: float | None, last: float | None = None) -> Ending:
        """Where the advice would have gone on past the record, nobody knows the result: it ends there."""
        last = self.times[-1] if last is None else last
        if hours is None or hours > last:
            return replace(ending := self.ending(last), cut_short=not ending.failed)
        ending, product = self.ending(hours), self.product
        if not product.costs.exception_cost or hours >= self._lost_at:
            return ending
        times = HarvestTimes(product, self.batch.start, hours)
        is_called = product.first_at_limit(self.batch.until(hours), "harvest")
        is_exception = (times.next_open(hours) if is_called else times.first_chance(hours)) != hours
        return replace(ending, reward=ending.reward - is_exception * product.costs.exception_cost)


def each_sample(request: Request) -> Iterator[AdviceContext]:
    """What was known at each sampling time. The history is read once."""
    evidence = None
    for hours in request.batch.times:
        yield (evidence := AdviceContext(replace(request, batch=request.batch.until(hours)), evidence))


def harvest_before(evidence: AdviceContext, coming: float | None, watch: Watch) -> float | None:
    """The age of the advised harvest, unless the coming sample is first and brings a newer advice."""
    delay, hours = harvest_delay(evidence, Watch(should_stop=watch.should_stop)), evidence.age_hours
    stands = delay is not None and (
        coming is None or hours + delay <= coming or delay <= evidence.product.lead_hours
    )
    return hours + delay if delay is not None and stands else None


def advised_age(request: Request, watch: Watch) -> float | None:
    """None where the advice is still to continue at the last sample."""
    for evidence, coming in zip(each_sample(request), [*request.batch.times[1:], None], strict=True):
        watch.check()
        if (hours := harvest_before(evidence, coming, watch)) is not None:
            return hours
    return None
