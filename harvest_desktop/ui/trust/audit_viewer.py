"""The audit trail, newest first, a page at a time. Searching runs off the GUI thread."""

from collections.abc import Sequence
from datetime import date, datetime

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QTextBrowser, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.output.writing import save
from harvest_desktop.plant.maintenance.audit import AuditEntry, AuditFilter, day_range
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import fit_screen, pick_file_to_save, reporting
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableColumn, TableView
from harvest_desktop.ui.kit.widgets import button, column, enable_unless, label, row
from harvest_desktop.watch import Watch

PAGE = 500
_TYPING_PAUSE_MS = 200
# Shares of the table's width. What does not fit is read in full below it.
_WIDTHS = {2: 0.10, 3: 0.13, 4: 0.17, 5: 0.10, 6: 0.18}


def _day(field: QLineEdit) -> date | None:
    try:
        return date.fromisoformat(field.text().strip()) if field.text().strip() else None
    except ValueError as error:
        raise InputError(tr("Type a day like 2026-03-31.")) from error


class AuditViewer(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self._session = session
        self._ids: Sequence[int] = ()
        self._page = 0
        self.setWindowTitle(tr("Audit trail"))
        self.worker = Worker(self)
        self._pause = QTimer(self, singleShot=True, interval=_TYPING_PAUSE_MS)
        self._pause.timeout.connect(self._search)
        self._filters = row()
        self.words = self._filter_field(tr("Find words"))
        self.user = self._filter_field(tr("User"), 130)
        self.batch = self._filter_field(tr("Batch"), 120)
        self.since = self._filter_field(tr("From day"), 120, tr("YYYY-MM-DD"))
        self.until = self._filter_field(tr("To day"), 120, tr("YYYY-MM-DD"))
        self.changes = QCheckBox(tr("Changed values only"))
        self.changes.setMinimumHeight(self.words.sizeHint().height() + 6)
        self._filters.addWidget(self.changes, alignment=Qt.AlignmentFlag.AlignBottom)
        self.changes.toggled.connect(self._search)
        self.table = TableView(tr("Audit entries"))
        self.table.selection_changed.connect(self._show_entry)
        self.detail = QTextBrowser()
        self.detail.setAccessibleName(tr("The chosen entry in full"))
        self.detail.setPlaceholderText(tr("Choose an entry to read it in full."))
        self.detail.setFixedHeight(4 * self.fontMetrics().lineSpacing() + 24)
        self.count = label(role="muted")
        self.newer = button(tr("Newer"), lambda: self._show_page(self._page - 1))
        self.older = button(tr("Older"), lambda: self._show_page(self._page + 1))
        self.export = button(tr("Export…"), self._export)
        foot = row(self.newer, self.older, self.count, None, self.export, button(tr("Close"), self.reject))
        self.setLayout(column(self._filters, self.table, self.detail, foot, margin=14, grow=self.table))
        fit_screen(self, 1340, 700)
        self._search()

    def _filter_field(self, name: str, width: int = 0, hint: str = "") -> QLineEdit:
        field = QLineEdit()
        field.setAccessibleName(name)
        field.setPlaceholderText(hint)
        if width:
            field.setFixedWidth(width)
        field.textChanged.connect(self._typed)
        self._filters.addLayout(column(label(name, "section"), field, spacing=2), not width)
        return field

    def _typed(self) -> None:
        self._pause.start()

    def _search(self) -> None:
        self._pause.stop()
        self.worker.cancel()
        plant = self._session.plant
        try:
            since, until = day_range(_day(self.since), _day(self.until), self._session.zone)
            batch_ids = plant.batches.named(self.batch.text()) if self.batch.text().strip() else ()
        except HarvestError as error:
            self._show_nothing(str(error))
            return
        words, user, changes = self.words.text(), self.user.text(), self.changes.isChecked()

        def search(mine: Plant, watch: Watch) -> Sequence[int]:
            return mine.audit.search(AuditFilter(words, user, batch_ids, since, until, changes), watch)

        self._show_nothing(tr("Searching…"))
        self.worker.submit(plant.job(search), self._found, self._show_nothing)

    def _show_nothing(self, why: str) -> None:
        self.table.empty = why
        self._ids = ()
        self._show_page(0)

    def _found(self, ids: Sequence[int]) -> None:
        self.table.empty = tr("No entry fits. Clear a filter to see more.")
        self._ids = ids
        self._show_page(0)

    def _time(self, entry: AuditEntry, offset: bool = False) -> str:
        try:
            local = datetime.fromisoformat(entry.at).astimezone(self._session.zone)
        except (ValueError, OverflowError):
            return entry.at
        return local.strftime("%Y-%m-%d %H:%M:%S" + (" %z" if offset else ""))

    def _show_page(self, page: int) -> None:
        self._page, total = page, len(self._ids)
        end = total - page * PAGE
        start = max(0, end - PAGE)
        columns = [
            TableColumn(tr("Entry"), lambda entry: str(entry.id), numeric=True),
            TableColumn(tr("When"), self._time),
            TableColumn(tr("Who"), lambda entry: entry.user),
            TableColumn(tr("What"), lambda entry: entry.action),
            TableColumn(tr("Record"), lambda entry: entry.subject),
            TableColumn(tr("Old value"), lambda entry: entry.old),
            TableColumn(tr("New value"), lambda entry: entry.new),
            TableColumn(tr("Reason"), lambda entry: entry.reason),
        ]
        entries: list[AuditEntry] = []
        with reporting(self, tr("Audit trail")):
            entries.extend(self._session.plant.audit.entries(self._ids[start:end]))
        self.table.show_rows(columns, entries[::-1])
        for section, share in _WIDTHS.items():
            self.table.setColumnWidth(section, round(share * max(self.width(), 1200)))
        shown = tr("{first} to {last} of {total}", first=total - end + 1, last=total - start, total=total)
        self.count.setText(shown if total else "")
        enable_unless(self.newer, None if page else tr("These are the newest entries."))
        enable_unless(self.older, None if start else tr("These are the oldest entries."))
        enable_unless(self.export, None if total else tr("No entry is shown."))

    def _show_entry(self) -> None:
        lines = []
        for entry in self.table.selected():
            lines.append(
                " · ".join((self._time(entry, offset=True), entry.user, entry.action, entry.subject))
            )
            parts = (
                (entry.old, tr("Old value: {text}", text=entry.old)),
                (entry.new, tr("New value: {text}", text=entry.new)),
                (entry.reason, tr("Reason: {text}", text=entry.reason)),
            )
            lines += [line for value, line in parts if value]
        self.detail.setPlainText("\n".join(lines))

    def _export(self) -> None:
        title, plant, ids = tr("Export the audit trail"), self._session.plant, self._ids
        file = pick_file_to_save(self, title, "audit-trail.csv", tr("CSV (*.csv);;Excel workbook (*.xlsx)"))
        if file is None:
            return

        def export(mine: Plant, watch: Watch) -> str:
            save([mine.audit.table(ids, file)], file, watch)
            return tr("{total} entries exported to {name}", total=len(ids), name=file.name)

        start_with_progress(self, title, plant.job(export), self.count.setText)

    def done(self, result: int) -> None:
        self._pause.stop()
        self.worker.close()
        super().done(result)
