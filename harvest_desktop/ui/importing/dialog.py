"""The import dialog: pick, drop or paste; see what would be stored; confirm."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, Qt, QTimer, Signal
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QFileDialog,
    QLineEdit,
    QProgressBar,
    QStackedWidget,
    QTabWidget,
    QWidget,
)

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.options import Assignment, Choice, Problem, ReadOptions
from harvest_desktop.files.product_file import read_product
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.model.product import Product
from harvest_desktop.plant.transfer.import_matching import BatchPlan
from harvest_desktop.plant.transfer.import_planning import ImportPlan
from harvest_desktop.plant.transfer.import_preview import (
    Draft,
    ImportPreview,
    answered,
    confirm,
    make_preview,
)
from harvest_desktop.plant.transfer.importing import Decisions
from harvest_desktop.text import tr
from harvest_desktop.ui.importing.assigning import StartDialog, assign_entries
from harvest_desktop.ui.importing.mapping import MappingPanel
from harvest_desktop.ui.importing.previews import (
    BatchesView,
    FileView,
    SamplesView,
    correction_columns,
    drop_area,
    problem_columns,
    problems_title,
    selected_problem,
)
from harvest_desktop.ui.importing.question import QuestionPanel
from harvest_desktop.ui.importing.tags_dialog import TagsDialog
from harvest_desktop.ui.kit.dialogs import dropped_files, fit_screen, pick_file_to_open, reporting, run
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.table import TableView
from harvest_desktop.ui.kit.widgets import (
    ComboBox,
    ElidedLabel,
    Notice,
    button,
    column,
    enable_unless,
    holder,
    label,
    row,
    scrolling,
)


class ImportDialog(QDialog):
    """`preview` is None while files are being read, so what is confirmed is always what is shown."""

    previewed = Signal()

    def __init__(self, session: Session, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Import"))
        self.setAcceptDrops(True)
        self.preview: ImportPreview | None = None
        self._session = session
        self._drafts: list[Draft] = []
        self._products = [stored.product for stored in session.plant.products.in_use()]
        self._worker = Worker(self)
        top = self._build_top()
        self._pages = QStackedWidget()
        self._pages.addWidget(self._build_empty())
        self._pages.addWidget(self._build_preview())
        self.setLayout(column(top, self._pages, self._build_bottom(), margin=12, grow=self._pages))
        QShortcut(QKeySequence.StandardKey.Paste, self).activated.connect(self.paste)
        fit_screen(self, 1180, 720)
        self._list_products()
        self._read()
        self._pick.setFocus()

    def _build_top(self) -> QWidget:
        self.product = ComboBox(tr("Product"))
        self.product.setMinimumContentsLength(18)
        self.product.setPlaceholderText(tr("Choose…"))
        self.product.currentIndexChanged.connect(self._product_chosen)
        self.file = ComboBox(tr("File"))
        self.file.currentIndexChanged.connect(self._show_file)
        self.remove = button(tr("Remove"), self._remove)
        files = row(
            label(tr("File")), self.file, self.remove, button(tr("Add files…"), self.pick), grow=self.file
        )
        self._files = holder(files)
        load = button(tr("From a product file…"), self._load_product)
        load.setToolTip(tr("Take a new product from a product file"))
        top = row(label(tr("Product")), self.product, load, None, self._files)
        top.setStretchFactor(self._files, 20)
        return holder(top)

    def _build_empty(self) -> QWidget:
        self._pick = button(tr("Choose files…"), self.pick, primary=True)
        self._empty = drop_area(self._pick, button(tr("Paste cells"), self.paste))
        return self._empty

    def _build_preview(self) -> QWidget:
        zone = self._session.zone
        self.mapping = MappingPanel()
        self.mapping.answered.connect(self._answer)
        side = scrolling(self.mapping)
        side.setFixedWidth(max(290, 18 * self.fontMetrics().height()))
        self.question = QuestionPanel()
        self.question.answered.connect(self._answer)
        self.samples, self.cells, self.batches = SamplesView(zone), FileView(), BatchesView(zone)
        self.samples.assign_wanted.connect(self._ask_assignment)
        self.samples.leave_out_wanted.connect(lambda entries: self._assign(entries, Assignment("")))
        self.batches.start_wanted.connect(self._ask_start)
        self.problems = TableView(tr("Problems"), tr("Nothing to remark on."))
        self.problems.opened.connect(self._go_to)
        self.changes = TableView(tr("Changed values"), tr("No stored value differs from the file."))
        self.tabs = QTabWidget()
        self.tabs.addTab(self.samples, tr("Samples"))
        self.tabs.addTab(self.cells, tr("File"))
        for page in (self.batches, self.problems, self.changes):
            self.tabs.addTab(page, "")
        self.refusal = Notice()
        self.detail = Notice(tone="warn")
        self.tabs.currentChanged.connect(self._show_detail)
        for table in (self.samples.table, self.cells, self.problems):
            table.selection_changed.connect(self._show_detail)
        main = column(self.question, self.refusal, self.tabs, self.detail, grow=self.tabs)
        return holder(row(side, main, grow=main))

    def _build_bottom(self) -> QWidget:
        self.on_change = ComboBox(tr("Changed values"))
        self.on_change.setMinimumContentsLength(24)
        self.on_change.set_options(
            [(tr("Correct the stored values"), "correct"), (tr("Keep the stored values"), "keep")]
        )
        self.reason = QLineEdit()
        self.reason.setAccessibleName(tr("Reason"))
        self.reason.setPlaceholderText(tr("Reason for the correction, kept in the audit trail"))
        self.reason.textChanged.connect(self._update_confirm)
        self.on_change.currentIndexChanged.connect(self._update_confirm)
        self._changed = holder(
            row(label(tr("Some values differ from those stored.")), self.on_change, self.reason)
        )
        self.failure = Notice()
        self.summary = ElidedLabel("figure")
        self._progress = QProgressBar()
        self._progress.setAccessibleName(tr("Reading"))
        self._progress.setFixedWidth(200)
        self._worker.progressed.connect(self._progress.setValue)
        self.confirm = button(tr("Import"), self.accept, primary=True)
        self.confirm.setShortcut("Ctrl+Return")
        last = row(
            self.summary, self._progress, button(tr("Cancel"), self.reject), self.confirm, grow=self.summary
        )
        return holder(column(self._changed, self.failure, last))

    def _list_products(self, chosen: int | None = None) -> None:
        self.product.set_options([(product.name, number) for number, product in enumerate(self._products)])
        self.product.blockSignals(True)
        # Among several, none is chosen in advance: samples under the wrong product would mislead its advice.
        self.product.setCurrentIndex(chosen if chosen is not None else 0 if len(self._products) == 1 else -1)
        self.product.blockSignals(False)

    def _load_product(self) -> None:
        title = tr("Load a product file")
        with reporting(self, title):
            if path := pick_file_to_open(self, title, tr("Product files (*.toml)")):
                product = read_product(path)
                if product.name.casefold() in (known.name.casefold() for known in self._products):
                    raise HarvestError(tr("There is already a product named “{name}”.", name=product.name))
                self._products.append(product)
                self._list_products(len(self._products) - 1)
                self._product_chosen()

    def _product_chosen(self) -> None:
        self._drafts = [draft.afresh() for draft in self._drafts]
        self._read()

    def pick(self) -> None:
        filters = tr(
            "Tables and analyzer exports (*.csv *.tsv *.txt *.xlsx *.xlsm *.xls *.ods);;All files (*)"
        )
        self.add([Path(name) for name in QFileDialog.getOpenFileNames(self, tr("Import"), "", filters)[0]])

    def paste(self) -> None:
        self._take(QApplication.clipboard().mimeData())

    def _take(self, data: QMimeData | None) -> None:
        if data and (paths := dropped_files(data)):
            self.add(paths)
        elif data and data.text().strip():
            self.add([data.text()])
        else:
            self.failure.say(
                tr("There are no cells to paste. Copy them in the spreadsheet, with their titles.")
            )

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.mimeData().hasUrls() or event.mimeData().hasText():
            event.setDropAction(Qt.DropAction.CopyAction)
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        self._take(event.mimeData())
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()

    def add(self, origins: Sequence[Path | str]) -> None:
        """A file that is added again is read again, as after mending it."""
        if origins:
            kept = [draft for draft in self._drafts if draft.origin not in origins]
            self._drafts = kept + [Draft(origin, ReadOptions(zone=self._session.zone)) for origin in origins]
            self._list_files(len(kept))

    def _remove(self) -> None:
        del self._drafts[self.file.currentIndex()]
        self._list_files(0)

    def _list_files(self, current: int) -> None:
        self.preview = None
        self.file.set_options([(draft.name, number) for number, draft in enumerate(self._drafts)])
        self.file.setCurrentIndex(current)
        self._read()

    def _answer(self, answer: Choice) -> None:
        self._drafts = answered(self._drafts, self._drafts[self.file.currentIndex()], answer)
        self._read()

    def _ask_assignment(self, entries: list[Entry]) -> None:
        with reporting(self, tr("Import")):
            product, act = self.product.currentText(), partial(self._assign, entries)
            run(assign_entries(self, self._session, product, entries, act))

    def _assign(self, entries: list[Entry], assignment: Assignment) -> None:
        before = self._drafts[self.file.currentIndex()].options.assignments
        self._answer(Choice("assignments", {**before, **{e.key: assignment for e in entries if e.key}}))

    def _ask_start(self, batch: BatchPlan) -> None:
        def set_start(start: datetime) -> None:
            self._drafts = [
                draft.with_options(replace(draft.options, starts={**draft.options.starts, batch.name: start}))
                for draft in self._drafts
            ]
            self._read()

        run(StartDialog(self, self._session, batch.name, batch.inoculated, set_start))

    def _read(self) -> None:
        self.preview = None
        self._worker.cancel()
        self.failure.say("")
        product: Product | None = (
            self._products[self.product.currentIndex()] if self.product.currentIndex() >= 0 else None
        )
        drafts, plant = tuple(self._drafts), self._session.plant
        self._files.setVisible(bool(drafts))
        self._progress.setVisible(bool(drafts and product))
        self._progress.setValue(0)
        self._empty.title.setText(tr("Drop files here"))
        if product and drafts:
            self._worker.submit(plant.job(make_preview, product, drafts), self._show, self._failed)
        else:
            self._pages.setCurrentIndex(0)
            if drafts:
                self._empty.title.setText(tr("Choose the product that these batches make"))
                self.product.setFocus()
        self._update_confirm()

    def _failed(self, message: str) -> None:
        self._progress.hide()
        self.failure.say(message)
        self.summary.setText("")
        self.previewed.emit()

    def _import_probes(self, preview: ImportPreview) -> None:
        """Historians' files have a dialog of their own."""
        paths = preview.probe_files
        self._drafts = [draft for draft in preview.drafts if draft.origin not in paths]
        self._list_files(0)
        with reporting(self, tr("Import")):
            if (stored := self._session.plant.products.find(preview.product.name)) is None:
                raise HarvestError(tr("Import this product's samples before its probes' readings."))
            if run(TagsDialog(self._session, self, paths, stored.id)) and not self._drafts:
                super().accept()

    def _show(self, preview: ImportPreview) -> None:
        if preview.probe_files:
            QTimer.singleShot(0, self, lambda: self._import_probes(preview))
            return
        first = self._pages.currentIndex() == 0
        self.preview, self._drafts = preview, list(preview.drafts)
        self._progress.hide()
        self._pages.setCurrentIndex(1)
        plan = preview.plan
        self.batches.show_plan(preview)
        self.problems.show_rows(problem_columns(len(preview.drafts) > 1), plan.problems)
        self.problems.selectRow(0)
        self.changes.show_rows(correction_columns(preview), plan.corrections)
        self.tabs.setTabText(2, tr("Batches ({count})", count=len(plan.batches)))
        self.tabs.setTabText(3, problems_title(plan.problems))
        self.tabs.setTabText(4, tr("Changed values ({count})", count=len(plan.corrections)))
        stopped = [number for number, found in enumerate(preview.files) if found.stop]
        if stopped and self.file.currentIndex() not in stopped:
            self.file.setCurrentIndex(stopped[0])
        self._show_file()
        if stopped or first or self.tabs.currentWidget() is self.cells or preview.errors:
            needs_look = (
                self.problems if preview.errors else self.changes if plan.corrections else self.samples
            )
            self.tabs.setCurrentWidget(self.cells if stopped else needs_look)
        self._update_confirm()
        self.previewed.emit()

    def _show_file(self) -> None:
        if self.preview is None:
            return
        place = self.file.currentIndex()
        draft, found = self.preview.drafts[place], self.preview.files[place]
        self.mapping.show_draft(draft, self.preview.product)
        self.question.ask(draft.question)
        self.refusal.say(str(found.stop) if found.stop and not draft.question else "")
        self.samples.show_file(self.preview, found)
        self.cells.show_file(self.preview, found)

    def _show_detail(self) -> None:
        """The selected row's problem in full, since a table cell cuts it short."""
        table = self.samples.table if self.tabs.currentWidget() is self.samples else self.tabs.currentWidget()
        self.detail.say(selected_problem(table) if isinstance(table, TableView) else "")

    def _go_to(self, problem: Problem) -> None:
        if self.preview:
            names = [found.source.name for found in self.preview.files]
            self.file.setCurrentIndex(names.index(problem.place.file))
            self.cells.show_file(
                self.preview, self.preview.files[self.file.currentIndex()], problem.place.sheet or None
            )
            self.tabs.setCurrentWidget(self.cells)
            self.cells.go_to(problem.place)

    def _obstacle(self) -> str | None:
        if not self._products:
            return tr("Set up a product in Settings first, or load a product file.")
        if not self._drafts:
            return tr("Choose a file first.")
        if self.product.currentIndex() < 0:
            return tr("Choose the product first.")
        if self.preview is None:
            return tr("Reading…")
        return self.preview.obstacle()

    def _update_confirm(self) -> None:
        obstacle = self._obstacle()
        self.summary.setText(obstacle or (self.preview.plan.summary() if self.preview else ""))
        differs = bool(self.preview and self.changes.rows)
        correcting = self.on_change.currentData() == "correct"
        self._changed.setVisible(differs)
        enable_unless(self.reason, None if correcting else tr("Nothing is corrected."))
        if differs and correcting and not self.reason.text().strip():
            obstacle = obstacle or tr("Give a reason for the correction.")
        enable_unless(self.confirm, obstacle)

    def accept(self) -> None:
        preview, plant = self.preview, self._session.plant
        if preview is None or not self.confirm.isEnabled():
            return
        keep = self.on_change.currentData() == "keep"
        running = self.batches.running & {batch.name for batch in preview.plan.new_batches}
        decisions = Decisions(running, self.reason.text(), keep, self._session.zone, preview.plan.corrections)
        job = plant.job(confirm, preview, decisions)
        start_with_progress(self, tr("Importing"), job, self._stored, self._not_stored)

    def _stored(self, plan: ImportPlan) -> None:
        self._session.said.emit(plan.summary())
        self._session.changed.emit()
        super().accept()

    def _not_stored(self, message: str) -> None:
        self._read()
        self.failure.say(message)

    def done(self, result: int) -> None:
        self._worker.close()
        super().done(result)
