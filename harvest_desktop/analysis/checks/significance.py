"""The statistical tests. Each gives None where the values do not vary, so that nothing can be tested."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from harvest_desktop.analysis.checks.rates import ROUNDING, group_sums, standardised
from harvest_desktop.model.student import Array
from harvest_desktop.watch import UNWATCHED, Watch

SIMULATIONS = 1999
_SIMULATED_AT_ONCE = 250


@dataclass(frozen=True)
class Significance:
    """`p` is the chance of a statistic as extreme as this one, if the assumption holds."""

    statistic: float
    p: float


def _distance_from_normal(z: Array) -> Array:
    count = z.shape[-1]
    below = special.ndtr(np.sort(z)) - np.arange(count) / count
    return np.asarray(np.maximum(below, 1 / count - below).max(-1))


def lilliefors(g: Array, d: Array, groups: np.ndarray, watch: Watch = UNWATCHED) -> Significance | None:
    """Kolmogorov-Smirnov against a normal whose rate and spread are estimated, per group.

    Estimates fit better than the truth would, so the usual tables pass too much. The distance is judged
    against seeded normal data with the same steps and groups, estimated in the same way.
    """
    z = standardised(g, d, groups)
    varied = np.isfinite(z)
    if not varied.any():
        return None
    distance = float(_distance_from_normal(z[varied]))
    rng, as_far = np.random.default_rng(0), 0
    for done in range(0, SIMULATIONS, _SIMULATED_AT_ONCE):
        watch.check()
        normals = rng.standard_normal((min(_SIMULATED_AT_ONCE, SIMULATIONS - done), len(d)))
        simulated = standardised(normals * np.sqrt(d), d, groups)[:, varied]
        as_far += int(np.count_nonzero(_distance_from_normal(simulated) >= distance))
    return Significance(distance, (as_far + 1) / (SIMULATIONS + 1))


def anova(values: Array, groups: np.ndarray, weights: Array | None = None) -> Significance | None:
    """One-way, for values whose variances go inversely with their weights."""
    weights = np.ones(len(values)) if weights is None else weights
    totals = group_sums(weights, groups)
    means = group_sums(weights * values, groups) / totals
    dof = len(totals) - 1, len(values) - len(totals)
    between = float(totals @ (means - np.average(values, weights=weights)) ** 2) / dof[0]
    within = float(weights @ (values - means[groups]) ** 2) / dof[1]
    if within < ROUNDING**2:
        return None if between < ROUNDING**2 else Significance(math.inf, 0.0)
    return Significance(between / within, float(special.fdtrc(*dof, between / within)))


def levene(values: Array, groups: np.ndarray) -> Significance | None:
    """About the group medians (Brown and Forsythe), which holds its level where the tails are heavy."""
    medians = np.array([np.median(values[groups == group]) for group in range(groups.max() + 1)])
    return anova(np.abs(values - medians[groups]), groups)


def correlation(x: Array, y: Array, means_fitted: int = 1) -> Significance | None:
    """Pearson's r, two-sided. Each mean that was taken out of the values costs a degree of freedom."""
    if min(x.std(), y.std()) < ROUNDING:
        return None
    r, dof = float(np.corrcoef(x, y)[0, 1]), max(len(x) - means_fitted - 1, 1)
    return Significance(r, float(special.betainc(dof / 2, 0.5, max(1 - r * r, 0))))
