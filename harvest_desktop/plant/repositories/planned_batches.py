"""Batches that are entered before their inoculation. One ends when a batch of its product and name starts."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import CLOCK_GRACE, describe, short_text
from harvest_desktop.plant.repositories.batch_index import BatchIndex, zone_named
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

_FURTHEST = timedelta(days=366)
_OPEN = """SELECT * FROM planned_batches p
    WHERE id IN (SELECT max(id) FROM planned_batches GROUP BY planned) AND starts_at IS NOT NULL
        AND NOT EXISTS (SELECT 1 FROM batch_index i WHERE i.product = p.product AND i.name = p.name)
        AND NOT EXISTS (SELECT 1 FROM batches b
            WHERE b.id > p.id AND b.product = p.product AND b.name = p.name)
    ORDER BY starts_at, planned"""


@dataclass(frozen=True)
class PlannedBatch:
    id: int
    product_id: int
    name: str
    bioreactor: str
    starts_at: datetime
    zone: ZoneInfo

    @property
    def fields(self) -> str:
        return describe({"id": self.name, "bioreactor": self.bioreactor, "inoculation": self.starts_at})


class PlannedBatches(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products, batches: BatchIndex) -> None:
        super().__init__(clerk)
        self._products, self._batches = products, batches

    @needs(Permission.VIEW)
    def all(self) -> list[PlannedBatch]:
        """Those that have neither started nor been dropped, by their start."""
        self._ledger.refresh_index()
        return [
            PlannedBatch(
                row["planned"],
                row["product"],
                row["name"],
                row["bioreactor"],
                datetime.fromisoformat(row["starts_at"]),
                zone_named(row["zone"]),
            )
            for row in self._ledger.rows(_OPEN)
        ]

    def _get(self, planned_id: int) -> PlannedBatch:
        if not (found := next((each for each in self.all() if each.id == planned_id), None)):
            raise InputError(tr("This batch is no longer planned."))
        return found

    @needs(Permission.ENTER)
    def plan(
        self,
        product_id: int,
        name: str,
        bioreactor: str,
        starts_at: datetime,
        zone: ZoneInfo | None = None,
        planned_id: int | None = None,
    ) -> PlannedBatch:
        """Plan a batch or, given its `planned_id`, change one."""
        name, bioreactor, now = (
            short_text(name, "name"),
            short_text(bioreactor, "bioreactor"),
            self._writer.now(),
        )
        with self._writer.transaction():
            product, before = self._products.get(product_id), self._get(planned_id) if planned_id else None
            if product.retired:
                raise InputError(tr("{product} is retired.", product=product.name), "product")
            if not name:
                raise InputError(tr("A batch needs an id."), "name")
            is_planned = any((b.product_id, b.name) == (product_id, name) and b != before for b in self.all())
            if is_planned or self._batches.find(product_id, name):
                message = tr("{product} already has a batch “{name}”.", product=product.name, name=name)
                raise InputError(message, "name")
            if not now - CLOCK_GRACE <= starts_at <= now + _FURTHEST:
                raise InputError(
                    tr("A batch can be planned for a time within the coming year."), "inoculated_at"
                )
            number = planned_id or self._ledger.next_id
            batch = PlannedBatch(number, product_id, name, bioreactor, starts_at, zone or clock.local_zone())
            act, old = (Act.PLANNED_BATCH_CHANGED, before.fields) if before else (Act.BATCH_PLANNED, "")
            self._append(Change(act, f"Planned batch {name}", old, batch.fields), batch, starts_at)
            return self._get(number)

    @needs(Permission.ENTER)
    def drop(self, planned_id: int) -> None:
        with self._writer.transaction():
            batch = self._get(planned_id)
            change = Change(Act.PLANNED_BATCH_DROPPED, f"Planned batch {batch.name}", batch.fields, "dropped")
            self._append(change, batch, None)

    def _append(self, change: Change, batch: PlannedBatch, starts_at: datetime | None) -> None:
        fact = {"planned": batch.id, "product": batch.product_id, "name": batch.name}
        fact |= {"bioreactor": batch.bioreactor, "starts_at": stamp(starts_at), "zone": batch.zone.key}
        self._writer.record(change, "planned_batches", fact)
