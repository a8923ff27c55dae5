"""One channel's sampled futures.

Each node draws only futures that stay under the limit, one per stratum of its truncated t, weighted by the
stratum's mass. The channels are independent, so the joint tree is the outer product of two of these.

To keep the cost linear in the horizon, children that agree in level and in one trait (the spread, or the pace) are merged into
their weighted mean. Every node keeps all its draws at every depth: narrowing to one draw instead would let
a node see its own future before deciding, and would lose the rare large jumps.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.growth import Growth
from harvest_desktop.model.student import ROUGH_POINTS, Array
from harvest_desktop.planning.schedule import Stage
from harvest_desktop.planning.situation import levels_ahead
from harvest_desktop.watch import Watch

_NEGLIGIBLE = 1e-10
_MOST_DELAYS = 8
_LONG_HORIZON_NODES = 96


@dataclass(frozen=True)
class Budget:
    """Each depth keeps at most `levels` classes of level, each cut by the forecast's trait at `spread_cuts`."""

    levels: int
    spread_cuts: tuple[float, ...]  # standard deviations of the trait within the class
    draws: int
    root_draws: int

    @classmethod
    def full(cls, dof: float, periods: int) -> "Budget":
        """Few data make spreads differ, and a long horizon makes levels differ: spend the nodes there."""
        cuts = (-0.4, 0.4, 1.2, 2.4) if dof < 8 else (-0.2, 1.2) if dof < 40 else (0.3,)
        levels = max(24, min(14 + periods, _LONG_HORIZON_NODES // (len(cuts) + 1)))
        return cls(levels, cuts, 12, 96)


# Several explanations draw many futures each, and differ more in pace than a fine grid of levels could show.
MIXED_BUDGET = Budget(16, (-0.6, 0.6), 6, 48)


@dataclass(frozen=True)
class Layer:
    """The nodes at one future sample. Rows of `under` and `mean` are the stage's `hours_ahead`."""

    stage: Stage
    arrival: np.ndarray  # chance of each node from each of the layer before; single precision halves the tree
    under: Array
    mean: Array  # as a share of the limit


def with_few_delays(stage: Stage) -> Stage:
    """Far ahead, a few harvest times per period tell nearly as much as a hundred."""
    every = -(-len(stage.delays) // _MOST_DELAYS)
    return Stage(stage.age_hours, stage.delays[::every], stage.step_hours)


def _group(place: Array, trait: Array, weight: Array, budget: Budget) -> tuple[np.ndarray, int]:
    """Which merged node each child joins. Level classes are finest near the middle."""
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
    # A class too unlikely to matter joins the one before it.
    numbers = np.maximum((np.bincount(group, share) > _NEGLIGIBLE).cumsum() - 1, 0)
    return numbers[group], int(numbers[-1]) + 1


def _children(
    growth: Growth,
    headroom: Array,
    reached: Array,
    hours: float,
    draws: int,
    budget: Budget,
    rng: np.random.Generator,
) -> tuple[Growth, Array, Array]:
    """The next layer's state and headroom, and the chance of each of its nodes from each of this layer's."""
    g, chance, place, trait, centre = growth.forecast(hours).draws(headroom, draws, rng)
    chance, reached = chance + 1e-100, reached + 1e-100
    weight = (reached[:, None] * chance).ravel()
    group, count = _group(place.ravel(), trait.ravel(), weight, budget)

    parents = len(headroom)
    pairs = (group.reshape(g.shape) + np.arange(0, parents * count, count)[:, None]).ravel()
    arrival = np.asarray(np.bincount(pairs, chance.ravel(), parents * count), float).reshape(parents, count)
    total = reached @ arrival
    ancestry = arrival.T * reached / total[:, None]
    surprise = (g - centre[:, None]).ravel()
    mean_surprise = np.bincount(group, weight * surprise) / total
    scatter = np.maximum(np.bincount(group, weight * surprise**2) / total - mean_surprise**2, 0)
    mean_g = ancestry @ centre + mean_surprise
    merged = growth.regrouped(lambda values: ancestry @ values).after(hours, mean_g, scatter)
    return merged, np.maximum(ancestry @ headroom - mean_g, 1e-12), arrival


def grow(
    growth: Growth,
    headroom: Array,
    first_hours: float,
    stages: Sequence[Stage],
    budget: Budget,
    rng: np.random.Generator,
    watch: Watch,
) -> list[Layer]:
    """A layer for each of the coming `stages`, until the channel is all but sure to be at its limit."""
    layers, growth = [], growth.simplified()
    reached = np.ones(1)
    hours: float | None = first_hours
    draws = budget.root_draws
    for stage in stages:
        watch.check()
        if hours is None or reached.sum() < _NEGLIGIBLE:
            break
        growth, headroom, arrival = _children(growth, headroom, reached, hours, draws, budget, rng)
        reached, hours, draws = reached @ arrival, stage.step_hours, budget.draws
        layers.append(
            Layer(
                stage,
                arrival.astype(np.float32),
                *levels_ahead(growth, headroom, stage.hours_ahead, ROUGH_POINTS),
            )
        )
    return layers
