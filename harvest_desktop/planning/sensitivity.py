"""Whether a decision would stand if a cost were half or double."""

from dataclasses import dataclass, replace

from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch


@dataclass(frozen=True)
class CostVariant:
    words: str
    product: Product


def cost_variants(product: Product) -> list[CostVariant]:
    costs, found = product.costs, []
    for words, name, factor in (
        (tr("reactor time were half as dear"), "period_cost", 0.5),
        (tr("reactor time were twice as dear"), "period_cost", 2),
        (tr("a lost batch were half as dear"), "failure_cost", 0.5),
        (tr("a lost batch were twice as dear"), "failure_cost", 2),
    ):
        if 0 < getattr(costs, name) < 1e29 and (name == "period_cost" or product.failing):
            changed = replace(costs, **{name: factor * getattr(costs, name)})
            found.append(CostVariant(words, replace(product, costs=changed)))
    return found


def what_would_change(request: Request, harvests: bool, watch: Watch = UNWATCHED) -> str:
    """In words, for an advice that is to harvest or to continue. The request's costs must be settled."""
    turned = []
    for variant in cost_variants(request.product):
        watch.check()
        if (
            harvest_delay(AdviceContext(replace(request, product=variant.product)), watch) is not None
        ) != harvests:
            turned.append(variant.words)
    if not turned:
        return tr("The advice would be the same if a cost were half or double.")
    cases = tr(", or if ").join(turned)
    return (
        tr("The advice would be to continue if {cases}.", cases=cases)
        if harvests
        else tr("The advice would be to harvest if {cases}.", cases=cases)
    )
