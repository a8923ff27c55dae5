"""Booked harvests: the times that people have decided on. Only people make, move or cancel one."""

from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.planning.commitments import LineUse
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
from harvest_desktop.text import figure, tr

# A time beyond this many whole runs is a slip in the date.
_MOST_RUNS_AHEAD = 2
_HARVESTS = """
    SELECT i.name, b.starts_at FROM batch_index i CROSS JOIN bookings b
    WHERE i.end_order IS NULL AND i.product = ? AND i.batch NOT IN (?, ?) AND b.starts_at > ?
        AND b.id = (SELECT max(id) FROM bookings WHERE batch = i.batch)
    UNION ALL
    SELECT i.name, i.end_order FROM batch_index i CROSS JOIN outcomes o ON o.id = i.outcome
    WHERE +i.product = ? AND i.batch NOT IN (?, ?) AND i.end_order > ? AND o.kind = 'harvested'
"""


def line_key(product: Product) -> str:
    """The same for products that share a harvest line, whatever its letter case. Empty with no line."""
    return " ".join(product.harvest_line.casefold().split())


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
    def line_taken(self, batch_id: int, without: int = 0) -> tuple[LineUse, ...]:
        """The other batches' harvests on this batch's line, booked or begun, as ages of this batch.

        The booking of the batch `without` is left out.
        """
        batch = self._batches.get(batch_id)
        line = line_key(self._products.get(batch.product_id).product)
        if not (line and batch.inoculated_at):
            return ()
        found = []
        for stored in self._products.all():
            hours = stored.product.harvest_hours
            # A harvest that was over before the latest sample can be in nobody's way.
            since = stamp(batch.time_at((batch.hours or 0) - hours))
            for name, starts_at in (
                self._ledger.rows(_HARVESTS, *[stored.id, batch_id, without, since] * 2)
                if line_key(stored.product) == line
                else ()
            ):
                start = round(
                    clock.hours_between(batch.inoculated_at, unstamp(starts_at) or batch.inoculated_at), 6
                )
                found.append(LineUse(start, start + hours, name))
        return tuple(sorted(found))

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
            departure = self.departure(batch_id, at)
            self._require_free_line(batch, at)
            if departure and not reason:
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

    def _require_free_line(self, batch: StoredBatch, at: datetime) -> None:
        product, hours = self._products.get(batch.product_id).product, self._checked_age(batch, at)
        if use := HarvestTimes(product, None, hours, self.line_taken(batch.id)).in_the_way(hours):
            first, last = (clock.shown(batch.time_at(age), batch.zone) for age in use[:2])
            message = tr(
                "{line} is taken by {batch} from {first} to {last}, and this harvest needs it for {hours} h.",
                line=product.harvest_line,
                batch=use.batch,
                first=first,
                last=last,
                hours=figure(product.harvest_hours),
            )
            raise InputError(message, "time")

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
