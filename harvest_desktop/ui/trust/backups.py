"""The daily backup in the background, its settings, and restoring."""

from contextlib import nullcontext, suppress
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QWidget

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.common import need_reason
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.maintenance.backup_status import read_status
from harvest_desktop.plant.maintenance.health import local_time
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import FormDialog, pick_file_to_save, reporting, run, tell
from harvest_desktop.ui.kit.fields import NumberField
from harvest_desktop.ui.kit.jobs import Steps, Worker, start_with_progress, step
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import Notice, button, enable_unless, holder, row
from harvest_desktop.ui.trust.passwords import SignInDialog
from harvest_desktop.watch import Watch

# The first look waits, so that the advice is on screen before the disk gets busy.
FIRST_LOOK_MS = 5_000
_LOOK_EVERY_MS = 60_000
RETRY_AFTER = timedelta(minutes=30)


def _make_daily(plant: Plant, watch: Watch) -> Path:
    return plant.backups.make_daily(watch)


def _make_now(plant: Plant, watch: Watch) -> Path:
    return plant.backups.make_now(watch)


class DailyBackup(QObject):
    """`error` holds the last failure of this window, also where the disk refused to note it."""

    # After each look at the clock, and when a backup ends.
    news = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._tried_at: datetime | None = None
        self.error = ""
        self.worker = Worker(self)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._look)
        if not (session.demo or session.plant.read_only):
            self._timer.start(FIRST_LOOK_MS)

    def _look(self) -> None:
        self._timer.setInterval(_LOOK_EVERY_MS)
        self.news.emit()
        plant = self._session.plant
        if self.worker.busy or (self._tried_at and abs(plant.now() - self._tried_at) < RETRY_AFTER):
            return
        try:
            with plant.ledger.without_waiting():
                if plant.backups.due():
                    self._tried_at = plant.now()
                    self.worker.submit(plant.job(_make_daily), self._succeeded, self._failed)
        except HarvestError as error:
            self._failed(str(error))

    def run_now(self, parent: QWidget) -> None:
        self.worker.close()

        def failed(message: str) -> None:
            self._failed(message)
            tell(parent, tr("The backup failed"), message, problem=True)

        start_with_progress(
            parent, tr("Backing up"), self._session.plant.job(_make_now), self._succeeded, failed
        )

    def _succeeded(self, file: Path) -> None:
        self.error = ""
        self._session.said.emit(tr("Backed up to {path}, and checked.", path=file))
        self.news.emit()

    def _failed(self, message: str) -> None:
        self.error = message
        self.news.emit()

    def close(self) -> None:
        self._timer.stop()
        self.worker.close()


def pick_backup(parent: QWidget | None, title: str, data_folder: Path) -> Path | None:
    status = read_status(data_folder)
    start = status.file or status.named_file or str(data_folder)
    filters = tr("Backups (*.sqlite3);;All files (*)")
    name, _ = QFileDialog.getOpenFileName(parent, title, start, filters)
    return Path(name) if name else None


class BackupsDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        intro = tr(
            "While this window is open, a backup is made and checked once a day. Choose a folder on another "
            "disk or on the network, so that the backups outlive this computer."
        )
        super().__init__(parent, tr("Backups"), tr("Save and back up"), intro)
        self.setMinimumWidth(640)
        self._plant = plant = session.plant
        self.folder = QLineEdit(str(plant.backups.folder))
        self.folder.setAccessibleName(tr("Backup folder"))
        browse = button(tr("Browse…"), self._browse)
        place = holder(row(self.folder, browse))
        place.setFocusProxy(self.folder)
        self.add("folder", tr("Backup folder"), place)
        self.days = NumberField("days_kept")
        self.days.set_value(plant.backups.days_kept)
        self.days.setMaximumWidth(90)
        self.add("days_kept", tr("Days to keep"), self.days)
        self.state = Notice()
        self.save_copy = button(tr("Save a copy…"), self._save_copy)
        self.form.addRow(row(self.state, self.save_copy, grow=self.state))
        status = plant.backups.status()
        if status.error:
            self.state.say(tr("The last backup failed. {cause}", cause=status.error), "bad")
        elif status.made_at:
            self.state.say(tr("Last backup: {time}, checked.", time=local_time(status.made_at)), "plain")
        else:
            self.state.say(tr("These records have no backup yet."), "warn")
        for control in (self.folder, browse, self.days, self.confirm):
            enable_unless(control, plant.refusal(Permission.CHANGE_SETTINGS))

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, tr("Backup folder"), self.folder.text()):
            self.folder.setText(str(Path(name)))

    def _save_copy(self) -> None:
        title, plant = tr("Save a copy"), self._plant
        name = f"harvest-copy-{local_time(plant.now())[:10]}.sqlite3"
        if not (file := pick_file_to_save(self, title, name, tr("Backups (*.sqlite3)"))):
            return

        def save(mine: Plant, watch: Watch) -> str:
            return mine.backups.save_as(file, watch)

        done = tr("Backed up to {path}, and checked.", path=file)
        start_with_progress(self, tr("Backing up"), plant.job(save), lambda _: self.state.say(done, "good"))

    def submit(self) -> None:
        days = self.days.required()
        if not days.is_integer():
            raise InputError(tr("Give a whole number of days."), "days_kept")
        self._plant.backups.configure(Path(self.folder.text().strip().strip('"')), int(days))


