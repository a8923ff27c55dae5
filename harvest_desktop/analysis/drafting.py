"""The schedule and the limits that a plant's own runs suggest."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import MOST_PERIODS

_USUAL_PERIODS = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24, 48, 72, 168)
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_HIGHEST_FLOOR, _LOWEST_FLOOR, _FLOOR_MARGIN = 80, 10, 10
_CEILING_MARGIN, _OVERRUN = 1.25, 1.03


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(step for step in _ROUND if step * unit >= value) * unit:.3g}")


def draft_schedule(batches: Sequence[Batch]) -> tuple[float, float, float]:
    """The period, and the earliest and the latest harvest. At least one batch needs two times."""
    runs = [batch.times for batch in batches if len(batch.times) > 1]
    gaps = np.sort([after - before for times in runs for before, after in pairwise(times)])
    # By the time that they span, so that repeats and quick pairs of samples do not count.
    gap = min(gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)], np.median(gaps[gaps > gaps.mean() / 4]))
    short, usual, long = np.quantile([times[-1] for times in runs], [0.1, 0.5, 0.9]).tolist()
    period = min(_USUAL_PERIODS, key=lambda each: abs(math.log(each / gap)))
    period = max(period, _rounded_up(long / MOST_PERIODS))
    latest = max(math.ceil(long / period - 0.25), 1) * period
    latest = math.ceil(long) if long > _OVERRUN * latest and long <= MOST_PERIODS * period - 1 else latest
    earliest = math.floor(min(max(short - 2 * period, usual / 2), 0.8 * usual) / period) * period
    return float(period), float(earliest), float(latest)


def _runs(batches: Sequence[Batch], role: ChannelKey) -> list[list[tuple[float, float]]]:
    return [run for batch in batches if (run := [(h, reading.value) for h, reading in batch.measured(role)])]


def with_floor(attribute: Attribute, batches: Sequence[Batch], period_hours: float) -> Attribute:
    """For a falling percentage: clearly under where runs usually end, and after any early dip."""
    runs = _runs(batches, attribute.key)
    usual = float(np.median([run[-1][1] for run in runs]))
    floor = min(max(5 * math.floor((usual - _FLOOR_MARGIN) / 5), _LOWEST_FLOOR), _HIGHEST_FLOOR)
    early = (
        hours
        for run in runs
        for hours, value in run
        if value <= floor
        and hours < run[-1][0] / 2
        and any(later > floor for age, later in run if age > hours)
    )
    from_hours = (max(early, default=-period_hours) // period_hours + 1) * period_hours
    return replace(attribute, limit=float(floor), lower=True, at_limit="harvest", from_hours=from_hours)


def with_ceiling(attribute: Attribute, batches: Sequence[Batch]) -> Attribute:
    """A little above all that any run reached: beyond that, nothing is known."""
    highest = max(value for run in _runs(batches, attribute.key) for _, value in run)
    return replace(attribute, limit=_rounded_up(_CEILING_MARGIN * highest)) if highest else attribute


def rise(batches: Sequence[Batch], role: ChannelKey) -> float:
    """From 0 to 1: how far a value rises as a product does, from nothing to its highest at the end."""
    scores = []
    for run in _runs(batches, role):
        if len(run) > 2 and (top := max(values := [value for _, value in run])):
            steps = np.diff(values)
            scores.append(
                max(values[-1] - values[0], 0) / top * steps.clip(0).sum() / max(np.abs(steps).sum(), 1e-300)
            )
    return float(np.median(scores)) if scores else 0.0


def stopped_by(attribute: Attribute, batches: Sequence[Batch]) -> list[str]:
    return [batch.id for batch in batches if attribute.has_limit and attribute.first_reached(batch)]
