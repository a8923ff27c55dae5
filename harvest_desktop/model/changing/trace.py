"""One series of one batch as changing growth reads it: levels over time, zeros among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import LARGEST_READING, Batch, ChannelKey, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.changing.priors import FAINT_SHARE, OVERFLOW_FACTOR, PLANNED_RETURN, SPIKE_FACTOR
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of, spaced
from harvest_desktop.model.student import Array

VANISHED_SHARE = 0.5
_MOST_VALUES = 32
_MOST_PERCENT = 105.0


@dataclass(frozen=True)
class SeriesTraits:
    """What is known of a series besides its values.

    `danger` is the way in which a crash moves it: 1 up, -1 down, 0 where it has none. A product `accumulates`
    from nothing, and is run in the hope of reaching at least `planned`.
    """

    period_hours: float
    max_hours: float
    prior: Belief | None = None
    is_percent: bool = False
    danger: int = 0
    accumulates: bool = False
    planned: float = 0.0


def traits_of(product: Product, role: ChannelKey, highest: float = 0.0) -> SeriesTraits:
    """A channel's traits. `highest` is the highest level seen, since some percentages go far past 100."""
    channel, costs = product.channel(role), product.costs
    known = product.period_hours, product.max_hours, channel.prior
    is_percent = channel.is_percent and (
        (channel.has_limit and not channel.lower) or highest <= _MOST_PERCENT
    )
    if role != PROTEIN:
        return SeriesTraits(*known, is_percent, danger=channel.side * channel.has_limit)
    if product.volume:
        # The costs and the limit speak of the amount, and say nothing of the titer.
        return SeriesTraits(*known, is_percent, accumulates=True)
    time_cost = product.economics.time_cost(product.max_hours)
    planned = (
        (PLANNED_RETURN * time_cost - costs.batch_value) / costs.protein_value if costs.protein_value else 0
    )
    return SeriesTraits(*known, is_percent, accumulates=True, planned=min(max(planned, 0), channel.limit))


@dataclass(frozen=True)
class Spike:
    """A lone value that is far off both its neighbours."""

    place: int
    hours: float
    is_high: bool


@dataclass(frozen=True)
class Trace:
    """One run's ages and levels, with the weight of that run."""

    hours: Array
    levels: Array
    weight: float = 1.0
    place: int = 0  # among the earlier batches
    mirrored: bool = False  # a viability, whose changes are judged by the dead cells

    def __len__(self) -> int:
        return len(self.hours)

    def keeping(self, which: np.ndarray | slice) -> "Trace":
        return replace(self, hours=self.hours[which], levels=self.levels[which])

    @cached_property
    def spike(self) -> Spike | None:
        """The wildest value that is far off both its neighbours. Between two such stands a sound one."""
        if len(self) < 3:
            return None
        levels = np.maximum(100 - self.levels, 0) if self.mirrored else self.levels
        steps = np.diff(np.log(levels + (0.1 * levels.mean() or 1))) * (-1 if self.mirrored else 1)
        is_far = np.minimum(abs(steps[:-1]), abs(steps[1:])) > np.log(SPIKE_FACTOR)
        spikes = is_far & (steps[:-1] * steps[1:] < 0)
        if not spikes.any():
            return None
        before = int(np.argmax(spikes * abs(steps[:-1] - steps[1:])))
        return Spike(before + 1, float(self.hours[before + 1]), bool(steps[before] > 0))

    def tidied(self, others: Sequence["Trace"], period_hours: float) -> "Trace":
        """Without a spike, unless another run has the same; and thinned where samples are dense."""
        trace = self
        if (spike := self.spike) and not any(
            run is not self
            and run.spike
            and run.spike.is_high == spike.is_high
            and abs(run.spike.hours - spike.hours) < 1.5 * period_hours
            for run in others
        ):
            trace = self.keeping(np.arange(len(self)) != spike.place)
        if len(trace) > _MOST_VALUES:
            marks = np.linspace(trace.hours[0], trace.hours[-1], _MOST_VALUES)
            trace = trace.keeping(np.unique(np.searchsorted(trace.hours, marks)))
        return trace


def trace_of(
    channel: Channel, hours: list[float], levels: list[float], weight: float = 1.0, place: int = 0
) -> Trace:
    mirrored = channel.is_percent and channel.lower and max(levels, default=0) <= _MOST_PERCENT
    return Trace(np.array(hours), np.array(levels), weight, place, mirrored)


def _overflow_as_a_level(sample: Sample, batch: Batch, channel: Channel) -> Sample:
    """The sample with `>x` as a level. A crash is often recorded so, and must not be forgotten for that."""
    reading = sample.reading(channel.key)
    if not (reading and reading.bound == channel.unsafe_bound):
        return sample
    if any(abs(hours - sample.hours) < 1 and other.usable for hours, other in batch.measured(channel.key)):
        return sample
    level = min(OVERFLOW_FACTOR**channel.side * reading.value, LARGEST_READING / 2)
    return replace(sample, readings={channel.key: Reading(level)})


def earlier_levels_of(
    batch: Batch, channel: Channel, period_hours: float, highest: float
) -> tuple[list[float], list[float]]:
    """An earlier batch's ages and levels. `highest` is the highest usable value of all earlier batches."""
    if channel.key != PROTEIN and channel.has_limit:
        samples = tuple(_overflow_as_a_level(sample, batch, channel) for sample in batch.samples)
        batch = replace(batch, samples=samples)
    return levels_of(batch, channel, period_hours, FAINT_SHARE * highest)


def running_trace(batch: Batch, channel: Channel, period_hours: float, highest: float) -> Trace:
    readings = [reading for _, reading in batch.measured(channel.key)]
    faint = FAINT_SHARE * max([highest, *(reading.value for reading in readings if reading.usable)])
    hours, levels = spaced(*levels_of(batch, channel, period_hours, faint), period_hours)
    own = trace_of(channel, hours, levels)
    # A level that drops below the assay's range from far above it is not believed until seen twice.
    is_bound = len(own) > 1 and readings[-1].bound == "<" and levels[-1] == readings[-1].value / 2
    is_doubted = is_bound and not channel.lower and readings[-1].value < VANISHED_SHARE * levels[-2]
    return own.keeping(slice(-1)) if is_doubted else own
