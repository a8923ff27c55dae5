"""One channel of one batch, as the growth models see it: usable log levels over time."""

import math
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, pairwise
from operator import sub

import numpy as np

from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.channel import Channel, as_channel
from harvest_desktop.model.dense import DENSE_READINGS, dense_among, smoothed
from harvest_desktop.model.sampling import REPEAT_WITHIN_PERIODS
from harvest_desktop.watch import make_way

_PACE_SEEN_OVER_PERIODS = 0.3
# So many repeats are an instrument's stream, whose highest value is only its noise.
_MANY_REPEATS = 5


@dataclass(frozen=True, slots=True)
class Series:
    hours: tuple[float, ...]
    logs: tuple[float, ...]
    weight: float = 1.0

    def steps(self) -> Iterator[tuple[float, float]]:
        """The hours and the log growth between consecutive usable values."""
        for (start, before), (end, after) in pairwise(zip(self.hours, self.logs, strict=True)):
            yield end - start, after - before

    @property
    def rate_count(self) -> int:
        return max(len(self.hours) - 1, 0)

    def keeping(self, indices: Iterable[int]) -> "Series":
        kept = sorted(indices)
        return Series(tuple(self.hours[k] for k in kept), tuple(self.logs[k] for k in kept), self.weight)


def usable_repeats(
    batch: Batch, role: Channel | ChannelKey, period_hours: float, faint: float | None = None
) -> list[tuple[float, list[float]]]:
    """Each sampling time with its usable values. With `faint`, zero is one, and `<x` up to it is x / 2."""
    groups: list[tuple[float, list[float]]] = []
    first, within = -math.inf, REPEAT_WITHIN_PERIODS * period_hours
    for hours, reading in batch.measured(role if isinstance(role, str) else role.key):
        value = reading.value
        if not reading.usable:
            if faint is None or reading.bound == ">" or value > faint:
                continue
            value /= 2
        if hours - first < within:
            groups[-1][1].append(value)
            groups[-1] = (hours, groups[-1][1])
        else:
            first = hours
            groups.append((hours, [value]))
    return groups


def levels_of(
    batch: Batch, role: Channel | ChannelKey, period_hours: float, faint: float | None = None
) -> tuple[list[float], list[float]]:
    """One channel's ages and levels. Repeats count once, and dense readings are smoothed."""
    make_way()
    key = role if isinstance(role, str) else role.key
    # Long histories are read for every advice, and nearly all their batches need no more than this.
    hours = [sample.hours for sample in batch.samples]
    plain = [r.value for s in batch.samples if (r := s.readings.get(key)) and r.value and not r.bound]
    closest = min(map(sub, hours[1:], hours), default=math.inf)
    if len(plain) == len(hours) and closest * DENSE_READINGS > period_hours and key not in batch.probes:
        return hours, plain
    groups = usable_repeats(batch, role, period_hours, faint)
    if probe := batch.probes.get(key):
        medians = {age: [max(value, 0.0)] for age, value in probe if value > 0 or faint is not None}
        groups = sorted((medians | dict(groups)).items())
    hours, channel = [age for age, _ in groups], as_channel(role)
    dense = dense_among(hours, period_hours)
    levels = [
        values[0]
        if len(values) == 1
        else statistics.median(values)
        if is_dense or len(values) >= _MANY_REPEATS
        else channel.merged(values)
        for (_, values), is_dense in zip(groups, dense, strict=True)
    ]
    return smoothed(hours, levels, period_hours) if any(dense) else (hours, levels)


def spaced(hours: list[float], levels: list[float], period_hours: float) -> tuple[list[float], list[float]]:
    """Without values that a later one follows too soon to tell a pace from the assay's noise."""
    kept: list[int] = []
    for index in reversed(range(len(hours))):
        if not kept or hours[kept[-1]] - hours[index] >= _PACE_SEEN_OVER_PERIODS * period_hours:
            kept.append(index)
    return [hours[index] for index in kept[::-1]], [levels[index] for index in kept[::-1]]


def series_of(batch: Batch, role: Channel | ChannelKey, period_hours: float) -> Series:
    hours, levels = levels_of(batch, role, period_hours)
    return Series(tuple(hours), tuple(map(math.log, levels)), batch.weight)


def learn_belief(prior: Belief | None, runs: Iterable[Series], period_hours: float) -> Belief:
    """What `Belief.updated` gives step by step, from sums."""
    before = prior or Belief()
    runs = [run for run in runs if len(run.hours) > 1]
    if not runs:
        return before
    counts = np.array([len(run.hours) for run in runs])
    # From one run's last value to the next run's first is no step.
    joins = counts.cumsum()[:-1] - 1
    hours, g = (
        np.delete(np.diff(np.fromiter(chain.from_iterable(values), float)), joins)
        for values in ((run.hours for run in runs), (run.logs for run in runs))
    )
    d, w = hours / period_hours, np.repeat([float(run.weight) for run in runs], counts - 1)
    nu = before.nu + w @ d
    alpha = (before.nu * before.alpha + w @ g) / nu
    misfit = before.nu * (before.alpha - alpha) ** 2 + w @ ((g - alpha * d) ** 2 / d)
    # Identical rates leave nothing but rounding.
    misfit *= misfit > 1e-24
    return Belief(
        float(alpha), float(nu), before.lambda_ + float(w.sum()) / 2, before.beta + float(misfit) / 2
    )
