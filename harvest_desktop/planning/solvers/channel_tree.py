"""One channel's sampled futures.

Each node draws only futures that stay within the limit, one per stratum of its truncated t, weighted by the
stratum's mass. The channels are independent, so the joint tree is the outer product of two of these.

To keep the cost linear in the horizon, children that agree in level and in one trait (the spread, or the
pace) are merged into their weighted mean. Every node keeps all its draws at every depth: narrowing to one
draw instead would let a node see its own future before deciding, and would lose the rare large jumps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import itemgetter

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.channel import Attribute, Channel, as_channel
from harvest_desktop.model.draws import Draws
from harvest_desktop.model.growth import Growth
from harvest_desktop.model.student import ROUGH_POINTS, Array
from harvest_desktop.planning.schedule import Stage
from harvest_desktop.planning.situation import attribute_ahead, levels_ahead
from harvest_desktop.watch import Watch

NEGLIGIBLE = 1e-12
ALL_BUT_OVER = 1e-8
_MOST_DELAYS = 8
# Where a limit does not hold yet, draws are cut this far beyond it, in logs.
_OUT_OF_REACH = 30.0
# Near the end, trees are cheap and the decision is at hand.
_FEW_PERIODS = 4
_LONG_HORIZON_NODES = 96
_CALLED_CLASSES = 6


@dataclass(frozen=True)
class Budget:
    """Each depth keeps at most `levels` classes of level, each cut by the draws' trait at `spread_cuts`."""

    levels: int
    spread_cuts: tuple[float, ...]  # standard deviations of the trait within the class
    draws: int
    root_draws: int

    @property
    def nodes(self) -> int:
        return self.levels * (len(self.spread_cuts) + 1)

    @classmethod
    def full(cls, dof: float, periods: int) -> "Budget":
        """Few data make spreads differ, and a long horizon makes levels differ: spend the nodes there."""
        cuts = (-0.4, 0.4, 1.2, 2.4) if dof < 8 else (-0.2, 1.2) if dof < 40 else (0.3,)
        if periods <= _FEW_PERIODS:
            return cls(32 if periods > 2 else 64, cuts, 14, 400)
        levels = max(20, min(12 + periods, _LONG_HORIZON_NODES // (len(cuts) + 1)))
        return cls(levels, cuts, 10, 96) if dof >= 8 else cls(max(levels, 24), cuts, 14, 96)

    @classmethod
    def mixed(cls, periods: int) -> "Budget":
        """Several explanations draw many futures each, and differ in pace as much as in level."""
        if periods <= _FEW_PERIODS:
            return cls(24, (-0.6, 0.6), 6, 96)
        return cls(max(13, min(6 + periods // 2, _LONG_HORIZON_NODES // 3)), (-0.6, 0.6), 6, 48)

    def for_folding(self, nodes: int) -> "Budget":
        """A tree that is folded with others counts in a product of sizes, so it keeps fewer nodes."""
        cuts = self.spread_cuts if len(self.spread_cuts) < 3 else (0.0, 1.4)
        return replace(self, levels=min(self.levels, nodes // (len(cuts) + 1)), spread_cuts=cuts)


@dataclass(frozen=True)
class Layer:
    """The nodes at one future sample. Rows of `under` and `mean` are the stage's `hours_ahead`.

    They are from `levels_ahead` for the protein, and from `attribute_ahead` for an attribute.
    The last `called` nodes are past an attribute's `harvest_limit`, and have no children.
    """

    stage: Stage
    arrival: np.ndarray  # chance of each node from each of the layer before; single precision halves the tree
    under: Array
    mean: Array  # as a share of the limit
    called: int = 0


def with_few_delays(stage: Stage) -> Stage:
    """Far ahead, a few harvest times per period tell nearly as much as a hundred."""
    every = -(-len(stage.delays) // _MOST_DELAYS)
    if every < 2 or stage.gaps:
        return stage
    return replace(
        stage, delays=tuple(d for k, d in enumerate(stage.delays) if k % every == 0 or d in stage.edges)
    )


def classes_of(place: Array, trait: Array, weight: Array, budget: Budget) -> np.ndarray:
    """A class for each future, under `budget.nodes`. Those of `place` are finest near the middle."""
    levels, cuts = budget.levels, budget.spread_cuts
    share = weight / weight.sum()
    middle = share @ place
    position = np.arcsinh((place - middle) / (1.5 * (share @ np.abs(place - middle)) + 1e-12))
    # Far more headroom than usual is all one: the level has collapsed.
    low, high = max(position.min(), -4.5), min(position.max(), 2.0)
    level = np.minimum(np.maximum((position - low) * (levels / (high - low + 1e-12)), 0), levels - 1).astype(
        np.intp
    )

    total = np.bincount(level, weight) + 1e-300
    offset = trait - (np.bincount(level, weight * trait) / total)[level]
    usual = (np.sqrt(np.bincount(level, weight * offset**2) / total) + 1e-12)[level]
    group = level * (len(cuts) + 1)
    for cut in cuts:
        group += offset > cut * usual
    return np.asarray(group)


def _group(
    draws: Draws, weight: Array, edges: list[int], budget: Budget, past: Array | None
) -> tuple[np.ndarray, list[int], list[int]]:
    """Which merged node each child joins, where each tree's nodes begin and end, and where its running end.

    `past` is how far each child has come from a harvest limit (0) to the limit that loses the batch (1).
    """
    group = classes_of(draws.place.ravel(), draws.trait.ravel(), weight, budget)
    each, width = budget.nodes, draws.g.shape[1]
    if past is not None:
        called = each + np.clip(past.ravel() * _CALLED_CLASSES, 0, _CALLED_CLASSES - 1).astype(np.intp)
        group, each = np.where(past.ravel() >= 0, called, group), each + _CALLED_CLASSES
    for edge in edges[1:-1]:
        group[edge * width :] += each
    # A class too unlikely to matter joins the one before it.
    used = (np.bincount(group, weight, each * (len(edges) - 1)) > NEGLIGIBLE * weight.sum()).cumsum()
    ends = used[each - 1 :: each].tolist()
    return np.maximum(used - 1, 0)[group], [0, *ends], used[budget.nodes - 1 :: each].tolist()


def _children(
    growth: Growth,
    headroom: Array,
    reached: Array,
    hours: float,
    draws: Draws,
    group: np.ndarray,
    count: int,
) -> tuple[Growth, Array, Array]:
    """The next layer's state and headroom, and the chance of its nodes from each of this layer's."""
    chance = draws.chance
    weight, parents = (reached[:, None] * chance).ravel(), len(headroom)
    pairs = (group.reshape(chance.shape) + np.arange(0, parents * count, count)[:, None]).ravel()
    arrival = np.asarray(np.bincount(pairs, chance.ravel(), parents * count), float).reshape(parents, count)
    total, ancestry = reached @ arrival, arrival.T

    def averaged(values: Array) -> Array:
        return np.asarray((ancestry @ (values.T * reached).T).T / total).T

    surprise = (draws.g - draws.centre[:, None]).ravel()
    weighted = weight * surprise
    mean_surprise = np.bincount(group, weighted) / total
    scatter = np.maximum(np.bincount(group, weighted * surprise) / total - mean_surprise**2, 0)
    mean_g = averaged(draws.centre) + mean_surprise
    merged = growth.regrouped(averaged).after(hours, mean_g, scatter)
    return merged, averaged(headroom) - mean_g, arrival


def grow_several(
    count: int,
    growth: Growth,
    headroom: Array,
    first_hours: float,
    stages: Sequence[Stage],
    budget: Budget,
    rng: np.random.Generator,
    watch: Watch,
    channel: Channel | None = None,
) -> list[list[Layer]]:
    """Trees with draws of their own, side by side in the same arrays, which costs little more than one.

    Each has a layer for each of the coming `stages`, until the channel is all but sure to be at its limit.
    """
    channel = channel or as_channel(PROTEIN)
    trees: list[list[Layer]] = [[] for _ in range(count)]
    growth = growth.simplified().regrouped(lambda values: values.repeat(count, axis=0))
    headroom, reached, edges = headroom.repeat(count), np.ones(count), list(range(count + 1))
    hours: float | None = first_hours
    width = budget.root_draws
    nearer = channel.harvest_limit if isinstance(channel, Attribute) else None
    margin = math.log(channel.limit / nearer) if nearer else None
    for stage in stages:
        watch.check()
        if hours is None or reached.sum() < count * ALL_BUT_OVER:
            break
        holds, side, parents = stage.age_hours >= channel.from_hours, channel.side, pairwise(edges)
        ceiling = headroom if holds else headroom + side * _OUT_OF_REACH
        draws = growth.forecast(hours).draws(ceiling, width, rng, side)
        if not holds:
            draws = draws._replace(chance=draws.chance / draws.chance.sum(1, keepdims=True))
        draws, reached = draws._replace(chance=draws.chance + 1e-100), reached + 1e-100
        past = 1 - (headroom[:, None] - draws.g) / margin if margin and holds else None
        group, edges, running = _group(draws, (reached[:, None] * draws.chance).ravel(), edges, budget, past)
        growth, headroom, arrival = _children(growth, headroom, reached, hours, draws, group, edges[-1])
        reached, hours, width = reached @ arrival, stage.step_hours, budget.draws
        if holds:
            headroom = side * np.maximum(side * headroom, 1e-12)
        under, mean = (
            levels_ahead(growth, headroom, stage.hours_ahead, ROUGH_POINTS)
            if channel.key == PROTEIN
            else attribute_ahead(channel, growth, headroom, stage.age_hours, stage.hours_ahead, ROUGH_POINTS)
        )
        for tree, before, (start, end), stop in zip(trees, parents, pairwise(edges), running, strict=True):
            own = arrival[slice(*before), start:end].astype(np.float32)
            tree.append(Layer(stage, own, under[:, start:end], mean[:, start:end], end - stop))
        if running != edges[1:]:
            kept = np.concatenate([np.arange(*span) for span in zip(edges, running, strict=False)])
            growth, headroom, reached = growth.regrouped(itemgetter(kept)), headroom[kept], reached[kept]
            edges = [0, *np.cumsum(np.subtract(running, edges[:-1])).tolist()]
    return trees
