"""Work off the GUI thread. This is the only module that owns a QThread.

A job is a function of a `Watch`. It gets frozen values, touches no widget, and comes from `plant.job` if it
needs the records. Work of several jobs, with questions between them, is a generator of `Steps`.
"""

import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QEventLoop, QObject, Qt, QThread, QTimer, Signal
from PySide6.QtWidgets import QApplication, QDialog, QProgressBar, QVBoxLayout, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.records import locking
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import tell
from harvest_desktop.ui.kit.held_input import HeldInput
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
        self.setModal(True)
        self.setMinimumWidth(380)
        self._bar = QProgressBar()
        self._title = label()
        self._cancel = button(tr("Cancel"), self.reject)
        # A second Enter must not cancel what the first began. Escape does.
        self._cancel.setAutoDefault(False)
        self._cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.note = label(tr("Waiting for an import or another program that is using the records."), "muted")
        layout = QVBoxLayout(self)
        layout.addWidget(self._title)
        layout.addWidget(self.note)
        layout.addWidget(self._bar)
        layout.addWidget(self._cancel, alignment=Qt.AlignmentFlag.AlignRight)
        self.begin(title)

    def begin(self, title: str) -> None:
        self.setWindowTitle(title)
        self._title.setText(title)
        self._bar.setAccessibleName(title)
        self._bar.setRange(0, 0)
        self._cancel.setText(tr("Cancel"))
        self.note.hide()

    def show_progress(self, percent: int) -> None:
        self.note.hide()
        self._bar.setRange(0, 100)
        self._bar.setValue(percent)

    def reject(self) -> None:
        self._stop()
        self._cancel.setText(tr("Cancelling…"))


@dataclass(frozen=True)
class _Step:
    title: str
    work: Callable[[Watch], Any]
    stores: bool
    is_quick: bool


Steps = Generator[_Step, Any, T]


def step(title: str, work: Callable[[Watch], T], *, stores: bool = False, is_quick: bool = True) -> Steps[T]:
    """`yield from` gives the job's result or raises its error. If it is cancelled, the generator is closed.

    A quick job shows its dialog only if it drags on. The result of one that `stores` is delivered even to a
    window that is closing, so that what it stored is not offered again.
    """
    result: T = yield _Step(title, work, stores, is_quick)
    return result


class _Stepper(Worker):
    """Does the jobs of a generator, and resumes it with each result. Meanwhile the window takes no input."""

    ended = Signal()

    def __init__(self, parent: QWidget | None, steps: Steps[Any]) -> None:
        dialog = _ProgressDialog(parent, "", lambda: self.ask_to_stop())
        super().__init__(dialog)
        self.owner, self._dialog, self._steps = parent, dialog, steps
        self.step: _Step | None = None
        self.has_ended = False
        self._outcome: Callable[[], _Step] | None = None
        self._patience = QTimer(self, singleShot=True, interval=_SHOW_PROGRESS_AFTER_MS)
        self._patience.timeout.connect(dialog.show)
        self.progressed.connect(dialog.show_progress)
        self.waiting.connect(dialog.note.show)
        window = parent.window().windowHandle() if parent else None
        self._held = HeldInput(window) if window else None

    def resume(self, outcome: Callable[[], _Step] | None) -> None:
        """`outcome` hands the generator a result or an error. None ends it."""
        self.step = self._outcome = None
        self._hide()
        try:
            self.step = outcome() if outcome else None
        except StopIteration:
            pass
        finally:
            if not self.step:
                self._end()
        if self.step:
            self._dialog.begin(self.step.title)
            self.submit(partial(self._do, self.step), lambda _: self.resume(self._outcome), lambda _: None)
            self._patience.start() if self.step.is_quick else self._dialog.show()

    def _do(self, step: _Step, watch: Watch) -> None:
        try:
            self._outcome = partial(self._steps.send, step.work(watch))
        except Cancelled:
            pass
        except BaseException as error:  # noqa: BLE001 (raised in the generator)
            self._outcome = partial(self._steps.throw, error)

    def _hide(self) -> None:
        self._patience.stop()
        had_keys = self._dialog.isVisible() and QApplication.activeWindow() is self._dialog
        self._dialog.hide()
        if had_keys and self.owner:
            self.owner.activateWindow()

    def _end(self) -> None:
        self.has_ended = True
        if self._held:
            self._held.release()
        self._dialog.deleteLater()
        self._steps.close()
        self.ended.emit()

    def close(self) -> None:
        while self.step:
            super().close()
            self.resume(self._outcome if self.step.stores else None)


def start_steps(parent: QWidget, steps: Steps[object]) -> None:
    """Return at the first job. Nothing starts while this widget has one under way, as on a second Enter."""
    if not any(each.step and each.owner is parent for each in parent.findChildren(_Stepper)):
        _Stepper(parent, steps).resume(partial(next, steps))


def end_steps(window: QWidget) -> None:
    """Call this before asking what is unsaved in a window that is to close."""
    for each in window.findChildren(_Stepper):
        each.close()


def start_with_progress(
    parent: QWidget,
    title: str,
    work: Callable[[Watch], T],
    done: Callable[[T], object],
    failed: Callable[[str], object] | None = None,
) -> None:
    """Start one job behind a modal progress dialog, and return at once.

    It ends as a `Worker`'s job does. Without `failed`, a failure is shown as a message.
    """

    def steps() -> Steps[None]:
        try:
            result = yield from step(title, work, is_quick=False)
        except Exception as error:  # noqa: BLE001 (explained, and logged if it is a fault)
            (failed or partial(tell, parent, title, problem=True))(explain(error))
        else:
            done(result)

    start_steps(parent, steps())


def run_steps(steps: Steps[T]) -> T | None:
    """For start-up and the self-test, when no event loop runs yet. None if cancelled; errors are raised."""
    results: list[T] = []
    errors: list[Exception] = []

    def noted() -> Steps[None]:
        try:
            results.append((yield from steps))
        except Exception as error:  # noqa: BLE001 (raised below)
            errors.append(error)

    loop, stepper = QEventLoop(), _Stepper(None, whole := noted())
    stepper.ended.connect(loop.quit)
    stepper.resume(partial(next, whole))
    if not stepper.has_ended:
        loop.exec()
    stepper.close()
    if errors:
        raise errors[0]
    return results[0] if results else None


@contextmanager
def waiting_turn() -> Iterator[None]:
    """While the records are locked, what is inside waits on the GUI thread, and the window stays alive.

    `Session` puts the start of every write inside it. Cancel raises `BusyError`, with nothing stored.

    This nests an event loop, and only while another holds the lock. A form's write takes milliseconds
    otherwise, and making a job of each would spread that rare wait over every form.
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
