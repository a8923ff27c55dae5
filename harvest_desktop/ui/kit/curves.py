"""Drawing batches, forecasts and the harvest map on a `Chart`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from harvest_desktop.model.batch import Batch, Role
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.ui.kit.chart import Chart

if TYPE_CHECKING:
    from harvest_desktop.planning.briefing import Fan
    from harvest_desktop.planning.solvers.boundary import Boundary

# A protein limit further above the data than this would flatten the curve, so it is only named.
_LIMIT_IN_VIEW = 2.5


def values_of(batch: Batch, role: Role, bound: str = "") -> tuple[list[float], list[float]]:
    found = [(s.hours, r.value) for s in batch.samples if (r := s.reading(role)) and r.bound == bound]
    return [hours for hours, _ in found], [value for _, value in found]


def draw_batch(chart: Chart, batch: Batch, role: Role, colour: str, size: float = 8) -> None:
    """A result out of range is a hollow triangle that points to where the level lies."""
    chart.line(*values_of(batch, role), colour)
    chart.points(*values_of(batch, role), colour, size)
    for bound, symbol in (("<", "t"), (">", "t1")):
        hours, values = values_of(batch, role, bound)
        if hours:
            chart.points(hours, values, colour, size + 3, symbol, hollow=True)


def draw_channel(
    chart: Chart,
    product: Product,
    role: Role,
    batch: Batch,
    earlier: Sequence[Batch] = (),
    fan: Fan | None = None,
) -> None:
    """One channel over the whole run, on a chart that has been reset."""
    channel, looks = product.channel(role), chart.looks
    colour = getattr(looks, role)
    own = [reading.value for sample in batch.samples if (reading := sample.reading(role))]
    seen = list(own)
    for other in earlier:
        hours, values = values_of(other, role)
        chart.line(hours, values, looks.faint, 1)
        seen += values
    ahead: list[float] = []
    if fan:
        ahead = [
            float(np.interp(fan.hours[0] + product.period_hours, fan.hours, edge))
            for edge in (fan.lowest, fan.highest)
        ]
        seen += [ahead[0], *np.minimum([fan.median.max(), ahead[1]], channel.limit)]

    top = max(seen, default=channel.limit)
    in_view = role == "impurity" or channel.limit <= _LIMIT_IN_VIEW * top
    top = max([channel.limit, *own]) * 1.06 if in_view else top * 1.2 or channel.limit
    bottom = min((value for value in seen if value > 0), default=top / 100) / 1.3 if chart.log_y else 0

    if fan:
        # Qt draws far outside the view slowly, and not always rightly.
        lowest, low, median, high, highest = np.clip(
            [fan.lowest, fan.low, fan.median, fan.high, fan.highest], bottom / 10, top * 10
        )
        chart.band(fan.hours, lowest, highest, colour, 0.12)
        chart.band(fan.hours, low, high, colour, 0.16)
        chart.line(fan.hours, median, colour, 1.2, dashed=True)
        chart.key(tr("forecast, 50% and 90%"), colour, "▒")
    if earlier:
        chart.key(tr("earlier batches"), looks.faint)
    limit = figure(channel.limit, 6)
    if role == "impurity":
        chart.level(channel.limit, tr("fails at {limit}", limit=limit), looks.bad)
    elif in_view:
        chart.level(channel.limit, tr("limit {limit}", limit=limit), looks.muted)
    else:
        chart.key(tr("limit {limit}", limit=limit), looks.muted, "↑")
    draw_batch(chart, batch, role, colour)
    if not (own or fan):
        chart.say_empty(tr("No values yet"))
    chart.frame((0, max([product.max_hours, *batch.times])), (min(bottom, top / 2), top))


def draw_map(
    chart: Chart,
    product: Product,
    boundary: Boundary,
    batch: Batch | None = None,
    earlier: Sequence[Batch] = (),
) -> None:
    """The boundary in the protein-impurity plane, the 60% rule, and the batch's path."""
    looks, protein, impurity = chart.looks, product.protein, product.impurity
    both = [
        (s.protein.value, s.impurity.value)
        for s in (batch.samples if batch else ())
        if s.protein and s.impurity
    ]
    reached = [1.5 * value for other in earlier for value in values_of(other, "protein")[1]]
    widest = (
        max([*(reached or [0.3 * protein.limit]), *(2.5 * p for p, _ in both)]) if both else protein.limit
    )
    widest = min(widest, protein.limit) or protein.limit
    edge = (0.0, *boundary.protein), (boundary.impurity[0], *boundary.impurity)
    chart.band(*edge, [impurity.limit] * len(edge[0]), looks.good, 0.16)
    chart.line(*edge, looks.good)
    chart.level(RULE_OF_THUMB_SHARE * impurity.limit, "", looks.muted)
    chart.text(
        widest,
        RULE_OF_THUMB_SHARE * impurity.limit,
        tr("{share} rule", share=percent(RULE_OF_THUMB_SHARE)),
        looks.muted,
        (1, 1),
    )
    chart.text(widest, impurity.limit, tr("Harvest"), looks.good, (1, 0))
    if np.interp(0.8 * widest, boundary.protein, boundary.impurity) > 0.12 * impurity.limit:
        chart.text(0.93 * widest, 0, tr("Continue"), looks.text, (1, 1))
    if both:
        proteins, impurities = zip(*both, strict=True)
        chart.line(proteins, impurities, looks.accent, 1.5)
        chart.points(proteins, impurities, looks.accent, 5)
        chart.points(proteins[-1:], impurities[-1:], looks.accent, 12)
    chart.frame((0, widest), (0, impurity.limit))
