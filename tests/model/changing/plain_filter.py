"""The ensemble of docs/method.md, one component and one number at a time. It is slow, and easy to check.

It takes the fitted components as given, and shares no arithmetic with the package.
"""

import math

import numpy as np
from scipy import stats

from harvest_desktop.model.changing.components import Kind


def faded(rate, time):
    return (1 - math.exp(-rate * time)) / rate


class Filter:
    """One component. Ages are in hours, and `time` is a share of a run."""

    def __init__(self, spec, k, hours, level):
        self.spec, self.k, rows = spec, k, spec.rows
        self.assay, self.q1, self.q2, self.q3, self.pull, self.fade2, self.fade3 = rows.habits[:, k].tolist()
        self.hours, self.surprises, self.steps = hours, 0.0, 0.0
        self.x = [self.scaled(level) - self.guide(0, hours), rows.pace[k], 0.0]
        variances = self.assay * self.guide(1, hours), rows.pace_variance[k], self.q3
        self.p = [[variances[i] * (i == j) for j in range(3)] for i in range(3)]

    def guide(self, column, hours):
        """The mean curve, the variance multiplier or its integral."""
        return float(np.interp(hours, self.spec.grid, self.spec.rows.guide[:, column, self.k]))

    def _share(self, level):
        scales = self.spec.scales
        if scales.is_percent:
            level = 100 - level if scales.mirrored else level
            level = level / (1 - level / 102)
        return level / scales.top + scales.offset[self.k]

    def scaled(self, level):
        """(6)"""
        scales, w = self.spec.scales, self._share(level)
        power, knee, size = scales.power[self.k], scales.knee[self.k], scales.size[self.k]
        u = (min(w, knee) ** power - 1) / power + max(w - knee, 0) * knee ** (power - 1)
        return -u / size if scales.mirrored else u / size

    def slope(self, level):
        scales = self.spec.scales
        return (
            min(self._share(level), scales.knee[self.k]) ** (scales.power[self.k] - 1) / scales.size[self.k]
        )

    def transition(self, hours):
        """F and Q (9)."""
        time, rise = (hours - self.hours) / self.spec.span, self.guide(0, hours) - self.guide(0, self.hours)
        multiplier = (self.guide(2, hours) - self.guide(2, self.hours)) / time
        kept, reach = math.exp(-self.pull * time), faded(self.fade2, time)
        by_drift = kept * faded(self.fade2 - self.pull + 1e-7, time)
        f = [
            [kept, by_drift, rise * faded(self.fade3 + self.pull / 2, time) / time],
            [0, math.exp(-self.fade2 * time), 0],
            [0, 0, math.exp(-self.fade3 * time)],
        ]
        drift, slope = multiplier * self.q2, self.q3 * (1 - f[2][2] ** 2)
        offset = multiplier * self.q1 * faded(2 * self.pull, time) + slope * rise**2 / 3
        offset += drift * (time - reach - self.fade2 * reach**2 / 2) / self.fade2**2
        q = [
            [offset, drift * reach**2 / 2, slope * rise / 2],
            [drift * reach**2 / 2, drift * faded(2 * self.fade2, time), 0],
            [slope * rise / 2, 0, slope],
        ]
        return f, q

    def predicted(self, hours):
        """The state, its covariance and the innovation's variance S (10)."""
        (f, q), three = self.transition(hours), range(3)
        x = [sum(f[i][a] * self.x[a] for a in three) for i in three]
        p = [
            [q[i][j] + sum(f[i][a] * self.p[a][b] * f[j][b] for a in three for b in three) for j in three]
            for i in three
        ]
        return x, p, p[0][0] + self.assay * self.guide(1, hours)

    def forecast(self, hours):
        """The centre and squared scale of this component's Student t (12, 13)."""
        spec, (x, _, s), k = self.spec, self.predicted(hours), self.k
        trust = spec.rows.trust[k]
        variance = s * (trust * spec.rows.variance[k] + self.surprises) / (trust + self.steps)
        centre = self.guide(0, hours) + x[0]
        if spec.rows.kind[k] == Kind.CRASH:
            centre += spec.danger * spec.priors.crash_jump / spec.scales.size[k]
            variance += (spec.priors.crash_spread / spec.scales.size[k]) ** 2
        return centre, variance

    def density(self, hours, level):
        (centre, variance), slope = self.forecast(hours), self.slope(level)
        variance += (self.spec.priors.resolution * slope) ** 2
        return slope * stats.t.pdf(self.scaled(level), 4, centre, math.sqrt(variance))

    def update(self, hours, level):
        """(11) and (12)"""
        (x, p, s), priors = self.predicted(hours), self.spec.priors
        innovation = self.scaled(level) - self.guide(0, hours) - x[0]
        self.x = [x[i] + p[i][0] / s * innovation for i in range(3)]
        self.p = [[p[i][j] - p[i][0] * p[0][j] / s for j in range(3)] for i in range(3)]
        kept = math.exp(-priors.forgetting * (hours - self.hours) / self.spec.span)
        self.surprises = kept * self.surprises + priors.surprise * innovation**2 / s
        self.steps, self.hours = kept * self.steps + 1, hours


