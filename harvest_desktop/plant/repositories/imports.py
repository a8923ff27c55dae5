"""Imports as wholes, so that one can be undone. Undoing appends; it erases nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, IMPORT_UNDONE, entered, need_reason
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.repositories.samples import Samples
from harvest_desktop.plant.values import Entered
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_LISTED = 200


@dataclass(frozen=True)
class StoredImport:
    """Its entries are those from `first` up to its own `id`."""

    id: int
    first: int
    product_id: int
    files: str
    summary: str
    undone: bool
    entered: Entered


class Imports(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products, samples: Samples) -> None:
        super().__init__(clerk)
        self._products, self._samples = products, samples

    def _select(self, condition: str, *values: object) -> list[StoredImport]:
        rows = self._ledger.rows(
            f"SELECT i.*, {ENTERED}, EXISTS (SELECT 1 FROM imports u WHERE u.undoes = i.id) AS undone "
            f"FROM imports i JOIN audit USING (id) WHERE i.undoes IS NULL AND {condition}",
            *values,
        )
        return [
            StoredImport(
                r["id"], r["first"], r["product"], r["files"], r["summary"], bool(r["undone"]), entered(r)
            )
            for r in rows
        ]

    @needs(Permission.VIEW)
    def latest(self) -> list[StoredImport]:
        """Newest first."""
        return self._select("1 ORDER BY id DESC LIMIT ?", _LISTED)

    @needs(Permission.ENTER)
    def note(self, first: int, product_id: int, files: Sequence[str], summary: str) -> None:
        """The last entry of an import's transaction."""
        with self._writer.transaction():
            names, product = ", ".join(files), self._products.get(product_id)
            change = Change("Import finished", f"Product {product.name}", "", f"{names}. {summary}")
            self._writer.record(
                change, "imports", {"product": product_id, "first": first, "files": names, "summary": summary}
            )

    @needs(Permission.STEER_LEARNING)
    def undo(self, import_id: int, reason: str, watch: Watch = UNWATCHED) -> int:
        """Returns how many of its samples stay, since people have changed them.

        A batch that it started is withdrawn, unless people have entered more than a signature since.
        """
        with self._writer.transaction():
            found = self._select("id = ?", import_id)
            if not found or found[0].undone:
                raise InputError(tr("There is no such import, or it is undone already."))
            made, reason = found[0], f"{IMPORT_UNDONE}{need_reason(reason)}"
            span = (made.first, made.id)
            started = self._ledger.rows(
                """SELECT b.* FROM batches b WHERE id BETWEEN ? AND ? AND id = batch AND NOT EXISTS (
                    SELECT 1 FROM audit WHERE batch = b.batch AND id > ? AND reason NOT LIKE ?
                    AND (fact IN ('batches', 'samples', 'notes')
                        OR (fact = 'outcomes' AND reason NOT LIKE 'A limit changed:%'))
                    AND NOT EXISTS (SELECT 1 FROM imports i
                        WHERE undoes IS NOT NULL AND audit.id BETWEEN i.first AND i.undoes))""",
                *span,
                made.id,
                f"{IMPORT_UNDONE}%",
            )
            for number, row in enumerate(started):
                watch.report(number / len(started))
                fact = {
                    key: row[key]
                    for key in ("batch", "product", "name", "bioreactor", "inoculated_at", "zone")
                }
                self._writer.record(
                    Change("Batch withdrawn", f"Batch {row['name']}", "", "", reason),
                    "batches",
                    fact | {"withdrawn": True},
                )
            self._ledger.refresh_index()
            query = (
                "SELECT DISTINCT sample FROM samples JOIN batch_index USING (batch) WHERE id BETWEEN ? AND ?"
            )
            kept = 0
            for [sample_id] in self._ledger.rows(query, *span):
                watch.check()
                kept += not self._samples.take_back(sample_id, made.first, made.id, reason)
            fact = {
                "product": made.product_id,
                "first": made.first,
                "files": made.files,
                "summary": made.summary,
                "undoes": made.id,
            }
            self._writer.record(
                Change("Import undone", f"Import of {made.files}", made.summary, "", reason), "imports", fact
            )
        return kept
