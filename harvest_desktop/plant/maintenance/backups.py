"""Daily rotating backups, and copies saved by name."""

import logging
import os
import time
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.identity import PROGRAM
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import AuditedWriter, PlantComponent
from harvest_desktop.plant.common import describe
from harvest_desktop.plant.maintenance.audit import Audit
from harvest_desktop.plant.maintenance.backup_status import (
    DEFAULT_FOLDER,
    BackupStatus,
    daily_series,
    read_status,
    write_status,
)
from harvest_desktop.plant.repositories.settings import Settings
from harvest_desktop.records import backup
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.chain_end import ChainEnd, chain_end
from harvest_desktop.records.errors import BusyError, MissingError, explained
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

EVERY = timedelta(hours=24)
OLD_AFTER = timedelta(hours=48)
DEFAULT_DAYS_KEPT = 30
MOST_DAYS_KEPT = 3650
FOLDER_KEY, DAYS_KEPT_KEY = "backup.folder", "backup.days_kept"
PUBLISH_KEY = "backup.published_to"

_log = logging.getLogger(__name__)


def moment_in_name(moment: datetime) -> str:
    return str(stamp(moment)).replace("T", "-").replace(":", "")


def mount_of(folder: Path) -> str:
    real = Path(os.path.realpath(folder))
    return str(next((place for place in (real, *real.parents) if os.path.ismount(place)), ""))


def _vanished(folder: Path) -> MissingError:
    text = tr(
        "The backup folder {path} is not there. Connect its disk or share, or choose another folder.",
        path=folder,
    )
    return MissingError(text)


class Backups(PlantComponent):
    def __init__(self, clerk: AuditedWriter, settings: Settings, audit: Audit) -> None:
        super().__init__(clerk)
        self._settings, self._audit = settings, audit
        self._data_folder = self._ledger.path.parent

    @property
    def folder(self) -> Path:
        return self._data_folder / self._settings.get(FOLDER_KEY, DEFAULT_FOLDER)

    @property
    def days_kept(self) -> int:
        return self._settings.get(DAYS_KEPT_KEY, DEFAULT_DAYS_KEPT)

    @needs(Permission.VIEW)
    def status(self) -> BackupStatus:
        return read_status(self._data_folder)

    @needs(Permission.CHANGE_SETTINGS)
    def configure(self, folder: Path, days_kept: int) -> None:
        if not 1 <= days_kept <= MOST_DAYS_KEPT:
            raise InputError(tr("Keep from 1 to {most} days.", most=MOST_DAYS_KEPT), "days_kept")
        if not folder.is_absolute():
            raise InputError(tr("Give the folder's full path."), "folder")
        with self._writer.transaction():
            if is_another := folder != self.folder:
                self._settings.set(FOLDER_KEY, str(folder))
            if days_kept != self.days_kept:
                self._settings.set(DAYS_KEPT_KEY, days_kept)
        if is_another:
            self._note(mount="", folder_to_make="" if os.path.lexists(folder) else str(folder))

    @needs(Permission.VIEW)
    def due(self) -> bool:
        if self._writer.read_only or not self._audit.count():
            return False
        status = self.status()
        if status.error or not status.made_at or Path(status.file).parent != self.folder:
            return True
        return abs(self._writer.now() - status.made_at) >= EVERY

    @needs(Permission.EXPORT)
    def save_as(self, file: Path, watch: Watch = UNWATCHED) -> str:
        """A checked copy under a name of one's own, outside the rotation. Returns its seal."""
        file, earlier = file.absolute(), self.status().named_file
        with explained(file):
            if not file.parent.is_dir():
                used = [Path(earlier).parent] if earlier else []
                used += [self.folder] if self._settings.get(FOLDER_KEY) else []
                if gone := [each for each in used if file.is_relative_to(each) and not each.is_dir()]:
                    raise _vanished(gone[0])
                file.parent.mkdir(parents=True, exist_ok=True)
        seal = self._write(file, self._writer.identity.user, watch, Path(earlier) if earlier else None)
        self._note(named_file=str(file))
        return seal

    @needs(Permission.UNATTENDED)
    def make_daily(self, watch: Watch = UNWATCHED) -> Path:
        """A checked copy in the backup folder. Old ones go only once it has passed."""
        return self._make_daily(PROGRAM, watch)

    @needs(Permission.EXPORT)
    def make_now(self, watch: Watch = UNWATCHED) -> Path:
        """The daily backup, on a person's word."""
        return self._make_daily(self._writer.identity.user, watch)

    def _make_daily(self, by: str | None, watch: Watch) -> Path:
        now = self._writer.now()
        try:
            folder, plant = self.folder, self._ledger.in_turn(ChainEnd.of).plant
            with explained(folder):
                self._require(folder)
                moments = (moment_in_name(now + timedelta(seconds=later)) for later in count())
                names = (folder / f"harvest-{moment}-{plant}.sqlite3" for moment in moments)
                file = next(name for name in names if not name.exists())
            self._write(file, by, watch)
        except HarvestError as error:
            _log.warning("The daily backup failed: %s", error)
            self._note(error=str(error))
            raise
        self._note(file=str(file), at=str(stamp(now)), error="", mount=mount_of(folder), folder_to_make="")
        self._rotate(file, plant)
        return file

    def _require(self, folder: Path) -> None:
        """Where a share is not mounted, a folder of that name would be on this computer's own disk."""
        status = self.status()
        if folder == self._data_folder / DEFAULT_FOLDER or str(folder) == status.folder_to_make:
            folder.mkdir(parents=True, exist_ok=True)
            return
        mount = status.mount if Path(status.file).parent == folder else ""
        if not folder.is_dir() or (mount and not os.path.ismount(mount)):
            raise _vanished(folder)

    def _write(self, file: Path, by: str | None, watch: Watch, renewable: Path | None = None) -> str:
        path = self._ledger.path
        seal = self._ledger.in_turn(lambda live: backup.write(live, path, file, watch, renewable)).seal
        try:
            self._writer.note(
                Change(Act.BACKUP_MADE, "All records", "", describe({"file": file, "seal": seal})), by
            )
        except BusyError as error:
            _log.warning("The backup %s was made, but could not be recorded: %s", file, error)
        return seal

    def _rotate(self, newest: Path, plant: str) -> None:
        """Counting days with a backup, not files, means that repeating one never pushes out an older day."""

        def day(path: Path) -> str:
            return path.name[: len("harvest-yyyy-mm-dd")]

        try:
            ends = {path: chain_end(path) for path in daily_series(newest.parent, plant)}
            ranked = sorted(((end.rank, path) for path, end in ends.items() if end), reverse=True)
            kept = list(dict.fromkeys(map(day, [newest, *(path for _, path in ranked)])))[: self.days_kept]
            for path, end in ends.items():
                # One that cannot be read just now has only its name to go by.
                if day(path) not in kept and (end or (len(kept) == self.days_kept and day(path) < min(kept))):
                    path.unlink()
            for draft in newest.parent.glob(f"harvest-*-{plant}.sqlite3.*.part*"):
                if time.time() - draft.stat().st_mtime > EVERY.total_seconds():
                    draft.unlink()
        except OSError as error:
            _log.warning("An old backup could not be removed: %s", error)

    def _note(self, **fields: str) -> None:
        if self._writer.read_only:
            return
        try:
            write_status(self._data_folder, replace(self.status(), **fields))
        except HarvestError as error:
            _log.warning("The backup status could not be noted: %s", error)
