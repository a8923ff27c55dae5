"""A channel's observed growth steps, grouped by age.

The paper's model makes the log growth g over d periods normal, with mean mu*d and variance sigma^2*d. So
g/d is a rate of weight d, and (g - mu*d)/sqrt(d) has the same spread however the samples were spaced.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.series import series_of
from harvest_desktop.model.student import Array

SMALLEST_GROUP = 3
_MOST_GROUPS = 16
# Log growths closer than this differ by rounding alone.
ROUNDING = 1e-9


def as_percent(log_growth: Array | float) -> Array:
    """0.488 is 63%. The clip keeps the far end of a wide interval finite."""
    return np.asarray(100 * np.expm1(np.minimum(log_growth, 30)))


def group_sums(values: Array, groups: np.ndarray) -> Array:
    """Over the last axis, for groups numbered from 0."""
    return np.asarray(values @ np.eye(groups.max(initial=-1) + 1)[groups])


def standardised(g: Array, d: Array, groups: np.ndarray) -> Array:
    """Steps about their group's rate, in units of its spread; NaN where a group does not vary at all.

    Leading axes of `g` are simulated data sets.
    """
    rates = group_sums(g, groups) / group_sums(d, groups)
    residuals = (g - rates[..., groups] * d) / np.sqrt(d)
    spreads = np.sqrt(group_sums(residuals**2, groups) / np.maximum(np.bincount(groups) - 1, 1))
    return np.asarray(residuals / np.where(spreads > ROUNDING, spreads, np.nan)[..., groups])


@dataclass(frozen=True)
class Rates:
    """Step j is of `names[batch[j]]`, from age `start[j]` to `end[j]` in hours, in the order of the runs."""

    names: tuple[str, ...]
    period_hours: float
    batch: np.ndarray
    start: Array
    end: Array
    g: Array

    @classmethod
    def of(
        cls, batches: Sequence[Batch], role: Channel | ChannelKey, period_hours: float, most: int = 0
    ) -> "Rates":
        """With `most`, only that many of the latest steps."""
        rows = [
            (number, run.hours[k], run.hours[k + 1], run.logs[k + 1] - run.logs[k])
            for number, batch in enumerate(batches)
            for run in [series_of(batch, role, period_hours)]
            for k in range(run.rate_count)
        ]
        numbers, start, end, g = np.array(rows[-most:], dtype=float).reshape(-1, 4).T
        return cls(tuple(batch.id for batch in batches), period_hours, numbers.astype(int), start, end, g)

    def __len__(self) -> int:
        return len(self.g)

    @property
    def d(self) -> Array:
        return (self.end - self.start) / self.period_hours

    @property
    def age(self) -> Array:
        return (self.start + self.end) / 2

    @property
    def per_period(self) -> Array:
        return self.g / self.d

    @cached_property
    def groups(self) -> np.ndarray:
        """Each step's age group: its period, joined with the following ones until the group is big enough."""
        _, period, counts = np.unique(self.age // self.period_hours, return_inverse=True, return_counts=True)
        needed = max(SMALLEST_GROUP, math.ceil(len(self) / _MOST_GROUPS))
        numbers, complete, size = [], 0, 0
        for count in counts.tolist():
            numbers.append(complete)
            size += count
            if size >= needed:
                complete, size = complete + 1, 0
        return np.asarray(np.minimum(np.array(numbers, int), max(complete - 1, 0))[period])

    @property
    def group_count(self) -> int:
        return int(self.groups.max(initial=-1)) + 1

    @property
    def group_ages(self) -> Array:
        return np.asarray(group_sums(self.age, self.groups) / np.bincount(self.groups))

    @property
    def group_rates(self) -> Array:
        return group_sums(self.g, self.groups) / group_sums(self.d, self.groups)

    @property
    def excess(self) -> Array:
        """Each step's log growth beyond the usual at its age."""
        return np.asarray(self.g - self.group_rates[self.groups] * self.d)

    @property
    def surprises(self) -> Array:
        """The excess, in units of the spread at its age."""
        return standardised(self.g, self.d, self.groups)

    @property
    def paces(self) -> Array:
        """By batch: its log growth per period beyond the usual; NaN for one without a step."""
        excess, periods = (np.bincount(self.batch, each, len(self.names)) for each in (self.excess, self.d))
        return np.asarray(excess / np.where(periods > 0, periods, np.nan))
