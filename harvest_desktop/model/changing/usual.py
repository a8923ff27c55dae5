"""What earlier batches did: their usual curve, how they differed at each age, and each one's own curve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.changing.priors import Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.changing.trace import Trace
from harvest_desktop.model.student import Array

_LAST_PACE_OVER = 0.15
_BLUR = 0.04


@dataclass(frozen=True)
class Usual:
    """Arrays end in age and scale. Along their first axis, `curve`, `unrest` and `count` are from all the
    runs, and then without each of the first few, so that those can be forecast as strangers.
    """

    curve: Array
    unrest: Array
    count: Array
    runs: Array


def _on_grid(runs: Sequence[Trace], scales: Scales, grid: Array) -> tuple[Array, Array, Array]:
    """By run and age: u, the share of each cell that it covers, and how much it tells of the slope there."""
    hours, u = (
        np.concatenate([r.hours for r in runs]),
        scales.of(np.concatenate([r.levels for r in runs])[:, None]),
    )
    starts = np.cumsum([0, *map(len, runs)])
    place = np.array(
        [np.interp(grid, r.hours, np.arange(len(r)) + k) for r, k in zip(runs, starts, strict=False)]
    )
    below = np.minimum(place.astype(int), starts[1:, None] - 2)
    beyond = (place - below)[..., None]
    covered = np.diff(np.clip(grid, hours[starts[:-1], None], hours[starts[1:] - 1, None])) / np.diff(grid)
    gaps = (hours[below + 1] - hours[below])[:, :-1]
    # A line across a long gap says little of what happened when.
    closest = np.where(covered > 0, gaps, np.inf).min(0)
    tells = covered * np.minimum(1.5 * closest / gaps, 1) ** 2 * np.array([[r.weight] for r in runs])
    return u[below] * (1 - beyond) + u[below + 1] * beyond, covered, tells


def _and_without(values: Array, first: int) -> Array:
    total = values.sum(0)
    return np.concatenate([total[None], total - values[:first]])


def _extended(
    curve: Array, known: np.ndarray, scales: Scales, ages: Array, slowing: float, from_zero: bool
) -> Array:
    """Past the last age seen, the level goes on at its last pace, slowing. A product starts from nothing."""
    shares, rows = scales.share_at(curve), np.arange(len(curve))
    first, last = known.argmax(1), known.shape[1] - known[:, ::-1].argmax(1)
    back = np.maximum(np.minimum(np.searchsorted(ages, ages[last] - _LAST_PACE_OVER), last - 1), first)
    pace = (shares[rows, last] - shares[rows, back]) / (ages[last] - ages[back])[:, None]
    past = np.maximum(ages - ages[last, None], 0)[..., None]
    shares = np.maximum(shares - pace[:, None] * np.expm1(-slowing * past) / slowing, 0)
    if from_zero:
        shares *= np.minimum((ages + 1e-9) / (ages[first, None] + 1e-9), 1)[..., None] ** 2
    return scales.of_share(shares)


def usual_of(
    runs: Sequence[Trace],
    scales: Scales,
    grid: Array,
    span: float,
    left_out: int,
    from_zero: bool,
    priors: Priors,
) -> Usual:
    """`grid` is in hours, and `span` is the length of a run."""
    u, covered, tells = _on_grid(runs, scales, grid)
    ages, tells = grid / span, tells[..., None]
    steps = np.diff(u, axis=1) / np.maximum(covered, 1e-9)[..., None]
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
    blur = np.exp(-0.5 * ((ages[:, None] - ages[1:] + ages[1] / 2) / max(_BLUR, ages[1])) ** 2)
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
    own = np.array([_along(run, scales, grid, curve[0]) for run in runs])
    return Usual(curve, np.maximum(blur @ unrest, 0.05), np.concatenate([count, count[:, -1:]], axis=1), own)


def _along(run: Trace, scales: Scales, grid: Array, usual: Array) -> Array:
    leads = scales.of(run.levels[:, None]) - at_ages(usual, grid, run.hours)
    return usual + at_ages(leads, run.hours, grid)


def at_ages(table: Array, ages: Array, wanted: Array) -> Array:
    """`np.interp` along the first axis of a table."""
    place = np.interp(wanted, ages, np.arange(len(ages)))
    below = np.minimum(place.astype(int), len(ages) - 2)
    beyond = (place - below).reshape(place.shape + (1,) * (table.ndim - 1))
    return np.asarray(table[below] * (1 - beyond) + table[below + 1] * beyond)
