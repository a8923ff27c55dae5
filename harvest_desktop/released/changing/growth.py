"""Changing growth as the solver sees it: a Kalman filter over the running batch's rates.

The state is the rate in each age cell, then the assay error of the latest reading. Its covariance does not
depend on what is seen, so all nodes share it; surprises widen a node's forecast through `inflation`,
exactly as they raise beta in the paper's model.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from harvest_desktop.model.belief import SMALLEST_SPREAD
from harvest_desktop.model.growth import Regrouping
from harvest_desktop.model.student import Array, StudentT
from harvest_desktop.released.changing.shapes import CELLS, PULLS, cell_of, overlap


@dataclass(frozen=True)
class _Span:
    loading: Array  # how the state enters the log growth
    fresh_assay: float
    noise: float
    pull: float
    pull_variance: float


@dataclass(frozen=True)
class Culture:
    """What looking ahead does not change. Arrays are by age cell, but for `pull_weights`."""

    period_hours: float
    max_hours: float
    trend: Array
    process: Array
    assay: Array
    pull_weights: Array
    largest_lead: float
    _spans: dict[tuple[float, float], _Span] = field(default_factory=dict, init=False, compare=False)

    def span(self, age_hours: float, hours: float) -> _Span:
        """Every tree and every node steps over the same few spans, so each is worked out once."""
        if (age_hours, hours) not in self._spans:
            start, share, d = age_hours / self.max_hours, hours / self.max_hours, hours / self.period_hours
            # Assay errors fade in, so that a harvest a moment from now is worth what one right now is.
            assayed = min(1.0, 2 * d)
            periods = overlap(start, start + share) * (self.max_hours / self.period_hours)
            fresh_assay = assayed * self.assay[cell_of(start + share)]
            noise = max(periods @ self.process + fresh_assay, d * SMALLEST_SPREAD**2)
            pulls = np.expm1(-PULLS * share)
            pull = float(self.pull_weights @ pulls)
            self._spans[age_hours, hours] = _Span(
                np.append(periods, -assayed),
                fresh_assay,
                noise,
                pull,
                float(self.pull_weights @ (pulls - pull) ** 2),
            )
        return self._spans[age_hours, hours]


@dataclass(frozen=True)
class _Step:
    span: _Span
    variance: float
    centre: Array
    node_variance: Array


@dataclass(frozen=True)
class ChangingGrowth:
    culture: Culture
    age_hours: float
    mean: Array
    covariance: Array
    lead: Array
    inflation: Array
    dof: float

    def _step(self, hours: float) -> _Step:
        span = self.culture.span(self.age_hours, hours)
        variance = float(span.loading @ self.covariance @ span.loading) + span.noise
        # The pull is not trusted beyond the leads it was learned from.
        lead = self.lead.clip(-self.culture.largest_lead, self.culture.largest_lead)
        centre = self.mean @ span.loading + span.pull * lead
        return _Step(span, variance, centre, variance + span.pull_variance * lead**2)

    def forecast(self, hours: float) -> StudentT:
        step = self._step(hours)
        floor = SMALLEST_SPREAD**2 * hours / self.culture.period_hours
        return StudentT(
            step.centre, np.sqrt(np.maximum(self.inflation * step.node_variance, floor)), self.dof
        )

    def forecasts(self, hours: list[float]) -> StudentT:
        each = [self.forecast(ahead) for ahead in hours]
        return StudentT(np.array([f.centre for f in each]), np.array([f.scale for f in each]), self.dof)

    def shifted(self, g: float) -> "ChangingGrowth":
        return self

    def simplified(self) -> "ChangingGrowth":
        return self

    def after(self, hours: float, g: Array, scatter: Array | float = 0.0) -> "ChangingGrowth":
        step = self._step(hours)
        surprise = g - step.centre
        with_step = self.covariance @ step.span.loading
        with_step[CELLS] = step.span.fresh_assay
        mean, covariance = self.mean.copy(), self.covariance.copy()
        mean[:, CELLS] = covariance[CELLS] = covariance[:, CELLS] = 0
        covariance[CELLS, CELLS] = step.span.fresh_assay
        gain = with_step / step.variance
        return ChangingGrowth(
            self.culture,
            self.age_hours + hours,
            mean + surprise[:, None] * gain,
            covariance - with_step[:, None] * gain,
            self.lead + g - step.span.loading[:CELLS] @ self.culture.trend,
            (self.dof * self.inflation + (surprise**2 + scatter) / step.node_variance) / (self.dof + 1),
            self.dof + 1,
        )

    def regrouped(self, regroup: Regrouping) -> "ChangingGrowth":
        return replace(
            self, mean=regroup(self.mean), lead=regroup(self.lead), inflation=regroup(self.inflation)
        )

    def model_risk_share(self, hours: float) -> float:
        step = self._step(hours)
        inherent = step.span.noise + step.span.loading[CELLS] ** 2 * self.covariance[CELLS, CELLS]
        return float(np.clip(1 - inherent / step.node_variance[0], 0, 1))
