"""The ensemble's components: each is a Kalman filter with a mean curve, a scale and noise parameters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from harvest_desktop.model.changing.kalman import NoiseParameters
from harvest_desktop.model.student import Array


class Kind(IntEnum):
    """What a component takes the batch to be doing."""

    OTHERS = 0  # like the earlier batches together
    TWIN = 1  # like one of them
    OWN = 2  # on its own pace, slowing
    STEADY = 3  # the paper's one steady rate
    PLAN = 4  # a first batch that will make what it is run for
    RUNAWAY = 5  # its latest step is real, and goes on
    CRASH = 6
    WILD = 7  # its latest result is wrong


@dataclass(frozen=True)
class Components:
    """A table of K components. Every array ends in K.

    `guide` is (A, 3, K): by age, the mean curve m, the variance multiplier and its integral. `habits` is
    (7, K), the `NoiseParameters`. `variance` is the prior s^2 of (12), which is worth `trust` steps. `pace`
    and `pace_variance` are the mean and variance of the drift at a batch's first sample. `weight` is the
    prior weight of (17), and `run` is a twin's place among the remembered runs.
    """

    kind: np.ndarray
    scale: np.ndarray
    run: np.ndarray
    habits: Array
    guide: Array
    pace: Array
    pace_variance: Array
    variance: Array
    trust: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.kind)

    def picked(self, rows: np.ndarray) -> "Components":
        return Components(**{name: column[..., rows] for name, column in vars(self).items()})

    def weighing(self, total: float) -> "Components":
        """The same components, with weights that sum to `total`."""
        return replace(self, weight=self.weight * (total / self.weight.sum()))

    @classmethod
    def joined(cls, parts: Sequence["Components"]) -> "Components":
        return cls(
            **{name: np.concatenate([vars(p)[name] for p in parts], axis=-1) for name in vars(parts[0])}
        )

    def start(self, offset: Array | float = 0.0, multiplier: Array | float = 1.0) -> tuple[Array, Array]:
        """The state and its covariance at a first result, which lies `offset` above the mean curve."""
        noise, shape = NoiseParameters(*self.habits), np.broadcast_shapes(np.shape(offset), (len(self),))
        state, covariance = np.zeros((3, *shape)), np.zeros((*shape, 3, 3))
        state[0], state[1] = offset, self.pace
        covariance[..., 0, 0] = noise.assay * multiplier
        covariance[..., 1, 1] = self.pace_variance
        covariance[..., 2, 2] = noise.share_variance
        return state, covariance
