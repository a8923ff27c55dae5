"""The decision at one sample, and what can be said of it exactly, without a tree."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from harvest_desktop.keyed import PROTEIN, takes_the_pair
from harvest_desktop.model.batch import LARGEST_READING, ChannelKey
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.course import Course
from harvest_desktop.model.growth import NOTHING, Growth
from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption, Outlook
from harvest_desktop.planning.commitments import NO_COMMITMENTS, Commitments
from harvest_desktop.planning.schedule import Offer, Schedule, Stage

EXACT_POINTS = 96
# A steady rate has no mean without a ceiling. A protein with no limit gets one this many times above the
# level that nine futures in ten stay under, and a cost stops growing this many times above its limit.
_PROTEIN_CEILING, _COST_CEILING = 4.0, 10.0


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


def attribute_ahead(
    channel: Channel, growth: Growth, headroom: Array, age_hours: float, hours: list[float], points: int
) -> tuple[Array, Array]:
    """By time and node: the chance that it has not lost the batch, and E[level / limit; not lost].

    The second is 0 where nothing depends on it.
    """
    holds = [channel.fails and age_hours + each >= channel.from_hours for each in hours]
    if all(holds) and not channel.lower:
        return levels_ahead(growth, headroom, hours, points)
    safe, mean = np.ones((len(hours), len(headroom))), np.zeros((len(hours), len(headroom)))
    if channel.lower:
        if any(holds):
            now = hours[0] <= 0
            safe[0] = headroom < 0
            if hours[now:]:
                safe[now:] = 1 - growth.forecasts(hours[now:]).below(headroom)
            safe[~np.array(holds)] = 1
        return safe, mean
    if channel.cost or channel.in_outlook:
        under, share = levels_ahead(growth, headroom + math.log(_COST_CEILING), hours, points)
        mean = _COST_CEILING * (share + 1 - under)
    if any(holds):
        safe[holds], mean[holds] = (each[holds] for each in levels_ahead(growth, headroom, hours, points))
    return safe, mean


def stakes_of(channel: Channel, safe: Array, mean: Array) -> Array:
    """An attribute's stakes: S, E[its cost; not lost], and E[level; not lost] for the outlook."""
    level = mean * channel.limit
    return np.array([safe, channel.cost * level, level * channel.in_outlook])


def joined(one: Array, other: Array) -> Array:
    """The stakes of two independent attributes together."""
    both = one * other[0]
    both[1:] += other[1:] * one[0]
    return both


