"""The paper's belief about one channel's growth (Wang, Xie, Martagan, Akcay and van Ravenstein).

A level grows by x' = x * exp(g), with g normal of unknown mean and variance. The belief about both is
normal-inverse-gamma (alpha, nu, lambda, beta). For a log growth g over d periods:

    nu'     = nu + d
    alpha'  = alpha + (g - alpha*d) / nu'
    lambda' = lambda + 1/2
    beta'   = beta + nu * (g - alpha*d)^2 / (2 * d * nu')

With d = 1 these are the paper's formulas. A step of weight w enters as its likelihood to the power w.
"""

import math
from dataclasses import dataclass

# Identical rates must not make a model certain.
SMALLEST_SPREAD = 0.01


@dataclass(frozen=True, slots=True)
class Belief:
    alpha: float = 0.0
    nu: float = 0.0
    lambda_: float = 0.0
    beta: float = 0.0

    @classmethod
    def from_plain(cls, growth: float, spread: float, weight: float) -> "Belief":
        """A prior of `growth` give or take `spread` per period, worth `weight` measurements."""
        return cls(growth, weight, weight / 2, weight * spread**2 / 2)

    def updated(self, g: float, d: float = 1.0, w: float = 1.0) -> "Belief":
        nu = self.nu + w * d
        surprise = g - self.alpha * d
        return Belief(
            self.alpha + w * surprise / nu,
            nu,
            self.lambda_ + w / 2,
            self.beta + w * self.nu * surprise**2 / (2 * d * nu),
        )

    @property
    def spread(self) -> float:
        return math.sqrt(self.beta / self.lambda_)

    @property
    def inherent_variance(self) -> float | None:
        """The part of one period's variance that is the process itself; infinite for lambda <= 1."""
        return self.beta / (self.lambda_ - 1) if self.lambda_ > 1 else None

    @property
    def model_risk_variance(self) -> float | None:
        """The part that more data would remove."""
        inherent = self.inherent_variance
        return None if inherent is None else inherent / self.nu
