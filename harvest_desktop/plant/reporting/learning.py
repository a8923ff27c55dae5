"""What a product's next batch would learn from, and why each batch counts or does not."""

from dataclasses import dataclass
from typing import Literal

from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import Entered, ProcessChange, StoredBatch

Cause = Literal["counts", "left out", "process change", "too old", "no samples"]


@dataclass(frozen=True)
class LearningBasis:
    """`history` is the very one that the advice would get for a batch that starts now."""

    product_id: int
    product: Product
    history: tuple[Batch, ...]
    running: frozenset[str]

    @classmethod
    @needs(Permission.VIEW)
    def of(cls, plant: Plant, product_id: int) -> "LearningBasis":
        with plant.ledger.reading():
            running = (batch.name for batch in plant.batches.running() if batch.product_id == product_id)
            product = plant.products.get(product_id).product
            return cls(product_id, product, plant.advice.history(product_id), frozenset(running))

    @property
    def finished(self) -> tuple[Batch, ...]:
        return tuple(batch for batch in self.history if batch.id not in self.running)


@dataclass(frozen=True, slots=True)
class Standing:
    """`change` is a process change that starts with this batch; `left_out` says who left it out, and why."""

    batch: StoredBatch
    weight: float
    cause: Cause
    change: ProcessChange | None
    left_out: Entered | None


@needs(Permission.VIEW)
def standings(plant: Plant, product_id: int) -> list[Standing]:
    """Newest first. The weights are read off the advice's own history, so the two cannot disagree."""
    with plant.ledger.reading():
        weights = {batch.id: batch.weight for batch in plant.advice.history(product_id)}
        changes = {change.batch_id: change for change in plant.marks.process_changes(product_id)}
        batches = plant.batches.all(product_id)
        left_out = {b.id: plant.marks.exclusions(b.id)[-1].entered for b in batches if b.left_out}
    found, counted, cut_off = [], 0, False
    for batch in reversed(batches):
        cause: Cause
        if batch.name in weights:
            cause, counted = "counts", counted + 1
        elif batch.left_out:
            cause = "left out"
        elif cut_off:
            cause = "process change"
        else:
            cause = "too old" if counted == MOST_HISTORY_BATCHES else "no samples"
        change = changes.get(batch.id)
        found.append(Standing(batch, weights.get(batch.name, 0.0), cause, change, left_out.get(batch.id)))
        cut_off = cut_off or (change is not None and change.weight == 0)
    return found
