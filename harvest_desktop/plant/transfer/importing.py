"""Storing an import: all of it in one transaction, or nothing."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import STRIDE
from harvest_desktop.files.reader import Understood, require_no_errors
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.batch_identity import identity_questions
from harvest_desktop.plant.transfer.import_matching import BatchPlan, Correction
from harvest_desktop.plant.transfer.import_planning import ImportPlan, correction_text, plan_import
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch


@dataclass(frozen=True)
class Decisions:
    """What only a person can say. With no `reason` and no `keep_stored`, a changed value stops the import."""

    running: Collection[str] = ()
    reason: str = ""
    keep_stored: bool = False
    zone: ZoneInfo | None = None
    # The corrections that the person saw; None accepts whichever there are.
    shown: Collection[Correction] | None = None


@needs(Permission.ENTER)
def run_import(
    plant: Plant,
    product: Product,
    files: Sequence[Understood],
    decisions: Decisions,
    watch: Watch = UNWATCHED,
) -> ImportPlan:
    """Store the product if it is new, and the files: everything, or nothing if this raises."""
    for file in files:
        file.require()
    with plant.transaction():
        for _, question in identity_questions(plant, product, files):
            raise question
        # Planned again under the write lock, since the records may have changed since the preview.
        plan = plan_import(plant, product, files, watch.part(0, 0.1))
        if decisions.shown is not None and set(plan.corrections) - set(decisions.shown):
            raise InputError(
                tr("The records changed meanwhile, so nothing was imported. Check the preview again.")
            )
        first = plant.ledger.next_id
        store(plant, product, plan, decisions, watch.part(0.1, 1))
        if (
            not plan.is_empty
            and plant.ledger.next_id > first
            and (stored := plant.products.find(product.name))
        ):
            repeated = {key: values for batch in plan.batches for key, values in batch.repeated.items()}
            plant.imports.note(first, stored.id, [f.source.name for f in files], plan.summary(), repeated)
    return plan


@needs(Permission.ENTER)
def store(plant: Plant, product: Product, plan: ImportPlan, decisions: Decisions, watch: Watch) -> None:
    """Carry out a plan that was made in the same transaction."""
    require_no_errors(plan.problems)
    if plan.corrections and not (decisions.reason.strip() or decisions.keep_stored):
        raise ChangedValues(plan.corrections)
    if unknown := set(decisions.running) - {batch.name for batch in plan.batches}:
        raise InputError(tr("There is no batch “{name}” to import as running.", name=min(unknown)))
    product_id = (plant.products.find(product.name) or plant.products.add(product)).id
    total, done = sum(len(batch.known) for batch in plan.batches), 0
    for batch in filter(lambda batch: batch.known or batch.probe_readings, plan.batches):
        stored = batch.stored or plant.batches.start(
            product_id, batch.name, batch.bioreactor, batch.inoculated, decisions.zone
        )
        _store_changes(plant, batch, decisions)
        added = batch.added
        for start in range(0, len(added), STRIDE):
            watch.report((done + start) / total)
            plant.samples.add_many(stored.id, added[start : start + STRIDE])
        for file, key, block in batch.probe_readings:
            plant.probes.add_to_batch(stored.id, stored.name, key, block, file)
        done += len(batch.known)
        if not batch.stored and batch.name not in decisions.running:
            plant.outcomes.imported(stored.id)
    watch.report(1)


def _store_changes(plant: Plant, batch: BatchPlan, decisions: Decisions) -> None:
    for known in batch.known:
        if not (known.stored and known.changed):
            continue
        sample, before = known.sample, known.stored
        if known.corrected and decisions.keep_stored:
            for role, reading in sample.readings.items() - before.readings.items():
                batch.note_repeat(known, role, reading)
            sample = replace(sample, readings={**sample.readings, **before.readings})
            if sample.readings == before.readings:
                continue
        accepted = known.corrected and not decisions.keep_stored
        reason = decisions.reason if accepted else tr("Missing result added from {file}", file=sample.source)
        plant.samples.correct(before.id, sample, reason)


class ChangedValues(InputError):
    def __init__(self, corrections: list[Correction]) -> None:
        message = f"{corrections[0].place}: {correction_text(corrections[0])}"
        if len(corrections) > 1:
            message += " " + tr("{count} values differ in all.", count=len(corrections))
        super().__init__(message, "reason")
