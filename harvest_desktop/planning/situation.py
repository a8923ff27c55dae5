"""The decision at one sample, and what can be said of it exactly, without a tree."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvest_desktop.model.batch import Role
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.course import Course
from harvest_desktop.model.growth import Growth
from harvest_desktop.model.product import Product
from harvest_desktop.model.reward import expected_reward
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption, Outlook
from harvest_desktop.planning.schedule import Stage, stage_at

EXACT_POINTS = 96


def levels_ahead(growth: Growth, headroom: Array, hours: list[float], points: int) -> tuple[Array, Array]:
    """By time and node: the chance of being under the limit, and E[level / limit; under it].

    `headroom` is log(limit / level). Only the first of `hours` may be 0.
    """
    now = hours[0] <= 0
    under, mean = np.empty((2, len(hours), len(headroom)))
    if now:
        under[0] = headroom > 0
        mean[0] = under[0] * np.exp(-np.maximum(headroom, 0))
    if hours[now:]:
        under[now:], mean[now:] = growth.forecasts(hours[now:]).mean_below(headroom, points)
    return under, mean


@dataclass(frozen=True)
class Situation:
    """A running batch at a sample. A course from an earlier age is carried forward with its uncertainty."""

    product: Product
    age_hours: float
    protein: Course
    impurity: Course

    def course(self, role: Role) -> Course:
        return self.protein if role == "protein" else self.impurity

    @property
    def is_mixed(self) -> bool:
        """Whether a channel weighs several explanations."""
        return any(isinstance(course.growth, MixedGrowth) for course in (self.protein, self.impurity))

    def headroom(self, role: Role) -> Array:
        return np.array([math.log(self.product.channel(role).limit) - self.course(role).log_level])

    def _levels_after(self, delays: list[float]) -> tuple[Array, Array, Array]:
        """By delay: E[min(p, limit)], the chance S of not having failed, and E[i; not failed]."""

        def ahead(role: Role) -> tuple[Array, Array]:
            course = self.course(role)
            hours = [self.age_hours - course.hours + delay for delay in delays]
            under, mean = levels_ahead(course.growth, self.headroom(role), hours, EXACT_POINTS)
            return under[:, 0], mean[:, 0]

        (uncapped, protein), (safe, impurity) = ahead("protein"), ahead("impurity")
        return (
            (protein + (1 - uncapped)) * self.product.protein.limit,
            safe,
            impurity * self.product.impurity.limit,
        )

    def outlook(self, harvest: HarvestOption) -> Outlook:
        protein, safe, impurity = (float(values[0]) for values in self._levels_after([harvest.hours]))
        age = self.age_hours + harvest.hours
        return Outlook(
            age, age, age, protein, impurity / max(safe, 1e-300), harvest.reward, harvest.failure_risk
        )

    def harvests_after(self, delays: list[float]) -> list[HarvestOption]:
        """The exact worth of harvesting after each delay, with no sample before it."""
        protein, safe, impurity = self._levels_after(delays)
        rewards = expected_reward(self.product, np.array(delays), protein, safe, impurity)
        return [
            HarvestOption(h, float(r), float(1 - s)) for h, r, s in zip(delays, rewards, safe, strict=True)
        ]

    @cached_property
    def stage(self) -> Stage:
        return stage_at(self.product, self.age_hours)

    @cached_property
    def _harvests(self) -> list[HarvestOption]:
        return self.harvests_after(self.stage.hours_ahead)

    @property
    def options(self) -> list[HarvestOption]:
        """The harvests on offer before the next sample, earliest first."""
        return [self._harvests[row] for row in self.stage.harvest_rows]

    @property
    def at_next_sample(self) -> HarvestOption:
        return self._harvests[-1]

    @property
    def myopic_gain(self) -> float:
        return self.at_next_sample.reward - self._harvests[0].reward

    def allows(self, option: HarvestOption) -> bool:
        cap = self.product.max_failure_risk
        return cap is None or option.failure_risk <= cap

    @property
    def best_harvest(self) -> HarvestOption:
        """The earliest harvest is always allowed, since nothing is safer; a tie goes to the earlier."""
        earliest, *later = self.options
        return max([earliest, *filter(self.allows, later)], key=lambda option: option.reward)
