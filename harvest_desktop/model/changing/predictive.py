"""The ensemble's predictive distribution (13): a mixture of Student t's, each on its own scale.

All have four degrees of freedom: real assays have such tails, and the t then has closed forms.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harvest_desktop.model.changing.scale import Scales
from harvest_desktop.model.draws import Draws, strata
from harvest_desktop.model.growth import log_of
from harvest_desktop.model.student import Array, legendre

DOF = 4.0
_SECTIONS = np.linspace(0, 1, 9)
_DRAWS_PER_COMPONENT = 3


def t_below(z: Array) -> Array:
    sine = z / np.sqrt(DOF + z * z)
    return np.asarray(0.5 + sine * (0.75 - 0.25 * sine * sine))


def t_quantile(chance: Array) -> Array:
    sine = 2 * np.sin(np.arcsin(np.clip(2 * chance - 1, 1e-12 - 1, 1 - 1e-12)) / 3)
    return np.asarray(2 * sine / np.sqrt(1 - sine * sine))


def density(surprise: Array, variance: Array, slope: Array, resolution: float) -> Array:
    """The t density of a level, as a share of the top. Without `resolution`, a zero would prove one scale."""
    variance = variance + (resolution * slope) ** 2
    base = 1 + surprise * surprise / (DOF * variance)
    return np.asarray(0.375 * slope / (base * base * np.sqrt(base * variance)) + 1e-200)


@dataclass(frozen=True)
class StudentMixture:
    """The distribution of the log growth g from `log_level`. The three tables are (N, K) or (T, N, K)."""

    scales: Scales
    log_level: Array
    weights: Array
    centres: Array
    spreads: Array

    def _each_below(self, levels: Array) -> Array:
        return t_below((self.scales.of(levels[..., None]) - self.centres) / self.spreads)

    def _level(self, g: Array | float) -> Array:
        return np.asarray(np.exp(np.minimum(self.log_level + g, 200)))

    def _levels_at(self, chances: Array) -> Array:
        return self.scales.back(self.centres + self.spreads * t_quantile(chances))

    def plus(self, g: float) -> "StudentMixture":
        return replace(self, log_level=self.log_level - g)

    def below(self, g: Array | float) -> Array:
        return np.asarray((self.weights * self._each_below(self._level(g))).sum(-1))

    def quantile(self, chance: Array | float) -> Array:
        """The quantile of g, by a search between the components' own quantiles and then interpolation."""
        chance = np.asarray(chance, float)
        own = np.sqrt(self._levels_at(chance[..., None]))
        low, high = own.min(-1), own.max(-1)
        sections, pair = (each.reshape(-1, *[1] * low.ndim) for each in (_SECTIONS, np.arange(2)))
        for _ in range(3):
            roots = low + (high - low) * sections
            excess = (self.weights * self._each_below(roots**2)).sum(-1) - chance
            around = (excess[1:-1] < 0).sum(0) + pair
            low, high = np.take_along_axis(roots, around, 0)
        short, over = np.take_along_axis(excess, around, 0)
        level = (low + (high - low) * np.clip(short / np.minimum(short - over, -1e-300), 0, 1)) ** 2
        return np.asarray(log_of(level) - self.log_level)

    def mean_below(self, ceiling: Array, points: int) -> tuple[Array, Array]:
        """P(g < ceiling) and E[exp(g - ceiling); g < ceiling]."""
        limit = self._level(ceiling)
        under = self._each_below(limit)
        # Few points serve each component, if they crowd toward both tails.
        nodes, weights = legendre(max(points // 4, 4))
        chances, weights = nodes * nodes * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)
        levels = self._levels_at(chances.reshape(-1, *[1] * under.ndim) * under)
        mass = self.weights * under
        mean = np.tensordot(weights, np.minimum(levels, limit[..., None]), 1)
        return mass.sum(-1), (mass * mean).sum(-1) / limit

    def draws(self, ceiling: Array, count: int, rng: np.random.Generator, side: int = 1) -> Draws:
        """Stratified draws: one from each stratum of each component."""
        count = max(2, 2 * round(count / (2 * _DRAWS_PER_COMPONENT)))
        under = self._each_below(self._level(ceiling))
        running = under if side > 0 else 1 - under
        chances, masses = strata(count, running.size, rng)
        chances = chances.T.reshape(count, *running.shape) * running
        levels = self._levels_at(chances if side > 0 else 1 - chances)
        levels, chance = (
            each.transpose(1, 2, 0).reshape(len(ceiling), -1)
            for each in (levels, masses[:, None, None] * self.weights * running)
        )
        g = side * np.minimum(
            side * (log_of(levels) - self.log_level[:, None]), side * ceiling[:, None] - 1e-9
        )
        roots = np.sqrt(self.scales.share_of_top(levels))
        step = roots - np.sqrt(self.scales.share_of_top(np.exp(self.log_level)))[:, None]
        toward = -side if self.scales.mirrored else side
        return Draws(g, chance, -toward * roots, toward * step, np.zeros(len(ceiling)))

    # As one t in the log, for those who need a centre and a width.
    dof = DOF

    @cached_property
    def centre(self) -> Array:
        return self.quantile(0.5)

    @cached_property
    def scale(self) -> Array:
        return np.asarray((self.quantile(0.9) - self.quantile(0.1)) / (2 * t_quantile(np.array(0.9))))
