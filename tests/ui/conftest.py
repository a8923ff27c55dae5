import gc
from functools import partial

import pytest
from PySide6.QtCore import QEvent, QSettings, QTimer
from PySide6.QtWidgets import QApplication, QFileDialog

from harvest_desktop.model import clock
from harvest_desktop.records.database import BUSY_SECONDS
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.theme import apply_theme
from harvest_desktop.ui.window import MainWindow
from tests.records.helpers import BERLIN
from tests.ui.gestures import settle, until


@pytest.fixture(scope="session", autouse=True)
def _styled(qapp, _away_from_home):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(_away_from_home))
    apply_theme(qapp, dark=False)


@pytest.fixture(autouse=True)
def _no_thread_left_running(qapp):
    """As in the program, garbage is collected on the GUI thread only."""
    gc.disable()
    yield
    workers = [worker for widget in qapp.topLevelWidgets() for worker in widget.findChildren(Worker)]
    running = [worker for worker in workers if worker.busy and worker._job.isRunning()]
    for worker in workers:
        worker.close()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(1)
    gc.enable()
    assert not running


@pytest.fixture
def busy_seconds():
    """The program's own patience: a window's reads must outlast its workers' commits, also on a slow disk."""
    return BUSY_SECONDS


@pytest.fixture
def open_window(qtbot, monkeypatch):
    """`open_window(plant)` shows the main window at a plant PC's size, in Berlin, with its advice ready."""
    monkeypatch.setattr(clock, "local_zone", lambda: BERLIN)
    opened = []

    def open_window(plant, size=(1366, 740), page="batches"):
        window = MainWindow(Session(plant))
        opened.append(window)
        window.resize(*size)
        with qtbot.waitActive(window):
            window.show()
        if page:
            window.show_page(page)
        window.focus_page()
        until(lambda: window.monitor.desk.started)
        settle(window)
        return window

    yield open_window
    for window in opened:
        window.close()
        window.deleteLater()


@pytest.fixture
def pick(monkeypatch):
    """After `pick(path)`, a dialog that asks for a file or a folder gives that path."""

    def pick(path):
        for name in ("getOpenFileName", "getSaveFileName"):
            monkeypatch.setattr(QFileDialog, name, lambda *_: (str(path), ""))
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        return path

    return pick


@pytest.fixture
def answer(qapp):
    """`answer(respond)` calls `respond(dialog)` on the next modal dialog that it has not been used on.

    The test fails if that dialog never comes, or if `respond` fails.
    """
    waiting, errors, seen = [], [], []

    def poll():
        dialog = QApplication.activeModalWidget()
        if waiting and dialog and dialog not in seen and type(dialog).__name__ != "_ProgressDialog":
            seen.append(dialog)
            # A timer does not fire again while its own slot runs, and `respond` may open another dialog.
            QTimer.singleShot(0, partial(attempt, waiting.pop(0), dialog))

    def attempt(respond, dialog):
        try:
            respond(dialog)
        except BaseException as error:  # noqa: BLE001
            errors.append(error)
            dialog.done(0)

    timer = QTimer(interval=5, timeout=poll)
    timer.start()
    yield waiting.append
    timer.stop()
    if errors:
        raise errors[0]
    assert not waiting, "an expected dialog never opened"
