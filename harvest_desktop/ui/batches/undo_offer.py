"""The offer to undo the samples that were just typed, in the status bar and on a key."""

from collections.abc import Callable
from datetime import timedelta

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

_OFFERED_FOR = timedelta(minutes=10)


class UndoOffer(QObject):
    """Put `action` in a menu. `shown_batch` gives the batch on show, whose sample can be undone alone."""

    def __init__(self, window: QMainWindow, session: Session, shown_batch: Callable[[], int | None]) -> None:
        super().__init__(window)
        self._window, self._session, self._shown_batch = window, session, shown_batch
        self._samples: list[StoredSample] = []
        self._user: str | None = None
        self._text, self._until = "", session.plant.now()
        self.action = action(window, tr("&Undo the last entry"), self._undo, "F8")
        self.action.setEnabled(False)
        self.button = button(tr("Undo (F8)"), self._undo)
        window.statusBar().addPermanentWidget(self.button)
        self.button.hide()
        self._ends = QTimer(self, singleShot=True, interval=round(1000 * _OFFERED_FOR.total_seconds()))
        self._ends.timeout.connect(self._end)
        session.stored.connect(self._offer)
        session.changed.connect(self._end_if_past)
        window.statusBar().messageChanged.connect(self._follow_message)

    def _offer(self, samples: list[StoredSample], text: str) -> None:
        self._end()
        if not samples:
            self._session.said.emit(text)
            return
        plant = self._session.plant
        self._samples, self._user = samples, plant.user
        self._text, self._until = text, plant.now() + _OFFERED_FOR
        self.action.setEnabled(True)
        self._ends.start()
        self._window.statusBar().showMessage(text)

    def _follow_message(self, message: str) -> None:
        """The button stands only beside the words that say what it undoes."""
        self.button.setVisible(bool(self._samples) and message == self._text)
        if self._samples and not message:
            self._window.statusBar().showMessage(self._text)

    def _end(self) -> None:
        self._samples = []
        self._ends.stop()
        self.action.setEnabled(False)
        if self._window.statusBar().currentMessage() == self._text:
            self._window.statusBar().clearMessage()

    def _end_if_past(self) -> None:
        """The plant's clock can run ahead of the timer: after sleep, and in the demo."""
        if self._samples and self._session.plant.now() > self._until:
            self._end()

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
        said = [tr("The entry is withdrawn. It stays on record.")]
        if left:
            said.append(tr("Samples of that round that can still be undone: {count}.", count=len(left)))
        self._offer(left, " ".join(said))
        self._session.changed.emit()
