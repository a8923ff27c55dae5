"""The harvest boundary: for each protein level, the impurity above which waiting no longer pays."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from harvest_desktop.model.batch import Role
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Budget, Layer
from harvest_desktop.planning.solvers.sparse_sampling import channel_tree, look_ahead, seeded
from harvest_desktop.watch import UNWATCHED, Watch

_BUDGET = Budget(levels=14, spread_cuts=(-0.2, 1.2), draws=10, root_draws=40)
_PROTEIN_SHARES = (0.003, 0.01, 0.025, *np.linspace(0.05, 0.95, 19), 0.999)
_IMPURITY_SHARES = (0.002, *np.linspace(1 / 40, 39 / 40, 39), 0.999)
_SMALL_SHARE = 0.04
_NEAR_FACTORS = (0.5, 0.75, 1.4, 2.0, 3.0)


@dataclass(frozen=True)
class Boundary:
    protein: tuple[float, ...]
    impurity: tuple[float, ...]


def harvest_boundary(situation: Situation, watch: Watch = UNWATCHED) -> Boundary:
    """For the situation's age and beliefs, at other levels than its own.

    Each column is bisected, which rests on the paper's threshold in impurity. A channel's tree does not
    depend on the other channel, so one tree per grid line serves every point on it.
    """
    product = situation.product

    def grid(role: Role, shares: tuple[float, ...]) -> list[float]:
        # The batch's own levels lie on the grid, so that the map agrees with its advice.
        limit = product.channel(role).limit
        own = min(math.exp(situation.course(role).log_level), 0.999 * limit)
        # Under a generous limit, the shares alone would leave too few lines where the batch is.
        near = [own * factor for factor in _NEAR_FACTORS] if own < _SMALL_SHARE * limit else []
        return sorted({own, *near, *(float(share * limit) for share in shares)})

    def moved(start: Situation, role: Role, level: float) -> Situation:
        course = start.course(role).at(math.log(level))
        return replace(start, protein=course) if role == "protein" else replace(start, impurity=course)

    @cache
    def tree(role: Role, level: float) -> list[Layer]:
        return channel_tree(moved(situation, role, level), role, _BUDGET, seeded(situation), watch)

    def margin(protein: float, impurity: float) -> float:
        watch.check()
        there = moved(moved(situation, "protein", protein), "impurity", impurity)
        at_next = there.at_next_sample
        ahead = look_ahead(there, tree("protein", protein), tree("impurity", impurity))
        gain = at_next.reward - there.best_harvest.reward + ahead
        if product.max_failure_risk is None:
            return gain
        return min(gain, (product.max_failure_risk - at_next.failure_risk) * (product.costs.failure_cost + 1))

    proteins, impurities = grid("protein", _PROTEIN_SHARES), grid("impurity", _IMPURITY_SHARES)
    thresholds = []
    for column, protein in enumerate(proteins):
        watch.report(column / len(proteins))
        low, high = -1, len(impurities)
        margins = {}
        while high - low > 1:
            middle = (low + high) // 2
            margins[middle] = margin(protein, impurities[middle])
            low, high = (middle, high) if margins[middle] > 0 else (low, middle)
        if low < 0 or high == len(impurities):
            thresholds.append(0.0 if low < 0 else product.impurity.limit)
        else:
            share = margins[low] / (margins[low] - margins[high])
            thresholds.append(impurities[low] + share * (impurities[high] - impurities[low]))
    return Boundary(tuple(proteins), tuple(thresholds))
