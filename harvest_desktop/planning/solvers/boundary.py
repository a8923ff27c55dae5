"""The harvest boundary: for each protein level, the level of an attribute past which waiting does not pay."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Budget, Layer
from harvest_desktop.planning.solvers.limit_tree import LimitTree, limit_tree
from harvest_desktop.planning.solvers.sparse_sampling import all_limits, channel_tree, gain_ahead, seeded
from harvest_desktop.watch import UNWATCHED, Watch

_BUDGET = Budget(levels=14, spread_cuts=(-0.2, 1.2), draws=10, root_draws=40)
_PROTEIN_SHARES = (0.003, 0.01, 0.025, *np.linspace(0.05, 0.95, 19), 0.999)
_LIMIT_SHARES = (0.002, *np.linspace(1 / 40, 39 / 40, 39), 0.999)
_SMALL_SHARE = 0.04
_NEAR_FACTORS = (0.5, 0.75, 1.4, 2.0, 3.0)


@dataclass(frozen=True)
class Boundary:
    """`impurity` holds the thresholds of the attribute `role`, which was followed from `far` to its limit."""

    protein: tuple[float, ...]
    impurity: tuple[float, ...]
    role: ChannelKey = IMPURITY
    far: float = 0.0


def _far_end(channel: Channel, level: float) -> float:
    if not channel.lower:
        return 0.0
    return 100.0 if channel.is_percent and level <= 100 else max(2 * channel.limit, 1.5 * level)


def _grid(level: float, far: float, limit: float, shares: tuple[float, ...]) -> list[float]:
    """From the far end to the limit, with the batch's own level, so that the map agrees with its advice."""
    own = min(max((level - far) / (limit - far), 0), 0.999)
    # Under a generous limit, the shares alone would leave too few lines where the batch is.
    near = [own * factor for factor in _NEAR_FACTORS] if own < _SMALL_SHARE else []
    return [max(float(far + share * (limit - far)), NOTHING) for share in sorted({own, *near, *shares})]


def harvest_boundary(
    situation: Situation, watch: Watch = UNWATCHED, role: ChannelKey | None = None
) -> Boundary:
    """For the situation's age and beliefs, at other levels of the protein and of one attribute.

    That is `role`, or else the first. The others stay as they are. Each column is bisected, which rests on
    the paper's threshold in impurity. A channel's tree does not depend on the others, so one tree per grid
    line serves every point on it.
    """
    product = situation.product
    channel = product.channel(role or situation.limits[0].key)

    def moved(start: Situation, role: ChannelKey, level: float) -> Situation:
        return replace(start, courses={**start.courses, role: start.course(role).at(math.log(level))})

    def own_tree(there: Situation, each: Channel) -> LimitTree:
        return limit_tree(each, channel_tree(there, each.key, _BUDGET, seeded(situation), watch))

    others = [own_tree(situation, each) for each in situation.limits if each is not channel]
    others = [all_limits(situation, others, watch)] if others else []

    @cache
    def protein_tree(level: float) -> list[Layer]:
        return channel_tree(moved(situation, PROTEIN, level), PROTEIN, _BUDGET, seeded(situation), watch)

    @cache
    def limits(level: float) -> LimitTree:
        return all_limits(
            situation, [*others, own_tree(moved(situation, channel.key, level), channel)], watch
        )

    def margin(protein: float, level: float) -> float:
        watch.check()
        there = moved(moved(situation, PROTEIN, protein), channel.key, level)
        ahead = gain_ahead(there, protein_tree(protein), limits(level))
        gain = there.at_next_sample.reward - there.best_harvest.reward + ahead
        if product.max_failure_risk is None:
            return gain
        spare = product.max_failure_risk - there.at_next_chance.failure_risk
        return min(gain, spare * (product.costs.failure_cost + 1))

    own = math.exp(situation.course(channel.key).log_level)
    far = _far_end(channel, own)
    proteins = _grid(
        math.exp(situation.course(PROTEIN).log_level), 0, situation.most_protein, _PROTEIN_SHARES
    )
    levels = _grid(own, far, channel.limit, _LIMIT_SHARES)
    thresholds = []
    for column, protein in enumerate(proteins):
        watch.report(column / len(proteins))
        low, high = -1, len(levels)
        margins = {}
        while high - low > 1:
            middle = (low + high) // 2
            margins[middle] = margin(protein, levels[middle])
            low, high = (middle, high) if margins[middle] > 0 else (low, middle)
        if low < 0 or high == len(levels):
            thresholds.append(far if low < 0 else channel.limit)
        else:
            share = margins[low] / (margins[low] - margins[high])
            thresholds.append(levels[low] + share * (levels[high] - levels[low]))
    return Boundary(tuple(proteins), tuple(thresholds), channel.key, far)
