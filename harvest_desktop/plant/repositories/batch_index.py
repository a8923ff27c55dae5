"""Finding batches, and reading how they stand."""

from functools import cache
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import (
    LEVELS,
    key_set,
    member,
    readings,
    short_text,
)
from harvest_desktop.plant.repositories.probes import Probes
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.values import OutcomeKind, ReviewState, StoredBatch
from harvest_desktop.records.chain import unstamp
from harvest_desktop.records.ledger import Row
from harvest_desktop.records.schema import CURRENT_SAMPLE
from harvest_desktop.text import tr

_SELECT = """
    SELECT i.*, o.kind, o.ended_at, coalesce(o.hours, i.last_hours) AS hours, o.protein, o.protein_bound,
        o.impurity, o.impurity_bound, o.attributes, o.failed, o.followed,
        a.expected_protein, a.expected_impurity,
        EXISTS (SELECT 1 FROM batch_index other WHERE other.name = i.name AND other.batch != i.batch) AS twin
    FROM batch_index i
    LEFT JOIN outcomes o ON o.id = i.outcome
    LEFT JOIN advice a ON a.id = i.first_outlook
"""
_RUN_ORDER = "ORDER BY i.run_order, i.batch"


@cache
def zone_named(key: str) -> ZoneInfo:
    """A zone that this computer does not know must not make the batch unreadable."""
    try:
        return ZoneInfo(key)
    except (LookupError, ValueError, OSError):
        return ZoneInfo("UTC")


def _review_state(row: Row) -> ReviewState:
    if row["review"] is None:
        return ReviewState.UNSIGNED
    return ReviewState.SIGNED if row["review"] > row["last_change"] else ReviewState.OUT_OF_DATE


def _batch(row: Row, product_name: str) -> StoredBatch:
    return StoredBatch(
        id=row["batch"],
        name=row["name"],
        product_id=row["product"],
        product_name=product_name,
        bioreactor=row["bioreactor"],
        inoculated_at=unstamp(row["inoculated_at"]),
        zone=zone_named(row["zone"]),
        hours=row["hours"],
        outcome=row["kind"] and member(OutcomeKind, row["kind"]),
        ended_at=unstamp(row["ended_at"]),
        failed=bool(row["failed"]),
        finals=readings(row),
        followed=None if row["followed"] is None else bool(row["followed"]),
        left_out=bool(row["left_out"]),
        review=_review_state(row),
        expected_protein=row["expected_protein"],
        expected_impurity=row["expected_impurity"],
        shares_its_name=bool(row["twin"]),
    )


class BatchIndex(PlantComponent):
    """Reads batches. Run order is: undated batches as stored, then the others by inoculation."""

    def __init__(self, clerk: AuditedWriter, products: Products) -> None:
        super().__init__(clerk)
        self._products, self._probes = products, Probes(clerk, products)

    def _select(self, clauses: str, *values: object) -> list[StoredBatch]:
        self._ledger.refresh_index()
        rows = self._ledger.rows(f"{_SELECT} {clauses}", *values)
        names = {key: self._products.get(key).name for key in {row["product"] for row in rows}}
        return [_batch(row, names[row["product"]]) for row in rows]

    @needs(Permission.VIEW)
    def get(self, batch_id: int) -> StoredBatch:
        found = self._select("WHERE i.batch = ?", batch_id)
        if not found:
            raise InputError(tr("This batch is not in the records."), "batch")
        return found[0]

    @needs(Permission.VIEW)
    def find(self, product_id: int, name: str) -> StoredBatch | None:
        found = self._select("WHERE i.product = ? AND i.name = ?", product_id, short_text(name, "name"))
        return found[0] if found else None

    @needs(Permission.VIEW)
    def named(self, name: str) -> tuple[int, ...]:
        """The batches of any product that have this id; at least one."""
        matches = (self.find(product.id, name) for product in self._products.all())
        if ids := tuple(match.id for match in matches if match):
            return ids
        raise InputError(tr("There is no batch “{name}”.", name=name.strip()), "batch")

    @needs(Permission.VIEW)
    def running(self) -> list[StoredBatch]:
        """In run order."""
        return self._select(f"WHERE i.end_order IS NULL {_RUN_ORDER}")

    @needs(Permission.VIEW)
    def finished(self, most: int) -> list[StoredBatch]:
        """The latest to end, newest first."""
        return self._select(
            "WHERE i.end_order IS NOT NULL ORDER BY i.end_order DESC, i.batch DESC LIMIT ?", most
        )

    @needs(Permission.VIEW)
    def all(self, product_id: int | None = None) -> list[StoredBatch]:
        """In run order."""
        if product_id is None:
            return self._select(_RUN_ORDER)
        return self._select(f"WHERE i.product = ? {_RUN_ORDER}", product_id)

    @needs(Permission.VIEW)
    def recent_bioreactors(self) -> list[str]:
        """Names to suggest for a new batch."""
        rows = self._ledger.rows("SELECT bioreactor FROM batch_index ORDER BY batch DESC LIMIT 500")
        return sorted({row[0] for row in rows if row[0]})

    @needs(Permission.VIEW)
    def measured(self, batch_id: int, name: str, weight: float = 1.0, *, with_probes: bool = True) -> Batch:
        """The current values alone, as the model takes them."""
        rows = self._ledger.rows(
            f"SELECT hours, awaited, {LEVELS} FROM samples s WHERE batch = ? AND {CURRENT_SAMPLE} "
            "AND (awaited IS NULL OR coalesce(protein, impurity, attributes) IS NOT NULL) "
            "ORDER BY hours, sample",
            batch_id,
        )
        samples = (
            Sample(row["hours"], readings=readings(row), awaited=key_set(row["awaited"])) for row in rows
        )
        return Batch(
            name, tuple(samples), weight, probes=self._probes.medians(batch_id) if with_probes else {}
        )
