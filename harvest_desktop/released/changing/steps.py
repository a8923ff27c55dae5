"""The observed steps that the changing model learns from, and their covariance under each shape."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.series import Series
from harvest_desktop.model.student import Array
from harvest_desktop.released.changing.shapes import CELLS, cell_of, overlap, shapes

# The fit is cubic in its steps. Keeping the latest of each age band, not simply the latest, means that
# what an old batch showed at a late age is not forgotten while newer batches are harvested sooner.
_BANDS = 8
_STEPS_PER_BAND = 18
_CLOSEST_AGES = 0.75 / CELLS


def thinned(run: Series, max_hours: float) -> Series:
    """Drop values that follow each other more closely than the cells can tell apart; the latest stays."""
    kept: list[int] = []
    for index in reversed(range(len(run.hours))):
        if not kept or run.hours[kept[-1]] - run.hours[index] >= _CLOSEST_AGES * max_hours:
            kept.append(index)
    return run.keeping(kept)


@dataclass(frozen=True)
class Steps:
    """Step j goes from value `first[j]` of `runs[run[j]]` to the next. Ages are shares of `max_hours`."""

    run: np.ndarray
    first: np.ndarray
    start: Array
    end: Array
    g: Array
    weight: Array
    periods: Array  # by step and cell

    @classmethod
    def of(cls, runs: Sequence[Series], period_hours: float, max_hours: float) -> "Steps":
        rows = []
        taken: Counter[int] = Counter()
        for number in reversed(range(len(runs))):
            run = runs[number]
            for k in reversed(range(run.rate_count)):
                start, end = run.hours[k] / max_hours, run.hours[k + 1] / max_hours
                band = int((start + min(end, 1)) / 2 * _BANDS)
                if start < 1 and taken[band] < _STEPS_PER_BAND:
                    taken[band] += 1
                    rows.append((number, k, start, end, run.logs[k + 1] - run.logs[k], run.weight))
        numbers, first, starts, ends, g, weight = np.array(rows[::-1], dtype=float).reshape(-1, 6).T
        periods = overlap(np.maximum(starts, 0), ends) * max_hours / period_hours
        return cls(numbers.astype(int), first.astype(int), starts, ends, g, weight, periods)

    def __len__(self) -> int:
        return len(self.g)

    @property
    def d(self) -> Array:
        return np.asarray(self.periods.sum(1))

    def covariance(self, which: slice, mean_variance: float) -> Array:
        """Per shape, in units of sigma squared."""
        prior, a = shapes(), self.periods
        own = (self.run[:, None] == self.run) * (a @ prior.pace[which] @ a.T)
        at_start, at_end = (prior.assay[which][:, cell_of(age)] for age in (self.start, self.end))
        diagonal = np.arange(len(self))
        own[:, diagonal, diagonal] += prior.process[which] @ a.T + at_start + at_end
        # Two steps that share a reading share its error, with opposite signs.
        joined = np.flatnonzero((np.diff(self.run) == 0) & (np.diff(self.first) == 1))
        own[:, joined, joined + 1] -= at_end[:, joined]
        own[:, joined + 1, joined] -= at_end[:, joined]
        return np.asarray(a @ (prior.trend[which] + mean_variance) @ a.T + own / self.weight[:, None])
