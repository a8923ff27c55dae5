"""The schedule and the limits that a plant's own runs suggest."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import time
from itertools import pairwise

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.clock import hours_after
from harvest_desktop.model.product import MOST_PERIODS, Product
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.model.student import Array

_USUAL_PERIODS = (0.25, 0.5, 1, 2, 3, 4, 6, 8, 12, 24, 48, 72, 168)
_ROUND = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_HIGHEST_FLOOR, _LOWEST_FLOOR, _FLOOR_MARGIN = 80, 10, 10
_CEILING_MARGIN, _OVERRUN = 1.25, 1.03
_NEAR_SHARE = 0.08
# A value this many times both its neighbours is a slip.
_SPIKE = 2
# Beside the usual run: the least yield, and the greatest length, at which a run's peak shapes the window.
_LEAST_YIELD_SHARE, _LONGEST_SHARE = 0.25, 1.5
_DAY, _NEAR_MINUTES, _ROUTINE_SHARE = 1440, 90, 0.7
_FEWEST_FOR_A_ROUTINE, _MOST_TIMES_A_DAY = 6, 4


def _rounded_up(value: float) -> float:
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{next(step for step in _ROUND if step * unit >= value) * unit:.3g}")


def _period(runs: Sequence[list[float]]) -> float:
    gaps = np.sort([after - before for times in runs for before, after in pairwise(times)])
    # By the time that they span, so that repeats and quick pairs of samples do not count.
    gap = min(gaps[np.searchsorted(gaps.cumsum(), gaps.sum() / 2)], np.median(gaps[gaps > gaps.mean() / 4]))
    usual = min(_USUAL_PERIODS, key=lambda each: abs(math.log(each / gap)))
    own = float(round(gap) if gap > 3 else f"{gap:.2g}")
    # An interval that most samples keep is the plant's routine, however unusual.
    is_kept = np.mean(np.abs(gaps / own - 1) < _NEAR_SHARE) > 0.5
    return own if is_kept and abs(usual / gap - 1) > _NEAR_SHARE else usual


def peak_ages(batches: Sequence[Batch], volume: ChannelKey | None = None) -> dict[str, float]:
    """By run, the age of its highest yield. Lone spikes, and runs that make next to nothing, do not count."""
    peaks = {}
    for batch in batches:
        if (
            len(run := [(h, reading.value) for h, reading in batch.measured(PROTEIN) if not reading.bound])
            < 2
        ):
            continue
        ages, values = np.array(run).T
        if volume and (volumes := _runs([batch], volume)):
            values = values * np.interp(ages, *np.array(volumes[0]).T)
        near = np.maximum(np.append(values[1:], np.inf), np.append(np.inf, values[:-1]))
        top = int(np.argmax(np.where(values > _SPIKE * near, 0, values)))
        peaks[batch.id] = float(ages[top]), float(values[top])
    least = _LEAST_YIELD_SHARE * float(np.median([top for _, top in peaks.values()] or [0]))
    return {name: age for name, (age, top) in peaks.items() if top > least and age > 0}


def draft_schedule(batches: Sequence[Batch], volume: ChannelKey | None = None) -> tuple[float, float, float]:
    """The period, and the earliest and the latest harvest. At least one batch needs two times."""
    runs = [batch.times for batch in batches if len(batch.times) > 1]
    short, usual, long = np.quantile([times[-1] for times in runs], [0.1, 0.5, 0.9]).tolist()
    ends = {batch.id: batch.times[-1] for batch in batches if batch.samples}
    peaks = [pair for key in {None, volume} for pair in peak_ages(batches, key).items()]
    long = max([long, *(age for _, age in peaks if age < _LONGEST_SHARE * long)])
    period = max(_period(runs), _rounded_up(long / (MOST_PERIODS - 1)))
    latest = max(math.ceil(long / period - 0.25), 1) * period
    latest = math.ceil(long) if long > _OVERRUN * latest and long <= MOST_PERIODS * period - 1 else latest
    # A run that is highest at its end may have been cut short, or may still be going.
    first_peak = min((age for name, age in peaks if age < ends[name]), default=math.inf)
    earliest = min(max(short - 2 * period, usual / 2), 0.8 * usual, first_peak)
    return float(period), float(f"{math.floor(earliest / period) * period:.6g}"), float(f"{latest:.6g}")


def peaks_outside(product: Product, batches: Sequence[Batch]) -> list[str]:
    """The runs whose highest yield lies before or after the harvest window."""
    ends = {batch.id: batch.times[-1] for batch in batches if batch.samples}
    latest = _OVERRUN * product.max_hours
    peaks = peak_ages(batches, product.volume).items()
    return [name for name, age in peaks if age > latest or age < min(product.min_hours, ends[name])]


def _routine_times(minutes: Array, count: int) -> tuple[time, ...]:
    """So many times of day that most samples are near one of them; else none."""
    found, left = [], minutes
    for _ in range(count):
        offsets = (left - np.arange(0, _DAY, 30)[:, None] + _DAY / 2) % _DAY - _DAY / 2
        best = int(np.argmax((np.abs(offsets) <= _NEAR_MINUTES).sum(axis=1)))
        near = np.abs(offsets[best]) <= _NEAR_MINUTES
        if near.sum() < _ROUTINE_SHARE * len(minutes) / count / 2:
            return ()
        found.append(time(*divmod(round(best + float(np.median(offsets[best, near])) / 30) * 30 % _DAY, 60)))
        left = left[~near]
    return tuple(found) if len(left) <= (1 - _ROUTINE_SHARE) * len(minutes) else ()


def draft_sampling(batches: Sequence[Batch], period_hours: float, max_hours: float) -> Sampling:
    """The routine that the runs kept: its times of day and weekdays, where they have clock times."""
    firsts = [later[0] for batch in batches if (later := [h for h in batch.times if h > period_hours / 2])]
    first = math.floor(min(firsts, default=0) / period_hours + 0.25) * period_hours
    sampling = Sampling(from_hours=float(first) if period_hours < first < max_hours / 2 else 0.0)
    # The sample at inoculation follows no routine.
    runs = [
        [hours_after(b.start, h).astimezone(b.start.tzinfo) for h in b.times if h > 0]
        for b in batches
        if b.start
    ]
    minutes = np.array([each.hour * 60 + each.minute for run in runs for each in run], float)
    count = round(24 / period_hours)
    # Dates with no time of day are read as midnight.
    if len(minutes) < _FEWEST_FOR_A_ROUTINE or not minutes.any() or not 1 <= count <= _MOST_TIMES_A_DAY:
        return sampling
    sampled = {each.weekday() for run in runs for each in run}
    spanned = Counter(
        (run[0].weekday() + day) % 7
        for run in runs
        if run
        for day in range((run[-1].date() - run[0].date()).days)
    )
    days = frozenset(day for day in range(7) if day in sampled or spanned[day] < 2)
    return replace(sampling, at=_routine_times(minutes, count), days=days)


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


def with_loss_limit(attribute: Attribute, crashed: Sequence[Batch], good: Sequence[Batch]) -> Attribute:
    """A floor that loses the crashed runs, and no others if it can. The old floor calls for harvest."""
    highest = max(run[-1][1] for run in _runs(crashed, attribute.key))
    kept = [value for run in _runs(good, attribute.key) for h, value in run if h >= attribute.from_hours]
    limit = max(5.0, 5.0 * math.ceil(highest / 5))
    limit = limit if limit < min(kept, default=100) else max(highest, 1.0)
    call = max(attribute.limit, limit + _FLOOR_MARGIN)
    return replace(attribute, limit=limit, at_limit="fail", harvest_limit=call if call < 100 else None)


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
