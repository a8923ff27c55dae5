"""Work off the GUI thread. This is the only module that owns a QThread.

A job is a function of a `Watch`. It gets frozen values, touches no widget, and comes from `plant.job` if it
needs the records.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, QObject, Qt, QThread, QTimer, Signal
from PySide6.QtWidgets import QApplication, QDialog, QProgressBar, QVBoxLayout, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.records import locking
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import tell
from harvest_desktop.ui.kit.widgets import button, label
from harvest_desktop.watch import Cancelled, Watch, is_hurried, making_way

T = TypeVar("T")

_SHOW_PROGRESS_AFTER_MS = 250
_BETWEEN_TRIES_MS = 60
# A job rests while the window's pulse is this many seconds late.
_PULSE_MS, _MAKE_WAY_FROM, _MAKE_WAY_UNTIL = 10, 0.02, 0.3


class _Job(QThread):
    progressed = Signal(int)
    waiting = Signal()  # for the records' lock

    def __init__(self, work: Callable[[Watch], Any]) -> None:
        super().__init__()
        self._work = work
        self._percent = -1
        self.stop = threading.Event()
        self.ended = False
        self.result: Any = None
        self.error: BaseException | None = None
        self._pulse_at = time.monotonic()
        pulse = QTimer(self, interval=_PULSE_MS)
        pulse.timeout.connect(self._pulse)
        self.finished.connect(pulse.stop)
        pulse.start()

    def _pulse(self) -> None:
        self._pulse_at = time.monotonic()

    def _make_way(self) -> None:
        """The threads share one interpreter, so a busy job would double the time of the window's work."""
        while _MAKE_WAY_FROM < time.monotonic() - self._pulse_at < _MAKE_WAY_UNTIL:
            if self.stop.is_set() or is_hurried():
                return
            time.sleep(_PULSE_MS / 1000)

    def _report(self, fraction: float) -> None:
        if (percent := int(100 * fraction)) != self._percent:
            self._percent = percent
            self.progressed.emit(percent)

    def _pause(self) -> None:
        if self.stop.is_set():
            raise Cancelled
        self.waiting.emit()

    def run(self) -> None:
        making_way.set(self._make_way)
        try:
            with locking.pausing(self._pause):
                self.result = self._work(Watch(self._report, self.stop.is_set))
        except BaseException as error:  # noqa: BLE001 (handed to the GUI thread)
            self.error = error
        self.ended = True


def explain(error: BaseException) -> str:
    """The message for a failed job. A fault of the program also goes to the log."""
    if isinstance(error, HarvestError):
        return str(error)
    logging.getLogger(__name__).error("Unexpected error", exc_info=error)
    return tr(
        "The program met an unexpected error ({error}). The log file has the details.", error=repr(error)
    )


class Worker(QObject):
    """Runs one job at a time. A new job cancels the one before, whose result is never delivered.

    A job ends in `done(result)`, in `failed(message)`, or silently if it was cancelled. The main window
    closes every `Worker` among its descendants; a dialog closes its own.
    """

    progressed = Signal(int)
    waiting = Signal()  # for the records' lock
    busy_changed = Signal(bool)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._job: _Job | None = None
        self._next: Callable[[Watch], Any] | None = None
        self._endings: tuple[Callable[[Any], object], Callable[[str], object]] | None = None

    @property
    def busy(self) -> bool:
        return self._job is not None

    def submit(
        self, work: Callable[[Watch], T], done: Callable[[T], object], failed: Callable[[str], object]
    ) -> None:
        self.cancel()
        self._next, self._endings = work, (done, failed)
        if self._job is None:
            self._start()
            self.busy_changed.emit(True)

    def cancel(self) -> None:
        self._next = self._endings = None
        self.ask_to_stop()

    def ask_to_stop(self) -> None:
        """Unlike `cancel`, this still delivers the result of a job that was too far along to stop."""
        if self._job:
            self._job.stop.set()

    def close(self) -> None:
        """Cancel, and wait for the thread to end."""
        self.cancel()
        if self._job:
            self._job.wait()

    def _start(self) -> None:
        assert self._next
        self._job, self._next = _Job(self._next), None
        self._job.progressed.connect(self._progress)
        self._job.waiting.connect(self.waiting)
        self._job.finished.connect(self._finish)
        self._job.start()

    def _progress(self, percent: int) -> None:
        if self._job and not self._job.stop.is_set():
            self.progressed.emit(percent)

    def _finish(self) -> None:
        assert self._job
        job, self._job = self._job, None
        job.wait()
        if self._next:
            self._start()
            return
        endings, self._endings = self._endings, None
        if endings and not isinstance(job.error, Cancelled):
            done, failed = endings
            done(job.result) if job.error is None else failed(explain(job.error))
        if self._job is None:
            self.busy_changed.emit(False)


