"""The Student t forecast of a log growth g, for many nodes at once.

With z = (g - centre) / scale, everything is done in u = asinh(z): that keeps the peak wide and pulls the
heavy tails in, so a few Gauss-Legendre points or a short table serve any degrees of freedom.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

_FAR_TAIL = 1e-15
_WIDEST_U = 60.0
# A level that has shrunk by e^-16 adds nothing to a mean.
_VANISHED = 16.0


@lru_cache(maxsize=2048)
def _quantile_table(dof: float) -> tuple[Array, Array]:
    """Normal quantiles against u: nearly a straight line, so it interpolates well."""
    reach = min(np.arcsinh(-special.stdtrit(dof, _FAR_TAIL)), _WIDEST_U)
    u = -reach * np.linspace(1, 0, 65) ** 1.5
    probit = special.ndtri(special.stdtr(dof, np.sinh(u)))
    return np.concatenate([probit, -probit[-2::-1]]), np.concatenate([u, -u[-2::-1]])


@cache
def _legendre(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class StudentT:
    centre: Array
    scale: Array
    dof: float

    def below(self, g: Array | float) -> Array:
        return np.asarray(special.stdtr(self.dof, (g - self.centre) / self.scale))

    def quantile(self, chance: Array | float) -> Array:
        return np.asarray(self.centre + self.scale * special.stdtrit(self.dof, chance))

    def standard_draws(self, chances: Array) -> Array:
        """The z at these cumulative chances, from a table: many times quicker than the exact inverse."""
        return np.asarray(np.sinh(np.interp(special.ndtri(chances), *_quantile_table(self.dof))))

    def mean_below(self, ceiling: Array, points: int) -> tuple[Array, Array]:
        """P(g < ceiling) and E[exp(g - ceiling); g < ceiling]. The t has no mean of exp(g) without one."""
        reach = _quantile_table(self.dof)[1][-1]
        z_ceiling = (ceiling - self.centre) / self.scale
        high = np.clip(np.arcsinh(z_ceiling), -reach, reach)
        vanished = np.arcsinh(np.minimum(z_ceiling, 0) - _VANISHED / self.scale)
        low = np.maximum(vanished, -min(reach, 0.85 * reach + 0.1))
        low = np.minimum(low, high - 0.1)

        nodes, weights = _legendre(points)
        z = np.sinh(low[..., None] + (high - low)[..., None] * nodes)
        squared = z * z
        density = weights * np.sqrt(1 + squared) * np.exp(-(self.dof + 1) / 2 * np.log1p(squared / self.dof))
        share = np.exp(np.minimum((z - z_ceiling[..., None]) * self.scale[..., None], 0))

        chance = special.stdtr(self.dof, z_ceiling)
        # Scaling to the exact mass cancels most of the quadrature's error.
        mass = np.maximum(chance - special.stdtr(self.dof, np.sinh(low)), 0)
        return chance, mass * np.einsum("...k,...k->...", density, share) / density.sum(-1)
