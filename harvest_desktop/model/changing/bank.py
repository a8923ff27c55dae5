"""The filter bank: every kind of component, with its noise parameters and its weight before any data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from harvest_desktop.model.belief import SMALLEST_SPREAD, Belief
from harvest_desktop.model.changing.components import Components, Kind
from harvest_desktop.model.changing.kalman import STEP, NoiseParameters
from harvest_desktop.model.changing.mean_curve import MeanCurve, at_ages
from harvest_desktop.model.changing.priors import Priors
from harvest_desktop.model.changing.scale import LINEAR, LOG, POWERS, Scales
from harvest_desktop.model.student import Array

AGES = 97
_STEADY_SCALE = len(POWERS)
_NO_PULL = 1e-3
_LAG_UNREST = 0.01
_SLIGHT = 0.15


def guide_of(curve: Array, unrest: Array, ages: Array) -> Array:
    """The (A, 3, K) table of curve, variance multiplier and its integral, from two that are (A, K)."""
    curve, unrest = np.broadcast_arrays(curve, unrest)
    return np.stack([curve, unrest, (np.cumsum(unrest, axis=-2) - unrest / 2) * ages[1]], axis=-2)


def _rows(kind: Kind, habits: Sequence[tuple[float, ...]], spread: float, priors: Priors) -> Components:
    """One component for each row of `habits`.

    A row holds the scale; the variances of assay, drift and slope against the offset's; and the rates at
    which the offset and the drift revert.
    """
    scale, assay, pace, share, pull, fade = np.array(habits).T
    total, each = 1 + assay + pace + share, np.ones(len(habits))
    pace_noise = pace / total / STEP**3
    noises = assay / total / 2, 1 / total / STEP, pace_noise, share / total / STEP**2
    follows_a_curve = kind in (Kind.OTHERS, Kind.PLAN)
    return Components(
        kind=np.full(len(habits), kind),
        scale=scale.astype(int),
        run=np.zeros(len(habits), int),
        habits=np.array(NoiseParameters(*noises, pull, fade, priors.share_fade * each)),
        guide=np.zeros((AGES, 3, len(habits))),
        pace=0 * each,
        pace_variance=pace_noise / (2 * fade)
        if follows_a_curve
        else (priors.first_pace / spread) ** 2 * each,
        variance=spread**2 * each,
        trust=priors.spread_steps * each,
        weight=np.array([priors.log_weight, 1, priors.linear_weight, 1])[scale.astype(int)],
    )


def _assays(priors: Priors) -> list[float]:
    return [priors.assay * factor for factor in (0.1, 1, 10)]


def like_the_others(priors: Priors) -> Components:
    """Components that follow the earlier runs' mean curve."""
    choices = product(range(len(POWERS)), _assays(priors), (0.3, 3), (_NO_PULL, priors.pull))
    habits = [
        (scale, assay, priors.pace * lasting, priors.share * lasting, pull, priors.pace_fade)
        for scale, assay, lasting, pull in choices
    ]
    return _rows(Kind.OTHERS, habits, priors.spread, priors).weighing(1)


def on_its_own_pace(spread: float, accumulates: bool, priors: Priors) -> Components:
    """Local linear trends with no curve. The more a scale bends upward, the sooner a trend on it slows."""
    pace, usual = priors.own_pace, priors.slowing * (1 if accumulates else priors.by_product_slowing)
    habits = [
        (scale, assay * pace / 2, pace, 0, _NO_PULL, usual * slowing * bend)
        for (scale, bend), assay, slowing in product(enumerate((2, 1, 0.5)), _assays(priors), (0.4, 2.5))
    ]
    return _rows(Kind.OWN, habits, spread, priors).weighing(priors.own_weight)


def running_away(spread: float, priors: Priors) -> Components:
    """Trends that take the latest step as real. The first is on the logarithm, which a crash shares."""
    habits = [(POWERS.index(power), 0.01, 20, 0, _NO_PULL, priors.slowing) for power in (LOG, LINEAR)]
    return _rows(Kind.RUNAWAY, habits, spread, priors).weighing(priors.runaway_weight)


