"""A product: its schedule, limits, costs and priors. Field names in errors are the product file's keys."""

import math
from dataclasses import dataclass
from typing import Literal

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import LARGEST_READING, Role
from harvest_desktop.model.belief import Belief
from harvest_desktop.text import exact, figure, tr

GrowthChoice = Literal["auto", "constant", "changing"]
GROWTH_CHOICES: tuple[GrowthChoice, ...] = ("auto", "constant", "changing")

# Common practice harvests once the impurity is above this share of its limit.
RULE_OF_THUMB_SHARE = 0.6

MOST_PERIODS = 400
MOST_HARVEST_STEPS_PER_PERIOD = 96
MOST_HOURS = 100_000
# e to this power per period is beyond any culture: such a prior is a percentage typed as a log growth.
LARGEST_LOG_GROWTH = 10


def _require(
    field: str, value: float, low: float, high: float = LARGEST_READING, *, above: bool = False
) -> None:
    if not math.isfinite(value):
        raise InputError(tr("Must be a finite number."), field)
    if above and value <= low:
        raise InputError(tr("Must be above {low}, not {value}.", low=figure(low), value=exact(value)), field)
    if value < low:
        raise InputError(
            tr("Must be at least {low}, not {value}.", low=figure(low), value=exact(value)), field
        )
    if value > high:
        raise InputError(
            tr("Must be at most {high}, not {value}.", high=f"{high:g}", value=exact(value)), field
        )


@dataclass(frozen=True, slots=True)
class Channel:
    name: str
    unit: str
    limit: float
    prior: Belief | None = None

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def check(self, role: Role) -> None:
        if not self.name.strip():
            raise InputError(tr("Needs a name."), f"{role}.name")
        _require(f"{role}.limit", self.limit, 0, above=True)
        if self.prior:
            _require(f"{role}.prior.alpha", self.prior.alpha, -LARGEST_LOG_GROWTH, LARGEST_LOG_GROWTH)
            _require(f"{role}.prior.nu", self.prior.nu, 0, above=True)
            _require(f"{role}.prior.lambda", self.prior.lambda_, 0, above=True)
            _require(f"{role}.prior.beta", self.prior.beta, 0)


@dataclass(frozen=True, slots=True)
class Costs:
    protein_value: float
    impurity_cost: float
    period_cost: float
    failure_cost: float
    batch_value: float = 0.0
    discount: float = 1.0
    currency: str = ""

    def check(self) -> None:
        for name in ("protein_value", "impurity_cost", "period_cost", "failure_cost"):
            _require(f"costs.{name}", getattr(self, name), 0)
        _require("costs.batch_value", self.batch_value, -LARGEST_READING)
        _require("costs.discount", self.discount, 0, 1, above=True)


@dataclass(frozen=True, slots=True)
class Product:
    """Valid by construction: a bad field raises `InputError` with its key."""

    name: str
    period_hours: float
    max_hours: float
    protein: Channel
    impurity: Channel
    costs: Costs
    growth: GrowthChoice = "auto"
    harvest_step_hours: float | None = None
    lead_hours: float = 0.0
    max_failure_risk: float | None = None

    def __post_init__(self) -> None:
        if not self.name.strip():
            raise InputError(tr("Needs a name."), "name")
        self._check_schedule()
        if self.growth not in GROWTH_CHOICES:
            raise InputError(tr('Must be "auto", "constant" or "changing".'), "growth")
        if self.max_failure_risk is not None:
            _require("max_failure_risk", self.max_failure_risk, 0, 1, above=True)
        self.protein.check("protein")
        self.impurity.check("impurity")
        self.costs.check()

    def _check_schedule(self) -> None:
        _require("period_hours", self.period_hours, 0, MOST_HOURS, above=True)
        _require("max_hours", self.max_hours, 0, MOST_HOURS, above=True)
        if self.max_hours / self.period_hours > MOST_PERIODS:
            message = tr(
                "The horizon is {periods} periods; the largest is {most}. Lengthen the period.",
                periods=figure(self.max_hours / self.period_hours),
                most=MOST_PERIODS,
            )
            raise InputError(message, "max_hours")
        _require("lead_hours", self.lead_hours, 0)
        if self.lead_hours >= self.max_hours:
            raise InputError(tr("Must be shorter than the latest harvest."), "lead_hours")
        if self.harvest_step_hours is not None:
            finest = self.period_hours / MOST_HARVEST_STEPS_PER_PERIOD
            _require("harvest_step_hours", self.harvest_step_hours, finest, MOST_HOURS)

    def channel(self, role: Role) -> Channel:
        return self.protein if role == "protein" else self.impurity

    def harvest_reward(self, protein: float, impurity: float) -> float:
        """What harvesting at these levels earns, or the failure cost at the impurity limit."""
        costs = self.costs
        if impurity >= self.impurity.limit:
            return -costs.failure_cost
        value = costs.protein_value * min(protein, self.protein.limit)
        return costs.batch_value + value - costs.impurity_cost * impurity

    def warnings(self) -> list[str]:
        """Settings that are allowed but probably not meant."""
        found = []
        worst_harvest = self.costs.impurity_cost * self.impurity.limit
        if self.costs.failure_cost <= worst_harvest:
            found.append(
                tr(
                    "The failure cost ({failure}) is not above the impurity cost at the limit ({worst}), so "
                    "losing a batch can look cheaper than harvesting it.",
                    failure=figure(self.costs.failure_cost),
                    worst=figure(worst_harvest),
                )
            )
        if self.harvest_step_hours is not None and self.harvest_step_hours >= self.period_hours:
            found.append(tr("The harvest step is not shorter than the period, so it adds no harvest times."))
        return found