class RestoreDialog(FormDialog):
    def __init__(self, parent: QWidget | None, authority: Plant, folder: Path, file: Path, why: str) -> None:
        with Plant.open_read_only(file) as backup:
            last, entries = backup.audit.last_time(), backup.audit.count()
        intro = tr(
            "The records go back to those in {name}, whose last entry is from {time}. The present records "
            "are first kept in the data folder, so this can be undone.",
            name=file.name,
            time=local_time(last) if last else tr("an unknown time"),
        )
        plan = restoring.plan_restore(authority, folder, file)
        if plan.keeps_accounts:
            intro += " " + tr("Accounts, passwords and backup settings stay as they are now.")
        with suppress(HarvestError):
            if not plan.of_another_plant and (later := authority.audit.count() - entries) > 0:
                intro += "\n\n" + tr(
                    "Entries that the backup lacks, and that will be gone: {count}.", count=later
                )
        super().__init__(parent, tr("Restore a backup"), tr("Restore"), intro)
        self.setMinimumWidth(560)
        self._restore = partial(restoring.restore, authority, folder, file)
        self.restored: restoring.Restored | None = None
        self.warning = Notice("\n\n".join(plan.warnings), "warn")
        self.form.addRow(self.warning)
        self.reason = QLineEdit(why)
        self.add("reason", tr("Reason"), self.reason)
        self.meant = QCheckBox(tr("Replace these records by another plant's"), self)
        self.meant.setVisible(plan.of_another_plant)
        if plan.of_another_plant:
            self.form.addRow(self.meant)
            self.setTabOrder(self.reason, self.meant)

    def submit(self) -> bool:
        if self.meant.isVisible() and not self.meant.isChecked():
            raise InputError(tr("Tick the box if you mean this, or choose another backup."))
        work = partial(self._restore, need_reason(self.reason.text()))
        start_with_progress(self, tr("Restoring"), work, self._finish, self.problem.say)
        return False

    def _finish(self, restored: restoring.Restored) -> None:
        self.restored = restored
        self.done(self.DialogCode.Accepted)


def restore_backup(
    parent: QWidget | None, folder: Path, file: Path, signed_in: Plant | None = None, why: str = ""
) -> Steps[bool]:
    """Ask, restore and report. `signed_in` spares a supervisor of the present records a second sign-in."""
    title = tr("Restore a backup")
    with reporting(parent, title):
        authority = yield from step(title, lambda _watch: restoring.open_authority(folder, file))
        # Records that no longer open are replaced as a file, which Windows refuses while it is in use.
        is_unusable = signed_in and signed_in.file != authority.file
        with authority, signed_in.ledger.closed() if signed_in and is_unusable else nullcontext():
            if signed_in and not is_unusable:
                with suppress(HarvestError):
                    authority.sign_in.name = signed_in.user if signed_in.sign_in.required else None
            intro = tr("A restore takes a supervisor.")
            if authority.user is None and not run(SignInDialog(parent, authority, intro)):
                return False
            dialog = RestoreDialog(parent, authority, folder, file, why)
            run(dialog)
        if restored := dialog.restored:
            lines = [tr("Restored {count} audit entries from {path}.", count=restored.entries, path=file)]
            if restored.kept:
                lines.append(tr("What they replace is kept as {path}.", path=restored.kept))
            tell(parent, title, "\n\n".join(lines))
            return True
    return False