def at_a_steady_rate(belief: Belief, periods: float, priors: Priors) -> Components:
    """The paper's model, from its belief. A run has this many periods."""
    variance = max((2 * belief.beta + 0.1**2) / (2 * belief.lambda_ + 1), SMALLEST_SPREAD**2)
    return replace(
        _rows(Kind.STEADY, [(_STEADY_SCALE, 0, 0, 0, _NO_PULL, _NO_PULL)], 1, priors),
        pace=np.array([belief.alpha * periods]),
        pace_variance=np.array([periods / STEP / max(belief.nu, 0.05)]),
        # A t of four degrees of freedom fits a normal best with 0.7 of its variance.
        variance=np.array([0.7 * variance * periods * STEP]),
        trust=np.array([1 + 2 * belief.lambda_]),
    )


def _shifted(
    others: Components, curves: Array, weights: Array, shifts: dict[float, float], ages: Array
) -> Components:
    """Each curve, by each of the weighted shifts in age, with the noise that did best on each scale."""
    by_scale = (others.scale == np.arange(len(POWERS))[:, None]) * others.weight
    best = replace(others.picked(by_scale.argmax(1)), weight=by_scale.sum(1))
    best = best.picked(np.flatnonzero(best.weight > _SLIGHT * best.weight.max()))
    rows = best.picked(np.tile(np.arange(len(best)), len(shifts) * len(weights)))
    by_age = np.moveaxis(curves, 1, 0)[..., best.scale]
    rows.guide[:, 0] = at_ages(by_age, ages, ages[:, None] - np.array(list(shifts))).reshape(AGES, -1)
    weight = np.array(list(shifts.values()))[:, None, None] * weights[:, None] * best.weight
    run = np.broadcast_to(np.arange(len(weights))[:, None], weight.shape)
    return replace(rows, run=run.ravel(), weight=weight.ravel())


def like_one_of_them(
    others: Components, usual: MeanCurve, weights: Array, ages: Array, priors: Priors
) -> Components:
    """Twins: components that follow one earlier run each."""
    rows = _shifted(others, usual.runs, weights, {-priors.twin_shift: 1, 0: 3, priors.twin_shift: 1}, ages)
    return replace(
        rows,
        kind=np.full(len(rows), Kind.TWIN),
        habits=np.array(NoiseParameters(*rows.habits)._replace(pull=np.full(len(rows), priors.twin_pull))),
        variance=rows.variance * priors.twin_spread**2,
    ).weighing(others.weight.sum() * priors.twin_weight)


def late_or_early(others: Components, usual: MeanCurve, ages: Array, priors: Priors) -> Components:
    """Components that follow the mean curve, shifted in age."""
    shifts = {-priors.lag: 2.0, priors.lag: 3.0, 2 * priors.lag: 1.0}
    rows = _shifted(others, usual.curve[:1], np.ones(1), shifts, ages)
    return rows.weighing(others.weight.sum() * priors.lag_weight)


def as_planned(planned: float, scales: Scales, ages: Array, priors: Priors) -> Components:
    """S-shaped curves up to what the product is run for, rising early, half way or late."""
    gradual, after_a_lag = product((0, 1), (0.4, 0.6, 0.8), [9]), product([1], (0.55, 0.75), [18])
    scale, middle, steepness = np.array([*gradual, *after_a_lag]).T
    habits = [
        (each, priors.assay, priors.pace, 3 * priors.share, _NO_PULL, priors.pace_fade) for each in scale
    ]
    rows = _rows(Kind.PLAN, habits, priors.first_spread, priors)
    shape = special.expit(steepness * (ages[:, None] / ages[-1] - middle))
    curve = scales.picked(rows.scale).of(planned * shape / shape[-1])
    # A lag is quiet, and must not count against the rise that follows it.
    unrest = _LAG_UNREST + 2 * shape
    return replace(rows, guide=guide_of(curve, unrest, ages))
