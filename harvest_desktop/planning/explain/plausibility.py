"""Catching a slipped decimal point before it is stored."""

import math

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Role, Sample
from harvest_desktop.model.learning import learn
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS, series_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.explain.doubts import FAINT_SHARE, earlier_levels, usual_range
from harvest_desktop.text import tr

_SLIP_FACTOR = 5.0
_NOTICEABLE_FACTOR = 1.5


def _believable(request: Request, role: Role, hours: float) -> tuple[float, float, float] | None:
    """The expected level and the limits of the believable, from the best source there is."""
    product = request.product
    before = request.batch.until(hours)
    own = series_of(before, product.channel(role), product.period_hours)
    if own.hours and hours - own.hours[-1] < REPEAT_WITHIN_PERIODS * product.period_hours:
        level = math.exp(own.logs[-1])
        return level, level / _NOTICEABLE_FACTOR, level * _NOTICEABLE_FACTOR
    if course := learn(product, role, request.history, before).course:
        lowest, low, median, high, highest = course.quantiles(hours, (0.001, 0.1, 0.5, 0.9, 0.999)).tolist()
        # With few data the tails are so heavy that they alone would let a tenfold slip through.
        least = min(max(lowest, min(low, median / _SLIP_FACTOR)), median / _NOTICEABLE_FACTOR)
        # Next to nothing, any factor is ordinary.
        faint = FAINT_SHARE * earlier_levels(request, role).top
        most = min(highest, max(high, max(median, faint) * _SLIP_FACTOR))
        return median, least if median > faint else 0.0, max(most, median * _NOTICEABLE_FACTOR, faint)
    if usual := usual_range(request, role, hours):
        return usual
    runs = (
        series_of(batch, product.channel(role), product.period_hours) for batch in (*request.history, before)
    )
    levels = [math.exp(np.interp(hours, run.hours, run.logs)) for run in runs if run.hours]
    if not levels:
        return None
    return float(np.median(levels)), min(levels) / _SLIP_FACTOR, max(levels) * _SLIP_FACTOR


def doubts_about(request: Request, sample: Sample) -> list[str]:
    """Why a person should look at this sample once more before it joins the request's batch."""
    doubts = []
    for channel in request.product.channels:
        role, reading = channel.key, sample.reading(channel.key)
        if reading is None:
            continue
        typed = channel.written(reading)
        usual = None if reading.bound else _believable(request, role, sample.hours)
        if usual and not usual[1] <= reading.value <= usual[2]:
            expected = channel.amount(usual[0])
            doubts.append(
                tr(
                    "{name} is {typed}, but about {expected} was expected.",
                    name=channel.name,
                    typed=typed,
                    expected=expected,
                )
            )
        elif channel.is_percent and channel.lower and reading.value > 100:
            doubts.append(tr("{name} is {typed}, which is over 100%.", name=channel.name, typed=typed))
        if role != PROTEIN and channel.reached(reading, sample.hours) and not channel.fails:
            if not channel.first_reached(request.batch):
                text = tr(
                    "At {typed}, {name} has reached its limit, which calls for harvest.",
                    name=channel.name,
                    typed=typed,
                )
                doubts.append(text)
        elif channel.fails and channel.reached(reading, sample.hours):
            doubts.append(
                tr(
                    "At {typed}, {name} has reached its limit: the batch is lost.",
                    name=channel.name,
                    typed=typed,
                )
            )
    return doubts
