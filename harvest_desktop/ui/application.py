"""The running program: its windows, language, log and last line of defence."""

import logging
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import (
    QCoreApplication,
    QEvent,
    QLibraryInfo,
    QLocale,
    QObject,
    Qt,
    QTimer,
    QtMsgType,
    QTranslator,
    qInstallMessageHandler,
)
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from harvest_desktop.bundled import RESOURCES
from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.plant.plant import Plant
from harvest_desktop.program.folder import default_folder
from harvest_desktop.program.log import start_log
from harvest_desktop.text import install_translator, tr
from harvest_desktop.ui.kit import preferences
from harvest_desktop.ui.kit.dialogs import tell
from harvest_desktop.ui.kit.garbage import GarbageCollector
from harvest_desktop.ui.kit.jobs import Steps, run_steps, start_steps, step
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.no_window import CANNOT_START, why_no_window
from harvest_desktop.ui.trust.opening import fetch_or_explain, open_plant_or_explain
from harvest_desktop.ui.window import MainWindow

_log = logging.getLogger(__name__)

# Windows waits in whole milliseconds, so there a shorter interval becomes a busy loop.
_SWITCH_SECONDS = 0.001 if sys.platform == "win32" else 0.00005


def _on_qt_message(
    cannot_start: Callable[[str], object], kind: QtMsgType, _context: object, message: str
) -> None:
    if kind == QtMsgType.QtFatalMsg and "platform plugin" in message:
        cannot_start(why_no_window(message))
        # Qt aborts as soon as this returns.
        os._exit(CANNOT_START)
    if kind not in (QtMsgType.QtDebugMsg, QtMsgType.QtInfoMsg):
        _log.warning("Qt: %s", message)


def install_language(
    app: QCoreApplication, locale: QLocale, folder: Path = RESOURCES / "translations"
) -> None:
    """Qt's own texts are translated only along with ours, so that no dialog mixes two languages."""
    ours, qt = QTranslator(app), QTranslator(app)
    if ours.load(locale, "harvest", "_", str(folder)):
        install_translator(lambda text: ours.translate("", text) or text)
        if qt.load(locale, "qtbase", "_", QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)):
            app.installTranslator(qt)


class Application(QObject):
    def __init__(self, qt_arguments: list[str], cannot_start: Callable[[str], object] = print) -> None:
        # Until the log file is open, a warning has nowhere to go but the terminal, where it only confuses.
        logging.getLogger().addHandler(logging.NullHandler())
        qInstallMessageHandler(partial(_on_qt_message, cannot_start))
        self.qt = QApplication(qt_arguments)
        super().__init__()
        self.qt.setApplicationName("Harvest Desktop")
        self.qt.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
        self.windows: dict[MainWindow, ExitStack] = {}
        self._log_file: Path | None = None
        self._reporting = False
        install_language(self.qt, QLocale())
        preferences.use_theme()
        GarbageCollector(self.qt)
        # Each call into Qt lets a busy worker take the interpreter, and one drawing makes thousands.
        # This is how soon the window gets it back.
        sys.setswitchinterval(_SWITCH_SECONDS)

    def run(self, folder: Path | None, demo: bool, view: Path | None = None) -> int:
        folder = folder or default_folder()
        self._log_file = start_log(None if demo or view else folder)
        sys.excepthook = self._report
        self.qt.setQuitOnLastWindowClosed(False)
        if demo:
            self.open_demo()
        elif view:
            self.open_view(view)
        elif plant := open_plant_or_explain(folder):
            self.open_window(plant)
        if not self.windows:
            return CANNOT_START
        self.qt.exec()
        self.close()
        return 0

    def self_test(self, report: Path | None, show_result: bool) -> int:
        from harvest_desktop.program.self_test import common_checks, run_self_test
        from harvest_desktop.ui.self_test import window_checks

        self.qt.setQuitOnLastWindowClosed(False)
        try:
            result = run_self_test("harvest-desktop", [*common_checks(), *window_checks()], report)
            text, status = str(result), 0 if result.passed else 1
        except HarvestError as error:
            text, status = str(error), CANNOT_START
        print(text)
        if show_result and self.qt.platformName() != "offscreen":
            tell(None, tr("Self-test"), text, problem=bool(status))
        self.close()
        return status

    def close(self) -> None:
        """Windows go before the interpreter does: their charts can crash a later clean-up."""
        for window in list(self.windows):
            window.close()
        self._tidy()
        self.qt.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def open_window(self, plant: Plant, demo: bool = False, held: ExitStack | None = None) -> MainWindow:
        held = held or ExitStack()
        held.callback(plant.close)
        window = MainWindow(Session(plant, demo))
        self.windows[window] = held
        window.demo_wanted.connect(lambda: start_steps(window, self._opening_demo()))
        window.theme_changed.connect(self._restyle)
        window.trust.window_wanted.connect(self.open_window)
        window.closed.connect(self._tidy, Qt.ConnectionType.QueuedConnection)
        if window.screen().availableSize().width() < 1440:
            window.setWindowState(Qt.WindowState.WindowMaximized)
        window.show()
        window.focus_page()
        return window

    def open_view(self, folder: Path) -> MainWindow | None:
        with ExitStack() as held:
            scratch = tempfile.TemporaryDirectory(prefix="harvest-view-", ignore_cleanup_errors=True)
            copy = PublishedCopy(folder.absolute(), Path(held.enter_context(scratch)))
            if not fetch_or_explain(copy):
                return None
            window = self.open_window(copy.open(), copy.simulated, held.pop_all())
        window.follow(copy)
        return window

    def open_demo(self) -> MainWindow | None:
        return run_steps(self._opening_demo())

    def _opening_demo(self) -> Steps[MainWindow]:
        from harvest_desktop.program.demo import Demo
        from harvest_desktop.ui.demo import add_demo_controls

        with ExitStack() as held:
            demo = Demo(
                Path(
                    held.enter_context(
                        tempfile.TemporaryDirectory(prefix="harvest-demo-", ignore_cleanup_errors=True)
                    )
                )
            )
            yield from step(tr("Simulating the demo plant"), demo.fill)
            window = self.open_window(demo.open(), demo=True, held=held.pop_all())
        add_demo_controls(window, demo)
        return window

    def _tidy(self) -> None:
        for window in [window for window in self.windows if not window.is_open]:
            self.windows.pop(window).close()
            window.deleteLater()
        if not self.windows:
            self.qt.exit()

    def _restyle(self) -> None:
        for window in self.windows:
            window.dark.setChecked(preferences.is_dark())
            window.session.changed.emit()

    def _report(self, _kind: type[BaseException], error: BaseException, _trace: TracebackType | None) -> None:
        if isinstance(error, KeyboardInterrupt):
            self.qt.exit()
            return
        _log.error("Uncaught error", exc_info=error)
        # A fault in a timer or in painting would otherwise stack up messages without end.
        if not self._reporting:
            self._reporting = True
            QTimer.singleShot(0, self, lambda: self._tell(error))

    def _tell(self, error: BaseException) -> None:
        text = str(error)
        if not isinstance(error, HarvestError):
            text = tr(
                "The program met an unexpected error: {error}\n\nWhat was stored is safe. "
                "Check that your last entry is there, and restart before relying on the advice."
                "\n\nDetails: {log}",
                error=repr(error),
                log=self._log_file or "–",
            )
        tell(self.qt.activeWindow(), tr("Something went wrong"), text, problem=True)
        self._reporting = False
