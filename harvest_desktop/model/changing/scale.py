"""The scales on which a series can grow (6): its logarithm, its square root, or itself.

A level x becomes v = x / top, or its odds for a percentage, and then u = ((v + offset)^power - 1) / power.
A power near 0 is the logarithm. Above `knee` every scale goes on in a straight line, since nothing grows
exponentially for ever, and so every forecast has a mean.
"""

from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.model.student import Array

LOG, ROOT, LINEAR = POWERS = (0.001, 0.5, 1.0)
# Odds are taken against a little more than 100%, so that 100% itself is a level.
WHOLE = 102.0


@dataclass(frozen=True)
class Scales:
    """Box-Cox transforms, one for each element of the last axis. `size` is the unit of u.

    A `mirrored` percentage is read from 100 down, as viability is; u still rises with it.
    """

    top: float
    is_percent: bool
    mirrored: bool
    knee: Array
    power: Array
    offset: Array
    size: Array

    def picked(self, rows: np.ndarray) -> "Scales":
        return replace(
            self, knee=self.knee[rows], power=self.power[rows], offset=self.offset[rows], size=self.size[rows]
        )

    def share_of_top(self, levels: Array) -> Array:
        if self.is_percent:
            levels = np.clip(100 - levels if self.mirrored else levels, 0, 100)
            levels = levels / (1 - levels / WHOLE)
        return levels / self.top

    def level_of(self, shares: Array) -> Array:
        levels = shares * self.top
        if not self.is_percent:
            return levels
        levels = np.minimum(levels / (1 + levels / WHOLE), 100)
        return 100 - levels if self.mirrored else levels

    def _unit(self) -> Array:
        return -self.size if self.mirrored else self.size

    def of_share(self, shares: Array) -> Array:
        w = shares + self.offset
        bent = np.expm1(self.power * np.log(np.minimum(w, self.knee))) / self.power
        return np.asarray(
            (bent + np.maximum(w - self.knee, 0) * self.knee ** (self.power - 1)) / self._unit()
        )

    def share_at(self, u: Array) -> Array:
        """What lies under zero is zero."""
        t, bend = u * self._unit(), (self.knee**self.power - 1) / self.power
        w = np.exp(np.log(np.maximum(1 + self.power * np.minimum(t, bend), 1e-12)) / self.power)
        return np.asarray(
            np.maximum(w + np.maximum(t - bend, 0) * self.knee ** (1 - self.power) - self.offset, 0)
        )

    def of(self, levels: Array) -> Array:
        return self.of_share(self.share_of_top(levels))

    def back(self, u: Array) -> Array:
        return self.level_of(self.share_at(u))

    def slope(self, levels: Array) -> Array:
        """The Jacobian du/dv, which makes densities on different scales comparable."""
        w = np.minimum(self.share_of_top(levels) + self.offset, self.knee)
        return np.asarray(w ** (self.power - 1) / self.size)
