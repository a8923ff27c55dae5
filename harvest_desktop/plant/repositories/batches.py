"""Starting and correcting batches, and each one's whole record."""

from datetime import datetime
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter
from harvest_desktop.plant.common import (
    CLOCK_GRACE,
    ENTERED,
    describe,
    differences,
    entered,
    need_reason,
    short_text,
)
from harvest_desktop.plant.repositories.advice import StoredAdvices
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.bookings import Bookings
from harvest_desktop.plant.repositories.marks import Marks
from harvest_desktop.plant.repositories.notes import Notes
from harvest_desktop.plant.repositories.outcomes import Outcomes
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.repositories.samples import Samples
from harvest_desktop.plant.values import BatchRecord, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, whole_seconds
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr


class Batches(BatchIndex):
    def __init__(
        self,
        clerk: AuditedWriter,
        products: Products,
        marks: Marks,
        advice: StoredAdvices,
        outcomes: Outcomes,
        samples: Samples,
        notes: Notes,
    ) -> None:
        super().__init__(clerk, products)
        self._marks, self._advice, self._outcomes, self._samples = marks, advice, outcomes, samples
        self._notes, self._bookings = notes, Bookings(clerk, products, self)

    @needs(Permission.VIEW)
    def record(self, batch_id: int) -> BatchRecord:
        """Everything known of one batch."""
        with self._ledger.reading():
            batch = self.get(batch_id)
            changes = self._marks.process_changes(batch.product_id)
            samples = tuple(self._samples.of(batch_id, with_voided=True))
            moves = (v.moved_to or v.moved_from for each in samples for v in (*each.earlier[:1], each))
            query = "SELECT name FROM batches WHERE batch = ? ORDER BY id DESC"
            return BatchRecord(
                batch,
                self._products.get(batch.product_id),
                entered(self._ledger.rows(f"SELECT {ENTERED} FROM audit WHERE id = ?", batch_id)[0]),
                samples,
                tuple(self._advice.of(batch_id)),
                tuple(self._outcomes.of(batch_id)),
                tuple(self._marks.exclusions(batch_id)),
                next((change for change in changes if change.batch_id == batch_id), None),
                tuple(self._marks.reviews(batch_id)),
                tuple(self._notes.of(batch_id)),
                {other: self._ledger.value(query, other) for other in moves if other},
                tuple(self._bookings.of(batch_id)),
            )

    @needs(Permission.ENTER)
    def start(
        self,
        product_id: int,
        name: str,
        bioreactor: str = "",
        inoculated_at: datetime | None = None,
        zone: ZoneInfo | None = None,
        reason: str = "",
    ) -> StoredBatch:
        """`zone` is that of typed times, shown times and the calendar. It defaults to this computer's."""
        name, bioreactor = short_text(name, "name"), short_text(bioreactor, "bioreactor")
        zone = zone or clock.local_zone()
        with self._writer.transaction():
            product = self._products.get(product_id)
            if product.retired:
                raise InputError(
                    tr("{product} is retired. Take it back into use under Settings.", product=product.name),
                    "product",
                )
            self._check(product_id, None, name, inoculated_at)
            new = describe({"product": product.name, "bioreactor": bioreactor, "inoculated": inoculated_at})
            batch_id = self._ledger.next_id
            change = Change(Act.BATCH_STARTED, f"Batch {name}", "", new, reason.strip())
            self._append(change, batch_id, product_id, name, bioreactor, inoculated_at, zone)
            return self.get(batch_id)

    @needs(Permission.ENTER)
    def correct(
        self,
        batch_id: int,
        name: str,
        bioreactor: str,
        inoculated_at: datetime | None,
        reason: str,
        zone: ZoneInfo | None = None,
    ) -> StoredBatch:
        """A new inoculation time also corrects the age of every sample that has a clock time."""
        name, bioreactor = short_text(name, "name"), short_text(bioreactor, "bioreactor")
        inoculated_at = inoculated_at and whole_seconds(inoculated_at)
        with self._writer.transaction():
            before = self.get(batch_id)
            zone = zone or before.zone
            old, new = differences(
                {
                    "id": before.name,
                    "bioreactor": before.bioreactor,
                    "inoculated": before.inoculated_at,
                    "zone": before.zone.key,
                },
                {"id": name, "bioreactor": bioreactor, "inoculated": inoculated_at, "zone": zone.key},
            )
            if not new:
                return before
            self._check(before.product_id, batch_id, name, inoculated_at)
            if before.inoculated_at and not inoculated_at:
                raise InputError(tr("The inoculation time can be corrected, not removed."), "inoculated_at")
            change = Change(Act.BATCH_CORRECTED, f"Batch {name}", old, new, need_reason(reason))
            self._append(change, batch_id, before.product_id, name, bioreactor, inoculated_at, zone)
            if inoculated_at and inoculated_at != before.inoculated_at:
                self._samples.follow_inoculation(batch_id, name, inoculated_at, change.reason)
                self._outcomes.follow_inoculation(batch_id, change.reason)
            return self.get(batch_id)

    def _check(
        self, product_id: int, batch_id: int | None, name: str, inoculated_at: datetime | None
    ) -> None:
        if not name:
            raise InputError(tr("A batch needs an id."), "name")
        if (other := self.find(product_id, name)) and other.id != batch_id:
            message = tr("{product} already has a batch “{name}”.", product=other.product_name, name=name)
            raise InputError(message, "name")
        if inoculated_at and inoculated_at > self._writer.now() + CLOCK_GRACE:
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
        self._writer.record(change, "batches", fact)
