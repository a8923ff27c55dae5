"""The best policy where the growth rates are known, by backward induction on a grid.

The state is each channel's headroom, log(limit / level). With H the reward of harvesting on the spot and
W = V - H, as in the sparse-sampling solver:

    Q(continue) = E[harvest at the next sample] + discount * Tp @ W' @ Ti.T
    W           = max(best harvest before the next sample, Q(continue)) - H

One-step rewards are closed forms of the lognormal. Only W' is interpolated, linearly between grid points.
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import special

from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.schedule import Stage, earliest_harvest, stage_at, stages_from
from harvest_desktop.watch import UNWATCHED, Watch

FINE_POINTS = 240
_REACH_SIGMAS = 5.0
_TINY = 1e-9

Span = tuple[float, float]


@dataclass(frozen=True)
class Rate:
    """Normal log growth per period. Arrays give each of many batches its own."""

    growth: Array | float
    spread: Array | float

    def ahead(self, headroom: Array, d: Array | float) -> tuple[Array, Array]:
        """After d periods: the chance of being under the limit, and E[level / limit; under it]."""
        sigma = np.maximum(self.spread * np.sqrt(d), 1e-12)
        left = headroom - self.growth * d
        z = left / sigma
        return special.ndtr(z), np.exp(sigma**2 / 2 - left + special.log_ndtr(z - sigma))

    def reach(self, headroom: float, periods: float) -> Span:
        """The headrooms that a batch can come to from this one."""
        d = np.linspace(0, periods, 33)
        middle, wide = headroom - self.growth * d, _REACH_SIGMAS * self.spread * np.sqrt(d)
        return max(float(np.min(middle - wide)) - 0.01, 0.0), max(float(np.max(middle + wide)), 0.0) + 0.01


Rates = tuple[Rate, Rate]


def priced(
    product: Product, hours: Array | float, protein: tuple[Array, Array], impurity: tuple[Array, Array]
) -> tuple[Array, Array]:
    """A harvest's expected reward and failure risk, from each channel's `ahead`."""
    (uncapped, share), (safe, impure) = protein, impurity
    amount = (share + (1 - uncapped)) * product.protein.limit
    cost = impure * (product.impurity.limit * product.costs.impurity_cost)
    return product.economics.expected(hours, amount, safe, cost), 1 - safe


def known_harvest(
    product: Product, rates: Rates, hours: Array | float, protein: Array, impurity: Array
) -> tuple[Array, Array]:
    """The expected reward and the risk of harvesting in `hours`, at these headrooms; all broadcast."""
    d = hours / product.period_hours
    return priced(product, hours, rates[0].ahead(protein, d), rates[1].ahead(impurity, d))


def allowed(product: Product, reward: Array, risk: Array) -> Array:
    """The reward where the risk cap allows it, and otherwise minus infinity."""
    cap = product.max_failure_risk
    return reward if cap is None else np.where(risk <= cap, reward, -np.inf)


def best_of(product: Product, stage: Stage, offers: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The best of the (reward, risk) at each of the stage's delays, and its delay. Ties go to the earlier."""
    best, delay = offers[0][0], np.full(offers[0][0].shape, stage.delays[0], float)
    for hours, offer in zip(stage.delays[1:], offers[1:], strict=True):
        reward = allowed(product, *offer)
        best, delay = np.maximum(best, reward), np.where(reward > best, hours, delay)
    return best, delay


def _one_step(
    product: Product, rates: Rates, stage: Stage, next_delay: float, protein: Array, impurity: Array
) -> tuple[Array, Array, Array, Array]:
    """The best harvest and its delay; a harvest at the next sample, and the earliest one after it."""
    harvest = partial(known_harvest, product, rates, protein=protein, impurity=impurity)
    best, delay = best_of(product, stage, [harvest(hours) for hours in stage.delays])
    if stage.step_hours is None:
        never = np.full(best.shape, -np.inf)
        return best, delay, never, never
    reward, risk = harvest(stage.step_hours)
    glance = harvest(stage.step_hours + next_delay)[0] if next_delay else reward
    assay = product.economics.sample_cost(stage.step_hours)
    return best, delay, allowed(product, reward - assay, risk), allowed(product, glance - assay, risk)


def myopic_waits(
    product: Product, rates: Rates, age_hours: float, protein: Array, impurity: Array
) -> np.ndarray:
    """Whether one more sample pays by itself, at these headrooms."""
    stage = stage_at(product, age_hours)
    next_delay = earliest_harvest(product, age_hours + (stage.step_hours or 0))
    best, _, _, glance = _one_step(product, rates, stage, next_delay, protein, impurity)
    return glance > best


