"""The main window: its pages, menus and clock."""

import importlib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QFrame, QMainWindow, QStackedWidget, QTabBar

from harvest_desktop import __version__
from harvest_desktop.errors import HarvestError
from harvest_desktop.text import tr
from harvest_desktop.ui import preferences
from harvest_desktop.ui.batches.page import BatchesPage
from harvest_desktop.ui.importing.controls import ImportControls
from harvest_desktop.ui.kit.dialogs import ask, dropped_files, fit_screen, reporting, run, tell
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.view import View
from harvest_desktop.ui.kit.widgets import action, button, column, holder, row
from harvest_desktop.ui.trust.controls import TrustControls
from harvest_desktop.ui.welcome import Welcome

_TICK_MS = 5000
_SAID_MS = 12_000
# A supervisor's pages are built when first opened, so that the operator's page comes up sooner.
_LATER_PAGES = (("history.page", "HistoryPage"), ("model.page", "ModelPage"), ("what_if.page", "WhatIfPage"))
_MANUAL_PAGES = ("operators.md", "supervisors.md", "model-checks.md", "studies.md")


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
        self.setWindowTitle(f"Harvest Desktop – {where}")
        self.trust, self.imports = TrustControls(session, self), ImportControls(session, self)
        self.batches = BatchesPage(session)
        self.welcome = Welcome(self.demo_wanted.emit, self.open_settings, self._import)
        self.pages: dict[int, View] = {0: self.batches}
        self._lay_out()
        self._make_menus()
        self.setAcceptDrops(True)
        fit_screen(self, 1366, 768)

        self.tabs.currentChanged.connect(self._show_page)
        session.changed.connect(self._show_page)
        session.batch_wanted.connect(self._show_batch)
        session.said.connect(self._say)
        self._clock = QTimer(self, interval=_TICK_MS)
        self._clock.timeout.connect(self.tick)
        self._clock.start()
        self._show_page()

    def _lay_out(self) -> None:
        self.tabs = QTabBar()
        self.tabs.setProperty("role", "pages")
        self.tabs.setAccessibleName(tr("Pages"))
        for title in (tr("Batches"), tr("History"), tr("Model"), tr("What if")):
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
        self._stack = QStackedWidget()
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(self.batches)
        self.setCentralWidget(
            holder(column(bar, self.trust.banner, self._stack, spacing=0, grow=self._stack))
        )
        self.statusBar().setSizeGripEnabled(False)

    def _make_menus(self) -> None:
        file, records, view, help_ = (
            self.menuBar().addMenu(title) for title in (tr("&File"), tr("&Records"), tr("&View"), tr("&Help"))
        )
        file.addAction(action(self, tr("&New batch…"), self._new_batch, "Ctrl+N"))
        file.addAction(action(self, tr("Product &settings…"), self.open_settings, "Ctrl+,"))
        file.addSeparator()
        file.addActions(self.imports.actions)
        file.addSeparator()
        file.addAction(action(self, tr("&Close"), lambda: self._may_close() and self.close(), "Ctrl+Q"))
        records.addActions(self.trust.actions)
        for number in range(self.tabs.count()):
            view.addAction(
                action(
                    self,
                    self.tabs.tabText(number),
                    partial(self.tabs.setCurrentIndex, number),
                    f"Ctrl+{number + 1}",
                )
            )
        view.addSeparator()
        self.dark = action(self, tr("&Dark"), self._switch_theme)
        self.dark.setCheckable(True)
        self.dark.setChecked(preferences.is_dark())
        view.addAction(self.dark)
        help_.addAction(action(self, tr("&Manual"), self.open_manual, "F1"))
        if not self.session.demo:
            help_.addAction(action(self, tr("Open the &demo"), self.demo_wanted.emit))
        help_.addAction(action(self, tr("&About"), self._about))
        for menu in (file, records):
            menu.setToolTipsVisible(True)

    def _show_page(self) -> None:
        number = self.tabs.currentIndex()
        with suppress(HarvestError):
            if not self.session.plant.products.all():
                self._stack.setCurrentWidget(self.welcome)
                return
        if number not in self.pages:
            module, name = _LATER_PAGES[number - 1]
            self.pages[number] = getattr(importlib.import_module(f"harvest_desktop.ui.{module}"), name)(
                self.session
            )
            self._stack.addWidget(self.pages[number])
        self._stack.setCurrentWidget(self.pages[number])

    def _show_batch(self, batch_id: int) -> None:
        self.tabs.setCurrentIndex(0)
        with reporting(self, tr("Batches")):
            self.batches.show_batch(batch_id)

    def _say(self, text: str) -> None:
        self.statusBar().showMessage(text, _SAID_MS)

    def tick(self) -> None:
        """Follow the clock, and changes made by a command or another program."""
        with suppress(HarvestError):
            if self.session.plant.changed_elsewhere():
                self.session.changed.emit()
        if isinstance(page := self._stack.currentWidget(), View):
            page.refresh_if_stale()
        self.batches.desk.retry_unstored()
        self.batches.tick()

    def _has_product(self, title: str) -> bool:
        if self._stack.currentWidget() is self.welcome:
            text = tr("Batches belong to a product, so that comes first.")
            if ask(self, title, text, [tr("Set up a product…")]) is not None:
                self.open_settings()
        return self._stack.currentWidget() is not self.welcome

    def _new_batch(self) -> None:
        if self._has_product(tr("New batch")):
            self.batches.new_batch()

    def _import(self, paths: Sequence[Path] = ()) -> None:
        if self._has_product(tr("Import")):
            self.imports.open_import(paths)

    def open_settings(self) -> None:
        from harvest_desktop.ui.settings.dialog import SettingsDialog

        record = self.batches.record
        with reporting(self, tr("Product settings")):
            run(SettingsDialog(self, self.session, record.batch.product_id if record else None))

    def open_manual(self) -> None:
        from harvest_desktop.ui.manual import Manual

        manual = self.findChild(Manual) or Manual(self)
        manual.show_page(_MANUAL_PAGES[self.tabs.currentIndex()])
        manual.show()
        manual.raise_()

    def _switch_theme(self) -> None:
        preferences.use_theme(self.dark.isChecked())
        self.theme_changed.emit()

    def _about(self) -> None:
        text = tr(
            "Harvest Desktop {version}\n\nIt advises; people decide.\n\nThe method is from "
            "“Biomanufacturing Harvest Optimization with Small Data” "
            "by Bo Wang, Wei Xie, Tugce Martagan, "
            "Alp Akcay and Bram van Ravenstein."
            "\n\nBuilt with Qt for Python, under the LGPL.\n\nRecords: {file}",
            version=__version__,
            file=self.session.plant.file,
        )
        tell(self, tr("About"), text)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if dropped_files(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = dropped_files(event.mimeData())
        # The program that the file was dragged from waits until this returns.
        QTimer.singleShot(0, self, partial(self._import, paths))

    def _may_close(self) -> bool:
        if not (names := self.batches.unstored_names()):
            return True
        text = tr("A sample of {batches} is typed, but not stored.", batches=", ".join(names))
        return ask(self, tr("Close"), text, [tr("&Close without it")], tr("Go back")) is not None

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous() and self.is_open and not self._may_close():
            event.ignore()
            return
        if self.is_open:
            self.is_open = False
            self._clock.stop()
            for worker in self.findChildren(Worker):
                worker.close()
            self.imports.close()
            self.trust.close()
            self.session.blockSignals(True)
            self.closed.emit()
        super().closeEvent(event)
