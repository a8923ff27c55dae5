"""Saving a product's settings, after showing what they would do to its batches."""

from PySide6.QtWidgets import QWidget

from harvest_desktop.model.product import Product
from harvest_desktop.plant.common import need_reason
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.impact import impact
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import ask
from harvest_desktop.ui.kit.jobs import Steps, step


def revised(
    parent: QWidget, plant: Plant, product_id: int, product: Product, reason: str
) -> Steps[StoredProduct | None]:
    """None where the person goes back."""
    reason, title = need_reason(reason), tr("What this changes")
    lines = yield from step(title, plant.job(impact, product_id, product))
    if lines and ask(parent, title, "\n\n".join(lines), [tr("&Save all the same")], tr("Go back")) is None:
        return None
    revise = plant.job(lambda mine, _: mine.products.revise(product_id, product, reason))
    return (yield from step(tr("Saving"), revise, stores=True))
