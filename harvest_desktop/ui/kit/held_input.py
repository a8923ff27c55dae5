"""Keys and clicks that come during a moment's work, kept until it is done."""

from PySide6.QtCore import QCoreApplication, QEvent, QObject
from PySide6.QtGui import QWindow

_INPUT = {
    QEvent.Type.KeyPress,
    QEvent.Type.KeyRelease,
    QEvent.Type.MouseButtonPress,
    QEvent.Type.MouseButtonRelease,
    QEvent.Type.MouseButtonDblClick,
}


class HeldInput(QObject):
    """Dropping a key would turn the next sample's 12 into 2, and letting it through would change this one."""

    def __init__(self, window: QWindow) -> None:
        super().__init__(window)
        self._window = window
        self._events: list[QEvent] = []
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride:
            # A shortcut then comes as a plain key, and waits with the others.
            event.accept()
            return True
        if event.type() in _INPUT:
            self._events.append(event.clone())
            return True
        if event.type() == QEvent.Type.WindowBlocked:
            # What was typed before a dialog opened was not meant for what follows it.
            self._events.clear()
        return False

    def release(self) -> None:
        self._window.removeEventFilter(self)
        for event in self._events:
            QCoreApplication.postEvent(self._window, event)
        self._events = []
        self.deleteLater()
