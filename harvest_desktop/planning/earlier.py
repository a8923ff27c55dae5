"""What the latest earlier batches had of one channel, to hold a running batch against."""

from collections.abc import Sequence

import numpy as np

from harvest_desktop.model.batch import Batch
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.series import levels_of

_MOST_COMPARED = 20


class EarlierLevels:
    """`top` is their usual highest level."""

    def __init__(self, history: Sequence[Batch], channel: Channel, period_hours: float) -> None:
        runs = (levels_of(batch, channel, period_hours, faint=0) for batch in history[-_MOST_COMPARED:])
        self._runs, self._slack = [run for run in runs if run[0]], period_hours / 4
        self.top = float(np.median([max(levels) for _, levels in self._runs])) if self._runs else 0.0

    def at(self, hours: float) -> tuple[list[float], list[float]]:
        """The levels of those that reached this age, and of all at the nearest age measured."""
        nearest = [float(np.interp(hours, *run)) for run in self._runs]
        spans = (ages[0] - self._slack <= hours <= ages[-1] + self._slack for ages, _ in self._runs)
        return [level for level, within in zip(nearest, spans, strict=True) if within], nearest
