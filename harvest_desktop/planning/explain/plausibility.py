"""Whether a sample's values are believable, before it is stored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.batch import Batch, ChannelKey, Sample
from harvest_desktop.model.forecaster import Forecaster
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS, series_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.explain.value_checks import FAINT_SHARE, earlier_levels, usual_range
from harvest_desktop.text import tr

_SLIP_FACTOR = 5.0
_NOTICEABLE_FACTOR = 1.5
_LEAST_SPREAD = 0.03


@dataclass(frozen=True)
class Expectation:
    """A level, the limits of the believable, and the levels one spread below and above it."""

    level: float
    least: float
    most: float
    spread: tuple[float, float] | None = None
    faint: float = 0.0

    def allows(self, value: float) -> bool:
        return self.least <= value <= self.most

    def surprise(self, value: float) -> tuple[float, float]:
        """How many spreads a value is off, and its negative log density under a t of four degrees."""

        def off(level: float) -> float:
            return abs(math.log((level + self.faint + NOTHING) / (self.level + self.faint + NOTHING)))

        edge = self.spread[value > self.level] if self.spread else None
        spread = max(off(self.most) / 3 if edge is None else off(edge), _LEAST_SPREAD)
        return off(value) / spread, 2.5 * math.log1p((off(value) / spread) ** 2 / 4) + math.log(spread)


def expectation(request: Request, role: ChannelKey, hours: float) -> Expectation | None:
    """From the best source there is."""
    return _expectation(
        request, Forecaster(request.product, request.history), request.batch.until(hours), role, hours
    )


def _expectation(
    request: Request, forecaster: Forecaster, before: Batch, role: ChannelKey, hours: float
) -> Expectation | None:
    product, channel = request.product, request.product.channel(role)
    own = series_of(before, channel, product.period_hours)
    if own.hours and hours - own.hours[-1] < REPEAT_WITHIN_PERIODS * product.period_hours:
        level = math.exp(own.logs[-1])
        return Expectation(level, level / _NOTICEABLE_FACTOR, level * _NOTICEABLE_FACTOR)
    if course := forecaster.learn(before, [role])[role].course:
        chances = (0.001, 0.1, 0.16, 0.5, 0.84, 0.9, 0.999)
        lowest, low, under, median, over, high, highest = course.quantiles(hours, chances).tolist()
        # With few data the tails are so heavy that they alone would let a tenfold slip through.
        least = min(max(lowest, min(low, median / _SLIP_FACTOR)), median / _NOTICEABLE_FACTOR)
        # Next to nothing, any factor is ordinary.
        faint = FAINT_SHARE * earlier_levels(request, role).top
        most = max(
            min(highest, max(high, max(median, faint) * _SLIP_FACTOR)), median * _NOTICEABLE_FACTOR, faint
        )
        return Expectation(median, least if median > faint else 0.0, most, (under, over), faint)
    if usual := usual_range(request, role, hours):
        return Expectation(*usual)
    runs = (series_of(batch, channel, product.period_hours) for batch in (*request.history, before))
    levels = [math.exp(np.interp(hours, run.hours, run.logs)) for run in runs if run.hours]
    if not levels:
        return None
    return Expectation(float(np.median(levels)), min(levels) / _SLIP_FACTOR, max(levels) * _SLIP_FACTOR)


def expectations(request: Request, sample: Sample) -> dict[ChannelKey, Expectation]:
    """For each of the sample's plain values, where anything is expected."""
    roles = (
        role for role, value in sample.readings.items() if not value.bound and role in request.product.keys
    )
    forecaster, before = Forecaster(request.product, request.history), request.batch.until(sample.hours)
    found = {role: _expectation(request, forecaster, before, role, sample.hours) for role in roles}
    return {role: each for role, each in found.items() if each}


def doubts_about(
    request: Request, sample: Sample, expected: Mapping[ChannelKey, Expectation] | None = None
) -> list[str]:
    """Why a person should look at this sample once more before it joins the request's batch."""
    doubts, expected = [], expectations(request, sample) if expected is None else expected
    for channel in request.product.channels:
        role, reading = channel.key, sample.reading(channel.key)
        if reading is None:
            continue
        typed = channel.written(reading)
        if (usual := expected.get(role)) and not usual.allows(reading.value):
            doubts.append(
                tr(
                    "{name} is {typed}, but about {expected} was expected.",
                    name=channel.name,
                    typed=typed,
                    expected=channel.amount(usual.level),
                )
            )
        elif channel.is_percent and channel.lower and reading.value > 100:
            doubts.append(tr("{name} is {typed}, which is over 100%.", name=channel.name, typed=typed))
        calling = next((each for each in request.product.calling if each.key == role), None)
        if channel.fails and channel.reached(reading, sample.hours):
            doubts.append(
                tr(
                    "At {typed}, {name} has reached its limit: the batch is lost.",
                    name=channel.name,
                    typed=typed,
                )
            )
        elif calling and calling.reached(reading, sample.hours) and not calling.first_reached(request.batch):
            text = tr("At {typed}, {name} has reached its limit, which calls for harvest.")
            doubts.append(text.format(name=channel.name, typed=typed))
    return doubts
