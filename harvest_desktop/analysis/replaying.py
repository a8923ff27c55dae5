"""One recorded run: what ending it at any age would have earned, and where the advice would have ended it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.amount import Volumes
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.replay import Record, last_step
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.watch import Watch


@dataclass(frozen=True)
class Ending:
    """How a run ended. Rewards count from the first sample, and `samples` are those drawn after it.

    `cut_short` is a record that ends before the chosen harvest.
    """

    batch: str
    hours: float
    reward: float
    failed: bool
    protein: float
    cut_short: bool = False
    samples: int = 0


class RecordedRun:
    """A finished run. Levels between samples are interpolated, in logs where they can be.

    Where the product has a volume, an ending's protein is the amount. A volume that the run lacks is taken
    from its `history`.
    """

    def __init__(
        self, product: Product, batch: Batch, history: Sequence[Batch] = (), final: Sample | None = None
    ) -> None:
        """`final` holds the values at harvest, which cost no sample."""
        self._samples = Record(product, batch).times
        batch = replace(batch, samples=(*batch.samples, final)) if final else batch
        self.product, self.batch, self.times = product, batch, batch.times
        counted = Volumes(product, history).converted(batch)
        found = {
            role: levels_of(counted, product.channel(role), product.period_hours, 0)
            for role in product.weighed
        }
        self._levels = {role: each for role, each in found.items() if each[0]}
        lost = product.first_at_limit(batch)
        self._lost_at = lost[1] if lost else np.inf
        self._endings: dict[float, Ending] = {}

    @property
    def can_be_scored(self) -> bool:
        """It needs a protein, or else a loss."""
        return PROTEIN in self._levels or self._lost_at < np.inf

    @property
    def yields(self) -> tuple[list[float], list[float]]:
        """The ages at which the protein was measured, and its levels or amounts."""
        return self._levels.get(PROTEIN, ([], []))

    def _level(self, role: str, hours: float) -> float:
        ages, levels = self._levels[role]
        near = np.s_[max(int(np.searchsorted(ages, hours)) - 1, 0) : int(np.searchsorted(ages, hours)) + 1]
        if role == PROTEIN and hours < ages[0]:
            return 0.0
        if hours in ages[near] or min(levels[near]) <= 0:
            return float(np.interp(hours, ages[near], levels[near]))
        return float(np.exp(np.interp(hours, ages[near], np.log(levels[near]))))

    def ending_after(self, hours: float, samples: Sequence[float], fee: float = 0.0) -> Ending:
        """The ending at this age, had samples been drawn at these ages."""
        product, first = self.product, self.times[0]
        levels = {role: self._level(role, hours) for role in self._levels}
        is_between = hours not in self.times and hours < self.times[-1]
        crossed = (a.reached(Reading(levels[a.key]), hours) for a in product.failing if a.key in levels)
        failed = bool(hours >= self._lost_at or (is_between and any(crossed)))
        # A batch that is seen to be lost costs no more time.
        reward = product.economics.realised(
            None if failed else levels,
            min(hours, self._lost_at) - first,
            [age - first for age in samples],
            fee,
        )
        drawn = sum(first < age <= min(hours, self._lost_at) for age in samples)
        return Ending(self.batch.id, hours, reward, failed, levels.get(PROTEIN, 0.0), samples=drawn)

    def ending(self, hours: float) -> Ending:
        if hours not in self._endings:
            self._endings[hours] = self.ending_after(hours, self._samples)
        return self._endings[hours]

    def best(self, *others: float) -> Ending:
        """In hindsight: at any sample, or at one of these ages."""
        return max(map(self.ending, sorted({*self.times, *others})), key=lambda ending: ending.reward)

    def advised(
        self, hours: float | None, last: float | None = None, samples: Sequence[float] | None = None
    ) -> Ending:
        """The ending at an advised age, after `samples` at other ages than the record's if they are given.

        Where the advice would have gone on past the record, nobody knows the result: it ends there.
        """
        last, product = self.times[-1] if last is None else last, self.product
        samples = self._samples if samples is None else samples
        if hours is None or hours > last:
            return replace(ending := self.ending_after(last, samples), cut_short=not ending.failed)
        fee = 0.0
        if product.costs.exception_cost and hours < self._lost_at:
            times = HarvestTimes(product, self.batch.start, hours)
            is_called = product.first_at_limit(self.batch.until(hours), "harvest")
            is_exception = (times.next_open(hours) if is_called else times.first_chance(hours)) != hours
            fee = is_exception * product.costs.exception_cost
        return self.ending_after(hours, samples, fee)


def advised_age(request: Request, watch: Watch) -> float | None:
    """The age of the advised harvest. None where the advice is still to continue at the last sample."""
    return last_step(request, watch=watch).harvest_hours
