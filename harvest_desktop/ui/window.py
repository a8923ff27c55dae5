"""The main window: its pages, menus and clock."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QFrame, QMainWindow, QTabBar

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.text import tr
from harvest_desktop.ui.about import show_about
from harvest_desktop.ui.batches.monitor import Monitor
from harvest_desktop.ui.batches.undo_offer import UndoOffer
from harvest_desktop.ui.board.alert_bar import AlertBar
from harvest_desktop.ui.board.page import BoardPage
from harvest_desktop.ui.importing.controls import ImportControls
from harvest_desktop.ui.kit import preferences
from harvest_desktop.ui.kit.dialogs import (
    ask,
    dropped_files,
    fit_screen,
    pick_file_to_open,
    reporting,
    run,
)
from harvest_desktop.ui.kit.jobs import Worker, end_steps
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import LateStack, View
from harvest_desktop.ui.kit.widgets import action, button, column, holder, row
from harvest_desktop.ui.trust.controls import TrustControls
from harvest_desktop.ui.welcome import Welcome
from harvest_desktop.watch import Watch

if TYPE_CHECKING:
    from harvest_desktop.ui.analysis import AnalysisPage
    from harvest_desktop.ui.batches.page import BatchesPage
    from harvest_desktop.ui.history.page import HistoryPage

_TICK_MS = 5000
_ROOM_FOR_BUTTONS = 860
_LOAD_PAGES_AFTER_MS = 2000
_SAID_MS = 12_000
_PLACES = ("board", "batches", "analysis")
# These load in the background, so that the board comes up sooner.
_LATER_MODULES = (
    "harvest_desktop.ui.batches.page",
    "harvest_desktop.ui.board.week_view",
    "harvest_desktop.ui.history.page",
    "harvest_desktop.ui.analysis",
)
_MANUAL_PAGES = {
    "history": "supervisors.md",
    "verdict": "supervisors.md",
    "model": "model-checks.md",
    "what_if": "studies.md",
    "studies": "studies.md",
}


def _load_pages(watch: Watch) -> None:
    for name in _LATER_MODULES:
        watch.check()
        import_module(name)


class MainWindow(QMainWindow):
    """Closing it ends its threads; whoever opened the plant closes that."""

    demo_wanted = Signal()
    theme_changed = Signal()
    closed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.is_open = True
        plant = session.plant
        where = (
            tr("Demo plant (simulated)")
            if session.demo
            else str(plant.file if plant.read_only else plant.folder)
        )
        self._title = f"Harvest Desktop – {where}"
        self.setWindowTitle(self._title)
        # First, so that it has read a change before any page asks it.
        self.monitor = Monitor(session, self)
        self.trust, self.imports = TrustControls(session, self), ImportControls(session, self)
        self.alerts = AlertBar(session, self.monitor)
        self.board = BoardPage(session, self.monitor, self._new_batch)
        self.undo = UndoOffer(self, session, lambda: self.batches.shown_batch)
        self.welcome = Welcome(self.demo_wanted.emit, self.open_settings, self._import)
        self._lists_all = False
        self._lay_out()
        self._make_menus()
        self.setAcceptDrops(True)
        fit_screen(self, 1366, 768)

        self.show_page("board" if len(self.monitor.rows) > 1 else "batches")
        self.tabs.currentChanged.connect(self._show_page)
        self.tabs.tabBarClicked.connect(self._leave_the_sheets)
        self.monitor.updated.connect(self._name_window)
        if isinstance(application := QGuiApplication.instance(), QGuiApplication):
            application.commitDataRequest.connect(self.monitor.keep_drafts)
        session.changed.connect(self._show_page)
        session.batch_wanted.connect(self._show_batch)
        session.review_wanted.connect(self._show_batch)
        session.results_wanted.connect(self._open_lab)
        session.said.connect(self._say)
        self._clock = QTimer(self, interval=_TICK_MS)
        self._clock.timeout.connect(self.tick)
        self._clock.start()
        self._show_page()
        self.alerts.permit()

    @cached_property
    def batches(self) -> "BatchesPage":
        from harvest_desktop.ui.batches.page import BatchesPage

        page = BatchesPage(self.session, self.monitor)
        page.all_wanted.connect(partial(self.show_page, "history"))
        self._stack.addWidget(page)
        return page

    @cached_property
    def history(self) -> "HistoryPage":
        from harvest_desktop.ui.history.page import HistoryPage

        page = HistoryPage(self.session)
        page.back_wanted.connect(partial(self.show_page, "batches"))
        return page

    @cached_property
    def analysis(self) -> "AnalysisPage":
        from harvest_desktop.ui.analysis import AnalysisPage

        return AnalysisPage(self.session)

    def _lay_out(self) -> None:
        self.tabs = QTabBar()
        self.tabs.setProperty("role", "pages")
        self.tabs.setAccessibleName(tr("Pages"))
        for title in (tr("Board"), tr("Batches"), tr("Analysis")):
            self.tabs.addTab(title)
        self.settings_button = button(tr("Settings…"), self.open_settings)
        self.import_button = button(tr("Import…"), self._import)
        self.extras = row()
        buttons = row(
            self.extras,
            self.imports.inbox_button,
            self.import_button,
            self.settings_button,
            self.trust.user_button,
        )
        buttons.setContentsMargins(0, 3, 8, 3)
        bar = QFrame()
        bar.setProperty("role", "bar")
        bar.setLayout(row(self.tabs, None, buttons))
        self._stack = LateStack()
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(self.board)
        self.setCentralWidget(
            holder(column(bar, self.alerts, self.trust.banner, self._stack, spacing=0, grow=self._stack))
        )
        self.statusBar().setSizeGripEnabled(False)

    def _make_menus(self) -> None:
        file, records, view, help_ = (
            self.menuBar().addMenu(title) for title in (tr("&File"), tr("&Records"), tr("&View"), tr("&Help"))
        )
        file.addAction(action(self, tr("&New batch…"), self._new_batch, "Ctrl+N"))
        file.addAction(action(self, tr("Sampling &round"), self._open_round, "F2"))
        file.addAction(action(self, tr("Results at the &lab"), self._open_lab, "F3"))
        file.addAction(self.undo.action)
        file.addAction(action(self, tr("&Acknowledge the alert"), self.alerts.acknowledge, "F4"))
        file.addAction(action(self, tr("Hand-&over sheet"), self._open_handover, "F6"))
        file.addAction(action(self, tr("The &week"), self._open_week, "F7"))
        file.addAction(action(self, tr("Product &settings…"), self.open_settings, "Ctrl+,"))
        file.addSeparator()
        file.addAction(action(self, tr("New product from a &file…"), self.start_from_file))
        file.addActions(self.imports.actions)
        file.addAction(action(self, tr("Un&do an import…"), self._undo_import))
        file.addSeparator()
        file.addAction(action(self, tr("&Close"), lambda: self._may_close() and self.close(), "Ctrl+Q"))
        records.addActions(self.trust.actions)
        for number, name in enumerate(_PLACES):
            show = partial(self._choose_place, name)
            view.addAction(action(self, self.tabs.tabText(number), show, f"Ctrl+{number + 1}"))
        view.addAction(action(self, tr("&Find a batch"), self._find_batch, "Ctrl+F"))
        view.addSeparator()
        self.dark = action(self, tr("&Dark"), self._switch_theme)
        self.dark.setCheckable(True)
        self.dark.setChecked(preferences.is_dark())
        self.sound = action(
            self, tr("&Sound for alerts"), lambda: preferences.use_sound(self.sound.isChecked())
        )
        self.sound.setCheckable(True)
        self.sound.setChecked(preferences.sounds())
        view.addActions([self.dark, self.sound])
        help_.addAction(action(self, tr("&Manual"), self.open_manual, "F1"))
        if not self.session.demo:
            help_.addAction(action(self, tr("Open the &demo"), self.demo_wanted.emit))
        help_.addAction(action(self, tr("&About"), lambda: show_about(self, self.session.plant.file)))
        for menu in (file, records):
            menu.setToolTipsVisible(True)

    @property
    def _page_name(self) -> str:
        place = _PLACES[self.tabs.currentIndex()]
        return "history" if place == "batches" and self._lists_all else place

    def _show_page(self) -> None:
        with suppress(HarvestError):
            products = self.session.plant.products
            if not (products.all() if self._page_name in ("batches", "history") else products.in_use()):
                self._stack.setCurrentWidget(self.welcome)
                return
        self._stack.present(getattr(self, self._page_name))

    def show_page(self, name: str) -> None:
        """Show a place, the list of all batches ("history"), or a view of Analysis."""
        if name in ("batches", "history"):
            self._lists_all, name = name == "history", "batches"
        elif name not in _PLACES:
            self.analysis.show_view(name)
            name = "analysis"
        self.tabs.setCurrentIndex(_PLACES.index(name))
        self._show_page()

    def _choose_place(self, name: str) -> None:
        self._leave_the_sheets(_PLACES.index(name))
        self.show_page(name)

    def _leave_the_sheets(self, place: int) -> None:
        """Whoever asks for the board while its week or hand-over is on show wants the rows."""
        for sheet in (self.board.week, self.board.handover) if _PLACES[place] == "board" else ():
            if sheet and sheet.isVisible():
                sheet.finished.emit()

    def _find_batch(self) -> None:
        self.show_page("history")
        self.history.filters.search.setFocus()

    def focus_page(self) -> None:
        if not self.welcome.isVisible():
            (self.board if self.board.isVisible() else self.batches.entry).setFocus()

    def _show_batch(self, batch_id: int, queue: Sequence[int] = ()) -> None:
        self.show_page("batches")
        with reporting(self, tr("Batches")):
            self.batches.show_batch(batch_id, queue)

    def _say(self, text: str) -> None:
        self.statusBar().showMessage(text, _SAID_MS)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window the pages' tabs come first. The File menu has what these buttons do."""
        super().resizeEvent(event)
        is_narrow = self.width() < _ROOM_FOR_BUTTONS + self.extras.sizeHint().width()
        for each in (self.import_button, self.settings_button):
            each.setVisible(not is_narrow)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.monitor.desk.started:
            QTimer.singleShot(0, self, self._start)

    def _start(self) -> None:
        # A window that has closed meanwhile must start no thread.
        if self.is_open and not self.monitor.desk.started:
            self.monitor.start()
            QTimer.singleShot(_LOAD_PAGES_AFTER_MS, self, self._load_pages)

    def _load_pages(self) -> None:
        if self.is_open:
            # The batches' page is made now, so that the first click on a row need not wait for it.
            Worker(self).submit(_load_pages, lambda _: self.batches, self._say)

    def tick(self) -> None:
        """Follow the clock, and changes made by a command or another program."""
        # One that starts minimised is never drawn.
        self._start()
        self.monitor.tick()
        if isinstance(page := self._stack.currentWidget(), View):
            page.refresh_if_stale()

    def follow(self, copy: PublishedCopy) -> None:
        """The records are this published copy, which is to be kept up to date."""
        text = tr("Copy of a simulated plant in {path}") if copy.simulated else tr("Copy in {path}")
        self._title = f"Harvest Desktop – {text.format(path=copy.folder)}"
        self._name_window()
        self.trust.follow(copy).replaced.connect(self.monitor.read_afresh)

    def _name_window(self) -> None:
        self.setWindowTitle(f"({self.alerts.calling}!) {self._title}" if self.alerts.calling else self._title)

    def _open_round(self) -> None:
        self.show_page("board")
        self.board.open_round()

    def _open_lab(self, batch_id: int | None = None) -> None:
        self.show_page("board")
        self.board.open_lab(batch_id)

    def _open_week(self) -> None:
        self.show_page("board")
        self.board.open_week()

    def _open_handover(self) -> None:
        self.show_page("board")
        self.board.open_handover()

    def _has_product(self, title: str) -> bool:
        if not self.session.plant.products.in_use():
            text = tr("Batches belong to a product, so that comes first.")
            if ask(self, title, text, [tr("Set up a product…")]) is not None:
                self.open_settings()
        return bool(self.session.plant.products.in_use())

    def _new_batch(self) -> None:
        with reporting(self, tr("New batch")):
            if self._has_product(tr("New batch")):
                self.batches.commands.new_batch()

    def _import(self, paths: Sequence[Path] = ()) -> None:
        with reporting(self, tr("Import")):
            if self.session.plant.products.in_use():
                self.imports.open_import(paths)
            else:
                self.start_from_file(paths)

    def start_from_file(self, paths: Sequence[Path] = ()) -> None:
        from harvest_desktop.ui.importing.first_file import FirstFileDialog

        title = tr("Start from a file")
        with reporting(self, title):
            self.session.plant.require(Permission.CHANGE_PRODUCTS)
            filters = tr("Tables (*.xlsx *.xls *.ods *.csv *.tsv *.txt);;All files (*)")
            path = paths[0] if paths else pick_file_to_open(self, title, filters)
            if not (path and run(dialog := FirstFileDialog(self, self.session, path))):
                return
            self.session.changed.emit()
            if dialog.product_id:
                self.analysis.show_product(dialog.product_id)
            self.show_page("verdict")
            if paths[1:]:
                self.imports.open_import(paths[1:])

    def _undo_import(self) -> None:
        from harvest_desktop.ui.importing.undoing import UndoImportDialog

        with reporting(self, tr("Undo an import")):
            self.session.plant.require(Permission.STEER_LEARNING)
            if run(UndoImportDialog(self, self.session)):
                self.session.changed.emit()

    def open_settings(self) -> None:
        from harvest_desktop.ui.settings.dialog import SettingsDialog

        record = self.batches.record
        with reporting(self, tr("Product settings")):
            run(SettingsDialog(self, self.session, record.batch.product_id if record else None))

    def open_manual(self) -> None:
        from harvest_desktop.ui.manual import Manual

        manual = self.findChild(Manual) or Manual(self)
        name = self.analysis.view_name if self._page_name == "analysis" else self._page_name
        manual.show_page(_MANUAL_PAGES.get(name, "operators.md"))
        manual.show()
        manual.raise_()

    def _switch_theme(self) -> None:
        preferences.use_theme(self.dark.isChecked())
        self.theme_changed.emit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = dropped_files(event.mimeData())
        # The program that the file was dragged from waits until this returns.
        QTimer.singleShot(0, self, partial(self._import, paths))

    def _may_close(self) -> bool:
        batches = (each.running.batch for each in self.monitor.rows)
        if not (names := [batch.name for batch in batches if self.monitor.drafts.has_values(batch)]):
            return True
        text = tr(
            "A sample of {batches} is typed, but not stored. It will be here next time.",
            batches=", ".join(names),
        )
        return ask(self, tr("Close"), text, [tr("&Close all the same")], tr("Go back")) is not None

    def closeEvent(self, event: QCloseEvent) -> None:
        end_steps(self)
        if event.spontaneous() and self.is_open and not self._may_close():
            event.ignore()
            return
        if self.is_open:
            self.is_open = False
            self._clock.stop()
            self.monitor.keep_drafts()
            self.monitor.desk.started = False
            for worker in self.findChildren(Worker):
                worker.close()
            self.imports.close()
            self.trust.close()
            self.session.blockSignals(True)
            self.closed.emit()
        super().closeEvent(event)
