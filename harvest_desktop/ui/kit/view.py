"""The base of the window's pages."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from harvest_desktop.errors import HarvestError
from harvest_desktop.ui.kit.session import Session

# Charts that come second wait this long, so that the rest of a page shows and answers first.
AFTER_DRAWING_MS = 120


class LateStack(QStackedWidget):
    """Its views are made when first shown, since each chart takes a noticeable moment to build."""

    def present(self, view: QWidget) -> None:
        if self.indexOf(view) < 0:
            self.addWidget(view)
        self.setCurrentWidget(view)


class View(QWidget):
    """Reads the records in `refresh`, after each change while it shows, or else when it next shows."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._stale = True
        session.changed.connect(self.mark_stale)

    def refresh(self) -> None:
        raise NotImplementedError

    def mark_stale(self) -> None:
        self._stale = True
        if self.isVisible():
            self.refresh_if_stale()

    def refresh_if_stale(self) -> None:
        """Records that cannot be read just now leave the view stale; the window tries again."""
        if self._stale:
            self._stale = False
            try:
                self.refresh()
            except HarvestError as error:
                self._stale = True
                self.session.said.emit(str(error))

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.refresh_if_stale()
