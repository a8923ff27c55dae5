"""Booked harvests: the times that people have decided on. Only people make, move or cancel one."""

from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import CLOCK_GRACE, ENTERED, GRACE_HOURS, describe, entered, need_reason
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.values import Booking, BookingEntry, StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp, whole_seconds
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

# A time beyond this many whole runs is a slip in the date.
_MOST_RUNS_AHEAD = 2


class Bookings(PlantComponent):
    """A batch has at most one booking. It stands until it is cancelled or the batch ends."""

    def __init__(self, clerk: AuditedWriter, products: Products, batches: BatchIndex) -> None:
        super().__init__(clerk)
        self._products, self._batches = products, batches

    @needs(Permission.VIEW)
    def of(self, batch_id: int) -> list[BookingEntry]:
        """Every booking, move and cancellation, oldest first."""
        query = f"SELECT b.*, {ENTERED} FROM bookings b JOIN audit USING (id) WHERE b.batch = ? ORDER BY id"
        return [
            BookingEntry(unstamp(row["starts_at"]), entered(row))
            for row in self._ledger.rows(query, batch_id)
        ]

    @needs(Permission.VIEW)
    def current(self, batch_id: int) -> Booking | None:
        """The booking in force. For a finished batch, the one that stood when it ended."""
        return Booking.in_force(self.of(batch_id))

    @needs(Permission.VIEW)
    def departure(self, batch_id: int, at: datetime) -> str | None:
        """How this time breaks the product's window or calendar. Booking it then takes a reason."""
        batch = self._batches.get(batch_id)
        product, hours = self._products.get(batch.product_id).product, self._checked_age(batch, at)
        if hours < product.min_hours - GRACE_HOURS:
            return tr("This is before the earliest harvest, at {age}.", age=product.age(product.min_hours, 6))
        if hours > product.max_hours + GRACE_HOURS:
            return tr("This is after the latest harvest, at {age}.", age=product.age(product.max_hours, 6))
        if HarvestTimes(product, batch.start, hours).next_open(hours) != hours:
            return tr("The plant's calendar allows no harvest then.")
        return None

    @needs(Permission.ENTER)
    def book(self, batch_id: int, at: datetime, reason: str = "") -> Booking:
        """Book the harvest's start, or move its booking. A move, or breaking the rule, needs a reason."""
        at, reason = whole_seconds(at), reason.strip()
        with self._writer.transaction():
            batch, before = self._running(batch_id), self.current(batch_id)
            if before and before.starts_at == at:
                return before
            if (departure := self.departure(batch_id, at)) and not reason:
                raise InputError(tr("{departure} Give a reason.", departure=departure), "reason")
            if before and not reason:
                time = clock.shown(before.starts_at, batch.zone)
                raise InputError(
                    tr("The harvest is booked for {time}. Give a reason to move it.", time=time), "reason"
                )
            self._append(Act.BOOKING_MOVED if before else Act.HARVEST_BOOKED, batch, before, at, reason)
            booking = self.current(batch_id)
            assert booking
            return booking

    @needs(Permission.ENTER)
    def cancel(self, batch_id: int, reason: str) -> None:
        with self._writer.transaction():
            batch = self._running(batch_id)
            if not (before := self.current(batch_id)):
                raise InputError(tr("No harvest is booked for batch {name}.", name=batch.name), "batch")
            self._append(Act.BOOKING_CANCELLED, batch, before, None, need_reason(reason))

    def _running(self, batch_id: int) -> StoredBatch:
        batch = self._batches.get(batch_id)
        if not batch.running:
            raise InputError(tr("Batch {name} has already ended.", name=batch.name), "batch")
        return batch

    def _checked_age(self, batch: StoredBatch, at: datetime) -> float:
        if not batch.inoculated_at:
            message = tr("Batch {name} has no inoculation time. Correct its details first.", name=batch.name)
            raise InputError(message, "batch")
        time = clock.shown(at, batch.zone)
        if at < self._writer.now() - CLOCK_GRACE:
            raise InputError(
                tr("{time} is in the past. A harvest that is done is recorded, not booked.", time=time),
                "time",
            )
        hours, product = (
            clock.hours_between(batch.inoculated_at, at),
            self._products.get(batch.product_id).product,
        )
        age = clock.hours_between(batch.inoculated_at, self._writer.now())
        if hours - age > _MOST_RUNS_AHEAD * product.max_hours:
            raise InputError(
                tr(
                    "At {time} the batch would be at {age}. Check the date.",
                    time=time,
                    age=product.age(hours),
                ),
                "time",
            )
        return hours

    def _append(
        self, act: Act, batch: StoredBatch, before: Booking | None, at: datetime | None, reason: str
    ) -> None:
        old, new = (describe({"booked": time}) for time in (before and before.starts_at, at))
        change = Change(act, f"Batch {batch.name}", old, new or "not booked", reason)
        self._writer.record(change, "bookings", {"batch": batch.id, "starts_at": stamp(at)})
