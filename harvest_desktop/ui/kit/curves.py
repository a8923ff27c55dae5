"""Drawing batches, forecasts and the harvest map on a `Chart`."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.amount import Volumes, in_amounts
from harvest_desktop.model.batch import Batch, ChannelKey, Sample
from harvest_desktop.model.channel import NO_LIMIT, Attribute, Channel
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.ui.kit.chart import Chart

if TYPE_CHECKING:
    from harvest_desktop.planning.briefing import Fan
    from harvest_desktop.planning.solvers.boundary import Boundary

# A protein limit further above the data than this would flatten the curve, so it is only named.
_LIMIT_IN_VIEW = 2.5
_MOST_POINTS = 600
_FEWEST_IN_A_BAND, _BAND_POINTS, _BAND_SMOOTHING = 3, 85, 8

_MOST_DRAWN = 2000


def values_of(batch: Batch, role: ChannelKey, bound: str = "") -> tuple[list[float], list[float]]:
    found = [(hours, reading.value) for hours, reading in batch.measured(role) if reading.bound == bound]
    # More points than a screen can show would only slow it. The latest stays.
    found = found[:: -(1 + len(found) // _MOST_POINTS)][::-1]
    return [hours for hours, _ in found], [value for _, value in found]


def _thinned(batch: Batch) -> Batch:
    """A screen has no room for more samples than this. The latest always stays."""
    step = len(batch.samples) // _MOST_DRAWN + 1
    return replace(batch, samples=batch.samples[::-step][::-1]) if step > 1 else batch


def draw_batch(chart: Chart, batch: Batch, role: ChannelKey, colour: str, size: float = 8) -> None:
    """A result out of range is a hollow triangle that points to where the level lies."""
    chart.line(*values_of(batch, role), colour)
    chart.points(*values_of(batch, role), colour, size)
    for bound, symbol in (("<", "t"), (">", "t1")):
        hours, values = values_of(batch, role, bound)
        if hours:
            chart.points(hours, values, colour, size + 3, symbol, hollow=True)


def draw_limit(chart: Chart, channel: Channel) -> None:
    """Two limits can lie close together, so their texts stand on the outer sides of the pair."""
    limit, looks = figure(channel.limit, 6), chart.looks
    calling = channel.calling if isinstance(channel, Attribute) and channel.harvest_limit else None
    if channel.fails:
        text = tr("lost at {limit}", limit=limit)
        chart.level(channel.limit, text, looks.bad, above=bool(calling) and not channel.lower)
    elif channel.key == PROTEIN:
        chart.level(channel.limit, tr("limit {limit}", limit=limit), looks.muted)
    else:
        chart.level(channel.limit, tr("harvest at {limit}", limit=limit), looks.warn, above=channel.lower)
    if calling:
        draw_limit(chart, calling)


def _smoothed(values: np.ndarray) -> np.ndarray:
    """A weighted mean of neighbours, which keeps both ends and any straight line as they are."""
    weights = np.hanning(2 * _BAND_SMOOTHING + 3)[1:-1]
    padded = np.pad(values, _BAND_SMOOTHING, "reflect", reflect_type="odd")
    return np.convolve(padded, weights / weights.sum(), "valid")


def band_of(
    runs: Sequence[tuple[Sequence[float], Sequence[float]]],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Ages, and the runs' lowest and highest levels there, without the teeth that assay noise gives.

    It spans the ages that half of them cover, since an edge jumps wherever a run ends.
    """
    grid = np.linspace(0, max(ages[-1] for ages, _ in runs), _BAND_POINTS)
    table = np.array([np.interp(grid, *run, left=np.nan, right=np.nan) for run in runs])
    known = np.isfinite(table).sum(0) >= max(2, len(runs) / 2)
    if not known.any():
        return grid[known], grid[known], grid[known]
    low, high = (_smoothed(edge(table[:, known], 0)) for edge in (np.nanmin, np.nanmax))
    return grid[known], low, high