def _transition(rate: Rate, grid: Array, headroom: Array, d: float) -> Array:
    """From each headroom, the weight of each grid point after d periods; the rest has reached the limit."""
    gap = grid[1] - grid[0]
    # Sharing a value between two neighbours adds this much variance by itself.
    sigma = math.sqrt(max(float(rate.spread) ** 2 * d - gap**2 / 6, _TINY**2))
    z = (grid - (headroom[:, None] - rate.growth * d)) / sigma
    shortfall = sigma * (z * special.ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
    lost = 1 - rate.ahead(headroom, d)[0][:, None]
    below = np.maximum(np.diff(shortfall) / gap, lost)
    return np.diff(np.hstack([lost, below, np.ones_like(lost)]))


class GridPolicy:
    """Solved from `age_hours` on, for headrooms within `spans`. Stages are numbered from that age.

    With `myopic`, the policy looks one sample ahead only, and `value` is what that earns.
    """

    def __init__(
        self,
        product: Product,
        rates: Rates,
        spans: tuple[Span, Span],
        age_hours: float = 0.0,
        points: int = FINE_POINTS,
        myopic: bool = False,
        watch: Watch = UNWATCHED,
    ) -> None:
        self.product, self.rates, self._myopic = product, rates, myopic
        self.stages = stages_from(product, age_hours)
        self._grids = protein, impurity = [np.linspace(low + _TINY, high, points) for low, high in spans]
        now = self._harvest(0.0, protein[:, None], impurity)[0]
        # At its limit the protein is worth no more, whatever it grows to.
        full = np.array([[-50.0]])

        @cache
        def one_step(stage: Stage, next_delay: float) -> tuple[Array, Array, Array, Array]:
            best, _, at_next, glance = _one_step(
                product, rates, stage, next_delay, protein[:, None], impurity
            )
            forced = self._harvest(stage.delays[0], full, impurity)[0] - self._harvest(0.0, full, impurity)[0]
            return best, at_next, glance, forced

        transitions = cache(lambda hours: self._transitions(hours, protein, impurity))
        self._surplus: dict[int, Array] = {}
        for number in range(len(self.stages) - 1, 0, -1):
            watch.check()
            stage = self.stages[number]
            ageless = Stage(0.0, stage.delays, stage.step_hours)
            value, at_next, glance, forced = one_step(ageless, self._next_delay(number))
            if stage.step_hours:
                to_protein, to_impurity = transitions(stage.step_hours)
                waiting = at_next + to_protein @ self._surplus[number + 1] @ to_impurity.T
                value = np.where((glance if myopic else waiting) > value, waiting, value)
            self._surplus[number] = np.vstack([value - now, forced]).astype(np.float32)

    @classmethod
    def around(
        cls,
        product: Product,
        rates: Rates,
        headrooms: Array,
        age_hours: float = 0.0,
        points: int = FINE_POINTS,
        myopic: bool = False,
        watch: Watch = UNWATCHED,
    ) -> "GridPolicy":
        """For a batch that now has these two headrooms."""
        periods = (product.max_hours - age_hours) / product.period_hours
        spans = rates[0].reach(headrooms[0], periods), rates[1].reach(headrooms[1], periods)
        return cls(product, rates, spans, age_hours, points, myopic, watch)

    def _harvest(self, hours: float, protein: Array, impurity: Array) -> tuple[Array, Array]:
        return known_harvest(self.product, self.rates, hours, protein, impurity)

    def _next_delay(self, number: int) -> float:
        return self.stages[min(number + 1, len(self.stages) - 1)].delays[0]

    def _transitions(self, hours: float, protein: Array, impurity: Array) -> tuple[Array, Array]:
        """Discounted, and with a last column for protein at its limit."""
        d = hours / self.product.period_hours
        to_protein = _transition(self.rates[0], self._grids[0], protein, d)
        to_protein = np.hstack([to_protein, 1 - to_protein.sum(1, keepdims=True)])
        return self.product.economics.discount(hours) * to_protein, _transition(
            self.rates[1], self._grids[1], impurity, d
        )

    def _choice(self, number: int, protein: Array, impurity: Array) -> tuple[Array, Array, Array, np.ndarray]:
        stage = self.stages[number]
        best, delay, waiting, glance = _one_step(
            self.product, self.rates, stage, self._next_delay(number), protein, impurity
        )
        if stage.step_hours:
            to_protein, to_impurity = self._transitions(stage.step_hours, protein, impurity)
            waiting = waiting + np.einsum("ni,ni->n", to_protein @ self._surplus[number + 1], to_impurity)
        return best, delay, waiting, (glance if self._myopic else waiting) > best

    def value(self, number: int, protein: Array, impurity: Array) -> Array:
        """The expected reward from here on."""
        best, _, waiting, waits = self._choice(number, protein, impurity)
        return np.where(waits, waiting, best)

    def delays(self, number: int, protein: Array, impurity: Array) -> Array:
        """The hours until the harvest, or NaN to wait for the next sample."""
        _, delay, _, waits = self._choice(number, protein, impurity)
        return np.where(waits, np.nan, delay)
