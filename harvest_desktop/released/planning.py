"""Released functions of the model and the planning, as thin wrappers."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import ROLES, Batch, ChannelKey
from harvest_desktop.model.growth import Growth
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import series_of
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import worded
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, decide_by_rule, harvest_delay
from harvest_desktop.planning.explain.reasons import reason_of, size_of_gain
from harvest_desktop.planning.replay import steps
from harvest_desktop.planning.schedule import Stage
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Budget, Layer, grow_several
from harvest_desktop.planning.solvers.limit_tree import limit_tree
from harvest_desktop.planning.solvers.sparse_sampling import Solution, channel_tree, gain_ahead
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch


def advice_by_rule(evidence: AdviceContext) -> Advice | None:
    decision = decide_by_rule(evidence)
    return worded(evidence, decision) if decision else None


def grow(
    growth: Growth,
    headroom: Array,
    first_hours: float,
    stages: Sequence[Stage],
    budget: Budget,
    rng: np.random.Generator,
    watch: Watch,
) -> list[Layer]:
    return grow_several(1, growth, headroom, first_hours, stages, budget, rng, watch)[0]


def channel_trees(
    situation: Situation, budget: Budget | None, rng: np.random.Generator, watch: Watch
) -> tuple[list[Layer], list[Layer]]:
    protein, impurity = (channel_tree(situation, role, budget, rng, watch) for role in ROLES)
    return protein, impurity


def look_ahead(
    situation: Situation,
    proteins: list[Layer],
    impurities: list[Layer],
    choices: list[np.ndarray] | None = None,
) -> float:
    return gain_ahead(
        situation, proteins, limit_tree(situation.product.channel(IMPURITY), impurities), choices
    )


def too_young(product: Product, solution: Solution) -> str:
    return tr(
        "Rule of thumb: it is too early to give this batch up. The forecast is that it will not pay its "
        "running costs, but so long a forecast can be wrong, and waiting for a sample loses about {loss}.",
        loss=size_of_gain(product, solution),
    )


def levels_at(batches: Iterable[Batch], role: ChannelKey, hours: float, period_hours: float) -> list[float]:
    """The level at this age of each batch that was measured before and after it, or nearly."""
    runs = (series_of(batch, role, period_hours) for batch in batches)
    return [
        math.exp(np.interp(hours, run.hours, run.logs))
        for run in runs
        if run.hours and run.hours[0] - period_hours / 4 <= hours <= run.hours[-1] + period_hours / 4
    ]


def reward_ahead(
    product: Product, hours: Array | float, protein: Array, safe: Array, cost: Array, fee: Array | float = 0.0
) -> Array:
    return product.economics.expected(hours, protein, safe, cost, fee)


def expected_reward(
    product: Product, hours: Array | float, protein: Array, safe: Array, impurity: Array
) -> Array:
    return product.economics.expected(hours, protein, safe, product.costs.impurity_cost * impurity)


def each_sample(request: Request) -> Iterator[AdviceContext]:
    return (step.context for step in steps(request))


def harvest_before(evidence: AdviceContext, coming: float | None, watch: Watch) -> float | None:
    """The age of the advised harvest, unless the coming sample is first and brings a newer advice."""
    delay, hours = harvest_delay(evidence, Watch(should_stop=watch.should_stop)), evidence.age_hours
    stands = delay is not None and (
        coming is None or hours + delay <= coming or delay <= evidence.product.lead_hours
    )
    return hours + delay if delay is not None and stands else None


def reason_for(evidence: AdviceContext, decision: Decision) -> str:
    return reason_of(evidence, decision).whole
