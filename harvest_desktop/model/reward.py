"""A product's costs, and the one object that turns them into rewards.

A harvest at protein p and attribute levels x earns, unless a limit has lost the batch,

    R = batch_value + protein_value * min(p, limit) - sum of cost * x                                  (1)

Over d periods, with S the chance that no limit has lost the batch, its expected reward is

    H(d) = -period_cost * d + discount^d * (E[R; not lost] - failure_cost * (1 - S) - fee)             (2)

Every payment is discounted from the moment at which it falls, and a wait is paid for at its start.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.arrays import Array
from harvest_desktop.model.batch import LARGEST_READING, ChannelKey
from harvest_desktop.model.channel import Attribute, require

Hours = TypeVar("Hours", float, Array)


@dataclass(frozen=True, slots=True)
class Costs:
    """`assumed` costs are nobody's figures. With none at all, they follow from a product's own batches."""

    protein_value: float
    impurity_cost: float
    period_cost: float
    failure_cost: float
    batch_value: float = 0.0
    discount: float = 1.0
    currency: str = ""
    exception_cost: float | None = None
    assumed: bool = False
    sample_cost: float = 0.0

    @property
    def are_open(self) -> bool:
        return self.assumed and not (self.period_cost or self.failure_cost)

    def check(self) -> None:
        for name in ("protein_value", "impurity_cost", "period_cost", "failure_cost", "sample_cost"):
            require(f"costs.{name}", getattr(self, name), 0)
        require("costs.batch_value", self.batch_value, -LARGEST_READING)
        require("costs.discount", self.discount, 0, 1, above=True)
        require("costs.exception_cost", self.exception_cost or 0, 0)


@dataclass(frozen=True, slots=True)
class Economics:
    """The rewards of one product. Where it has a volume, the protein here is the amount."""

    costs: Costs
    period_hours: float
    protein_limit: float
    attributes: tuple[Attribute, ...]

    def discount(self, hours: Hours) -> Hours:
        return self.costs.discount ** (hours / self.period_hours)

    def time_cost(self, hours: Hours) -> Hours:
        return self.costs.period_cost * hours / self.period_hours

    def sample_cost(self, hours: Hours) -> Hours:
        """The present cost of a sample that is drawn after these hours."""
        return self.costs.sample_cost * self.discount(hours)

    def worth(self, levels: Mapping[ChannelKey, float]) -> float:
        """R of (1). A level that is not given costs nothing."""
        value = self.costs.protein_value * min(levels.get(PROTEIN, 0.0), self.protein_limit)
        return self.costs.batch_value + value - sum(a.cost * levels.get(a.key, 0.0) for a in self.attributes)

    def expected(
        self, hours: Array | float, protein: Array, safe: Array, cost: Array, fee: Array | float = 0.0
    ) -> Array:
        """H of (2), from arrays that broadcast.

        `protein` is E[min(p, limit)], `safe` is S, and `cost` is E[the attributes' costs; not lost].
        """
        costs, d = self.costs, hours / self.period_hours
        discount = costs.discount**d
        without_protein = (costs.batch_value + costs.failure_cost) * safe - cost
        fixed = discount * (without_protein - (costs.failure_cost + fee)) - costs.period_cost * d
        return protein * (discount * costs.protein_value * safe) + fixed

    def realised(
        self,
        levels: Mapping[ChannelKey, float] | None,
        hours: float,
        samples: Sequence[float],
        fee: float = 0.0,
    ) -> float:
        """What a batch earned that ended after these hours, at these levels or, with None, lost.

        `samples` are the hours at which its further samples were drawn.
        """
        marks = [0.0, *(each for each in samples if 0 < each < hours), hours]
        time = sum(self.discount(start) * self.time_cost(end - start) for start, end in pairwise(marks))
        assays = sum(self.sample_cost(each) for each in samples if 0 < each <= hours)
        final = -self.costs.failure_cost if levels is None else self.worth(levels)
        return float(self.discount(hours) * (final - fee) - time - assays)
