"""A product: its schedule, limits, costs and priors. Field names in errors are the product file's keys."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import LARGEST_READING, Batch, ChannelKey, Reading
from harvest_desktop.model.calendar import Calendar
from harvest_desktop.model.channel import LARGEST_LOG_GROWTH as LARGEST_LOG_GROWTH
from harvest_desktop.model.channel import MOST_HOURS as MOST_HOURS
from harvest_desktop.model.channel import RESERVED_KEYS, Attribute, path_of, require
from harvest_desktop.model.channel import Channel as Channel
from harvest_desktop.model.reward import Costs as Costs
from harvest_desktop.model.reward import Economics
from harvest_desktop.model.sampling import NO_ROUTINE, Sampling
from harvest_desktop.text import amount, exact, figure, tr

GrowthChoice = Literal["auto", "constant", "changing"]
GROWTH_CHOICES: tuple[GrowthChoice, ...] = ("auto", "constant", "changing")

# Common practice harvests once the impurity is above this share of its limit.
RULE_OF_THUMB_SHARE = 0.6

MOST_PERIODS = 400
MOST_HARVEST_STEPS_PER_PERIOD = 96
MOST_ATTRIBUTES, MOST_LIMITS = 12, 6
USUAL_HARVEST_HOURS = 2.0

AgeUnit = Literal["auto", "h", "d"]
LearnFrom = Literal["all", "group"]
_DAYS_FROM_HOURS = 120

_KEY = re.compile(r"[^\W_][\w +-]{0,39}")
# By the titer's two units and the volume's, where they leave a factor that has a prefix.
_AMOUNT_UNITS = {
    ("g", "l", "ml"): "mg",
    ("mg", "l", "ml"): "µg",
    ("mg", "ml", "l"): "g",
    ("g", "l", "m3"): "kg",
    ("g", "l", "m³"): "kg",
}

OPEN_COSTS = Costs(1.0, 0.0, 0.0, 0.0, assumed=True)


def amount_unit(titer_unit: str, volume_unit: str) -> str:
    """The unit of titer times volume: g for g/L and L."""
    mass, _, per = titer_unit.rpartition("/")
    units = mass.strip(), per.strip().casefold(), volume_unit.strip().casefold()
    if mass and units[1] == units[2]:
        return units[0]
    return _AMOUNT_UNITS.get(units) or " × ".join(filter(None, (titer_unit, volume_unit)))


def _as_reading(level: float) -> Reading:
    return Reading(min(max(level, 0.0), LARGEST_READING / 2))


def _with_impurity(
    attributes: Iterable[Attribute], impurity: Channel | None, cost: float
) -> tuple[Attribute, ...]:
    """With the impurity first, and at its cost."""
    attributes = list(attributes)
    first = next((each for each in attributes if each.key == IMPURITY), None)
    rest = [each for each in attributes if each is not first]
    if impurity:
        first = replace(
            first or Attribute("", ""),
            name=impurity.name,
            unit=impurity.unit,
            limit=impurity.limit,
            prior=impurity.prior,
        )
    return (replace(first, cost=cost), *rest) if first else tuple(rest)


@dataclass(frozen=True, slots=True, init=False)
class Product:
    """Valid by construction: a bad field raises `InputError` with its key.

    The paper's `impurity` is the first attribute, under that key, and `costs.impurity_cost` is its cost.
    No harvest is planned before `min_hours` or outside the `calendar`, except at `costs.exception_cost`.
    With `volume`, the key of an attribute, the yield is titer times volume. Products that name the same
    `harvest_line` share it, and a harvest holds it for `harvest_hours`.
    """

    name: str
    period_hours: float
    max_hours: float
    protein: Channel
    costs: Costs
    growth: GrowthChoice
    harvest_step_hours: float | None
    lead_hours: float
    max_failure_risk: float | None
    attributes: tuple[Attribute, ...]
    min_hours: float
    calendar: Calendar | None
    age_unit: AgeUnit
    learn_from: LearnFrom
    sampling: Sampling
    volume: ChannelKey | None
    harvest_line: str
    harvest_hours: float
    turnaround_hours: float | None

    def __init__(
        self,
        name: str,
        period_hours: float,
        max_hours: float,
        protein: Channel,
        impurity: Channel | None = None,
        costs: Costs | None = None,
        growth: GrowthChoice = "auto",
        harvest_step_hours: float | None = None,
        lead_hours: float = 0.0,
        max_failure_risk: float | None = None,
        *,
        attributes: Iterable[Attribute] = (),
        min_hours: float = 0.0,
        calendar: Calendar | None = None,
        age_unit: AgeUnit = "auto",
        learn_from: LearnFrom = "all",
        sampling: Sampling = NO_ROUTINE,
        volume: ChannelKey | None = None,
        harvest_line: str = "",
        harvest_hours: float = USUAL_HARVEST_HOURS,
        turnaround_hours: float | None = None,
    ) -> None:
        costs = costs or OPEN_COSTS
        attributes = _with_impurity(attributes, impurity, costs.impurity_cost)
        given = locals()
        for field in self.__slots__:
            object.__setattr__(self, field, given[field])
        self._check()

    def _check(self) -> None:
        if not self.name.strip():
            raise InputError(tr("Needs a name."), "name")
        self._check_schedule()
        if self.growth not in GROWTH_CHOICES:
            raise InputError(tr('Must be "auto", "constant" or "changing".'), "growth")
        if self.max_failure_risk is not None:
            require("max_failure_risk", self.max_failure_risk, 0, 1, above=True)
        if self.age_unit not in ("auto", "h", "d"):
            raise InputError(tr('Must be "auto", "h" or "d".'), "age_unit")
        if self.learn_from not in ("all", "group"):
            raise InputError(tr('Must be "all" or "group".'), "learn_from")
        self.protein.check(PROTEIN)
        self.costs.check()
        if self.costs.assumed and self.costs.protein_value != 1:
            message = tr(
                "Assumed costs count in the protein's unit, so this is 1. For your own, remove “assumed”."
            )
            raise InputError(message, "costs.protein_value")
        self._check_attributes()
        if self.volume is not None and self.volume not in self.keys[1:]:
            message = tr(
                "No attribute has the key “{key}”. Add one, such as [attributes.volume].", key=self.volume
            )
            raise InputError(message, "protein.volume")

    def _check_attributes(self) -> None:
        for count, most, text in (
            (len(self.attributes), MOST_ATTRIBUTES, tr("There are {count} attributes; the most is {most}.")),
            (len(self.limited), MOST_LIMITS, tr("{count} attributes have a limit; the most is {most}.")),
        ):
            if count > most:
                raise InputError(text.format(count=count, most=most), "attributes")
        keys, names = set(RESERVED_KEYS), set[str]()
        for attribute in self.attributes:
            key, path = attribute.key.casefold(), path_of(attribute.key)
            if not _KEY.fullmatch(key) or key != key.strip():
                raise InputError(tr("A key has up to 40 letters, digits, spaces, + - or _."), path)
            if key in keys or key.endswith("_unit") or (key == IMPURITY) != (attribute.key == IMPURITY):
                raise InputError(tr("The key “{key}” is taken. Choose another.", key=attribute.key), path)
            attribute.check(attribute.key)
            if attribute.title.casefold() in names:
                raise InputError(tr("Another attribute has this name."), f"{path}.name")
            if attribute.from_hours > self.max_hours:
                raise InputError(tr("Must not be after the latest harvest."), f"{path}.from_hours")
            keys.add(key)
            names.add(attribute.title.casefold())

    def _check_schedule(self) -> None:
        require("period_hours", self.period_hours, 0, MOST_HOURS, above=True)
        require("max_hours", self.max_hours, 0, MOST_HOURS, above=True)
        if self.max_hours / self.period_hours > MOST_PERIODS:
            message = tr(
                "The horizon is {periods} periods; the largest is {most}. Lengthen the period.",
                periods=figure(self.max_hours / self.period_hours),
                most=MOST_PERIODS,
            )
            raise InputError(message, "max_hours")
        require("min_hours", self.min_hours, 0)
        if self.min_hours > self.max_hours:
            message = tr(
                "The window ends before it starts: the latest harvest (max_hours) is at {hours} h.",
                hours=exact(self.max_hours),
            )
            raise InputError(message, "min_hours")
        require("lead_hours", self.lead_hours, 0)
        if self.lead_hours >= self.max_hours:
            raise InputError(tr("Must be shorter than the latest harvest."), "lead_hours")
        if self.harvest_step_hours is not None:
            finest = self.period_hours / MOST_HARVEST_STEPS_PER_PERIOD
            require("harvest_step_hours", self.harvest_step_hours, finest, MOST_HOURS)
        require("harvest_hours", self.harvest_hours, 0, MOST_HOURS, above=True)
        if self.turnaround_hours is not None:
            require("turnaround_hours", self.turnaround_hours, 0, MOST_HOURS)
        self.sampling.check(self.period_hours, self.max_hours)

    @property
    def channels(self) -> tuple[Channel, ...]:
        return (self.protein, *self.attributes)

    @property
    def keys(self) -> tuple[ChannelKey, ...]:
        return (PROTEIN, *(each.key for each in self.attributes))

    @property
    def limited(self) -> tuple[Attribute, ...]:
        return tuple(each for each in self.attributes if each.has_limit)

    @property
    def failing(self) -> tuple[Attribute, ...]:
        """The attributes whose limit loses the batch."""
        return tuple(each for each in self.attributes if each.fails)

    @property
    def calling(self) -> tuple[Attribute, ...]:
        """The limits that call for harvest, each as an attribute with only that limit."""
        return tuple(found for each in self.attributes if (found := each.calling))

    @property
    def yielded(self) -> Channel:
        """What a harvest is counted in: the protein, or with a volume its amount."""
        if not self.volume:
            return self.protein
        titer, volume = self.protein, self.channel(self.volume)
        unit = amount_unit(titer.unit, volume.unit)
        return replace(titer, name=f"{titer.name} × {volume.name}", unit=unit)

    @property
    def sampled(self) -> tuple[ChannelKey, ...]:
        """The keys of the values that come from samples, and not from probes."""
        return tuple(each.key for each in self.channels if not each.probe)

    @property
    def weighed(self) -> tuple[ChannelKey, ...]:
        """The channels that the advice forecasts. The others tell which earlier batches one resembles."""
        return (PROTEIN, *(each.key for each in self.limited))

    def channel(self, role: ChannelKey) -> Channel:
        for attribute in self.attributes:
            if attribute.key == role:
                return attribute
        if role != PROTEIN:
            raise InputError(tr("{product} has no “{key}”.", product=self.name, key=role))
        return self.protein

    @property
    def impurity(self) -> Channel:
        """Raises `InputError` where the product has none."""
        first = self.channel(IMPURITY)
        return Channel(first.name, first.unit, first.limit, first.prior)

    @property
    def has_rule(self) -> bool:
        """Whether a window or a calendar rules out some harvest times."""
        return bool(self.min_hours or self.calendar)

    @property
    def in_days(self) -> bool:
        """Whether people are told ages in days."""
        return self.age_unit == "d" or (self.age_unit == "auto" and self.max_hours >= _DAYS_FROM_HOURS)

    def age(self, hours: float, digits: int = 3) -> str:
        """An age, as this product's plant says it."""
        if self.in_days:
            return tr("day {days}", days=figure(round(hours / 24, 1 if digits < 6 else 3), 6))
        return tr("{hours} h", hours=figure(hours, digits))

    def money(self, value: float, digits: int = 3) -> str:
        """A reward or a cost, rounded to these digits. Assumed costs speak in product, never in money."""
        return amount(float(f"{value:.{digits}g}"), self.reward_unit, digits)

    @property
    def reward_unit(self) -> str:
        return self.yielded.unit if self.costs.assumed else self.costs.currency

    def first_at_limit(self, batch: Batch, at_limit: str = "fail") -> tuple[Attribute, float, Reading] | None:
        """The earliest result at a limit of this kind, with its attribute and age."""
        limits = self.failing if at_limit == "fail" else self.calling
        found = ((each, *first) for each in limits if (first := each.first_reached(batch)))
        return min(found, key=lambda triple: triple[1], default=None)

    @property
    def economics(self) -> Economics:
        return Economics(self.costs, self.period_hours, self.protein.limit, self.attributes)

    def worth(self, levels: Mapping[ChannelKey, float]) -> float:
        """What a harvest at these levels earns, unless it is lost."""
        return self.economics.worth(levels)

    def reward_of(self, levels: Mapping[ChannelKey, float], hours: float) -> float:
        if any(a.key in levels and a.reached(_as_reading(levels[a.key]), hours) for a in self.failing):
            return -self.costs.failure_cost
        return self.worth(levels)

    def harvest_reward(self, protein: float, impurity: float) -> float:
        return self.reward_of({PROTEIN: protein, IMPURITY: impurity}, self.max_hours)

    def warnings(self) -> list[str]:
        """Settings that are allowed but probably not meant."""
        found = []
        worst_harvest = sum(each.cost * each.limit for each in self.failing)
        if self.failing and self.costs.failure_cost <= worst_harvest and not self.costs.are_open:
            found.append(
                tr(
                    "The failure cost ({failure}) is not above the impurity cost at the limit ({worst}), so "
                    "losing a batch can look cheaper than harvesting it.",
                    failure=figure(self.costs.failure_cost),
                    worst=figure(worst_harvest),
                )
            )
        if self.costs.impurity_cost and IMPURITY not in self.keys:
            found.append(
                tr("There is no impurity, so impurity_cost has no effect. Give an attribute a cost.")
            )
        if self.costs.exception_cost is not None and not self.has_rule:
            found.append(
                tr("With no earliest harvest and no calendar, the cost of an exception has no effect.")
            )
        found += [
            tr("The limit of {name} is under 1%. For 70%, write 70, not 0.7.", name=each.name)
            for each in self.limited
            if each.lower and each.is_percent and each.limit < 1
        ]
        if self.sampling.shortest_hours and not self.costs.sample_cost:
            found.append(tr("A sample costs nothing, so the advice may ask for many. Give sample_cost."))
        if self.harvest_step_hours is not None and self.harvest_step_hours >= self.period_hours:
            found.append(tr("The harvest step is not shorter than the period, so it adds no harvest times."))
        return found
