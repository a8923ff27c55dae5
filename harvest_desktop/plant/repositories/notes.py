"""What people leave for each other, on a batch or on one of its samples."""

from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import ENTERED, entered
from harvest_desktop.plant.repositories.batch_index import BatchIndex
from harvest_desktop.plant.repositories.samples import Samples
from harvest_desktop.plant.values import Note
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr

LONGEST_NOTE = 1000
_MOST_RECENT = 500


class Notes(PlantComponent):
    """A note is never changed: a wrong one is followed by another."""

    def __init__(self, clerk: AuditedWriter, batches: BatchIndex, samples: Samples) -> None:
        super().__init__(clerk)
        self._batches, self._samples = batches, samples

    def _select(self, condition: str, *values: object) -> list[Note]:
        query = f"SELECT n.*, {ENTERED} FROM notes n CROSS JOIN audit USING (id) WHERE {condition}"
        rows = self._ledger.rows(query, *values)
        return [Note(row["batch"], row["sample"], row["hours"], row["text"], entered(row)) for row in rows]

    @needs(Permission.VIEW)
    def of(self, batch_id: int) -> list[Note]:
        """Oldest first."""
        return self._select("n.batch = ? ORDER BY id", batch_id)

    @needs(Permission.VIEW)
    def since(self, moment: datetime) -> list[Note]:
        """Of all batches, oldest first."""
        condition = "audit.at >= ? AND n.batch IN (SELECT batch FROM batch_index) ORDER BY id DESC LIMIT ?"
        return self._select(condition, stamp(moment), _MOST_RECENT)[::-1]

    @needs(Permission.ENTER)
    def add(self, batch_id: int, text: str, sample_id: int | None = None) -> None:
        if not (text := text.strip()):
            raise InputError(tr("Type the note."), "text")
        if len(text) > LONGEST_NOTE:
            raise InputError(tr("A note has at most {most} characters.", most=LONGEST_NOTE), "text")
        with self._writer.transaction():
            batch = self._batches.get(batch_id)
            hours, subject = batch.hours, f"Batch {batch.name}"
            if sample_id is not None:
                if (sample := self._samples.get(sample_id)).batch_id != batch_id:
                    raise InputError(tr("This sample is of another batch."))
                hours, subject = sample.hours, f"{subject}, sample at {sample.hours:g} h"
            elif batch.running and batch.inoculated_at:
                hours = max(clock.hours_between(batch.inoculated_at, self._writer.now()), 0)
            fact = {"batch": batch_id, "sample": sample_id, "hours": hours, "text": text}
            self._writer.record(Change(Act.NOTE_ADDED, subject, "", text), "notes", fact)
