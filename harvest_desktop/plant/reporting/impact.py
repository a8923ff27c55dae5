"""What new settings would do to a product's batches, before they are saved."""

from dataclasses import replace

from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import decide
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.running import reactor_and_batch
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_MOST_NAMED = 8


def _advice(request: Request, watch: Watch) -> str:
    action = decide(AdviceContext(request), Watch(should_stop=watch.should_stop)).action
    return {"continue": tr("Continue"), "harvest": tr("Harvest"), "failed": tr("Failed")}[action]


def _named(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + (", …" if names[_MOST_NAMED:] else "")


@needs(Permission.VIEW)
def impact(plant: Plant, product_id: int, product: Product, watch: Watch = UNWATCHED) -> list[str]:
    """One line for each running batch whose advice would turn, and for the finished ones that would."""
    lines, running = [], [batch for batch in plant.batches.running() if batch.product_id == product_id]
    for number, batch in enumerate(running):
        watch.report(number / len(running))
        request = plant.advice.request(batch.id)
        if request.batch.samples and (now := _advice(request, watch)) != (
            then := _advice(replace(request, product=product), watch)
        ):
            lines.append(
                tr(
                    "{batch} is running: “{now}” would become “{then}”.",
                    batch=reactor_and_batch(batch),
                    now=now,
                    then=then,
                )
            )
    if product.failing != plant.products.get(product_id).product.failing:
        turned = plant.outcomes.turned_by(product_id, product)
        if lost := [batch.name for batch in turned if not batch.failed]:
            lines.append(
                tr(
                    "Finished batches that would count as failed: {count} ({names}).",
                    count=len(lost),
                    names=_named(lost),
                )
            )
        if saved := [batch.name for batch in turned if batch.failed]:
            lines.append(
                tr(
                    "Finished batches that would no longer count as failed: {count} ({names}).",
                    count=len(saved),
                    names=_named(saved),
                )
            )
    return lines
