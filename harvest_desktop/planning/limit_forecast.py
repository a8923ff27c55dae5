"""When the limits may be reached, if no further sample is seen. This needs no protein and no tree."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.course import Course
from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import WORRYING_RISK

_COARSE, _FINE = np.linspace(0, 1, 13) ** 2, np.linspace(0, 1, 7)
_CURVE, _PERIODS_PAST_THE_END = np.linspace(0, 1, 17) ** 2, 3
_A_MOMENT = 1e-6


def _crossing(delays: Array, chances: Array, level: float) -> tuple[float, float, float] | None:
    """The delays between which a chance first passes this level, and where a line puts that."""
    if not (over := np.flatnonzero(chances > level)).size:
        return None
    pair = np.s_[max(over[0] - 1, 0) : over[0] + 1]
    return delays[pair][0], delays[pair][-1], float(np.interp(level, chances[pair], delays[pair]))


class LimitForecast:
    """Delays are hours after the latest sample. `courses` has the limits that can be forecast."""

    def __init__(self, product: Product, age_hours: float, courses: Mapping[ChannelKey, Course]) -> None:
        self._product, self._age, self._courses = product, age_hours, courses
        self.limits = [each for each in product.limited if each.key in courses]
        self.failing = [each for each in self.limits if each.fails]
        self.calling = [each for each in product.calling if each.key in courses]

    def chances(self, attribute: Channel, delays: Sequence[float] | Array) -> Array:
        """Of being at the limit after each delay."""
        course, ages = self._courses[attribute.key], self._age + np.asarray(delays)
        forecast = course.growth.forecasts(np.maximum(ages - course.hours, _A_MOMENT).tolist())
        below = forecast.below(math.log(attribute.limit) - course.log_level)[:, 0]
        return np.asarray(
            (below if attribute.lower else 1 - below).clip(0, 1) * (ages >= attribute.from_hours)
        )

    def loss(self, delays: Sequence[float] | Array) -> Array:
        """The chance that some limit has lost the batch."""
        safe = [np.ones(len(delays)), *(1 - self.chances(each, delays) for each in self.failing)]
        return np.asarray(1 - np.prod(safe, axis=0))

    def loss_curve(self, exact_at: Sequence[float]) -> tuple[tuple[float, float], ...]:
        """Delays with the chance of loss, to a few days past the latest harvest. It never falls."""
        if self._product.failing and not self.failing:
            return ()
        reach = (
            max(self._product.max_hours - self._age, 0) + _PERIODS_PAST_THE_END * self._product.period_hours
        )
        delays = np.unique([*(reach * _CURVE).round(2), *exact_at])
        risks = np.maximum.accumulate(self.loss(delays)).round(6)
        return tuple(zip(delays.tolist(), risks.tolist(), strict=True))

    @cached_property
    def _course_of_risk(self) -> tuple[Array, dict[Attribute, Array]]:
        left = max(self._product.max_hours - self._age, 0)
        # A limit that starts to hold makes the risk jump.
        starts = [each.from_hours - self._age for each in self.limits if each.from_hours > self._age]
        delays = np.sort([*(left * _COARSE), *starts, *(max(start - _A_MOMENT, 0) for start in starts)])
        return delays, {each: self.chances(each, delays) for each in (*self.failing, *self.calling)}

    @cached_property
    def safe_hours(self) -> float | None:
        """Until the chance of loss passes the cap, or else 5%. None if not by the latest harvest."""
        if not self.failing:
            return None
        (delays, chances), most = self._course_of_risk, self._product.max_failure_risk or WORRYING_RISK
        lost = 1 - np.prod([1 - chances[each] for each in self.failing], axis=0)
        if not (found := _crossing(delays, lost, most)):
            return None
        delays = found[0] + (found[1] - found[0]) * _FINE
        return round((_crossing(delays, self.loss(delays), most) or found)[2], 4)

    def probable_hours(self, role: ChannelKey | Attribute) -> float | None:
        """Until a limit has more likely been reached than not. None if not by the latest harvest.

        A key stands for the nearer of its attribute's limits.
        """
        delays, chances = self._course_of_risk
        limit = next((each for each in (*self.calling, *self.failing) if role in (each, each.key)), None)
        found = _crossing(delays, chances[limit], 0.5) if limit else None
        return round(found[2], 2) if found else None

    @cached_property
    def nearest(self) -> Attribute | None:
        """The limit that will probably be reached first or, where none will, the likeliest."""

        def distance(each: Attribute) -> tuple[float, float]:
            hours = self.probable_hours(each)
            return math.inf if hours is None else hours, -self._course_of_risk[1][each].max()

        return min((each.calling or each for each in self.limits), key=distance, default=None)
