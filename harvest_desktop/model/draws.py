"""Stratified draws from a forecast: what a tree's node grows its children from."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from harvest_desktop.model.arrays import Array


class Draws(NamedTuple):
    """By node and draw: the log growth, and its chance.

    Futures may be merged where they agree in `place`, which falls toward the limit, and in `trait`, which
    is what else the future depends on. `centre` is by node: what surprises are measured from.
    """

    g: Array
    chance: Array
    place: Array
    trait: Array
    centre: Array


@cache
def _strata(count: int) -> tuple[Array, Array]:
    """Starts and masses. Strata narrow toward the tails, where one draw would stand for too much."""
    reach = 1.35 + 0.45 * np.log(count) if count > 4 else 1.1
    inner = np.linspace(-reach, reach, count - 1) if count > 2 else np.zeros(1)
    edges = np.concatenate([[0], special.ndtr(inner), [1]])
    return edges[:-1], np.diff(edges)


def strata(count: int, nodes: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """For each node, a cumulative chance from each of an even `count` of strata; and the strata's masses."""
    starts, masses = _strata(count)
    # Mirrored draws in mirrored strata cancel each other's error in the mean.
    half = rng.random((nodes, count // 2))
    return starts + masses * np.concatenate([half, 1 - half[:, ::-1]], axis=1), masses
