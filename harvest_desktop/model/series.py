"""One channel of one batch, as the growth models see it: usable log levels over time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harvest_desktop.model.batch import Batch, Role
from harvest_desktop.model.belief import Belief

# Results closer than this share of a period are repeats: their difference is assay noise, not growth.
REPEAT_WITHIN_PERIODS = 0.02


@dataclass(frozen=True, slots=True)
class Series:
    hours: tuple[float, ...]
    logs: tuple[float, ...]
    weight: float = 1.0

    def steps(self) -> Iterator[tuple[float, float]]:
        """The hours and the log growth between consecutive usable values."""
        for (start, before), (end, after) in pairwise(zip(self.hours, self.logs, strict=True)):
            yield end - start, after - before

    @property
    def rate_count(self) -> int:
        return max(len(self.hours) - 1, 0)

    def keeping(self, indices: Iterable[int]) -> "Series":
        kept = sorted(indices)
        return Series(tuple(self.hours[k] for k in kept), tuple(self.logs[k] for k in kept), self.weight)


def usable_repeats(batch: Batch, role: Role, period_hours: float) -> list[tuple[float, list[float]]]:
    """Each sampling time with its usable values."""
    groups: list[tuple[float, list[float]]] = []
    first = -math.inf
    for sample in batch.samples:
        reading = sample.reading(role)
        if reading is None or not reading.usable:
            continue
        if sample.hours - first < REPEAT_WITHIN_PERIODS * period_hours:
            groups[-1] = (sample.hours, [*groups[-1][1], reading.value])
        else:
            first = sample.hours
            groups.append((sample.hours, [reading.value]))
    return groups


def series_of(batch: Batch, role: Role, period_hours: float) -> Series:
    """Repeats count once: as their mean for protein and, to be safe, as their highest for impurity."""
    groups = usable_repeats(batch, role, period_hours)
    levels = (sum(values) / len(values) if role == "protein" else max(values) for _, values in groups)
    return Series(tuple(hours for hours, _ in groups), tuple(map(math.log, levels)), batch.weight)


def learn_belief(prior: Belief | None, runs: Iterable[Series], period_hours: float) -> Belief:
    belief = prior or Belief()
    for run in runs:
        for hours, g in run.steps():
            belief = belief.updated(g, hours / period_hours, run.weight)
    return belief


def levels_at(batches: Iterable[Batch], role: Role, hours: float, period_hours: float) -> list[float]:
    """The level at this age of each batch that was measured before and after it, or nearly."""
    runs = (series_of(batch, role, period_hours) for batch in batches)
    return [
        math.exp(np.interp(hours, run.hours, run.logs))
        for run in runs
        if run.hours and run.hours[0] - period_hours / 4 <= hours <= run.hours[-1] + period_hours / 4
    ]
