"""What a study takes to be true: a product, where its batches start, and how they grow."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.belief import SMALLEST_SPREAD
from harvest_desktop.model.forecaster import FEWEST_RATES, learn
from harvest_desktop.model.product import LARGEST_LOG_GROWTH, Product
from harvest_desktop.model.series import learn_belief, series_of
from harvest_desktop.model.student import Array
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.planning.solvers.grid import GridPolicy, Rate, Rates
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

Pair = tuple[float, float]  # protein, impurity

MOST_HISTORY_RATES = 10_000
MOST_BATCHES = 10_000_000
_LARGEST_SPREAD = 3.0


def beyond_the_paper(product: Product) -> str:
    """Why the paper's studies do not fit this product; empty if they do."""
    limits = [(each.key, each.lower, each.fails, each.from_hours) for each in product.limited]
    if product.protein.has_limit and limits == [(IMPURITY, False, True, 0)] and not product.has_rule:
        return ""
    return tr(
        "The paper's studies are of a protein with a limit and one impurity, with no window or calendar. "
        "{product} has another rule.",
        product=product.name,
    )


@dataclass(frozen=True)
class Scenario:
    """Growth and spread are of the log level, per period. Errors name a field like `start.protein`."""

    product: Product
    start: Pair
    growth: Pair
    spread: Pair

    def __post_init__(self) -> None:
        if cause := beyond_the_paper(self.product):
            raise InputError(cause)
        for role, start, growth, spread in zip(ROLES, self.start, self.growth, self.spread, strict=True):
            channel = self.product.channel(role)
            if not 0 < start < channel.limit:
                message = tr(
                    "{name} must start above 0 and below its limit of {limit}.",
                    name=channel.name,
                    limit=figure(channel.limit, 6),
                )
                raise InputError(message, f"start.{role}")
            if not abs(growth) <= LARGEST_LOG_GROWTH:
                message = tr("The growth of {name} is beyond any culture's.", name=channel.name)
                raise InputError(message, f"growth.{role}")
            if not 0 <= spread <= _LARGEST_SPREAD:
                message = tr("The spread of {name} is negative or beyond any culture's.", name=channel.name)
                raise InputError(message, f"spread.{role}")

    @property
    def rates(self) -> Rates:
        return Rate(self.growth[0], self.spread[0]), Rate(self.growth[1], self.spread[1])

    @property
    def log_limits(self) -> Array:
        return np.log([self.product.protein.limit, self.product.impurity.limit])

    @property
    def headrooms(self) -> Array:
        return np.asarray(self.log_limits - np.log(self.start))

    def policy(self, myopic: bool = False, watch: Watch = UNWATCHED) -> GridPolicy:
        return GridPolicy.around(self.product, self.rates, self.headrooms, myopic=myopic, watch=watch)

    def exact_reward(self, myopic: bool = False, watch: Watch = UNWATCHED) -> float:
        """What a batch earns on average where the rates are known."""
        return float(self.policy(myopic, watch).value(0, *self.headrooms[:, None])[0])


@dataclass(frozen=True)
class Design:
    """`history` counts growth rates. They come from a process that grows `history_factor` times as fast."""

    history: int = 10
    batches: int = 1000
    seed: int = 0
    history_factor: float = 1.0
    every_sample: bool = False  # ask for advice even where waiting is beyond doubt

    def __post_init__(self) -> None:
        if not 0 <= self.history <= MOST_HISTORY_RATES:
            raise InputError(tr("The history must be 0 to {most} rates.", most=MOST_HISTORY_RATES), "history")
        if not 2 <= self.batches <= MOST_BATCHES:
            raise InputError(tr("A study needs 2 to {most} batches.", most=MOST_BATCHES), "batches")
        if self.seed < 0:
            raise InputError(tr("The seed must not be negative."), "seed")


def _unsteady_growth(product: Product, history: Sequence[Batch]) -> str:
    """A warning where the product's real batches are unlike simulated ones; otherwise empty."""
    judged = product if product.growth == "changing" else replace(product, growth="auto")
    names = [
        product.channel(role).name for role in ROLES if learn(judged, role, history, Batch("", ())).unsteady
    ]
    if not names:
        return ""
    return tr(
        "One steady rate does not describe the growth of {names} well. Simulated batches have just that, "
        "so rewards and harvest times here can be far from the real ones.",
        names=tr(" and ").join(names),
    )


def _rate_count(product: Product, history: Sequence[Batch]) -> int:
    """The growth rates that the history is worth, in the channel that has fewer."""
    runs = ([series_of(batch, role, product.period_hours) for batch in history] for role in ROLES)
    return min(MOST_HISTORY_RATES, *(round(sum(r.rate_count * r.weight for r in each)) for each in runs))


def _fitted_scenario(product: Product, history: Sequence[Batch]) -> Scenario | None:
    """One steady rate per channel, from the prior and the history; None where they tell too little."""
    starts, growths, spreads = [], [], []
    for role in ROLES:
        channel, period = product.channel(role), product.period_hours
        runs = [run for batch in history if (run := series_of(batch, role, period)).hours]
        if not runs or (not channel.prior and sum(run.rate_count for run in runs) < FEWEST_RATES):
            return None
        belief = learn_belief(channel.prior, runs, period)
        # A channel that is first measured later is traced back to inoculation.
        log_start = statistics.median(run.logs[0] - belief.alpha * run.hours[0] / period for run in runs)
        starts.append(math.exp(min(log_start, math.log(channel.limit) + 1)))
        growths.append(belief.alpha)
        spreads.append(max(belief.spread, SMALLEST_SPREAD))
    try:
        return Scenario(product, (starts[0], starts[1]), (growths[0], growths[1]), (spreads[0], spreads[1]))
    except InputError:
        return None


@dataclass(frozen=True)
class StudyBasis:
    """What a product's own batches offer a study."""

    product: Product
    fitted: Scenario | None
    rates: int
    warning: str

    @classmethod
    def of(cls, product: Product, history: Sequence[Batch]) -> "StudyBasis":
        product = with_costs(product, history)
        if cause := beyond_the_paper(product):
            return cls(product, None, 0, cause)
        fitted, rates = _fitted_scenario(product, history), _rate_count(product, history)
        return cls(product, fitted, rates, _unsteady_growth(product, history))
