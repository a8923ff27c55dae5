"""The Student t forecast of a log growth g, for many nodes at once.

With z = (g - centre) / scale, everything is done in u = asinh(z): that keeps the peak wide and pulls the
heavy tails in, so a few Gauss-Legendre points or a short table serve any degrees of freedom.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from scipy import special

from harvest_desktop.model.draws import Array, Draws, strata

# With no more points than this, a mean is for a tree's node, and chances come from a table too.
ROUGH_POINTS = 16

_FAR_TAIL = 1e-15
_WIDEST_U = 60.0
# A level that has shrunk by e^-16 adds nothing to a mean.
_VANISHED = 16.0


@lru_cache(maxsize=2048)
def _quantile_table(dof: float) -> tuple[Array, Array]:
    """Normal quantiles against u: nearly a straight line, so it interpolates well."""
    reach = min(np.arcsinh(-special.stdtrit(dof, _FAR_TAIL)), _WIDEST_U)
    u = -reach * np.linspace(1, 0, 129) ** 1.5
    probit = special.ndtri(special.stdtr(dof, np.sinh(u)))
    return np.concatenate([probit, -probit[-2::-1]]), np.concatenate([u, -u[-2::-1]])


@cache
def legendre(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class StudentT:
    centre: Array
    scale: Array
    dof: float

    def plus(self, g: float) -> "StudentT":
        return StudentT(self.centre + g, self.scale, self.dof)

    def draws(self, ceiling: Array, count: int, rng: np.random.Generator, side: int = 1) -> Draws:
        """A large surprise widens every later forecast, so the trait is the log of the spread after it."""
        if side < 0:
            inverse = StudentT(-self.centre, self.scale, self.dof).draws(-ceiling, count, rng)
            return inverse._replace(g=-inverse.g, centre=self.centre)
        chances, masses = strata(count, len(ceiling), rng)
        running = self._roughly_below(np.arcsinh((ceiling - self.centre) / self.scale))[:, None] + 1e-100
        z, scale, ceiling = self.standard_draws(running * chances), self.scale[:, None], ceiling[:, None]
        g = np.minimum(np.maximum(self.centre[:, None] + scale * z, -50), ceiling - 1e-9)
        return Draws(g, running * masses, ceiling - g, np.log(scale**2 * (self.dof + z * z)), self.centre)

    def below(self, g: Array | float) -> Array:
        return np.asarray(special.stdtr(self.dof, (g - self.centre) / self.scale))

    def quantile(self, chance: Array | float) -> Array:
        return np.asarray(self.centre + self.scale * special.stdtrit(self.dof, chance))

    def standard_draws(self, chances: Array) -> Array:
        """The z at these cumulative chances, from a table: many times quicker than the exact inverse."""
        return np.asarray(np.sinh(np.interp(special.ndtri(chances), *_quantile_table(self.dof))))

    def _roughly_below(self, u: Array) -> Array:
        """From the table: good to a few parts in ten thousand, which is enough inside a tree."""
        probits, us = _quantile_table(self.dof)
        return np.asarray(special.ndtr(np.interp(u, us, probits, left=-37)))

    def mean_below(self, ceiling: Array, points: int) -> tuple[Array, Array]:
        """P(g < ceiling) and E[exp(g - ceiling); g < ceiling]. The t has no mean of exp(g) without one."""
        reach = _quantile_table(self.dof)[1][-1]
        z_ceiling = (ceiling - self.centre) / self.scale
        top = np.arcsinh(z_ceiling)
        high = np.minimum(np.maximum(top, -reach), reach)
        vanished = np.arcsinh(np.minimum(z_ceiling, 0) - _VANISHED / self.scale)
        low = np.minimum(np.maximum(vanished, -min(reach, 0.85 * reach + 0.1)), high - 0.1)
        if points > ROUGH_POINTS:
            chance, lost = special.stdtr(self.dof, np.array([z_ceiling, np.sinh(low)]))
        else:
            chance, lost = self._roughly_below(np.array([top, low]))

        nodes, weights = legendre(points)
        rising = np.exp(np.multiply.outer(nodes, high - low) + low)
        falling = 1 / rising
        z = (rising - falling) / 2
        density = (rising + falling) * np.exp(-(self.dof + 1) / 2 * np.log1p(z * z / self.dof))
        weighted = density * np.exp(np.minimum((z - z_ceiling) * self.scale, 0))
        mean = (weights @ weighted.reshape(points, -1)) / (weights @ density.reshape(points, -1))
        # Scaling to the exact mass cancels most of the quadrature's error.
        return chance, np.maximum(chance - lost, 0) * mean.reshape(chance.shape)
