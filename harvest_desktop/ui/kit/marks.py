"""A supervisor's say in what the model learns from. Each takes a reason."""

from functools import partial

from PySide6.QtWidgets import QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog, ReasonDialog, reporting, run
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.session import Session


class ProcessChangeDialog(FormDialog):
    def __init__(self, parent: QWidget, plant: Plant, batch: StoredBatch) -> None:
        intro = tr("{name} is the first batch with the new raw material or equipment.", name=batch.name)
        super().__init__(parent, tr("Mark a process change"), tr("Mark"), intro)
        self._plant, self._batch = plant, batch
        self.weight, self.reason = NumberField("weight"), QLineEdit()
        self.weight.setText("0")
        self.add("reason", tr("What changed"), self.reason)
        self.add("weight", tr("Older batches count (%)"), self.weight)

    def submit(self) -> None:
        weight = self.weight.required()
        if not 0 <= weight < 100:
            raise InputError(tr("Give 0 for not at all, or a share below 100."), "weight")
        self._plant.marks.mark_process_change(self._batch.id, weight / 100, self.reason.text())


def leave_out(session: Session, batch: StoredBatch, parent: QWidget) -> None:
    """Leave a batch out of learning or, if it is out, take it back in."""
    if batch.left_out:
        title, verb = tr("Learn from {name} again", name=batch.name), tr("Take back in")
    else:
        title, verb = tr("Leave {name} out of learning", name=batch.name), tr("Leave out")
    act = partial(session.plant.marks.set_left_out, batch.id, not batch.left_out)
    if run(
        ReasonDialog(
            parent, title, verb, tr("This changes the advice for later batches, not the record."), act
        )
    ):
        session.changed.emit()


def mark_process_change(session: Session, batch: StoredBatch, parent: QWidget) -> None:
    """Mark a process change at this batch or, if there is one, withdraw it."""
    marks = session.plant.marks
    with reporting(parent, tr("Process change")):
        dialog: FormDialog
        if any(change.batch_id == batch.id for change in marks.process_changes(batch.product_id)):
            title = tr("Withdraw the process change at {name}", name=batch.name)
            withdraw = partial(marks.withdraw_process_change, batch.id)
            dialog = ReasonDialog(parent, title, tr("Withdraw"), tr("Older batches count again."), withdraw)
        else:
            dialog = ProcessChangeDialog(parent, session.plant, batch)
        if run(dialog):
            session.changed.emit()
