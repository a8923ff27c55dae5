"""The quick policies: the 60% rule, the myopic rule, and sparse sampling with its shortcut."""

from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.planning.advice import HarvestOption
from harvest_desktop.planning.channel_tree import Budget
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.sparse_sampling import channel_trees, look_ahead, seeded, solve
from harvest_desktop.watch import UNWATCHED, Watch

_SKETCH = Budget(levels=10, spread_cuts=(0.5,), draws=8, root_draws=16)
# A sketch is trusted with the sign only where its look-ahead could be this far off without changing it.
_SKETCH_ERROR = 0.2
_SKETCH_FLOOR = 0.005


def rule_of_thumb_harvests(product: Product, impurity: float) -> bool:
    return impurity > RULE_OF_THUMB_SHARE * product.impurity.limit


def myopic_harvests(situation: Situation) -> bool:
    return situation.myopic_gain <= 0


def recommended_harvest(situation: Situation, watch: Watch = UNWATCHED) -> HarvestOption | None:
    """The decision of a full advice without its figures; None is to wait. The harvest must not be forced."""
    harvest, at_next = situation.best_harvest, situation.at_next_sample
    if not situation.allows(at_next):
        return harvest
    one_step = at_next.reward - harvest.reward
    # Looking further can only add to waiting, unless a lead time rules out harvesting at the next sample.
    if one_step > 0 and not situation.product.lead_hours:
        return None
    ahead = look_ahead(situation, *channel_trees(situation, _SKETCH, seeded(situation), watch))
    if abs(one_step + ahead) > _SKETCH_ERROR * abs(ahead) + _SKETCH_FLOOR * abs(harvest.reward):
        return None if one_step + ahead > 0 else harvest
    return None if solve(situation, Watch(should_stop=watch.should_stop)).waits else harvest
