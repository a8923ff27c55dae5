"""The sampling plan of one batch: when its routine samples fall, and when each value is next due."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from itertools import count

from harvest_desktop.model import clock
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.model.sampling import ALL_DAYS

# A sample drawn this much ahead of a routine time is that routine sample, and not an extra one.
_EARLY_HOURS, _EARLY_SHARE = 1.5, 0.25
_DAY = timedelta(days=1)
_TINY_HOURS = 1e-6


class SamplingPlan:
    """The product's routine as ages of one batch. With no `start`, times of day and weekdays do not apply."""

    def __init__(self, product: Product, start: datetime | None = None) -> None:
        self._product, self._settings, self._start = product, product.sampling, start
        self.has_routine = bool(self._settings.at and start)
        self.early_hours = 0.0
        if self.has_routine:
            hours = [each.hour + each.minute / 60 for each in self._settings.at]
            gaps = (after - before for before, after in zip(hours, [*hours[1:], hours[0] + 24], strict=True))
            self.early_hours = min(_EARLY_HOURS, _EARLY_SHARE * min(gaps))

    def _local(self, age_hours: float) -> datetime:
        assert self._start
        return clock.hours_after(self._start, age_hours).astimezone(self._start.tzinfo)

    def _routine_from(self, age_hours: float) -> Iterator[float]:
        """The routine times from this age on. One that a clock change skips falls an hour later."""
        assert self._start
        first = self._local(age_hours).date() - _DAY
        for day in (first + number * _DAY for number in count()):
            for at in self._settings.at if day.weekday() in self._settings.days else ():
                moment = datetime.combine(day, at, self._start.tzinfo).astimezone(UTC)
                if (age := clock.hours_between(self._start, moment)) >= age_hours - _TINY_HOURS:
                    yield age

    def _on_a_sampling_day(self, age_hours: float) -> float:
        if self._start and self._settings.days != ALL_DAYS:
            while self._local(age_hours).weekday() not in self._settings.days:
                age_hours += min(self._product.period_hours, 24)
        return age_hours

    def next_after(self, age_hours: float | None) -> float:
        """The age of the routine sample that follows one drawn at this age, or with None, of the first."""
        earliest = self._settings.from_hours
        if self.has_routine:
            after = (age_hours or 0) + self.early_hours + 2 * _TINY_HOURS
            return next(self._routine_from(max(after, earliest)))
        if earliest and (
            age_hours is None or age_hours < earliest - _EARLY_SHARE * self._product.period_hours
        ):
            return self._on_a_sampling_day(
                max(earliest, (age_hours or -math.inf) + self._product.period_hours)
            )
        return self._on_a_sampling_day((age_hours or 0) + self._product.period_hours)

    def next_measurement(self, key: ChannelKey, measured_hours: float | None) -> float:
        """The age at which a value is due, after it was last measured at that age, or never."""
        due, every = self.next_after(measured_hours), self._product.channel(key).every_hours
        if every and measured_hours is not None:
            # The routine sample that is nearest to the value's own interval.
            while (later := self.next_after(due)) + due < 2 * (measured_hours + every) - _TINY_HOURS:
                due = later
        return due

    def due(self, batch: Batch, drawn: Mapping[ChannelKey, float] | None = None) -> dict[ChannelKey, float]:
        """For each value but the probes, the age at which it is next due. Only measuring it moves that.

        A value that is at the laboratory counts as measured, whether a sample awaits it or `drawn` gives
        the age at which it was drawn.
        """
        latest = dict(drawn or {})
        for sample in batch.samples:
            for key in (*sample.readings, *sample.awaited):
                latest[key] = max(sample.hours, latest.get(key, -math.inf))
        return {key: self.next_measurement(key, latest.get(key)) for key in self._product.sampled}
