"""What a solver needs from a growth model, and the paper's model of constant growth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harvest_desktop.model.belief import SMALLEST_SPREAD, Belief
from harvest_desktop.model.draws import Draws
from harvest_desktop.model.student import Array, StudentT

Regrouping = Callable[[Array], Array]


# The level that stands for zero, which has no logarithm.
NOTHING = 1e-15


def log_of(levels: Array) -> Array:
    return np.asarray(np.log(np.maximum(levels, NOTHING)))


class StepForecast(Protocol):
    """The log growth g of each node. `centre`, `scale` and `dof` are those of a Student t much like it."""

    @property
    def centre(self) -> Array: ...

    @property
    def scale(self) -> Array: ...

    @property
    def dof(self) -> float: ...

    def plus(self, g: float) -> "StepForecast": ...

    def below(self, g: Array | float) -> Array: ...

    def quantile(self, chance: Array | float) -> Array: ...

    def mean_below(self, ceiling: Array, points: int) -> tuple[Array, Array]:
        """P(g < ceiling) and E[exp(g - ceiling); g < ceiling]."""

    def draws(self, ceiling: Array, count: int, rng: np.random.Generator, side: int = 1) -> Draws:
        """At least `count` futures of each node, all under its ceiling; for a `side` of -1, all above it."""


class Growth(Protocol):
    """One channel's state of knowledge at a sample, for an array of possible futures (nodes)."""

    def forecast(self, hours: float) -> StepForecast:
        """Each node's log growth over the coming hours."""

    def forecasts(self, hours: list[float]) -> StepForecast:
        """The same by time and node."""

    def shifted(self, g: float) -> "Growth":
        """As if the batch had stood this much higher all along."""

    def simplified(self) -> "Growth":
        """Light enough to grow a tree from."""

    def after(self, hours: float, g: Array, scatter: Array | float = 0.0) -> "Growth":
        """The state after seeing `g`. A node that stands for several has their `scatter` (variance) too."""

    def regrouped(self, regroup: Regrouping) -> "Growth":
        """New nodes, by picking or averaging along the first axis of every per-node array."""

    def model_risk_share(self, hours: float) -> float:
        """The share of the forecast's variance that more data would remove."""


@dataclass(frozen=True)
class ConstantGrowth:
    """`Belief` for many nodes. The forecast over d periods is a t with 2*lambda degrees of freedom,
    centre alpha*d and scale^2 = (beta/lambda) * d * (1 + d/nu).
    """

    period_hours: float
    alpha: Array
    nu: float
    lambda_: float
    beta: Array

    @classmethod
    def of(cls, belief: Belief, period_hours: float) -> "ConstantGrowth":
        return cls(period_hours, np.array([belief.alpha]), belief.nu, belief.lambda_, np.array([belief.beta]))

    def _over(self, d: Array | float) -> StudentT:
        spread = np.maximum(np.sqrt(self.beta / self.lambda_), SMALLEST_SPREAD)
        return StudentT(self.alpha * d, spread * np.sqrt(d * (1 + d / self.nu)), 2 * self.lambda_)

    def forecast(self, hours: float) -> StudentT:
        return self._over(hours / self.period_hours)

    def forecasts(self, hours: list[float]) -> StudentT:
        return self._over(np.array(hours)[:, None] / self.period_hours)

    def shifted(self, g: float) -> "ConstantGrowth":
        return self

    def simplified(self) -> "ConstantGrowth":
        return self

    def after(self, hours: float, g: Array, scatter: Array | float = 0.0) -> "ConstantGrowth":
        d = hours / self.period_hours
        nu = self.nu + d
        surprise = g - self.alpha * d
        beta = self.beta + (surprise**2 + scatter) * (self.nu / (2 * d * nu))
        return ConstantGrowth(self.period_hours, self.alpha + surprise / nu, nu, self.lambda_ + 0.5, beta)

    def regrouped(self, regroup: Regrouping) -> "ConstantGrowth":
        return ConstantGrowth(
            self.period_hours, regroup(self.alpha), self.nu, self.lambda_, regroup(self.beta)
        )

    def model_risk_share(self, hours: float) -> float:
        d = hours / self.period_hours
        return d / (self.nu + d)
