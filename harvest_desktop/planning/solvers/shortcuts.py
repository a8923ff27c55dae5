"""Sparse sampling's decision alone, with a tree only where one step leaves it open."""

import math

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Budget
from harvest_desktop.planning.solvers.sparse_sampling import gain_ahead, joint_trees, solve
from harvest_desktop.watch import UNWATCHED, Watch

_SKETCH = Budget(levels=10, spread_cuts=(0.5,), draws=8, root_draws=16)
# A sketch is trusted with the sign only where its look-ahead could be this far off without changing it.
_SKETCH_ERROR = 0.2
_SKETCH_FLOOR = 0.005


def least_worth_of_waiting(product: Product, reward: Array | float, risk: Array | float) -> Array | float:
    """From the reward of the earliest harvest after the next sample, and the failure risk by that sample.

    Looking further can only add to it. With a lead time, that reward overlooks a batch that is over the
    limit at the sample and back under it at the harvest; at worst, all that are over it come back.
    """
    if not product.lead_hours:
        return reward
    costs = product.costs
    return reward - risk * (
        costs.failure_cost + max(product.reward_of({PROTEIN: product.protein.limit}, 0), 0)
    )


def _least_after_waiting(situation: Situation) -> float:
    """Minus infinity where a harvest is not sure to be on offer soon after the next sample."""
    product, at_next = situation.product, situation.at_next_sample
    then = situation.later_stages[0]
    at_once = (*then.offers[:1], *then.urgent[:1])
    if then.offers and not any(offer.hours for offer in at_once):
        return at_next.reward - max(offer.fee or 0 for offer in at_once)
    if situation.schedule.has_rule or not product.protein.has_limit:
        return -math.inf
    (soonest,) = situation.harvests_after([at_next.hours + then.delays[0]])
    return float(least_worth_of_waiting(product, soonest.reward, at_next.failure_risk))


def recommended_harvest(situation: Situation, watch: Watch = UNWATCHED) -> HarvestOption | None:
    """The decision of a full advice without its figures; None is to wait. The harvest must not be forced."""
    if not situation.stage.delays:
        return None
    harvest, at_next = situation.best_harvest, situation.at_next_sample
    if not situation.may_wait:
        return harvest
    if (
        _least_after_waiting(situation) - situation.product.economics.sample_cost(at_next.hours)
        > harvest.reward
    ):
        return None
    if situation.is_mixed or len(situation.limits) > 1:
        # A sketch is too coarse for several explanations, or several limits.
        return None if solve(situation, Watch(should_stop=watch.should_stop)).waits else harvest

    one_step = at_next.reward - harvest.reward
    ahead = gain_ahead(situation, *next(joint_trees(situation, _SKETCH, watch, in_pairs=False)))
    if abs(one_step + ahead) > _SKETCH_ERROR * abs(ahead) + _SKETCH_FLOOR * abs(harvest.reward):
        return None if one_step + ahead > 0 else harvest
    return None if solve(situation, Watch(should_stop=watch.should_stop)).waits else harvest