def _draw_earlier(
    chart: Chart,
    product: Product,
    role: ChannelKey,
    earlier: Sequence[Batch],
    named: Collection[str],
    with_keys: bool,
) -> list[float]:
    """Draws the good batches as a band and the lost ones dashed, names the `named`, and gives all levels."""
    looks, channel = chart.looks, product.channel(role)
    found = ((each, *levels_of(each, channel, product.period_hours, faint=0)) for each in earlier)
    runs = [
        (each.id, bool(product.first_at_limit(each)), ages, levels) for each, ages, levels in found if ages
    ]
    good = [(ages, levels) for _, is_lost, ages, levels in runs if not is_lost]
    keys = {}
    if has_band := len(good) >= _FEWEST_IN_A_BAND:
        chart.band(*band_of(good), looks.muted, 0.16)
        keys[tr("good batches")] = looks.faint, "█"
    for name, is_lost, ages, levels in runs:
        if is_lost or name in named or not has_band:
            chart.line(
                ages,
                levels,
                looks.bad if is_lost else looks.muted if name in named else looks.faint,
                1.6 if is_lost and name in named else 1,
                is_lost,
            )
        if is_lost:
            keys[tr("lost")] = looks.bad, "╌"
        elif not has_band:
            keys[tr("earlier batches")] = looks.faint, "━"
    for were_lost, colour, sign in ((True, looks.bad, "╍"), (False, looks.muted, "━")):
        # Beside the title, since among the curves there is no place that is sure to be free.
        if alike := [name for name, is_lost, *_ in runs if name in named and is_lost == were_lost]:
            chart.key(tr("like {names}", names=", ".join(alike)), colour, sign)
    for text, (colour, sign) in keys.items() if with_keys else ():
        chart.key(text, colour, sign)
    return [level for *_, levels in runs for level in levels]


def span_with_limit(channel: Channel, values: Sequence[float]) -> tuple[float, float]:
    """What a plain axis shows: from zero or, over a lower limit, from a little under that."""
    if channel.key != PROTEIN and channel.has_limit:
        values = [*values, channel.limit]
    low, high = min(values, default=0), max(values, default=0)
    if not channel.lower:
        return 0, 1.06 * high or 1
    high = max(high, 100 if channel.is_percent else 1.2 * channel.limit)
    return max(low - 0.25 * (high - low), 0), high


def _vertical_span(channel: Channel, own: list[float], seen: list[float], log: bool) -> tuple[float, float]:
    if channel.lower:
        bottom, top = span_with_limit(channel, [*own, *(value for value in seen if value > channel.limit)])
    elif channel.has_limit and (
        channel.key != PROTEIN or channel.limit <= _LIMIT_IN_VIEW * max(seen or [math.inf])
    ):
        bottom, top = 0, max([channel.limit, *own]) * 1.06
    else:
        bottom, top = 0, max(seen, default=0) * 1.2 or (channel.limit if channel.has_limit else 1)
    if log and not bottom:
        bottom = min(min((value for value in seen if value > 0), default=top / 100) / 1.3, top / 2)
    return bottom, top


