"""The records as tables: samples, advice and outcomes. Clock times carry their offset."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from harvest_desktop.files.output.writing import PLAIN_TITLES, Table, Value
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.watch import UNWATCHED, Watch

Rows = Iterator[Sequence[Value]]


def _local(moment: datetime | None, batch: StoredBatch) -> datetime | None:
    return moment and moment.astimezone(batch.zone)


def _yes_no(value: bool | None) -> str:
    return "" if value is None else "yes" if value else "no"


def _samples(plant: Plant, batch: StoredBatch, product: Product) -> Rows:
    for sample in plant.samples.of(batch.id):
        yield (
            *(batch.name, sample.hours, sample.protein, sample.impurity, product.name, batch.bioreactor),
            _local(sample.drawn_at or batch.time_at(sample.hours), batch),
            _local(batch.inoculated_at, batch),
            *(product.protein.unit, product.impurity.unit, sample.source, sample.label),
            *(sample.entered.by, _local(sample.entered.at, batch), sample.entered.reason),
        )


def _advice(plant: Plant, batch: StoredBatch, product: Product) -> Rows:
    for stored in plant.advice.of(batch.id):
        advice = stored.advice
        yield (
            *(batch.name, product.name, advice.hours, advice.action, advice.basis, advice.harvest_in_hours),
            *(advice.waiting_gain, advice.standard_error, advice.myopic_gain, advice.failure_risk),
            *(advice.reason, stored.product_revision, stored.program_version),
            *(_local(stored.entered.at, batch), advice.method),
        )


def _outcomes(plant: Plant, batch: StoredBatch, product: Product) -> Rows:
    outcome = plant.outcomes.current(batch.id)
    entered = outcome and outcome.entered
    yield (
        *(batch.name, product.name, batch.bioreactor, _local(batch.inoculated_at, batch)),
        *(batch.outcome or "running", _local(batch.ended_at, batch), outcome.hours if outcome else None),
        *(batch.final_protein, batch.final_impurity, product.protein.unit, product.impurity.unit),
        *(_yes_no(batch.failed if outcome else None), _yes_no(batch.followed), _yes_no(batch.left_out)),
        *((entered.by, _local(entered.at, batch), entered.reason) if entered else (None, None, None)),
    )


# Titles are for programs, so they are never translated.
_TABLES: dict[str, tuple[str, Callable[[Plant, StoredBatch, Product], Rows]]] = {
    "samples": (
        " ".join(PLAIN_TITLES)
        + " product bioreactor time inoculated protein_unit impurity_unit source label "
        "entered_by entered_at reason",
        _samples,
    ),
    "advice": (
        "batch product hours action basis harvest_in_hours waiting_gain standard_error myopic_gain "
        "failure_risk reason product_revision program_version given_at method",
        _advice,
    ),
    "outcomes": (
        "batch product bioreactor inoculated outcome ended final_hours final_protein final_impurity "
        "protein_unit impurity_unit failed followed_advice left_out entered_by entered_at reason",
        _outcomes,
    ),
}
TABLE_NAMES = tuple(_TABLES)


def export_tables(
    plant: Plant, names: Sequence[str], product_id: int | None = None, watch: Watch = UNWATCHED
) -> list[Table]:
    """Batches are in run order. No lock is held between them, so people can go on entering samples."""
    products = {stored.id: stored.product for stored in plant.products.all()}
    batches = [batch for batch in plant.batches.all(product_id) if batch.product_id in products]
    rows: dict[str, list[Sequence[Value]]] = {name: [] for name in names}
    for number, batch in enumerate(batches):
        watch.report(number / len(batches))
        for name in rows:
            rows[name] += _TABLES[name][1](plant, batch, products[batch.product_id])
    return [Table(name, _TABLES[name][0].split(), found) for name, found in rows.items()]


def template_table(product: Product | None = None) -> Table:
    """An empty table to fill in. With a product, the titles state its units."""
    if product is None:
        return Table("samples", PLAIN_TITLES, [])
    channels = (("protein", product.protein.unit), ("impurity", product.impurity.unit))
    titles = [f"{role} ({unit})" if unit else role for role, unit in channels]
    return Table("samples", ["batch", "hours", *titles], [])
