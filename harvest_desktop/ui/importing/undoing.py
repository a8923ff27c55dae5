"""Undoing an import. Nothing is erased: what it brought is withdrawn, with a reason."""

from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.plant.common import need_reason
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView


class UndoImportDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = tr(
            "Its batches and samples stop counting, signed ones too, and the file can be imported afresh. "
            "What another import also held stays. Nothing leaves the audit trail."
        )
        super().__init__(parent, tr("Undo an import"), tr("Undo it"), intro)
        self._session, plant = session, session.plant
        self.table, self.reason = TableView(tr("Imports"), tr("There is no import to undo.")), QLineEdit()
        names = {stored.id: stored.name for stored in plant.products.all()}
        columns = [
            TableColumn(tr("When"), lambda each: clock.written(each.entered.at, session.zone)),
            TableColumn(tr("Product"), lambda each: names[each.product_id]),
            TableColumn(tr("Files"), lambda each: each.files),
            TableColumn(tr("What it brought"), lambda each: each.summary),
        ]
        self.table.show_rows(columns, [each for each in plant.imports.latest() if not each.undone])
        self.table.selectRow(0)
        self.table.setMinimumWidth(740)
        self.form.addRow(self.table)
        self.add("reason", tr("Reason"), self.reason)

    def submit(self) -> bool:
        if not (chosen := self.table.selected()):
            raise InputError(tr("Choose an import."))
        reason = need_reason(self.reason.text())
        job = self._session.plant.job(lambda plant, watch: plant.imports.undo(chosen[0].id, reason, watch))
        start_with_progress(self, self.windowTitle(), job, self._undone, self.problem.say)
        return False

    def _undone(self, kept: int) -> None:
        stay = (
            " " + tr("{count} of its samples stay, since people have changed them.", count=kept)
            if kept
            else ""
        )
        self._session.said.emit(tr("The import is undone.") + stay)
        QDialog.accept(self)
