"""A supervisor's marks on batches: left out of learning, first after a process change, reviewed."""

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.sign_in import SignIn
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, describe, entered, need_reason, short_text
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.values import Exclusion, ProcessChange, Review
from harvest_desktop.records.acts import Act
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr


def _weight_text(weight: float | None) -> str:
    return "no process change" if weight is None else describe({"weight of older batches": float(weight)})


class Marks(PlantComponent):
    def __init__(self, clerk: AuditedWriter, batches: BatchIndex, sign_in: SignIn) -> None:
        super().__init__(clerk)
        self._batches, self._sign_in = batches, sign_in

    @needs(Permission.VIEW)
    def exclusions(self, batch_id: int) -> list[Exclusion]:
        """Oldest first."""
        query = f"SELECT e.*, {ENTERED} FROM exclusions e JOIN audit USING (id) WHERE e.batch = ? ORDER BY id"
        return [Exclusion(bool(row["left_out"]), entered(row)) for row in self._ledger.rows(query, batch_id)]

    @needs(Permission.STEER_LEARNING)
    def set_left_out(self, batch_id: int, left_out: bool, reason: str) -> None:
        """Leave a batch out of learning, or take it back in."""
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            if batch.left_out != left_out:
                action = Act.BATCH_LEFT_OUT if left_out else Act.BATCH_TAKEN_BACK
                old, new = (describe({"left out": value}) for value in (batch.left_out, left_out))
                change = Change(action, f"Batch {batch.name}", old, new, need_reason(reason))
                self._writer.record(change, "exclusions", {"batch": batch_id, "left_out": left_out})

    @needs(Permission.VIEW)
    def process_changes(self, product_id: int) -> list[ProcessChange]:
        """Those in force, in run order."""
        # CROSS JOIN keeps SQLite from starting at the product's many batches.
        rows = self._ledger.rows(
            f"SELECT c.batch, c.weight, i.name, {ENTERED} FROM process_changes c "
            "CROSS JOIN batch_index i ON i.batch = c.batch CROSS JOIN audit ON audit.id = c.id "
            "WHERE c.id IN (SELECT max(id) FROM process_changes GROUP BY batch) "
            "AND c.weight IS NOT NULL AND i.product = ? ORDER BY i.run_order, i.batch",
            product_id,
        )
        return [ProcessChange(row["batch"], row["name"], row["weight"], entered(row)) for row in rows]

    @needs(Permission.STEER_LEARNING)
    def mark_process_change(self, first_batch_id: int, weight: float, reason: str) -> None:
        """From this batch on, older ones count with `weight`: 0 for not at all. Several multiply."""
        if not 0 <= weight < 1:
            raise InputError(tr("The weight of older batches must be at least 0 and below 1."), "weight")
        self._set_weight(Act.PROCESS_CHANGE_MARKED, first_batch_id, weight, reason)

    @needs(Permission.STEER_LEARNING)
    def withdraw_process_change(self, first_batch_id: int, reason: str) -> None:
        self._set_weight(Act.PROCESS_CHANGE_WITHDRAWN, first_batch_id, None, reason)

    def _set_weight(self, action: Act, batch_id: int, weight: float | None, reason: str) -> None:
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            query = "SELECT weight FROM process_changes WHERE batch = ? ORDER BY id DESC LIMIT 1"
            before = self._ledger.value(query, batch_id)
            if before != weight:
                old, new = _weight_text(before), _weight_text(weight)
                change = Change(action, f"Batch {batch.name}", old, new, need_reason(reason))
                self._writer.record(change, "process_changes", {"batch": batch_id, "weight": weight})

    @needs(Permission.VIEW)
    def reviews(self, batch_id: int) -> list[Review]:
        """Oldest first."""
        rows = self._ledger.rows(
            f"SELECT r.signer, r.meaning, r.id < i.last_change AS stale, {ENTERED} FROM reviews r "
            "JOIN audit ON audit.id = r.id JOIN batch_index i ON i.batch = r.batch "
            "WHERE r.batch = ? ORDER BY r.id",
            batch_id,
        )
        return [Review(row["signer"], row["meaning"], bool(row["stale"]), entered(row)) for row in rows]

    @needs(Permission.REVIEW)
    def sign_review(self, batch_id: int, meaning: str, comment: str = "", password: str = "") -> None:
        """Where sign-in is on, a signature takes the supervisor's password again."""
        if not (meaning := short_text(meaning, "meaning")):
            raise InputError(tr("Say what the signature means."), "meaning")
        account = self._sign_in.confirm(password) if self._sign_in.required else None
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            if batch.running:
                raise InputError(tr("Batch {name} is still running.", name=batch.name))
            signed = {
                "signer": account.full_name if account else self._writer.identity.user,
                "meaning": meaning,
            }
            change = Change(Act.REVIEW_SIGNED, f"Batch {batch.name}", "", describe(signed), comment.strip())
            self._writer.record(change, "reviews", {"batch": batch_id, **signed})