@takes_the_pair("product age_hours protein impurity", courses="")
@dataclass(frozen=True)
class Situation:
    """A running batch at a sample. A course from an earlier age is carried forward with its uncertainty.

    There is a course for the protein, and for each limit that can be forecast. `stages` are this sample's
    stage, and all later ones where sample times are chosen. Those that are not given follow the routine.
    """

    product: Product
    age_hours: float
    _: KW_ONLY
    courses: Mapping[ChannelKey, Course]
    start: datetime | None = None
    commitments: Commitments = NO_COMMITMENTS
    stages: tuple[Stage, ...] = ()

    def course(self, role: ChannelKey) -> Course:
        return self.courses[role]

    @cached_property
    def limits(self) -> tuple[Attribute, ...]:
        return tuple(each for each in self.product.limited if each.key in self.courses)

    @property
    def is_mixed(self) -> bool:
        """Whether a channel weighs several explanations."""
        return any(isinstance(course.growth, MixedGrowth) for course in self.courses.values())

    @cached_property
    def most_protein(self) -> float:
        if self.product.protein.has_limit:
            return self.product.protein.limit
        course = self.courses[PROTEIN]
        high = course.quantiles(max(self.product.max_hours, self.age_hours), [0.9])[0]
        return min(_PROTEIN_CEILING * max(high, course.level, NOTHING), LARGEST_READING)

    def headroom(self, role: ChannelKey) -> Array:
        """log(limit / level): negative above a lower limit."""
        limit = self.most_protein if role == PROTEIN else self.product.channel(role).limit
        return np.array([math.log(limit) - self.courses[role].log_level])

    def _levels_after(self, delays: Sequence[float]) -> tuple[Array, Array]:
        """By delay: E[min(p, limit)], and the stakes of all attributes."""

        def hours(course: Course) -> list[float]:
            return [self.age_hours - course.hours + delay for delay in delays]

        course = self.courses[PROTEIN]
        uncapped, protein = levels_ahead(course.growth, self.headroom(PROTEIN), hours(course), EXACT_POINTS)
        stakes = np.zeros((3, len(delays), 1))
        stakes[0] = 1
        for each in self.limits:
            course, headroom = self.courses[each.key], self.headroom(each.key)
            ahead = attribute_ahead(each, course.growth, headroom, course.hours, hours(course), EXACT_POINTS)
            stakes = joined(stakes, stakes_of(each, *ahead))
        return (protein + (1 - uncapped))[:, 0] * self.most_protein, stakes[..., 0]

    def outlook(self, harvest: HarvestOption) -> Outlook:
        [protein], ([safe], _, [mean]) = self._levels_after([harvest.hours])
        age = self.age_hours + harvest.hours
        level = float(mean / max(safe, 1e-300)) if any(each.in_outlook for each in self.limits) else None
        return Outlook(age, age, age, float(protein), level, harvest.reward, harvest.failure_risk)

    def harvests_after(self, delays: list[float]) -> list[HarvestOption]:
        """The exact worth of harvesting after each delay, with no sample before it and whatever the rule."""
        protein, (safe, cost, _) = self._levels_after(delays)
        rewards = self.product.economics.expected(np.array(delays), protein, safe, cost)
        return [
            HarvestOption(h, float(r), float(1 - s)) for h, r, s in zip(delays, rewards, safe, strict=True)
        ]

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule(self.product, self.start, self.commitments)

    @cached_property
    def stage(self) -> Stage:
        return self.stages[0] if self.stages else self.schedule.stage(self.age_hours)

    @cached_property
    def later_stages(self) -> list[Stage]:
        return list(self.stages[1:]) or self.schedule.stages_after(self.stage)

    @cached_property
    def _harvests(self) -> dict[float, HarvestOption]:
        return {option.hours: option for option in self.harvests_after(self.stage.hours_ahead)}

    def _priced(self, offer: Offer) -> HarvestOption:
        option = self._harvests[offer.hours]
        if offer.fee is None:
            return option
        fee = offer.fee * self.product.economics.discount(offer.hours)
        return HarvestOption(option.hours, option.reward - fee, option.failure_risk, exception=True)

    @property
    def options(self) -> list[HarvestOption]:
        """The harvests on offer before the next sample, earliest first."""
        return list(map(self._priced, self.stage.offers))

    def harvest_at(self, delay: float) -> HarvestOption:
        """The harvest at one of the stage's `hours_ahead`."""
        return self._harvests[delay]

    @property
    def at_next_sample(self) -> HarvestOption:
        return self._harvests[self.stage.hours_ahead[-1]]

    @property
    def at_next_chance(self) -> HarvestOption:
        """What waiting commits to: the next sample, or the first time after it that the rule allows."""
        return self._harvests[self.stage.committed_hours or self.stage.hours_ahead[-1]]

    @property
    def myopic_gain(self) -> float:
        assay = self.product.economics.sample_cost(self.at_next_sample.hours)
        return self.at_next_sample.reward - assay - self._harvests[0.0].reward

    def allows(self, option: HarvestOption) -> bool:
        cap = self.product.max_failure_risk
        return cap is None or option.failure_risk <= cap

    @property
    def may_wait(self) -> bool:
        return not self.stage.delays or self.allows(self.at_next_chance)

    def best_of(self, offers: Sequence[Offer]) -> HarvestOption:
        """The earliest harvest is always allowed, since nothing is safer; a tie goes to the earlier."""
        earliest, *later = map(self._priced, offers)
        return max([earliest, *filter(self.allows, later)], key=lambda option: option.reward)

    @property
    def best_harvest(self) -> HarvestOption:
        """Where the rule allows none before the next sample, the first that it does allow."""
        if self.stage.delays:
            return self.best_of(self.stage.offers)
        times = self.schedule.harvest_times(self.age_hours)
        chance = times.first_chance(self.age_hours + self.schedule.lead_hours(self.age_hours))
        return self.harvests_after([round(chance - self.age_hours, 9)])[0]