def draw_channel(
    chart: Chart,
    product: Product,
    role: ChannelKey,
    batch: Batch,
    earlier: Sequence[Batch] = (),
    fan: Fan | None = None,
    with_keys: bool = True,
    alike: Collection[str] = (),
    final: Sample | None = None,
) -> None:
    """One channel over the whole run, on a chart that has been reset. `final` holds the values at harvest."""
    channel, looks, batch = product.channel(role), chart.looks, _thinned(batch)
    if role == PROTEIN and product.volume:
        # Its limit is an amount, which has no place among titers.
        channel = replace(channel, limit=NO_LIMIT)
    colour = looks.of(role)
    own = [reading.value for _, reading in batch.measured(role)]
    last = final and final.reading(role)
    own += [value for _, value in batch.probes.get(role, ())] + ([last.value] if last else [])
    seen = own + _draw_earlier(chart, product, role, earlier, alike, with_keys)
    if fan:
        lowest, highest = (
            float(np.interp(fan.hours[0] + product.period_hours, fan.hours, edge))
            for edge in (fan.lowest, fan.highest)
        )
        seen += [
            lowest,
            *np.minimum([fan.median.max(), highest], math.inf if channel.lower else channel.limit),
        ]
    bottom, top = _vertical_span(channel, own, seen, chart.log_y)

    if fan:
        # Qt draws far outside the view slowly, and not always rightly.
        edges = np.clip([fan.lowest, fan.low, fan.median, fan.high, fan.highest], bottom / 10, top * 10)
        chart.band(fan.hours, edges[0], edges[4], colour, 0.12)
        chart.band(fan.hours, edges[1], edges[3], colour, 0.16)
        chart.line(fan.hours, edges[2], colour, 1.2, dashed=True)
        chart.key(tr("forecast"), colour, "▒")
    if channel.has_limit and channel.limit <= top:
        draw_limit(chart, channel)
        if channel.from_hours:
            chart.key(tr("limit from {age}", age=product.age(channel.from_hours)), looks.muted, "╌")
    elif channel.has_limit:
        chart.key(tr("limit {limit}", limit=figure(channel.limit, 6)), looks.muted, "↑")
    if probe := batch.probes.get(role):
        chart.line([age for age, _ in probe], [value for _, value in probe], colour, 1)
    if channel.probe:
        chart.line(*values_of(batch, role), colour, 1)
    else:
        draw_batch(chart, batch, role, colour)
    if final and last:
        chart.points([final.hours], [last.value], colour, 11, "d")
        chart.key(tr("at harvest"), colour, "◆")
    if not (own or fan):
        chart.say_empty(tr("No values yet"))
    chart.frame(
        (0, 1.01 * max([product.max_hours, *batch.times[-1:], final.hours if final else 0])), (bottom, top)
    )


def draw_map(
    chart: Chart,
    product: Product,
    boundary: Boundary,
    batch: Batch | None = None,
    earlier: Sequence[Batch] = (),
) -> None:
    """The boundary in the plane of the protein and one attribute, and the batch's path."""
    looks, channel, far = chart.looks, product.channel(boundary.role), boundary.far
    batch, earlier = batch and Volumes(product, earlier).converted(batch), in_amounts(product, earlier[-20:])
    pairs = (
        (s.reading(PROTEIN), s.reading(boundary.role)) for s in (_thinned(batch).samples if batch else ())
    )
    both = [(protein.value, level.value) for protein, level in pairs if protein and level]
    most = boundary.protein[-1]
    reached = [1.5 * value for other in earlier for value in values_of(other, PROTEIN)[1]]
    widest = most
    if both or not product.protein.has_limit:
        widest = min(max([*(reached or [0.3 * most]), *(2.5 * p for p, _ in both[-1:])]), most) or most

    edge = (0.0, *boundary.protein), (boundary.impurity[0], *boundary.impurity)
    # Not green: this is the side nearer the limit.
    chart.band(*edge, [channel.limit] * len(edge[0]), looks.warn, 0.18)
    chart.line(*edge, looks.warn)
    draw_limit(chart, channel)
    if channel.key == IMPURITY and not channel.lower:
        by_rule = channel.level_at(RULE_OF_THUMB_SHARE)
        chart.level(by_rule, "", looks.muted)
        chart.text(
            widest, by_rule, tr("{share} rule", share=percent(RULE_OF_THUMB_SHARE)), looks.muted, (1, 1)
        )
    chart.text(widest, channel.limit, tr("Harvest"), looks.warn, (1, channel.lower))
    if abs(np.interp(0.8 * widest, boundary.protein, boundary.impurity) - far) > 0.12 * abs(
        channel.limit - far
    ):
        chart.text(0.93 * widest, far, tr("Continue"), looks.text, (1, not channel.lower))
    if both:
        proteins, levels = zip(*both, strict=True)
        chart.line(proteins, levels, looks.accent, 1.5)
        chart.points(proteins, levels, looks.accent, 5)
        chart.points(proteins[-1:], levels[-1:], looks.accent, 12)
    room = 0.08 * (far - channel.limit) * channel.lower
    chart.frame((0, widest), (min(far, channel.limit) - room, max(far, channel.limit)))
