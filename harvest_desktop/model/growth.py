"""What a solver needs from a growth model, and the paper's model of constant growth."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from harvest_desktop.model.belief import SMALLEST_SPREAD, Belief
from harvest_desktop.model.student import Array, StudentT

Regrouping = Callable[[Array], Array]


class Growth(Protocol):
    """One channel's state of knowledge at a sample, for an array of possible futures (nodes)."""

    def forecast(self, hours: float) -> StudentT:
        """Each node's log growth over the coming hours."""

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

    def forecast(self, hours: float) -> StudentT:
        d = hours / self.period_hours
        spread = np.maximum(np.sqrt(self.beta / self.lambda_), SMALLEST_SPREAD)
        return StudentT(self.alpha * d, spread * math.sqrt(d * (1 + d / self.nu)), 2 * self.lambda_)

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
