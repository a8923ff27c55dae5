"""The stored plan of each harvest line. Advice rests on it, so it is a record like the advice itself."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import describe
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.bookings import Bookings, line_key
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.errors import damaged
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr


@dataclass(frozen=True)
class PlanEntry:
    """One batch in a plan. A booked batch has no `start` here, and nor has one with no advice.

    Its advice `yields_to` these planned harvests, and was `made_for` the request with this fingerprint,
    in which a harvest could start at `ready_hours`. With the line to itself, it would go at `wanted_hours`.
    """

    start: datetime | None = None
    yields_to: tuple[LineUse, ...] = ()
    made_for: str = ""
    ready_hours: float | None = None
    wanted_hours: float | None = None


@dataclass(frozen=True)
class StoredPlan:
    """It has an entry for every batch that was running on the line, and holds `until` a start has passed."""

    id: int
    until: datetime | None
    entries: Mapping[int, PlanEntry]


class Plans(PlantComponent):
    """A line is named as `line_key` gives it."""

    def __init__(self, clerk: AuditedWriter, products: Products, batches: BatchIndex) -> None:
        super().__init__(clerk)
        self._products, self._batches, self._bookings = products, batches, Bookings(clerk, products, batches)

    @needs(Permission.VIEW)
    def line_of(self, batch_id: int) -> str:
        return line_key(self._products.get(self._batches.get(batch_id).product_id).product)

    def _products_on(self, line: str) -> list[int]:
        return [each.id for each in self._products.all() if line_key(each.product) == line]

    @needs(Permission.VIEW)
    def running_on(self, line: str) -> list[StoredBatch]:
        products = self._products_on(line)
        return [batch for batch in self._batches.running() if batch.product_id in products]

    @needs(Permission.VIEW)
    def latest(self, line: str) -> StoredPlan | None:
        if not (row := self._ledger.row("SELECT * FROM plans WHERE line = ? ORDER BY id DESC LIMIT 1", line)):
            return None
        try:
            entries = {
                int(key): PlanEntry(
                    unstamp(each["start"]),
                    tuple(LineUse(*use) for use in each["yields_to"]),
                    each["made_for"],
                    each.get("ready_hours"),
                    each.get("wanted_hours"),
                )
                for key, each in json.loads(row["result"]).items()
            }
            return StoredPlan(row["id"], unstamp(row["until"]), entries)
        except (ValueError, TypeError, LookupError, AttributeError) as error:
            raise damaged(self._ledger.path, tr("a stored plan cannot be read")) from error

    @needs(Permission.VIEW)
    def entry_of(self, batch_id: int) -> PlanEntry:
        """Empty for a batch that is booked, or that is in no plan."""
        plan = self.latest(line) if (line := self.line_of(batch_id)) else None
        entry = plan.entries.get(batch_id) if plan else None
        return entry if entry and not self._bookings.current(batch_id) else PlanEntry()

    @needs(Permission.VIEW)
    def start_of(self, batch_id: int) -> datetime | None:
        """The planned start of a harvest that is not booked."""
        return self.entry_of(batch_id).start

    @needs(Permission.VIEW)
    def line_taken(self, batch_id: int) -> tuple[LineUse, ...]:
        """All that is closed to this batch's advice."""
        return tuple(sorted({*self._bookings.line_taken(batch_id), *self.entry_of(batch_id).yields_to}))

    @needs(Permission.VIEW)
    def last_change(self, line: str) -> int:
        """The latest audit entry that could change this line's plan."""
        products = ", ".join(map(str, self._products_on(line)))
        query = f"""SELECT max(id) FROM (SELECT max(id) AS id FROM products
            UNION ALL SELECT max(id) FROM process_changes
            UNION ALL SELECT max(id) FROM imports
            UNION ALL SELECT max(last_change) FROM batch_index WHERE product IN ({products}))"""
        self._ledger.refresh_index()
        return int(self._ledger.value(query) or 0)

    @needs(Permission.VIEW)
    def current(self, line: str) -> StoredPlan | None:
        """The latest plan, unless the records or the clock have overtaken it."""
        plan = self.latest(line)
        if not plan or plan.id < self.last_change(line) or (plan.until and self._writer.now() > plan.until):
            return None
        return plan

    @needs(Permission.UNATTENDED)
    def store(self, line: str, until: datetime | None, entries: Mapping[int, PlanEntry]) -> None:
        result = {key: vars(each) | {"start": stamp(each.start)} for key, each in entries.items()}
        with self._writer.transaction(None):
            new = describe({self._batches.get(key).label: each.start for key, each in entries.items()})
            fact = {"line": line, "until": stamp(until), "result": json.dumps(result, separators=(",", ":"))}
            self._writer.record(Change(Act.PLAN_MADE, f"Line {line}", "", new), "plans", fact)
