"""Garbage collection on the GUI thread.

Left to itself, Python collects on whichever thread allocates, and Qt objects must not die on a worker.
"""

import gc
import time

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtGui import QGuiApplication, QWindow

_LOOK_EVERY_MS = 500
# A full collection takes 0.3 s at 20,000 batches, so it waits for a pause in the work, but not for ever.
_PAUSE_SECONDS, _SOONEST_SECONDS, _LATEST_SECONDS = 30, 300, 3600
_USE = frozenset(
    (QEvent.Type.KeyPress, QEvent.Type.MouseButtonPress, QEvent.Type.MouseMove, QEvent.Type.Wheel)
)


def is_full_collection_due(seconds_since_last: float, seconds_untouched: float) -> bool:
    in_a_pause = seconds_untouched >= _PAUSE_SECONDS
    return seconds_since_last >= (_SOONEST_SECONDS if in_a_pause else _LATEST_SECONDS)


class GarbageCollector(QObject):
    def __init__(self, application: QGuiApplication) -> None:
        super().__init__(application)
        gc.disable()
        # The libraries' objects live for good, so no collection need look at them.
        gc.freeze()
        self._used_at = self._collected_at = time.monotonic()
        application.focusWindowChanged.connect(self._listen)
        timer = QTimer(self, interval=_LOOK_EVERY_MS)
        timer.timeout.connect(self._collect)
        timer.start()

    def _listen(self, window: QWindow | None) -> None:
        if window:
            window.installEventFilter(self)

    def eventFilter(self, _watched: QObject, event: QEvent) -> bool:
        if event.type() in _USE:
            self._used_at = time.monotonic()
        return False

    def _collect(self) -> None:
        now = time.monotonic()
        if is_full_collection_due(now - self._collected_at, now - self._used_at):
            self._collected_at = now
            gc.collect()
        elif gc.get_count()[0] > gc.get_threshold()[0]:
            # Both young generations at once, so that the older never grows large enough to stall the window.
            gc.collect(1)
