"""All that the main window needs of importing: menu actions and the inbox button.

The dialogs and the reader load on first use, to keep them off the start-up path.
"""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFileDialog, QWidget

from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.transfer.inbox_folder import watch_folder, watched_folder
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import reporting, run
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import action, button, enable_unless, set_property, tooltip

if TYPE_CHECKING:
    from harvest_desktop.ui.importing.inbox_dialog import FolderWatcher

_INBOX_MODULE = "harvest_desktop.ui.importing.inbox_dialog"


class ImportControls(QObject):
    """Put `actions` in a menu and `inbox_button` in a layout; call `close()` before the plant closes."""

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(window)
        self._session, self._window = session, window
        self._watcher: FolderWatcher | None = None
        self._folder: Path | None = None
        self._closed, self._loader = False, Worker(self)
        self._import = action(window, tr("&Import…"), self.open_import, "Ctrl+I")
        self._inbox = action(window, tr("In&box…"), self.open_inbox, "Ctrl+Shift+I")
        self._watch = action(window, tr("&Watch an analyzer's folder…"), self._choose_folder)
        self._unwatch = action(window, tr("Stop watching the folder"), lambda: self._set_folder(None))
        self.actions: list[QAction] = [
            self._import,
            action(window, tr("&Export…"), self._export, "Ctrl+E"),
            action(window, tr("Save an empty &template…"), self._template),
            self._watch,
            self._inbox,
            self._unwatch,
            action(window, tr("&Probe tags…"), self._tags),
        ]
        self.inbox_button = button(tr("Inbox"), self.open_inbox)
        self.inbox_button.setParent(window)
        session.changed.connect(self._refresh)
        self._refresh()

    def open_import(self, paths: Sequence[Path] = ()) -> None:
        from harvest_desktop.ui.importing.dialog import ImportDialog

        with reporting(self._window, tr("Import")):
            self._session.plant.require(Permission.ENTER)
            dialog = ImportDialog(self._session, self._window)
            dialog.add([Path(path) for path in paths])
            run(dialog)

    def open_inbox(self) -> None:
        from harvest_desktop.ui.importing.inbox_dialog import InboxDialog

        if self._watcher and self._folder:
            with reporting(self._window, tr("Inbox")):
                run(InboxDialog(self._session, self._watcher, self._window))

    def _tags(self) -> None:
        from harvest_desktop.ui.importing.tags_dialog import TagsDialog

        with reporting(self._window, tr("Probe tags")):
            run(TagsDialog(self._session, self._window))

    def _export(self) -> None:
        from harvest_desktop.ui.importing.export_dialog import ExportDialog

        with reporting(self._window, tr("Export")):
            run(ExportDialog(self._session, self._window))

    def _template(self) -> None:
        from harvest_desktop.ui.importing.export_dialog import TemplateDialog

        with reporting(self._window, tr("Empty template")):
            run(TemplateDialog(self._session, self._window))

    def _choose_folder(self) -> None:
        title = tr("The folder that the analyzer exports to")
        if name := QFileDialog.getExistingDirectory(self._window, title, str(self._folder or "")):
            self._set_folder(Path(name))

    def _set_folder(self, folder: Path | None) -> None:
        with reporting(self._window, tr("Inbox")):
            watch_folder(self._session.plant, folder)
            self._session.changed.emit()

    def _refresh(self) -> None:
        if self._closed:
            return
        plant = self._session.plant
        with plant.ledger.without_waiting():
            self._folder = None if plant.read_only else watched_folder(plant)
            refusal = plant.refusal(Permission.ENTER)
            unwatched = None if self._folder else tr("No folder is being watched.")
            enable_unless(self._import, refusal)
            enable_unless(self._watch, refusal)
            enable_unless(self._inbox, unwatched)
            enable_unless(self._unwatch, refusal or unwatched)
        self.inbox_button.setVisible(self._folder is not None)
        if self._folder:
            self._start_watching()
        elif self._watcher:
            self._watcher.stop()
        self._show_count()

    def _start_watching(self) -> None:
        if self._watcher:
            self._watcher.start()
        elif not self._loader.busy:
            # The readers of files take long to load, so that is done off the GUI thread.
            self._loader.submit(lambda _: import_module(_INBOX_MODULE), self._loaded, self._session.said.emit)

    def _loaded(self, _module: object) -> None:
        self._watcher = self._new_watcher()
        self._refresh()

    def _new_watcher(self) -> "FolderWatcher":
        from harvest_desktop.ui.importing.inbox_dialog import FolderWatcher

        watcher = FolderWatcher(self._session, self)
        watcher.changed.connect(self._show_count)
        return watcher

    def _show_count(self) -> None:
        if self._watcher is None:
            return
        contents, notices = self._watcher.contents, self._watcher.notices
        text = tr("Inbox ({count})", count=len(contents.items)) if contents.items else tr("Inbox")
        self.inbox_button.setText(text + (" !" if notices or contents.question else ""))
        self.inbox_button.setToolTip(tooltip(notices[0] if notices else str(self._folder)))
        set_property(self.inbox_button, "primary", any(item.ready for item in contents.items))

    def close(self) -> None:
        self._closed = True
        if self._watcher:
            self._watcher.stop(wait=True)