class _ProgressDialog(QDialog):
    def __init__(self, parent: QWidget | None, title: str, stop: Callable[[], object]) -> None:
        super().__init__(parent)
        self._stop = stop
        self.setWindowTitle(title)
        self.setModal(True)
        self.setMinimumWidth(380)
        self._bar = QProgressBar()
        self._bar.setAccessibleName(title)
        self._bar.setRange(0, 0)
        self._cancel = button(tr("Cancel"), self.reject)
        # A second Enter must not cancel what the first began. Escape does.
        self._cancel.setAutoDefault(False)
        self._cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.note = label(tr("Waiting for an import or another program that is using the records."), "muted")
        layout = QVBoxLayout(self)
        layout.addWidget(label(title))
        layout.addWidget(self.note)
        self.note.hide()
        layout.addWidget(self._bar)
        layout.addWidget(self._cancel, alignment=Qt.AlignmentFlag.AlignRight)

    def show_progress(self, percent: int) -> None:
        self.note.hide()
        self._bar.setRange(0, 100)
        self._bar.setValue(percent)

    def reject(self) -> None:
        self._stop()
        self._cancel.setText(tr("Cancelling…"))


def start_with_progress(
    parent: QWidget,
    title: str,
    work: Callable[[Watch], T],
    done: Callable[[T], object],
    failed: Callable[[str], object] | None = None,
) -> None:
    """Start a job behind a modal progress dialog, and return at once.

    It ends as a `Worker`'s job does. Without `failed`, a failure is shown as a message.
    """
    failed = failed or partial(tell, parent, title, problem=True)
    dialog = _ProgressDialog(parent, title, lambda: worker.ask_to_stop())
    worker = Worker(dialog)
    worker.progressed.connect(dialog.show_progress)
    worker.waiting.connect(dialog.note.show)

    def hide() -> None:
        had_keys = dialog.isVisible() and QApplication.activeWindow() is dialog
        dialog.hide()
        if had_keys:
            parent.activateWindow()

    def end(ending: Callable[[Any], object], value: object) -> None:
        hide()
        ending(value)

    worker.submit(work, partial(end, done), partial(end, failed))
    worker.busy_changed.connect(hide)
    worker.busy_changed.connect(dialog.deleteLater)
    dialog.show()


def run_with_progress(parent: QWidget | None, title: str, work: Callable[[Watch], T]) -> T | None:
    """Wait for a job behind a modal progress dialog. None if cancelled; the job's errors are raised here.

    This nests an event loop. It is for steps between questions; elsewhere `start_with_progress` will do.
    """
    job = _Job(work)
    dialog = _ProgressDialog(parent, title, job.stop.set)
    job.progressed.connect(dialog.show_progress)
    job.waiting.connect(dialog.note.show)
    loop = QEventLoop()
    job.finished.connect(loop.quit)
    patience = QTimer(loop, singleShot=True, interval=_SHOW_PROGRESS_AFTER_MS)
    patience.timeout.connect(loop.quit)
    patience.start()
    job.start()
    # Quick jobs show no dialog, so until it blocks the window, input waits.
    loop.exec(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
    patience.stop()
    if not job.ended:
        dialog.show()
        loop.exec()
    job.stop.set()
    job.wait()
    dialog.hide()
    dialog.deleteLater()
    if isinstance(job.error, Cancelled):
        return None
    if job.error:
        raise job.error
    result: T = job.result
    return result


@contextmanager
def waiting_turn() -> Iterator[None]:
    """While the records are locked, what is inside waits on the GUI thread, and the window stays alive.

    `Session` puts the start of every write inside it. Cancel raises `BusyError`, with nothing stored.
    """
    stop, started = threading.Event(), time.monotonic()
    dialog: _ProgressDialog | None = None

    def pause() -> None:
        nonlocal dialog
        if not dialog and 1000 * (time.monotonic() - started) >= _SHOW_PROGRESS_AFTER_MS:
            parent = QApplication.activeModalWidget() or QApplication.activeWindow()
            dialog = _ProgressDialog(parent, tr("Storing"), stop.set)
            dialog.note.show()
            dialog.show()
        loop, flags = QEventLoop(), QEventLoop.ProcessEventsFlag
        QTimer.singleShot(_BETWEEN_TRIES_MS, loop, loop.quit)
        # What timers do meanwhile must not start a wait of its own.
        with locking.pausing(locking.give_up):
            loop.exec(flags.AllEvents if dialog else flags.ExcludeUserInputEvents)
        if stop.is_set():
            locking.give_up()

    try:
        with locking.pausing(pause):
            yield
    finally:
        if dialog:
            dialog.hide()
            dialog.deleteLater()
