"""What has been learned of one channel, and where it is expected to go from its latest level."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from harvest_desktop.model.growth import NOTHING, Growth, StepForecast
from harvest_desktop.model.student import Array
from harvest_desktop.watch import make_way


@dataclass(frozen=True)
class Course:
    """A channel's latest level, and how it is expected to grow from there. No forecast is above `most`."""

    hours: float
    log_level: float
    growth: Growth
    most: float = math.inf

    @property
    def level(self) -> float:
        return float(_levels(np.array(self.log_level)))

    def at(self, log_level: float) -> "Course":
        """The same batch at another level."""
        return replace(self, log_level=log_level, growth=self.growth.shifted(log_level - self.log_level))

    def log_level_at(self, hours: float) -> StepForecast:
        return self.growth.forecast(hours - self.hours).plus(self.log_level)

    def quantiles(self, hours: float, chances: Sequence[float]) -> Array:
        make_way()
        if hours <= self.hours:
            return np.full(len(chances), self.level)
        return np.minimum(_levels(self.log_level_at(hours).quantile(np.array(chances))), self.most)


def _levels(logs: Array) -> Array:
    levels = np.exp(np.clip(logs, -300, 300))
    return np.where(np.abs(levels / NOTHING - 1) < 1e-6, 0.0, levels)


@dataclass(frozen=True)
class Learned:
    """`model` is None with too few growth rates; `course` also while nothing gives the batch a level.

    `why` is one of a few fixed texts, not yet translated. `unsteady` is where the settings or the samples
    speak against one steady rate.
    """

    rates: int
    model: Literal["constant", "changing"] | None = None
    why: str | None = None
    course: Course | None = None
    unsteady: bool = False
