import gc

import pytest
from PySide6.QtCore import QEvent, QTimer
from PySide6.QtWidgets import QApplication

from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.theme import apply_theme


@pytest.fixture(scope="session", autouse=True)
def _styled(qapp):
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
            QTimer.singleShot(0, lambda respond=waiting.pop(0): attempt(respond, dialog))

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
