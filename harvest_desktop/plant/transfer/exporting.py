"""The records as tables: samples, advice and outcomes. Clock times carry their offset."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime

from harvest_desktop.files.output.writing import PLAIN_TITLES, Table, Value
from harvest_desktop.model.batch import ROLES, ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import Entered, StoredBatch
from harvest_desktop.watch import UNWATCHED, Watch

Rows = Iterator[dict[str, Value]]
PROBE_TABLE = "probes"


def _local(moment: datetime | None, batch: StoredBatch) -> datetime | None:
    return moment and moment.astimezone(batch.zone)


def _yes_no(value: bool | None) -> str:
    return "" if value is None else "yes" if value else "no"


def _about(batch: StoredBatch, product: Product) -> dict[str, Value]:
    names = {"batch": batch.name, "product": product.name, "bioreactor": batch.bioreactor}
    return {**names, "inoculated": batch.start}


def _entered(entered: Entered, batch: StoredBatch) -> dict[str, Value]:
    return {"entered_by": entered.by, "entered_at": _local(entered.at, batch), "reason": entered.reason}


def _samples(plant: Plant, batch: StoredBatch) -> Rows:
    for sample in plant.samples.of(batch.id):
        yield {
            **sample.readings,
            "hours": sample.hours,
            "time": _local(sample.drawn_at or batch.time_at(sample.hours), batch),
            "source": sample.source,
            "label": sample.label,
            **_entered(sample.entered, batch),
        }


def _advice(plant: Plant, batch: StoredBatch) -> Rows:
    for stored in plant.advice.of(batch.id):
        yield {
            **vars(stored.advice),
            **{f"risk_{key}": risk for key, risk in stored.advice.risks.items()},
            "product_revision": stored.product_revision,
            "program_version": stored.program_version,
            "given_at": _local(stored.entered.at, batch),
        }


def _outcomes(plant: Plant, batch: StoredBatch) -> Rows:
    outcome, booking = plant.outcomes.current(batch.id), plant.bookings.current(batch.id)
    yield {
        **{f"final_{key}": reading for key, reading in batch.finals.items()},
        "outcome": batch.outcome or "running",
        "ended": _local(batch.ended_at, batch),
        "final_hours": outcome.hours if outcome else None,
        "failed": _yes_no(batch.failed if outcome else None),
        "followed_advice": _yes_no(batch.followed),
        "left_out": _yes_no(batch.left_out),
        **(_entered(outcome.entered, batch) | {"reason": "; ".join(outcome.reasons)} if outcome else {}),
        "booked_for": _local(booking.starts_at, batch) if booking else None,
    }


def _probes(plant: Plant, batch: StoredBatch) -> Rows:
    product = plant.products.get(batch.product_id).product
    for key, (ages, values) in plant.probes.readings(batch.id).items():
        about: dict[str, Value] = {"analyte": key, "unit": product.channel(key).unit}
        for age, value in zip(ages.tolist(), values.tolist(), strict=True):
            yield about | {"hours": round(age, 6), "value": float(f"{value:.7g}")}


# Titles are for programs, so they are never translated. Those with {} come last, once for each attribute.
_TABLES: dict[str, tuple[str, Callable[[Plant, StoredBatch], Rows]]] = {
    "samples": (
        "batch hours protein impurity product bioreactor time inoculated protein_unit impurity_unit source "
        "label entered_by entered_at reason {} {}_unit",
        _samples,
    ),
    "advice": (
        "batch product hours action basis harvest_in_hours waiting_gain standard_error myopic_gain "
        "failure_risk reason product_revision program_version given_at method harvest_at safe_hours risk_{}",
        _advice,
    ),
    "outcomes": (
        "batch product bioreactor inoculated outcome ended final_hours final_protein final_impurity "
        "protein_unit impurity_unit failed followed_advice left_out entered_by entered_at reason "
        "booked_for final_{} {}_unit",
        _outcomes,
    ),
    PROBE_TABLE: ("batch hours analyte value unit product", _probes),
}
# The probes' readings are too many for a workbook of all tables.
TABLE_NAMES = tuple(name for name in _TABLES if name != PROBE_TABLE)


def _titles(name: str, keys: Iterable[ChannelKey]) -> list[str]:
    forms, others = _TABLES[name][0].split(), [key for key in keys if key not in ROLES]
    repeated = [form.format(key) for form in forms if "{}" in form for key in others]
    return [*(form for form in forms if "{}" not in form), *repeated]


def _units(plant: Plant, product_id: int) -> dict[ChannelKey, str]:
    """Of every channel that the product has, and then of those that it once had."""
    units: dict[ChannelKey, str] = {}
    for stored in reversed(plant.products.revisions(product_id)):
        for channel in stored.product.channels:
            units.setdefault(channel.key, channel.unit)
    return units


@needs(Permission.EXPORT)
def export_tables(
    plant: Plant,
    names: Sequence[str],
    product_id: int | None = None,
    watch: Watch = UNWATCHED,
    destination: object = None,
) -> list[Table]:
    """Batches are in run order. No lock is held between them, so people can go on entering samples."""
    products = {each.id: each.product for each in plant.products.all() if product_id in (None, each.id)}
    whose = products[product_id].name if product_id in products else None
    plant.audit.note_export("Records", destination, tables=", ".join(names), product=whose)
    units = {number: _units(plant, number) for number in products}
    keys = dict.fromkeys(key for own in units.values() for key in own)
    batches = [batch for batch in plant.batches.all(product_id) if batch.product_id in products]
    titles = {name: _titles(name, keys) for name in names}
    rows: dict[str, list[Sequence[Value]]] = {name: [] for name in names}
    for number, batch in enumerate(batches):
        watch.report(number / len(batches))
        about = _about(batch, products[batch.product_id])
        about |= {f"{key}_unit": unit for key, unit in units[batch.product_id].items()}
        for name in rows:
            rows[name] += (
                tuple(map((row | about).get, titles[name])) for row in _TABLES[name][1](plant, batch)
            )
    return [Table(name, titles[name], found) for name, found in rows.items()]


def template_table(product: Product | None = None) -> Table:
    """An empty table to fill in. With a product, the titles state its units."""
    if product is None:
        return Table("samples", PLAIN_TITLES, [])
    titles = [f"{each.key} ({each.unit})" if each.unit else each.key for each in product.channels]
    return Table("samples", ["batch", "hours", *titles], [])
