"""Weighing the shapes by the data, and turning them into one belief about the running batch.

Given a shape, a pull and sigma, the steps are jointly normal, so their likelihood is exact. It is also the
product of each step's forecast density given the steps before it: the score by which "auto" chooses.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.belief import SMALLEST_SPREAD, Belief
from harvest_desktop.model.series import Series
from harvest_desktop.model.student import Array
from harvest_desktop.released.changing.growth import ChangingGrowth, Culture
from harvest_desktop.released.changing.shapes import (
    CELLS,
    CONSTANT_SHAPE,
    PULL_LOG_PRIOR,
    PULLS,
    cell_of,
    shapes,
)
from harvest_desktop.released.changing.steps import thinned
from harvest_desktop.released.changing.survey import TYPICAL_SPREAD, VAGUE_MEAN_VARIANCE, Survey, survey

_LOG_SIGMAS = np.linspace(np.log(SMALLEST_SPREAD), np.log(2.0), 40)
_SHAPES_KEPT = 12
# Real assays have heavier tails than a normal, however many batches there are.
_MOST_DOF = 12.0


def _log_total(logs: Array) -> float:
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def _log_prior(prior: Belief | None, typical_growth: float) -> Array:
    """By shape and sigma; shape 0 sums to 1, and so do the others together."""
    if prior:
        beta = max(prior.beta, prior.lambda_ * SMALLEST_SPREAD**2)
        sigma = -2 * prior.lambda_ * _LOG_SIGMAS - beta * np.exp(-2 * _LOG_SIGMAS)
    else:
        sigma = -0.5 * (_LOG_SIGMAS - np.log(TYPICAL_SPREAD)) ** 2
    sigma = sigma - _log_total(sigma)
    # Growth is expected to change over a run by a fair part of its own size.
    size = np.log(shapes().trend_size[CONSTANT_SHAPE + 1 :, None]) + _LOG_SIGMAS
    changing = sigma - 0.5 * (size - np.log(0.4 * typical_growth)) ** 2
    return np.vstack([sigma, changing - _log_total(changing)])


@dataclass(frozen=True)
class Fit:
    period_hours: float
    max_hours: float
    running: int
    latest_hours: float
    prior_mean: float
    mean_variance: float
    survey: Survey
    covariance: Array  # by shape, step and step
    residuals: Array  # by pull and step
    log_posterior: Array  # by shape, pull and sigma

    @property
    def log_odds(self) -> float:
        """How much better changing growth forecast the steps than constant growth did, as log odds."""
        constant = self.log_posterior[CONSTANT_SHAPE, 0] - PULL_LOG_PRIOR[0]
        return _log_total(self.log_posterior[CONSTANT_SHAPE + 1 :]) - _log_total(constant)

    def _given_shapes(self, kept: np.ndarray, pull_weights: Array) -> tuple[Array, Array]:
        """Mean and covariance, per shape, of the running batch's rates and its latest assay error."""
        prior, steps = shapes(), self.survey.steps
        own = steps.run == self.running
        shared = prior.trend[kept] + self.mean_variance
        assay = prior.assay[kept, cell_of(self.latest_hours / self.max_hours)]
        before = np.zeros((len(kept), CELLS + 1, CELLS + 1))
        before[:, :CELLS, :CELLS] = shared + prior.pace[kept]
        before[:, CELLS, CELLS] = assay
        cross = np.zeros((len(kept), CELLS + 1, len(steps)))
        cross[:, :CELLS] = shared @ steps.periods.T + own * (prior.pace[kept] @ steps.periods.T)
        cross[:, CELLS] = assay[:, None] * (own & (steps.end == self.latest_hours / self.max_hours))
        gain = np.linalg.solve(self.covariance[kept], cross.transpose(0, 2, 1))
        mean = np.einsum("hj,hjc->hc", pull_weights @ self.residuals, gain)
        mean[:, :CELLS] += self.prior_mean
        return mean, before - cross @ gain

    def growth(self) -> ChangingGrowth:
        """The weighted shapes as one Student t process with their mean and covariance."""
        prior = shapes()
        logs = self.log_posterior.copy()
        logs[CONSTANT_SHAPE] = -np.inf
        posterior = np.exp(logs - logs.max())
        totals = posterior.sum((1, 2))
        kept = np.argsort(-totals, kind="stable")[: min(_SHAPES_KEPT, np.count_nonzero(totals > 1e-9))]
        weights = totals[kept] / totals[kept].sum()
        given_shape = posterior[kept] / totals[kept, None, None]
        pull_weights, sigma_weights = given_shape.sum(2), given_shape.sum(1)
        # The tails that `_MOST_DOF` adds must not add variance too.
        scaled = weights * np.exp(2 * sigma_weights @ _LOG_SIGMAS) * (1 - 2 / _MOST_DOF)

        means, covariances = self._given_shapes(kept, pull_weights)
        mean = weights @ means
        covariance = np.tensordot(scaled, covariances, 1) + (means - mean).T * weights @ (means - mean)
        if error := self.survey.latest_error:
            # Wild or real: even chances. Only a low one is expected to rebound, which errs on the safe side.
            mean[CELLS] = min(error, 0) / 2
            covariance[CELLS, CELLS] += error**2 / 4

        # The log variance of a t's scale is about 2 / dof.
        cell = cell_of(self.latest_hours / self.max_hours)
        log_noise = np.log(prior.process[kept, cell] + 2 * prior.assay[kept, cell])[:, None] + 2 * _LOG_SIGMAS
        joint = weights[:, None] * sigma_weights
        doubt = np.sum(joint * (log_noise - np.sum(joint * log_noise)) ** 2)
        dof = max(3.0, round(1 / (float(doubt) / 2 + 1 / _MOST_DOF), 1))

        culture = Culture(
            self.period_hours,
            self.max_hours,
            trend=self.survey.trend,
            process=scaled @ prior.process[kept],
            assay=scaled @ prior.assay[kept],
            pull_weights=weights @ pull_weights,
            largest_lead=float(np.abs(self.survey.lead).max(initial=0.3)),
        )
        lead = np.array([self.survey.latest_lead])
        return ChangingGrowth(culture, self.latest_hours, mean[None], covariance, lead, np.ones(1), dof)


