"""Crashes (16): which earlier runs had one, and the hazard of the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from harvest_desktop.model.changing.bank import AGES
from harvest_desktop.model.changing.kalman import STEP
from harvest_desktop.model.changing.priors import CRASH_BEYOND, CRASH_FACTOR, Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.changing.scoring import padded
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array


def exposure(age: Array | float) -> Array:
    """E(t) of (16): the share of a run's crash hazard before this age. Most of it comes late."""
    age = np.maximum(age, 0)
    within = np.minimum(age, 1)
    return np.asarray(0.1 * age + 0.9 * (within**3 + 3 * (age - within)))


@dataclass(frozen=True)
class Crashes:
    """The earlier runs that crashed, and the prior's count `expected`. `exposed` is the denominator of (16).

    `places` are those runs' places in the history, and `weights` how much each counts.
    """

    places: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    weights: Array = field(default_factory=lambda: np.empty(0))
    expected: float = 0.0
    exposed: float = 1.0

    @property
    def rate(self) -> float:
        """The crashes that are expected in a whole run."""
        return float((self.expected + self.weights.sum()) / self.exposed)

    def weighted(self, factors: Mapping[int, float]) -> "Crashes":
        """With each crash counted by its run's factor, given by place."""
        return replace(
            self, weights=self.weights * [factors.get(place, 1.0) for place in self.places.tolist()]
        )


def find_crashes(
    runs: Sequence[Trace], scales: Scales, span: float, danger: int, is_percent: bool, priors: Priors
) -> Crashes:
    """A run crashed if it doubled in about a step, beyond the usual step, to well past the usual worst."""
    weights, ends = np.array([run.weight for run in runs]), np.array([run.hours[-1] for run in runs])
    expected = abs(danger) * (priors.percent_crashes if is_percent else priors.crashes) * priors.crash_batches
    none = Crashes(expected=expected, exposed=float(priors.crash_batches + weights @ exposure(ends / span)))
    if not (runs and danger):
        return none
    hours, levels = padded(runs)
    bad = np.log(scales.share_of_top(levels) + 0.1) * (-danger if scales.mirrored else danger)
    steps, lengths = np.diff(bad, axis=0), np.diff(hours, axis=0) / (2 * STEP * span)
    # The usual step is taken between the same ages, since a missed sample shifts a run's later ones.
    ages = np.linspace(0, hours.max(), AGES)
    slopes = np.diff([np.interp(ages, *run) for run in zip(hours.T, bad.T, strict=True)])
    usual = np.interp(hours, ages, np.append(0, np.median(slopes, axis=0).cumsum()))
    beyond = steps - np.maximum(np.diff(usual, axis=0), 0)
    sudden = (lengths > 0) & (beyond > np.log(CRASH_FACTOR) * np.maximum(lengths, 1))
    sudden &= bad[1:] > np.median(bad.max(0)) + np.log(CRASH_BEYOND)
    which = np.flatnonzero(sudden.any(0))
    return replace(
        none, places=np.array([runs[k].place for k in which.tolist()], int), weights=weights[which]
    )
