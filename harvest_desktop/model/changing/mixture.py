"""The ensemble's state at a sample, for many nodes: its forecast (13) and its update (12, 14 to 16).

After a result, a component's weight is multiplied by the density that it gave that result, tempered because
no component is quite true. A fixed share of all weight flows back to the prior weights, so that a batch can
change its behaviour. A crash takes its weight by the hazard, and what it wins goes on as a runaway.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from harvest_desktop.model.changing.components import Components, Kind
from harvest_desktop.model.changing.crashes import exposure
from harvest_desktop.model.changing.kalman import (
    NoiseParameters,
    Transition,
    filter_step,
    predict_offset,
    transition,
)
from harvest_desktop.model.changing.mean_curve import at_ages
from harvest_desktop.model.changing.predictive import StudentMixture, density
from harvest_desktop.model.changing.priors import ASSAY_FADES_IN, LIMIT_ASSAY_FADES_IN, Priors
from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.growth import Regrouping
from harvest_desktop.model.student import Array

_ROWS_IN_A_TREE, _ROWS_NEAR_THE_END = 10, 24
_NEAR_THE_END = 4.5  # periods


@dataclass(frozen=True)
class MixtureSpec:
    """The fixed part of the ensemble: its components, their scales, the grid of ages and the crash hazard.

    `span` is a run's length in hours, `hazard` the expected crashes in one, and `danger` their direction.
    """

    rows: Components
    scales: Scales  # by component
    grid: Array
    span: float
    period_hours: float
    oldest_hours: float
    hazard: float
    danger: int
    priors: Priors
    _motions: dict[tuple[float, ...], Transition] = field(default_factory=dict, init=False, compare=False)

    def picked(self, rows: np.ndarray) -> "MixtureSpec":
        return replace(self, rows=self.rows.picked(rows), scales=self.scales.picked(rows))

    def motion(self, age_hours: float, hours: tuple[float, ...]) -> Transition:
        """The transitions (9) over these hours, (T, 1, K). They are kept, since every tree needs them."""
        key = (age_hours, *hours)
        if key not in self._motions:
            ages = age_hours + np.array([0.0, *hours])
            guide = at_ages(self.rows.guide, self.grid, ages)
            if not 0 <= age_hours <= ages[-1] <= self.grid[-1]:
                # Off the grid the curve stands still, but the noise must go on.
                guide[:, 2] += guide[:, 1] * (ages - ages.clip(0, self.grid[-1]))[:, None] / self.span
            guide = guide.swapaxes(0, 1)[:, :, None]
            time = np.array(hours)[:, None, None] / self.span
            self._motions[key] = transition(
                NoiseParameters(*self.rows.habits), time, guide[:, :1], guide[:, 1:]
            )
        return self._motions[key]

    @cached_property
    def is_crash(self) -> Array:
        return np.asarray(self.rows.kind == Kind.CRASH, float)

    @cached_property
    def runaways(self) -> Array:
        weights = (self.rows.kind == Kind.RUNAWAY) * self.rows.weight
        return np.asarray(weights / weights.sum()) if weights.any() else self.is_crash

    @cached_property
    def _fresh(self) -> tuple[Array, Array]:
        # What earlier batches taught, a steady rate too, holds less where none of them went.
        taught = np.isin(self.rows.kind, (Kind.OTHERS, Kind.TWIN, Kind.STEADY)) & (self.oldest_hours > 0)
        unseen = self.rows.weight / np.where(taught, self.priors.unseen_own_weight, 1)
        return self.rows.weight / self.rows.weight.sum(), unseen / unseen.sum()

    def fresh_weights(self, age_hours: float) -> Array:
        """The prior weights at this age, (K,), to which the fixed share returns (15)."""
        return self._fresh[int(age_hours > self.oldest_hours)]


@dataclass(frozen=True)
class MixedGrowth:
    """The ensemble after a batch's results so far, for N nodes. `story` is its specification.

    `log_level` is (N,), `state` (3, N, K) and `covariance` (K, 3, 3). `weights` is (N, K) and sums to 1 in
    each node. `error` is (N, K), the latest result's residual. `surprises` is (N, K), the discounted sum of
    squared innovations in (12), which is worth `steps` steps.
    """

    story: MixtureSpec
    age_hours: float
    log_level: Array
    weights: Array
    state: Array
    error: Array
    surprises: Array
    steps: float
    covariance: Array

    def _ahead(self, hours: tuple[float, ...]) -> tuple[Transition, Array, Array, Array]:
        """The transitions, and each component's weight, centre and squared scale in (13), (T, N, K)."""
        if hours not in self._worked_out:
            self._worked_out[hours] = self._work_out(hours)
        return self._worked_out[hours]

    @cached_property
    def _worked_out(self) -> dict[tuple[float, ...], tuple[Transition, Array, Array, Array]]:
        return {}

    def _work_out(self, hours: tuple[float, ...]) -> tuple[Transition, Array, Array, Array]:
        story, priors = self.story, self.story.priors
        step = story.motion(self.age_hours, hours)
        time = np.array(hours)[:, None, None] / story.span
        age = self.age_hours / story.span
        # Over several periods a batch may change its component on the way, on average half way. It may
        # also start to run away, which no sample is there to catch.
        unwatched = np.maximum(time - story.period_hours / story.span, 0)
        hazard = story.hazard * (exposure(age + time) - exposure(age))
        crash = -np.expm1(-hazard - abs(story.danger) * priors.unwatched_hazard * unwatched)  # (16)
        stays = np.exp(-priors.switching * unwatched / 2)
        weights = stays * self.weights + (1 - stays) * story.fresh_weights(self.age_hours)
        weights = weights + crash * (story.is_crash - weights)

        # Assay errors fade in, so that a harvest a moment from now is worth what one right now is.
        fade = LIMIT_ASSAY_FADES_IN if story.danger else ASSAY_FADES_IN
        assayed = np.minimum(time * story.span / story.period_hours / fade, 1)
        row = step.carry[..., 0, :]
        lead = predict_offset(step.carry, self.state)
        doubt = ((row[..., None, :] @ self.covariance)[..., 0, :] * row).sum(-1)
        variance = self._variance * (step.noise[..., 0, 0] + assayed * (doubt + step.assay))
        jump = story.is_crash / story.scales.size
        centres = step.curve + lead + (1 - assayed) * self.error + story.danger * priors.crash_jump * jump
        return step, weights, centres, variance + (priors.crash_spread * jump) ** 2 + 1e-18

    @cached_property
    def _variance(self) -> Array:
        rows = self.story.rows
        return np.asarray((rows.trust * rows.variance + self.surprises) / (rows.trust + self.steps))  # (12)

    def forecasts(self, hours: list[float]) -> StudentMixture:
        _, weights, centres, variances = self._ahead(tuple(hours))
        return StudentMixture(self.story.scales, self.log_level, weights, centres, np.sqrt(variances))

    def forecast(self, hours: float) -> StudentMixture:
        _, weights, centres, variances = self._ahead((hours,))
        return StudentMixture(
            self.story.scales, self.log_level, weights[0], centres[0], np.sqrt(variances[0])
        )

    def densities(self, hours: float, levels: Array) -> tuple[Array, Array]:
        """The weights, and the density that each component gives these levels, both (N, K)."""
        _, weights, centres, variances = self._ahead((hours,))
        scales, levels = self.story.scales, levels[:, None]
        surprises, resolution = scales.of(levels) - centres[0], self.story.priors.resolution
        return weights[0], density(surprises, variances[0], scales.slope(levels), resolution)

    def after(self, hours: float, g: Array, scatter: Array | float = 0.0) -> "MixedGrowth":
        story, priors = self.story, self.story.priors
        log_level, time = self.log_level + g, hours / story.span
        weights, densities = self.densities(hours, np.exp(log_level))
        weights = weights * densities**priors.own_temper  # (14)
        weights = weights * (1 - story.is_crash) + (weights @ story.is_crash)[:, None] * story.runaways
        stays = np.exp(-priors.switching * time)
        fresh = story.fresh_weights(self.age_hours + hours + story.period_hours / 2)
        weights = weights * (stays / weights.sum(1, keepdims=True)) + (1 - stays) * fresh  # (15)

        step = Transition(*(each[0] for each in story.motion(self.age_hours, (hours,))))
        found = filter_step(step, self.state, self.covariance, story.scales.of(np.exp(log_level)[:, None]))
        kept = np.exp(-priors.forgetting * time)
        return MixedGrowth(
            story,
            self.age_hours + hours,
            log_level,
            weights,
            found.state,
            found.residual,
            kept * self.surprises + priors.surprise * found.innovation**2 / found.variance,  # (12)
            kept * self.steps + 1,
            found.covariance[0],
        )

    def regrouped(self, regroup: Regrouping) -> "MixedGrowth":
        tables = regroup(
            np.hstack([self.log_level[:, None], self.weights, self.error, self.surprises, *self.state])
        )
        weights, error, surprises, *state = tables[:, 1:].reshape(len(tables), 6, -1).swapaxes(0, 1)
        return MixedGrowth(
            self.story,
            self.age_hours,
            tables[:, 0],
            weights,
            np.array(state),
            error,
            surprises,
            self.steps,
            self.covariance,
        )

    def picked(self, rows: np.ndarray) -> "MixedGrowth":
        """Only these components, with their weights scaled to sum to 1 again."""
        weights = self.weights[:, rows] + 1e-300
        return MixedGrowth(
            self.story.picked(rows),
            self.age_hours,
            self.log_level,
            weights / weights.sum(1, keepdims=True),
            self.state[..., rows],
            self.error[:, rows],
            self.surprises[:, rows],
            self.steps,
            self.covariance[rows],
        )

    def simplified(self) -> "MixedGrowth":
        """A reduced mixture for the tree: components that forecast alike are merged into their median."""
        story, weights = self.story, self.weights[0]
        left = max(story.grid[-1] - self.age_hours, story.period_hours)
        count = _ROWS_NEAR_THE_END if left < _NEAR_THE_END * story.period_hours else _ROWS_IN_A_TREE
        # These are like no other, and stand for themselves.
        apart = np.isin(story.rows.kind, (Kind.STEADY, Kind.RUNAWAY, Kind.CRASH))
        ends = story.scales.back(self._ahead((story.period_hours, left / 2, left))[2][:, 0])
        order = np.flatnonzero(~apart)
        order = order[np.argsort(np.sqrt(ends).sum(0)[order], kind="stable")]
        later = 0.8 * weights + 0.2 * story.fresh_weights(self.age_hours)
        # The unlikely ones, which are the risk, get more rows than their weight would give them.
        claims = later[order] ** 0.75
        numbers = ((claims.cumsum() - claims / 2) / (claims.sum() + 1e-12) * count).astype(int)
        groups = [*np.split(order, np.flatnonzero(np.diff(numbers)) + 1), *np.flatnonzero(apart)[:, None]]
        middles = [rows[np.searchsorted(later[rows].cumsum(), later[rows].sum() / 2)] for rows in groups]
        simple = self.picked(np.array(middles))
        before, now = np.array([(story.rows.weight[rows].sum(), weights[rows].sum()) for rows in groups]).T
        rows = replace(simple.story.rows, weight=before)
        return replace(simple, story=replace(simple.story, rows=rows), weights=now[None])

    def shifted(self, g: float) -> "MixedGrowth":
        """As if the batch had stood this much higher all along."""
        scales, state = self.story.scales, self.state.copy()
        state[0] += scales.of(np.exp(self.log_level + g)[:, None]) - scales.of(
            np.exp(self.log_level)[:, None]
        )
        return replace(self, log_level=self.log_level + g, state=state)

    def shares(self) -> dict[Kind, float]:
        """The weight of each kind of component."""
        return {kind: float(self.weights[0] @ (self.story.rows.kind == kind)) for kind in Kind}

    def model_risk_share(self, hours: float) -> float:
        """The share of the variance that comes from doubt between the components and about their states."""
        step, weights, centres, variances = self._ahead((hours,))
        weights, scales = weights[0, 0] * (1 - self.story.is_crash), self.story.scales
        levels = scales.back(centres[0, 0])
        per_unit = scales.slope(levels) ** -2
        shares = scales.share_of_top(levels)
        between = weights @ (shares - weights @ shares / weights.sum()) ** 2
        noise = np.minimum(
            self._variance[0] * (step.noise[0, 0, :, 0, 0] + step.assay[0, 0]), variances[0, 0]
        )
        return float(1 - weights @ (noise * per_unit) / (weights @ (variances[0, 0] * per_unit) + between))
