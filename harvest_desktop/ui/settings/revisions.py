"""A product's saved revisions, and what each changed."""

from zoneinfo import ZoneInfo

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from harvest_desktop.model.clock import written
from harvest_desktop.plant.reporting.setting_words import revision_changes
from harvest_desktop.plant.values import StoredProduct
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, holder, label, row, scrolling


class Revisions(QWidget):
    wanted = Signal(object)  # fill the form with this revision

    def __init__(self, zone: ZoneInfo) -> None:
        super().__init__()
        self._zone = zone
        self._revisions: list[StoredProduct] = []
        self.table, self.changes = TableView(tr("Revisions"), tr("Nothing saved yet")), label(wrap=True)
        self.go_back = button(
            tr("Go &back to these settings"), lambda: self.wanted.emit(self.table.selected()[0])
        )
        layout = column(
            self.table, scrolling(holder(column(self.changes, None))), row(self.go_back, None), margin=10
        )
        layout.setStretch(0, 3)
        layout.setStretch(1, 2)
        self.setLayout(layout)
        self.table.selection_changed.connect(self._chosen)

    def show_revisions(self, revisions: list[StoredProduct]) -> None:
        self._revisions = revisions
        columns = [
            TableColumn(tr("No."), lambda stored: str(stored.revision), numeric=True),
            TableColumn(tr("Saved"), lambda stored: written(stored.entered.at, self._zone)),
            TableColumn(tr("By"), lambda stored: stored.entered.by),
            TableColumn(tr("Reason"), lambda stored: stored.entered.reason),
        ]
        self.table.show_rows(columns, revisions[::-1])
        self.table.selectRow(0)

    def _chosen(self) -> None:
        chosen = next(iter(self.table.selected()), None)
        earlier = chosen and chosen.revision < len(self._revisions)
        enable_unless(self.go_back, None if earlier else tr("Choose an earlier revision first."))
        self.changes.setText(self._changes(chosen) if chosen else "")

    def _changes(self, stored: StoredProduct) -> str:
        if stored.revision == 1:
            return tr("The first settings.")
        return "\n".join(revision_changes(self._revisions[stored.revision - 2], stored))
