"""One series of one batch as changing growth reads it: levels over time, zeros among them."""

from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.belief import Belief
from harvest_desktop.model.student import Array

_MOST_VALUES = 32
_SPIKE_FACTOR = 2.5


@dataclass(frozen=True)
class Nature:
    """What is known of a series besides its values.

    `danger` is the way in which a crash moves it: 1 up, -1 down, 0 where it has none. A product `accumulates`
    from nothing, and is run in the hope of reaching at least `planned`.
    """

    period_hours: float
    max_hours: float
    prior: Belief | None = None
    is_percent: bool = False
    danger: int = 0
    accumulates: bool = False
    planned: float = 0.0


@dataclass(frozen=True)
class Trace:
    hours: Array
    levels: Array
    weight: float = 1.0
    place: int = 0  # among the earlier batches

    def __len__(self) -> int:
        return len(self.hours)

    def keeping(self, which: np.ndarray | slice) -> "Trace":
        return Trace(self.hours[which], self.levels[which], self.weight, self.place)

    def tidied(self) -> "Trace":
        """Without lone spikes, and thinned where samples are dense. The first and the latest value stay."""
        if len(self) < 3:
            return self
        trace = self
        steps = np.diff(np.log(self.levels + (0.1 * self.levels.mean() or 1)))
        spikes = (steps[:-1] * steps[1:] < 0) & (
            np.minimum(abs(steps[:-1]), abs(steps[1:])) > np.log(_SPIKE_FACTOR)
        )
        if spikes.any():
            # Between two spikes stands a sound value, so only the wildest goes.
            wildest = 1 + np.argmax(spikes * abs(steps[:-1] - steps[1:]))
            trace = self.keeping(np.arange(len(self)) != wildest)
        if len(trace) > _MOST_VALUES:
            marks = np.linspace(trace.hours[0], trace.hours[-1], _MOST_VALUES)
            trace = trace.keeping(np.unique(np.searchsorted(trace.hours, marks)))
        return trace
