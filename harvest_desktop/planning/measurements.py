"""What a request's batch has measured, beside its earlier batches. Nothing here needs a forecast."""

import math
from functools import cached_property

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.dense import DENSE_READINGS
from harvest_desktop.model.series import REPEAT_WITHIN_PERIODS, levels_of, spaced
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.assumptions import settled
from harvest_desktop.planning.earlier import EarlierLevels, FittedProduct
from harvest_desktop.text import tr

# A young level multiplies without that meaning anything. From this share of its limit on, it may.
_MULTIPLYING_FROM = 0.25
# A value runs away when it is this much further toward its limit than any earlier batch was, and would
# reach the limit within so many periods.
_BEYOND_THE_WORST, _RUNAWAY_PERIODS = 1.1, 2


class Measurements:
    """The results of a request's batch.

    `measured` is the request with its costs and history settled. `request` and `product` are the same with
    the amount in place of the titer, where there is a volume. `age_hours` is the age of the latest result,
    a probe's too.
    """

    def __init__(self, request: Request, like: "Measurements | None" = None) -> None:
        """`like` has the same history, and its fit to that history is shared."""
        batch = request.batch
        if not batch.samples:
            raise InputError(tr("Batch {batch} has no sample to advise on.", batch=batch.id))
        self.measured = request = settled(request)
        shared = like and like.measured.product == request.product
        self.history: FittedProduct = (
            like.history if like and shared else FittedProduct(request.product, request.history)
        )
        self.product = self.history.product
        if request.product.volume:
            converted = self.history.volumes.converted(batch)
            request = Request(self.product, self.history.batches, converted, request.commitments)
        self.request = request
        self.age_hours = batch.latest_hours
        self._repeat_hours = REPEAT_WITHIN_PERIODS * self.product.period_hours
        self._levels: dict[ChannelKey, tuple[list[float], list[float]]] = {}

    @cached_property
    def sampled_hours(self) -> float:
        """The age of the latest sample with a value that is forecast. A probe's readings are no sample."""
        keys = set(self.product.weighed) & set(self.product.sampled)
        samples = (s for s in reversed(self.request.batch.samples) if keys & {*s.readings, *s.awaited})
        return next((sample.hours for sample in samples), self.age_hours)

    def is_stream(self, role: ChannelKey) -> bool:
        """Whether the latest results come so densely that only their summary counts."""
        batch = self.request.batch
        ages = sorted({hours for hours, _ in batch.measured(role)})[-DENSE_READINGS:]
        if (probe := batch.probes.get(role)) and probe[-1][0] >= max(ages, default=0):
            return True
        return len(ages) == DENSE_READINGS and ages[-1] - ages[0] < self.product.period_hours

    def latest_reading(self, role: ChannelKey) -> Reading | None:
        """The latest result, repeats merged. A bound toward the limit stands unless a repeat passed it."""
        channel, measured = self.product.channel(role), self.request.batch.measured(role)
        is_bound = measured and measured[-1][1].bound
        if not is_bound and self.is_stream(role) and (levels := self.levels(role)[1]):
            return Reading(levels[-1])
        if not measured:
            return None
        latest = [reading for hours, reading in measured if measured[-1][0] - hours < self._repeat_hours]
        values = [reading.value for reading in latest if reading.usable]
        side, unsafe = channel.side, channel.unsafe_bound
        edge = max((side * reading.value for reading in latest if reading.bound == unsafe), default=None)
        if edge is not None and not any(side * value >= edge for value in values):
            return Reading(abs(edge), unsafe)
        if values:
            return Reading(channel.merged(values))
        return latest[-1]

    def levels(self, role: ChannelKey) -> tuple[list[float], list[float]]:
        """The batch's hours and levels, zeros among them, far enough apart to show a pace."""
        if role not in self._levels:
            channel, period = self.product.channel(role), self.product.period_hours
            self._levels[role] = spaced(*levels_of(self.request.batch, channel, period, faint=0), period)
        return self._levels[role]

    def earlier(self, role: ChannelKey) -> EarlierLevels:
        return self.history.levels(role)

    def last_measured(self, role: ChannelKey) -> float | None:
        batch = self.request.batch
        latest = (*batch.measured(role)[-1:], *batch.probes.get(role, ())[-1:])
        return max((hours for hours, _ in latest), default=None)

    def is_out_of_range(self, attribute: Attribute) -> bool:
        """Whether the latest result only says that the level is somewhere toward its limit."""
        reading = self.latest_reading(attribute.key)
        return bool(reading and reading.bound == attribute.unsafe_bound)

    def hours_to_limit(self, attribute: Attribute, multiplying: bool = False) -> float:
        """The hours until its limit, were it to go on as in its last step."""
        ages, levels = self.levels(attribute.key)
        if len(ages) < 2 or attribute.side * (levels[-1] - levels[-2]) <= 0:
            return math.inf
        limit, (before, now) = attribute.limit, levels[-2:]
        steps = (limit - now) / (now - before)
        if multiplying and before and now > _MULTIPLYING_FROM * limit and not attribute.lower:
            steps = math.log(limit / now) / math.log(now / before)
        reached = ages[-1] + steps * (ages[-1] - ages[-2])
        return max(reached, attribute.from_hours or -math.inf) - self.age_hours

    def outruns(self, attribute: Attribute) -> float | None:
        """For a value that is running away, the worst that earlier batches had at this age."""
        if self.hours_to_limit(attribute) > _RUNAWAY_PERIODS * self.product.period_hours:
            return None
        ages, levels = self.levels(attribute.key)
        if not (others := self.earlier(attribute.key).at(ages[-1])[0]):
            return None
        worst = attribute.merged(others)
        return worst if attribute.used(levels[-1]) > _BEYOND_THE_WORST * attribute.used(worst) else None
