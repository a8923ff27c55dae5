"""Imports as wholes, so that one can be undone. Undoing appends; it erases nothing."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, entered, need_reason
from harvest_desktop.plant.repositories.products import Products
from harvest_desktop.plant.repositories.samples import Samples
from harvest_desktop.plant.repositories.undoing import (
    Repeat,
    repeats_as_text,
    repeats_from_text,
    without_imports,
)
from harvest_desktop.plant.values import Entered, OutcomeKind
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_LISTED = 200


@dataclass(frozen=True)
class StoredImport:
    """One import. Its audit entries are those from `first` up to its own `id`."""

    id: int
    first: int
    product_id: int
    files: str
    summary: str
    undone: bool
    entered: Entered


class _ImportLog:
    """Tells which import, if any, made an audit entry."""

    def __init__(self, imports: Sequence[StoredImport]) -> None:
        self._imports = sorted(imports, key=lambda each: each.id)

    def _maker(self, entry: int) -> StoredImport | None:
        place = bisect_left(self._imports, entry, key=lambda each: each.id)
        return next((each for each in self._imports[place : place + 1] if each.first <= entry), None)

    def is_imported(self, entry: int) -> bool:
        return self._maker(entry) is not None

    def is_undone(self, entry: int) -> bool:
        return bool((maker := self._maker(entry)) and maker.undone)


class Imports(PlantComponent):
    def __init__(self, clerk: AuditedWriter, products: Products, samples: Samples) -> None:
        super().__init__(clerk)
        self._products, self._samples = products, samples

    def _select(self, condition: str, *values: object) -> list[StoredImport]:
        rows = self._ledger.rows(
            f"SELECT id, first, product, files, summary, {ENTERED}, "
            "EXISTS (SELECT 1 FROM imports u WHERE u.undoes = i.id) AS undone "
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
    def note(
        self,
        first: int,
        product_id: int,
        files: Sequence[str],
        summary: str,
        repeated: Mapping[int, Mapping[ChannelKey, Reading | None]] | None = None,
    ) -> None:
        """Store the last entry of an import's transaction.

        `repeated` has the files' values for samples that were stored before: see `repeats_as_text`.
        """
        with self._writer.transaction():
            names, product = ", ".join(files), self._products.get(product_id)
            change = Change(Act.IMPORT_FINISHED, f"Product {product.name}", "", f"{names}. {summary}")
            fact = {"product": product_id, "first": first, "files": names, "summary": summary}
            self._writer.record(change, "imports", fact | {"repeated": repeats_as_text(repeated or {})})

    @needs(Permission.STEER_LEARNING)
    def undo(self, import_id: int, reason: str, watch: Watch = UNWATCHED) -> int:
        """Leave what never making this import would have left, apart from what people entered since.

        Returns how many of the samples that it added stay, since people have changed them.
        """
        with self._writer.transaction():
            found = self._select("id = ?", import_id)
            if not found or found[0].undone:
                raise InputError(tr("There is no such import, or it is undone already."))
            made, reason = found[0], need_reason(reason)
            others = self._select("product = ? AND id != ? ORDER BY id", made.product_id, made.id)
            log = _ImportLog([*others, replace(made, undone=True)])
            repeats = self._repeats([each for each in others if not each.undone])
            batches, kept = self._touched_by(made), 0
            for number, batch_id in enumerate(batches):
                part = watch.part(number / len(batches), (number + 1) / len(batches))
                kept += self._undo_in(batch_id, made, log, repeats, reason, part)
            fact = {"product": made.product_id, "first": made.first, "files": made.files}
            fact |= {"summary": made.summary, "undoes": made.id, "kept": kept}
            change = Change(Act.IMPORT_UNDONE, f"Import of {made.files}", made.summary, "", reason)
            self._writer.record(change, "imports", fact)
        return kept

    def _repeats(self, imports: Sequence[StoredImport]) -> dict[int, list[Repeat]]:
        """By sample."""
        found = defaultdict(list)
        for each in imports:
            if text := self._ledger.value("SELECT repeated FROM imports WHERE id = ?", each.id):
                for sample_id, repeat in repeats_from_text(each.id, each.files, text):
                    found[sample_id].append(repeat)
        return found

    def _touched_by(self, made: StoredImport) -> list[int]:
        """The batches that the import started, stored samples for, or repeated samples of."""
        rows = self._ledger.rows(
            """SELECT batch FROM batch_index WHERE batch IN (
                SELECT batch FROM audit WHERE id BETWEEN ? AND ?
                UNION SELECT batch FROM samples WHERE id IN (SELECT value FROM json_each(?)))""",
            made.first,
            made.id,
            json.dumps(list(self._repeats([made]))),
        )
        return [row[0] for row in rows]

    def _undo_in(
        self,
        batch_id: int,
        made: StoredImport,
        log: _ImportLog,
        repeats: Mapping[int, Sequence[Repeat]],
        reason: str,
        watch: Watch,
    ) -> int:
        watch.report(0)
        samples = self._samples.of(batch_id, with_voided=True)
        left = {
            each.id: without_imports(each, log.is_undone, repeats.get(each.id, ()), log.is_imported)
            for each in samples
            if not each.void
        }
        by_people = {
            each.id
            for each in samples
            if any(not (row.undoes or log.is_imported(row.version)) for row in (*each.earlier, each))
        }
        if log.is_undone(batch_id) and not (any(left.values()) or by_people or self._has_entries(batch_id)):
            self._withdraw(batch_id, reason)
            return 0
        for each in samples:
            watch.check()
            self._samples.restore(each, left.get(each.id), made.id, reason)
        return sum(made.first <= key <= made.id and left.get(key) is not None for key in by_people)

    def _has_entries(self, batch_id: int) -> bool:
        """Whether people have entered more for the batch than samples, marks and signatures."""
        query = """SELECT 1 FROM audit WHERE batch = ? AND id != batch
                AND fact IN ('batches', 'notes', 'bookings')
            UNION ALL SELECT 1 FROM outcomes WHERE batch = ? AND kind != ?"""
        return self._ledger.value(query, batch_id, batch_id, OutcomeKind.IMPORTED) is not None

    def _withdraw(self, batch_id: int, reason: str) -> None:
        query = "SELECT batch, product, name, bioreactor, inoculated_at, zone FROM batches WHERE id = ?"
        [row] = self._ledger.rows(query, batch_id)
        change = Change(Act.BATCH_WITHDRAWN, f"Batch {row['name']}", "", "", reason)
        self._writer.record(change, "batches", {**dict(row), "withdrawn": True})
