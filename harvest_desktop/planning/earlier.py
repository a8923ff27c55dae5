"""A product's earlier batches, as the advice uses them: fitted once, and as levels to compare with."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from harvest_desktop.model.amount import Volumes, by_amount
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.forecaster import Forecaster
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of

_MOST_COMPARED = 20


class EarlierLevels:
    """What the latest earlier batches had of one channel. `top` is their usual highest level."""

    def __init__(self, history: Sequence[Batch], channel: Channel, period_hours: float) -> None:
        runs = (levels_of(batch, channel, period_hours, faint=0) for batch in history[-_MOST_COMPARED:])
        self._runs, self._slack = [run for run in runs if run[0]], period_hours / 4
        self.top = float(np.median([max(levels) for _, levels in self._runs])) if self._runs else 0.0

    def at(self, hours: float) -> tuple[list[float], list[float]]:
        """The levels of those that reached this age, and of all at the nearest age measured."""
        nearest = [float(np.interp(hours, *run)) for run in self._runs]
        spans = (ages[0] - self._slack <= hours <= ages[-1] + self._slack for ages, _ in self._runs)
        return [level for level, within in zip(nearest, spans, strict=True) if within], nearest


class FittedProduct:
    """A product with its history, and what is fitted to that history alone. Replays share one.

    `product` and `batches` count the amount in place of the titer, where there is a volume.
    """

    def __init__(self, product: Product, history: tuple[Batch, ...]) -> None:
        self._measured, self.product, self.volumes = (
            (product, history),
            by_amount(product),
            Volumes(product, history),
        )
        self.batches = tuple(map(self.volumes.converted, history))
        self._levels: dict[ChannelKey, EarlierLevels] = {}
        self._good_levels: dict[ChannelKey, EarlierLevels] = {}

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.product, self.batches)

    @cached_property
    def titer_forecaster(self) -> Forecaster:
        """The forecaster of the values as they are measured."""
        return Forecaster(*self._measured) if self._measured[0].volume else self.forecaster

    def levels(self, key: ChannelKey) -> EarlierLevels:
        if key not in self._levels:
            self._levels[key] = EarlierLevels(
                self.batches, self.product.channel(key), self.product.period_hours
            )
        return self._levels[key]

    @cached_property
    def _good(self) -> list[Batch]:
        latest = self._measured[1][-2 * _MOST_COMPARED :]
        return [batch for batch in latest if not self.product.first_at_limit(batch)]

    def good_levels(self, key: ChannelKey) -> EarlierLevels:
        """The levels, as they were measured, of the batches that were not lost."""
        if key not in self._good_levels:
            product = self._measured[0]
            self._good_levels[key] = EarlierLevels(self._good, product.channel(key), product.period_hours)
        return self._good_levels[key]