def fit(prior: Belief | None, runs: Sequence[Series], period_hours: float, max_hours: float) -> Fit:
    """The running batch comes last in `runs`."""
    surveyed = survey([thinned(run, max_hours) for run in runs], period_hours, max_hours)
    steps = surveyed.steps
    count, pulls = len(steps), len(PULLS)
    prior_mean = prior.alpha if prior else 0.0
    mean_variance = min(1 / prior.nu, VAGUE_MEAN_VARIANCE) if prior else VAGUE_MEAN_VARIANCE
    covariance = steps.covariance(slice(None), mean_variance)
    residuals = (
        steps.g - prior_mean * steps.d - np.expm1(-PULLS[:, None] * (steps.end - steps.start)) * surveyed.lead
    )

    # Bordering the covariance with the residuals makes one batched Cholesky do the triangular solves too.
    bordered = np.zeros((len(covariance), count + pulls, count + pulls))
    bordered[:, :count, :count] = covariance
    bordered[:, count:, :count] = residuals
    bordered[:, count:, count:] = 1e18 * np.eye(pulls)
    root = np.linalg.cholesky(bordered)
    misfit = np.square(root[:, count:, :count]).sum(2)
    half_log_determinant = np.log(np.diagonal(root, axis1=1, axis2=2)[:, :count]).sum(1)
    # Without a prior, one step is spent on the mean.
    informative = max(count - (prior is None), 0)
    log_likelihood = (
        -half_log_determinant[:, None, None]
        - informative * _LOG_SIGMAS
        - misfit[:, :, None] * (np.exp(-2 * _LOG_SIGMAS) / 2)
    )

    typical_growth = (np.abs(steps.g).sum() + abs(prior_mean) + TYPICAL_SPREAD) / (steps.d.sum() + 1)
    log_posterior = log_likelihood + _log_prior(prior, typical_growth)[:, None] + PULL_LOG_PRIOR[:, None]
    latest_hours = runs[-1].hours[-1] if runs[-1].hours else 0.0
    return Fit(
        period_hours,
        max_hours,
        len(runs) - 1,
        latest_hours,
        prior_mean,
        mean_variance,
        surveyed,
        covariance,
        residuals,
        log_posterior,
    )
