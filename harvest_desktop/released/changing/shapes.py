"""The prior over how a culture can behave.

Age runs over `CELLS` equal cells from 0 to `max_hours`. In units of an unknown sigma, the log growth of
batch b over a step is

    sum over cells of (periods in the cell) * (mean + trend(cell) + pace_b(cell))
    + process noise + assay error at the end - assay error at the start
    - (1 - exp(-pull * step / max_hours)) * (log level - that of the other batches at this age)

`trend` is shared by all batches, `pace` is how fast this one runs; both are Gaussian processes in age.
Every spread is multiplied by exp(-fade * (age / max_hours - 1/2)). A shape fixes the relative sizes. A few
batches cannot pin one down, so the model keeps a fixed, evenly spread set and weighs each by the data.
Shape 0 is the paper's constant growth, so that both models are scored alike.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from harvest_desktop.model.student import Array

CELLS = 32
CONSTANT_SHAPE = 0
TYPICAL_SHAPE = 1
PULLS = np.array([0.0, 0.5, 1.5, 4.0])
PULL_LOG_PRIOR = np.log([0.4, 0.3, 0.2, 0.1])

_COUNT = 64
_AGES = (np.arange(CELLS) + 0.5) / CELLS
_EDGES = np.append(np.arange(CELLS) / CELLS, np.inf)


@dataclass(frozen=True)
class Shapes:
    """Covariances per shape, over cells, in units of sigma squared."""

    trend_size: Array
    trend: Array
    pace: Array
    process: Array
    assay: Array


def _halton(base: int) -> Array:
    index = np.arange(1, _COUNT + 1)
    return np.asarray(sum(index // base**digit % base / base ** (digit + 1) for digit in range(8)))


@cache
def shapes() -> Shapes:
    trend_size = 0.4 * 75 ** _halton(2)
    fade = 4 * _halton(3) - 1
    assay_share = 0.95 * _halton(5)
    pace_size = 0.8 * _halton(7) ** 2
    smoothness = 0.15 * 7 ** _halton(11)
    for index, values in ((CONSTANT_SHAPE, (0, 0, 0, 0, 1)), (TYPICAL_SHAPE, (5, 1, 0.4, 0.5, 0.4))):
        trend_size[index], fade[index], assay_share[index], pace_size[index], smoothness[index] = values

    spread = np.exp(-fade[:, None] * (_AGES - 0.5))
    faded = spread[:, :, None] * spread[:, None, :]
    apart = np.abs(_AGES[:, None] - _AGES)
    matern = np.sqrt(3) * apart / smoothness[:, None, None]
    # Most cultures slow down smoothly; with this term the wiggly part need not be large to follow that.
    slowing = 3 * (np.exp(-2.5 * _AGES) - np.exp(-1.25))
    trend = (1 + matern) * np.exp(-matern) * faded + np.outer(slowing, slowing)
    return Shapes(
        trend_size=trend_size,
        trend=trend_size[:, None, None] ** 2 * trend,
        pace=pace_size[:, None, None] ** 2 * faded * np.exp(-apart / 0.2),
        process=(1 - assay_share[:, None]) * spread**2,
        assay=assay_share[:, None] / 2 * spread**2,
    )


def overlap(start: Array | float, end: Array | float) -> Array:
    """How much of each cell lies between two ages, all as shares of `max_hours`. The last cell has no end."""
    inside = np.minimum(np.asarray(end)[..., None], _EDGES[1:]) - np.maximum(
        np.asarray(start)[..., None], _EDGES[:-1]
    )
    return np.asarray(np.maximum(inside, 0))


def cell_of(age: Array | float) -> np.ndarray:
    return np.clip(np.asarray(age) * CELLS, 0, CELLS - 1).astype(int)
