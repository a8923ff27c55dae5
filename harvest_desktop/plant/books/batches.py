"""Starting, correcting and finding batches."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.common import (
    CLOCK_GRACE,
    ENTERED,
    Part,
    describe,
    differences,
    entered,
    need_reason,
    reading,
    short_text,
)
from harvest_desktop.plant.values import BatchRecord, ReviewState, StoredBatch
from harvest_desktop.records.chain import stamp, unstamp, whole_seconds
from harvest_desktop.records.ledger import Change, Row
from harvest_desktop.text import tr

_SELECT = """
    SELECT i.*, o.kind, o.ended_at, coalesce(o.hours, i.last_hours) AS hours, o.protein, o.protein_bound,
        o.impurity, o.impurity_bound, o.failed, o.followed, a.expected_protein, a.expected_impurity
    FROM batch_index i
    LEFT JOIN outcomes o ON o.id = i.outcome
    LEFT JOIN advice a ON a.id = i.first_outlook
"""
_RUN_ORDER = "ORDER BY i.run_order, i.batch"


@cache
def _zone(key: str) -> ZoneInfo:
    """A zone that this computer does not know must not make the batch unreadable."""
    try:
        return ZoneInfo(key)
    except (LookupError, ValueError, OSError):
        return ZoneInfo("UTC")


def _review_state(row: Row) -> ReviewState:
    if row["review"] is None:
        return "unsigned"
    return "signed" if row["review"] > row["last_change"] else "out of date"


def _batch(row: Row, product_name: str) -> StoredBatch:
    return StoredBatch(
        id=row["batch"],
        name=row["name"],
        product_id=row["product"],
        product_name=product_name,
        bioreactor=row["bioreactor"],
        inoculated_at=unstamp(row["inoculated_at"]),
        zone=_zone(row["zone"]),
        hours=row["hours"],
        outcome=row["kind"],
        ended_at=unstamp(row["ended_at"]),
        failed=bool(row["failed"]),
        final_protein=reading(row, "protein"),
        final_impurity=reading(row, "impurity"),
        followed=None if row["followed"] is None else bool(row["followed"]),
        left_out=bool(row["left_out"]),
        review=_review_state(row),
        expected_protein=row["expected_protein"],
        expected_impurity=row["expected_impurity"],
    )


class Batches(Part):
    """Run order is: undated batches as they were stored, then the others by inoculation time."""

    def _select(self, clauses: str, *values: object) -> list[StoredBatch]:
        self._ledger.refresh_index()
        rows = self._ledger.rows(f"{_SELECT} {clauses}", *values)
        names = {key: self._plant.products.get(key).name for key in {row["product"] for row in rows}}
        return [_batch(row, names[row["product"]]) for row in rows]

    def get(self, batch_id: int) -> StoredBatch:
        found = self._select("WHERE i.batch = ?", batch_id)
        if not found:
            raise InputError(tr("This batch is not in the records."), "batch")
        return found[0]

    def find(self, product_id: int, name: str) -> StoredBatch | None:
        found = self._select("WHERE i.product = ? AND i.name = ?", product_id, short_text(name, "name"))
        return found[0] if found else None

    def named(self, name: str) -> tuple[int, ...]:
        """The batches of any product that have this id; at least one."""
        matches = (self.find(product.id, name) for product in self._plant.products.all())
        if ids := tuple(match.id for match in matches if match):
            return ids
        raise InputError(tr("There is no batch “{name}”.", name=name.strip()), "batch")

    def running(self) -> list[StoredBatch]:
        """In run order."""
        return self._select(f"WHERE i.end_order IS NULL {_RUN_ORDER}")

    def finished(self, most: int) -> list[StoredBatch]:
        """The latest to end, newest first."""
        return self._select(
            "WHERE i.end_order IS NOT NULL ORDER BY i.end_order DESC, i.batch DESC LIMIT ?", most
        )

    def all(self, product_id: int | None = None) -> list[StoredBatch]:
        """In run order."""
        if product_id is None:
            return self._select(_RUN_ORDER)
        return self._select(f"WHERE i.product = ? {_RUN_ORDER}", product_id)

    def recent_bioreactors(self) -> list[str]:
        """Names to suggest for a new batch."""
        rows = self._ledger.rows("SELECT bioreactor FROM batch_index ORDER BY batch DESC LIMIT 500")
        return sorted({row[0] for row in rows if row[0]})

    def record(self, batch_id: int) -> BatchRecord:
        """Everything known of one batch."""
        plant = self._plant
        with self._ledger.reading():
            batch = self.get(batch_id)
            changes = plant.marks.process_changes(batch.product_id)
            return BatchRecord(
                batch,
                plant.products.get(batch.product_id),
                entered(self._ledger.rows(f"SELECT {ENTERED} FROM audit WHERE id = ?", batch_id)[0]),
                tuple(plant.samples.of(batch_id, with_voided=True)),
                tuple(plant.advice.of(batch_id)),
                tuple(plant.outcomes.of(batch_id)),
                tuple(plant.marks.exclusions(batch_id)),
                next((change for change in changes if change.batch_id == batch_id), None),
                tuple(plant.marks.reviews(batch_id)),
            )

    def start(
        self,
        product_id: int,
        name: str,
        bioreactor: str = "",
        inoculated_at: datetime | None = None,
        zone: ZoneInfo | None = None,
        reason: str = "",
    ) -> StoredBatch:
        """`zone` is for display and defaults to this computer's."""
        name, bioreactor = short_text(name, "name"), short_text(bioreactor, "bioreactor")
        zone = zone or clock.local_zone()
        with self._plant.transaction():
            product = self._plant.products.get(product_id)
            self._check(product_id, None, name, inoculated_at)
            new = describe({"product": product.name, "bioreactor": bioreactor, "inoculated": inoculated_at})
            batch_id = self._ledger.next_id
            change = Change("Batch started", f"Batch {name}", "", new, reason.strip())
            self._append(change, batch_id, product_id, name, bioreactor, inoculated_at, zone)
            return self.get(batch_id)

    def correct(
        self, batch_id: int, name: str, bioreactor: str, inoculated_at: datetime | None, reason: str
    ) -> StoredBatch:
        """A new inoculation time also corrects the age of every sample that has a clock time."""
        name, bioreactor = short_text(name, "name"), short_text(bioreactor, "bioreactor")
        inoculated_at = inoculated_at and whole_seconds(inoculated_at)
        with self._plant.transaction():
            before = self.get(batch_id)
            old, new = differences(
                {"id": before.name, "bioreactor": before.bioreactor, "inoculated": before.inoculated_at},
                {"id": name, "bioreactor": bioreactor, "inoculated": inoculated_at},
            )
            if not new:
                return before
            self._check(before.product_id, batch_id, name, inoculated_at)
            if before.inoculated_at and not inoculated_at:
                raise InputError(tr("The inoculation time can be corrected, not removed."), "inoculated_at")
            change = Change("Batch corrected", f"Batch {name}", old, new, need_reason(reason))
            self._append(change, batch_id, before.product_id, name, bioreactor, inoculated_at, before.zone)
            if inoculated_at and inoculated_at != before.inoculated_at:
                self._plant.samples.follow_inoculation(batch_id, name, inoculated_at, change.reason)
                self._plant.outcomes.follow_inoculation(batch_id, change.reason)
            return self.get(batch_id)

    def _check(
        self, product_id: int, batch_id: int | None, name: str, inoculated_at: datetime | None
    ) -> None:
        if not name:
            raise InputError(tr("A batch needs an id."), "name")
        if (other := self.find(product_id, name)) and other.id != batch_id:
            message = tr("{product} already has a batch “{name}”.", product=other.product_name, name=name)
            raise InputError(message, "name")
        if inoculated_at and inoculated_at > self._plant.now() + CLOCK_GRACE:
            message = tr("The inoculation time of batch {name} is in the future.", name=name)
            raise InputError(message, "inoculated_at")

    def _append(
        self,
        change: Change,
        batch_id: int,
        product_id: int,
        name: str,
        bioreactor: str,
        inoculated_at: datetime | None,
        zone: ZoneInfo,
    ) -> None:
        fact = {
            "batch": batch_id,
            "product": product_id,
            "name": name,
            "bioreactor": bioreactor,
            "inoculated_at": stamp(inoculated_at),
            "zone": zone.key,
        }
        self._plant.record(change, "batches", fact)
