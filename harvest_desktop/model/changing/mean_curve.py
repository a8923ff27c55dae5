"""The earlier runs' robust mean curve m(t), their variance multiplier by age, and each run's own curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.changing.priors import LAST_SLOPE_OVER, VARIANCE_SMOOTHING, Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array


@dataclass(frozen=True)
class MeanCurve:
    """The mean `curve`, the variance multiplier `unrest` and the `count` of runs, by age and scale.

    Their first axis holds the fit to all runs, and then one without each of the latest few, for
    leave-one-out scores. `runs` is (R, A, scales): each run's own curve.
    """

    curve: Array
    unrest: Array
    count: Array
    runs: Array


class _Gridded:
    """Runs on a common grid of ages. `covered` is the share of each cell that a run spans, and `tells` how
    much it says of the slope there.
    """

    def __init__(self, runs: Sequence[Trace], scales: Scales, grid: Array) -> None:
        self.hours = hours = np.concatenate([run.hours for run in runs])
        self.u = scales.of(np.concatenate([run.levels for run in runs])[:, None])
        starts = np.cumsum([0, *map(len, runs)])
        place = (
            np.array([np.interp(grid, run.hours, np.arange(len(run))) for run in runs]) + starts[:-1, None]
        )
        self._below = np.minimum(place.astype(int), starts[1:, None] - 2)
        self._beyond = (place - self._below)[..., None]
        spanned = np.minimum(np.maximum(grid, hours[starts[:-1], None]), hours[starts[1:] - 1, None])
        self.covered = np.diff(spanned) / grid[1]
        gaps = np.diff(hours)[self._below[:, :-1]]
        # A line across a long gap says little of what happened when.
        closest = np.where(self.covered > 0, gaps, np.inf).min(0)
        self.tells = self.covered * np.minimum(1.5 * closest / gaps, 1) ** 2 * [[run.weight] for run in runs]

    def spread_out(self, by_sample: Array) -> Array:
        """The values interpolated to (R, A, ...)."""
        below = by_sample[self._below]
        return np.asarray(below + (by_sample[self._below + 1] - below) * self._beyond)


def _and_without(values: Array, first: int) -> Array:
    total = values.sum(0)
    return np.concatenate([total[None], total - values[:first]])


def _extended(
    curve: Array, known: np.ndarray, scales: Scales, ages: Array, slowing: float, from_zero: bool
) -> Array:
    """The curve extrapolated: past the last age at its last slope, slowing, and for a product back to 0."""
    shares, rows = scales.share_at(curve), np.arange(len(curve))
    first, last = known.argmax(1), known.shape[1] - known[:, ::-1].argmax(1)
    back = np.maximum(np.minimum(np.searchsorted(ages, ages[last] - LAST_SLOPE_OVER), last - 1), first)
    pace = (shares[rows, last] - shares[rows, back]) / (ages[last] - ages[back])[:, None]
    past = np.maximum(ages - ages[last, None], 0)[..., None]
    shares = np.maximum(shares - pace[:, None] * np.expm1(-slowing * past) / slowing, 0)
    if from_zero:
        shares *= np.minimum((ages + 1e-9) / (ages[first, None] + 1e-9), 1)[..., None] ** 2
    return scales.of_share(shares)


def fit_mean_curve(
    runs: Sequence[Trace],
    scales: Scales,
    grid: Array,
    span: float,
    left_out: int,
    from_zero: bool,
    priors: Priors,
) -> MeanCurve:
    """The fit, with `left_out` leave-one-out versions. `grid` and `span`, a run's length, are in hours."""
    gridded = _Gridded(runs, scales, grid)
    u, ages, tells = gridded.spread_out(gridded.u), grid / span, gridded.tells[..., None]
    steps = np.diff(u, axis=1) / np.maximum(gridded.covered, 1e-9)[..., None]
    count = np.maximum(_and_without(tells, left_out), 0)

    # Runs far from the rest count less, so that one crash does not bend the usual curve.
    weights = tells * np.ones_like(steps)
    for _ in range(3):
        apart = np.abs(steps - (weights * steps).sum(0) / (weights.sum(0) + 1e-12))
        typical = (weights * apart).sum(0) / (weights.sum(0) + 1e-12)
        weights = tells / (1 + (apart / (typical + typical.mean(0) + 1e-12)) ** 2)
    total = _and_without(weights, left_out)
    slope = np.where(count > 1e-6, _and_without(weights * steps, left_out) / np.maximum(total, 1e-12), 0)

    curve = np.concatenate([np.zeros_like(slope[:, :1]), np.cumsum(slope, axis=1)], axis=1)
    height = (_and_without(weights * u[:, 1:], left_out) - total * curve[:, 1:]).sum(1) / (
        total.sum(1) + 1e-12
    )
    curve = _extended(
        curve + height[:, None], count[..., 0] > 1e-6, scales, ages, priors.usual_slowing, from_zero
    )

    # The spread at each age is that of the runs, blended with a guess that it goes with the slope.
    blur = np.exp(-0.5 * ((ages[:, None] - ages[1:] + ages[1] / 2) / max(VARIANCE_SMOOTHING, ages[1])) ** 2)
    blur /= blur.sum(1, keepdims=True)
    differed = _and_without(tells * apart, left_out)
    differed /= differed.sum(1, keepdims=True) / (count.sum(1, keepdims=True) + 1e-12) + 1e-12
    steep = np.abs(np.diff(curve, axis=1))
    guess = 1 - priors.rise_unrest + priors.rise_unrest * steep / (steep.mean(1, keepdims=True) + 1e-9)
    trust = np.maximum(count - 1, 0)
    unrest = (priors.unrest_batches * guess + trust * differed / (count + 1e-9)) / (
        priors.unrest_batches + trust
    )

    # Each run's own curve follows the usual one across its gaps and past its ends.
    own = curve[0] + gridded.spread_out(gridded.u - at_ages(curve[0], grid, gridded.hours))
    return MeanCurve(
        curve, np.maximum(blur @ unrest, 0.05), np.concatenate([count, count[:, -1:]], axis=1), own
    )


def at_ages(table: Array, ages: Array, wanted: Array) -> Array:
    """`np.interp` along the first axis of a table."""
    place = np.interp(wanted, ages, np.arange(len(ages)))
    below = np.minimum(place.astype(int), len(ages) - 2)
    beyond = (place - below).reshape(place.shape + (1,) * (table.ndim - 1))
    return np.asarray(table[below] * (1 - beyond) + table[below + 1] * beyond)
