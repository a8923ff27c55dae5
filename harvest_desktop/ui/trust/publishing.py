"""Publishing in the background, its settings, and following a published copy."""

import time
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.plant.maintenance.publishing import Publication, publish, publish_to, publishing_folder
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog
from harvest_desktop.ui.kit.jobs import Worker, start_with_progress
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import button, holder, row

PUBLISH_EVERY_MS, FETCH_EVERY_MS = 30_000, 10_000
# Large records take long to verify. The pause after each copy grows with that, up to this.
_LONGEST_PAUSE_MS, _PAUSE_FACTOR = 120_000, 4


class Publisher(QObject):
    """`error` is the last failure. It stands as one warning until a later try succeeds."""

    news = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session, self._started, self.error = session, 0.0, ""
        self.worker, self._timer = Worker(self), QTimer(self, singleShot=True)
        self._timer.timeout.connect(self.look)
        if not session.plant.read_only:
            self._timer.start(PUBLISH_EVERY_MS)

    def look(self) -> None:
        plant = self._session.plant
        self._timer.start(PUBLISH_EVERY_MS)
        try:
            with plant.ledger.without_waiting():
                if not publishing_folder(plant):
                    self._ended("")
                elif not self.worker.busy:
                    self._started = time.monotonic()
                    self.worker.submit(plant.job(publish, self._session.demo), self._published, self._ended)
        except HarvestError as error:
            self._ended(str(error))

    def _published(self, _made: Publication) -> None:
        pause = min(round(_PAUSE_FACTOR * 1000 * (time.monotonic() - self._started)), _LONGEST_PAUSE_MS)
        self._timer.start(max(pause, PUBLISH_EVERY_MS))
        self._ended("")

    def _ended(self, error: str) -> None:
        if error != self.error:
            self.error = error
            self.news.emit()

    def close(self) -> None:
        self._timer.stop()
        self.worker.close()


class PublishDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = tr(
            "While this window is open, a verified copy of the records is kept up to date in this folder. On "
            "another computer, “harvest-desktop --view FOLDER” follows it. Whoever can read the folder can "
            "read the records. Leave it empty to stop publishing."
        )
        super().__init__(parent, tr("Publish a copy"), tr("Save"), intro)
        self.setMinimumWidth(640)
        self._plant = session.plant
        self.folder = QLineEdit(str(publishing_folder(self._plant) or ""))
        self.folder.setAccessibleName(tr("Folder"))
        place = holder(row(self.folder, button(tr("Browse…"), self._browse)))
        place.setFocusProxy(self.folder)
        self.add("folder", tr("Folder"), place)

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, tr("Folder"), self.folder.text()):
            self.folder.setText(str(Path(name)))

    def submit(self) -> bool:
        """A share that does not answer can take a minute to say so."""
        text, accept = self.folder.text().strip().strip('"'), partial(self.done, self.DialogCode.Accepted)
        job = self._plant.job(publish_to, Path(text) if text else None)
        start_with_progress(self, tr("Checking the folder"), job, lambda _: accept(), self.problem.say)
        return False


class Follower(QObject):
    """Keeps a window's copy up to date. `error` is why the last fetch failed."""

    news = Signal()
    replaced = Signal()

    def __init__(self, copy: PublishedCopy, parent: QObject) -> None:
        super().__init__(parent)
        self.copy, self.error = copy, ""
        self.worker, self._timer = Worker(self), QTimer(self, interval=FETCH_EVERY_MS)
        self._timer.timeout.connect(self.look)
        self._timer.start()

    def look(self) -> None:
        self.news.emit()
        if not self.worker.busy:
            self.worker.submit(self.copy.fetch, self._fetched, self._failed)

    def _fetched(self, is_new: bool) -> None:
        self.error = ""
        if is_new:
            self.replaced.emit()
        self.news.emit()

    def _failed(self, error: str) -> None:
        self.error = error
        self.news.emit()

    def close(self) -> None:
        self._timer.stop()
        self.worker.close()