class Ensemble:
    """All components with their weights. Steps are from half a period to a whole one long."""

    def __init__(self, spec, hours, level):
        self.spec, self.hours = spec, hours
        self.filters = [Filter(spec, k, hours, level) for k in range(len(spec.rows))]
        self.weights = self.prior_weights(hours)

    def prior_weights(self, hours):
        spec, weights = self.spec, []
        for kind, weight in zip(spec.rows.kind, spec.rows.weight, strict=True):
            is_unseen = 0 < spec.oldest_hours < hours and kind in (Kind.OTHERS, Kind.TWIN, Kind.STEADY)
            weights.append(weight / spec.priors.unseen_own_weight if is_unseen else weight)
        return [weight / sum(weights) for weight in weights]

    def weights_at(self, hours):
        """With the crash's share (16)."""
        spec = self.spec
        ages = self.hours / spec.span, hours / spec.span
        start, end = (0.1 * t + 0.9 * (t**3 if t < 1 else 3 * t - 2) for t in ages)
        crash = 1 - math.exp(spec.hazard * (start - end))
        pairs = zip(self.weights, spec.rows.kind, strict=True)
        return [(1 - crash) * weight + crash * (kind == Kind.CRASH) for weight, kind in pairs]

    def update(self, hours, level):
        """(14) and (15)"""
        spec, kinds = self.spec, self.spec.rows.kind
        pairs = zip(self.weights_at(hours), self.filters, strict=True)
        weights = [weight * each.density(hours, level) ** spec.priors.own_temper for weight, each in pairs]
        crashed, total = (
            sum(w for w, kind in zip(weights, kinds, strict=True) if kind == Kind.CRASH),
            sum(weights),
        )
        runaways = sum(w for w, kind in zip(spec.rows.weight, kinds, strict=True) if kind == Kind.RUNAWAY)
        stays = math.exp(-spec.priors.switching * (hours - self.hours) / spec.span)
        prior = self.prior_weights(hours + spec.period_hours / 2)
        for k, each in enumerate(self.filters):
            won = 0.0 if kinds[k] == Kind.CRASH else weights[k]
            won += crashed * spec.rows.weight[k] / runaways if kinds[k] == Kind.RUNAWAY else 0.0
            self.weights[k] = stays * won / total + (1 - stays) * prior[k]
            each.update(hours, level)
        self.hours = hours

    def chance_below(self, hours, level):
        """(13)"""
        chance = 0.0
        for weight, each in zip(self.weights_at(hours), self.filters, strict=True):
            centre, variance = each.forecast(hours)
            chance += weight * stats.t.cdf(each.scaled(level), 4, centre, math.sqrt(variance))
        return chance
