"""The offer to undo the samples that were just typed, in the status bar and on a key."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QMainWindow

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.board.entering import undo_typed
from harvest_desktop.plant.values import StoredSample
from harvest_desktop.text import tr
from harvest_desktop.ui.batches.corrections import samples_to_undo
from harvest_desktop.ui.kit.dialogs import reporting
from harvest_desktop.ui.kit.jobs import start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import action, button

_UNDO_MS = 10 * 60_000


class UndoOffer(QObject):
    """Put `action` in a menu. `shown_batch` gives the batch on show, whose sample can be undone alone."""

    def __init__(self, window: QMainWindow, session: Session, shown_batch: Callable[[], int | None]) -> None:
        super().__init__(window)
        self._window, self._session, self._shown_batch = window, session, shown_batch
        self._samples: list[StoredSample] = []
        self._user: str | None = None
        self.action = action(window, tr("&Undo the last entry"), self._undo, "F8")
        self.action.setEnabled(False)
        self.button = button(tr("Undo (F8)"), self._undo)
        window.statusBar().addPermanentWidget(self.button)
        self.button.hide()
        self._ends = QTimer(self, singleShot=True, interval=_UNDO_MS)
        self._ends.timeout.connect(lambda: self._offer([], ""))
        session.stored.connect(self._offer)

    def _offer(self, samples: list[StoredSample], text: str) -> None:
        self._samples, self._user = samples, self._session.plant.user
        self.action.setEnabled(bool(samples))
        self.button.setVisible(bool(samples))
        if samples:
            self._window.statusBar().showMessage(text, _UNDO_MS)
            self._ends.start()
        else:
            self._session.said.emit(text)
            self._ends.stop()

    def _undo(self) -> None:
        plant, title = self._session.plant, tr("Undo")
        with reporting(self._window, title):
            if plant.user != self._user:
                raise HarvestError(tr("Only whoever made the entry can undo it. Void the sample instead."))
            if chosen := samples_to_undo(self._window, plant, self._samples, self._shown_batch()):
                job = plant.job(undo_typed, chosen)
                start_with_progress(self._window, title, job, lambda _: self._undone(chosen))

    def _undone(self, samples: list[StoredSample]) -> None:
        left = [sample for sample in self._samples if sample not in samples]
        self._offer(left, tr("The entry is withdrawn. It stays on record."))
        self._session.changed.emit()
