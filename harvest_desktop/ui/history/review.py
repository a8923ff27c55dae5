"""What needs a supervisor. It is stepped through and signed without coming back to the list."""

from PySide6.QtWidgets import QCheckBox, QWidget

from harvest_desktop.model import clock
from harvest_desktop.plant.reporting.history import outcome_word
from harvest_desktop.plant.reporting.review import ToReview
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, label, row


class ReviewList(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._all: list[ToReview] = []
        self.sentence = label(role="heading", wrap=True)
        self.table = TableView(tr("Batches to review"), tr("Nothing needs a supervisor."))
        self.imported = QCheckBox(tr("With imported runs that need only a signature"))
        self.start = button(tr("&Step through them…"), self._step_through, primary=True)
        self.setLayout(column(row(self.sentence, self.imported, self.start, grow=self.sentence), self.table))
        self.imported.toggled.connect(lambda: self.show_items(self._all))
        self.table.opened.connect(self._step_through)

    def show_items(self, items: list[ToReview]) -> None:
        self._all = items
        rows = items if self.imported.isChecked() else [each for each in items if not each.is_routine_import]
        self.imported.setVisible(self.imported.isChecked() or len(rows) < len(items))
        columns = [
            TableColumn(tr("Batch"), lambda each: each.batch.name),
            TableColumn(tr("Product"), lambda each: each.batch.product_name),
            TableColumn(
                tr("Ended"), lambda each: clock.written(each.batch.ended_at, each.batch.zone)[:10] or "–"
            ),
            TableColumn(tr("Outcome"), lambda each: outcome_word(each.batch)),
            TableColumn(
                tr("Look at"),
                lambda each: ", ".join(each.reasons) or tr("not signed"),
                tone=lambda each: "warn" if each.reasons else "muted",
            ),
        ]
        self.table.show_rows(columns, rows)
        flagged = sum(bool(each.reasons) for each in rows)
        self.sentence.setText(
            tr("Not signed: {count}. With something to look at: {flagged}.", count=len(rows), flagged=flagged)
        )
        enable_unless(self.start, None if rows else tr("Nothing needs a supervisor."))

    def _step_through(self, first: ToReview | None = None) -> None:
        first = first or next(iter(self.table.selected() or self.table.rows))
        self._session.review_wanted.emit(first.batch.id, [each.batch.id for each in self.table.rows])
