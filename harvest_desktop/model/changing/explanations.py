"""A table of explanations: each is a curve to follow, a scale, and habits of straying from the curve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from harvest_desktop.model.changing.motion import Habits
from harvest_desktop.model.student import Array


class Kind(IntEnum):
    OTHERS = 0  # like the earlier batches together
    TWIN = 1  # like one of them
    OWN = 2  # on its own pace, slowing
    STEADY = 3  # the paper's one steady rate
    PLAN = 4  # a first batch that will make what it is run for
    RUNAWAY = 5  # its latest step is real, and goes on
    CRASH = 6
    WILD = 7  # its latest result is wrong


@dataclass(frozen=True)
class Explanations:
    """Every array ends in the explanation's row.

    `run` is a twin's place among the remembered runs.
    `guide` is by age, and holds the curve, the unrest and the integral of the unrest. `variance` is the
    spread squared, worth `trust` steps. `pace` and `pace_variance` are at a batch's first sample.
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

    def picked(self, rows: np.ndarray) -> "Explanations":
        return Explanations(**{name: column[..., rows] for name, column in vars(self).items()})

    def weighing(self, total: float) -> "Explanations":
        return replace(self, weight=self.weight * (total / self.weight.sum()))

    @classmethod
    def joined(cls, parts: Sequence["Explanations"]) -> "Explanations":
        return cls(
            **{name: np.concatenate([vars(p)[name] for p in parts], axis=-1) for name in vars(parts[0])}
        )

    def start(self) -> tuple[Array, Array]:
        """The state and its covariance at a first sample, but for the lead, which that sample gives."""
        habits = Habits(*self.habits)
        state, covariance = np.zeros((3, len(self))), np.zeros((len(self), 3, 3))
        state[1] = self.pace
        covariance[:, 0, 0] = habits.assay
        covariance[:, 1, 1] = self.pace_variance
        covariance[:, 2, 2] = habits.share_variance
        return state, covariance
