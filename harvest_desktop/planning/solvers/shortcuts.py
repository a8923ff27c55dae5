"""Sparse sampling's decision alone, with a tree only where one step leaves it open."""

from harvest_desktop.model.product import Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption
from harvest_desktop.planning.schedule import earliest_harvest
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Budget
from harvest_desktop.planning.solvers.sparse_sampling import channel_trees, look_ahead, seeded, solve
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
    return reward - risk * (costs.failure_cost + max(product.harvest_reward(product.protein.limit, 0), 0))


def recommended_harvest(situation: Situation, watch: Watch = UNWATCHED) -> HarvestOption | None:
    """The decision of a full advice without its figures; None is to wait. The harvest must not be forced."""
    harvest, at_next = situation.best_harvest, situation.at_next_sample
    if not situation.allows(at_next):
        return harvest
    product, soonest = situation.product, at_next
    if lead := earliest_harvest(product, situation.age_hours + at_next.hours):
        (soonest,) = situation.harvests_after([at_next.hours + lead])
    if least_worth_of_waiting(product, soonest.reward, at_next.failure_risk) > harvest.reward:
        return None
    if situation.is_mixed:
        # A sketch is too coarse for several explanations.
        return None if solve(situation, Watch(should_stop=watch.should_stop)).waits else harvest
    one_step = at_next.reward - harvest.reward
    ahead = look_ahead(situation, *channel_trees(situation, _SKETCH, seeded(situation), watch))
    if abs(one_step + ahead) > _SKETCH_ERROR * abs(ahead) + _SKETCH_FLOOR * abs(harvest.reward):
        return None if one_step + ahead > 0 else harvest
    return None if solve(situation, Watch(should_stop=watch.should_stop)).waits else harvest
