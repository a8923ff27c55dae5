"""Noticing that nobody has touched the program for a while."""

from datetime import timedelta

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QWindow
from PySide6.QtWidgets import QApplication

from harvest_desktop.model import clock

MINUTE_MS = 60_000
LOOK_EVERY_MS = 2_000
_ACTIVITY = frozenset(
    (QEvent.Type.KeyPress, QEvent.Type.MouseButtonPress, QEvent.Type.Wheel, QEvent.Type.TouchBegin)
)


def _outermost(thing: QObject) -> QObject:
    return _outermost(parent) if (parent := thing.parent()) else thing


class IdleWatch(QObject):
    """Listens at each window that takes the focus: an application-wide filter would slow every paint."""

    idle = Signal()
    # F9 in a modal dialog, where the menu's shortcut does not reach.
    sign_in_wanted = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.idle)
        # A timer stands still while the computer sleeps, and the wall clock does not.
        self._touched_at = clock.now()
        self._look = QTimer(self, interval=LOOK_EVERY_MS)
        self._look.timeout.connect(self._lock_if_overdue)
        application = QGuiApplication.instance()
        assert isinstance(application, QGuiApplication)
        application.focusWindowChanged.connect(self._listen)
        self._listen(application.focusWindow())

    def arm(self, minutes: int) -> None:
        """Count towards this limit, 0 for none. Arming again does not restart a count."""
        if not minutes:
            self._timer.stop()
            self._look.stop()
        elif not self._timer.isActive() or self._timer.interval() != minutes * MINUTE_MS:
            self._timer.start(minutes * MINUTE_MS)
            self._touched_at = clock.now()
            self._look.start()

    def _lock_if_overdue(self) -> bool:
        limit = timedelta(milliseconds=self._timer.interval())
        if is_overdue := self._timer.isActive() and clock.now() - self._touched_at >= limit:
            self._timer.stop()
            self.idle.emit()
        return is_overdue

    def _listen(self, window: QWindow | None) -> None:
        if window:
            window.installEventFilter(self)

    def _owns(self, dialog: QObject | None) -> bool:
        """With two windows open, each has a watch of its own."""
        return dialog is not None and _outermost(dialog) is _outermost(self)

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        if event.type() in _ACTIVITY:
            if self._lock_if_overdue():
                # The key that woke the computer is not the word of whoever was signed in.
                return True
            if self._timer.isActive():
                self._timer.start()
                self._touched_at = clock.now()
            asked = isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_F9
            if asked and self._owns(QApplication.activeModalWidget()):
                self.sign_in_wanted.emit()
                return True
        return False
