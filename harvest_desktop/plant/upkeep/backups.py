"""Daily rotating backups, and how the last one went."""

import json
import logging
import re
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.clerk import Clerk, Part
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.books.settings import Settings
from harvest_desktop.plant.upkeep.audit import Audit
from harvest_desktop.records import backup, database
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.errors import DamagedError, explained
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

EVERY = timedelta(hours=24)
OLD_AFTER = timedelta(hours=48)
DEFAULT_DAYS_KEPT = 30
MOST_DAYS_KEPT = 3650
# Kept beside the database, not in it: it must lead to the backups when the database is damaged.
STATUS_FILE = "backup-status.json"
_DEFAULT_FOLDER = "backups"
_NAME = re.compile(r"harvest-(?P<day>\d{4}-\d\d-\d\d)-\d{6}Z-(?P<plant>[0-9a-f]{8})\.sqlite3")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class BackupStatus:
    """The latest daily backup, the error of a later try, and the latest copy saved by name."""

    file: str = ""
    at: str = ""
    error: str = ""
    named_file: str = ""

    @property
    def made_at(self) -> datetime | None:
        return unstamp(self.at)


def read_status(data_folder: Path) -> BackupStatus:
    try:
        fields = json.loads((data_folder / STATUS_FILE).read_text(encoding="utf-8"))
        status = BackupStatus(**{key: str(value) for key, value in fields.items()})
        return replace(status, at=stamp(status.made_at) or "")
    except (OSError, ValueError, TypeError, AttributeError, DamagedError):
        return BackupStatus()


def _series(folder: Path, plant_mark: str | None) -> list[Path]:
    """One plant's daily backups, newest first. Several plants may share a folder."""
    matches = ((path, _NAME.fullmatch(path.name)) for path in folder.glob("harvest-*.sqlite3"))
    return sorted((path for path, m in matches if m and plant_mark in (None, m["plant"])), reverse=True)


def known_backups(data_folder: Path) -> list[Path]:
    """The backups of this data folder that can be found without its database, newest first."""
    status = read_status(data_folder)
    found = {Path(status.named_file)} if status.named_file else set()
    with suppress(OSError):
        found.update(_series(data_folder / _DEFAULT_FOLDER, None))
    with suppress(OSError):
        if match := _NAME.fullmatch(Path(status.file).name):
            found.update(_series(Path(status.file).parent, match["plant"]))
    dated = []
    for path in found:
        with suppress(OSError):
            dated.append((path.stat().st_mtime_ns, path))
    return [path for _, path in sorted(dated, reverse=True)]


class Backups(Part):
    def __init__(self, clerk: Clerk, settings: Settings, audit: Audit) -> None:
        super().__init__(clerk)
        self._settings, self._audit = settings, audit

    @property
    def folder(self) -> Path:
        return self._ledger.path.parent / self._settings.get("backup.folder", _DEFAULT_FOLDER)

    @property
    def days_kept(self) -> int:
        return self._settings.get("backup.days_kept", DEFAULT_DAYS_KEPT)

    def status(self) -> BackupStatus:
        return read_status(self._ledger.path.parent)

    def configure(self, folder: Path, days_kept: int) -> None:
        if not 1 <= days_kept <= MOST_DAYS_KEPT:
            raise InputError(tr("Keep from 1 to {most} days.", most=MOST_DAYS_KEPT), "days_kept")
        if not folder.is_absolute():
            raise InputError(tr("Give the folder's full path."), "folder")
        with self._clerk.transaction(Permission.CHANGE_SETTINGS):
            if folder != self.folder:
                self._settings.set("backup.folder", str(folder))
            if days_kept != self.days_kept:
                self._settings.set("backup.days_kept", days_kept)

    def due(self) -> bool:
        if self._clerk.read_only or not self._audit.count():
            return False
        status = self.status()
        if status.error or not status.made_at or Path(status.file).parent != self.folder:
            return True
        return abs(self._clerk.now() - status.made_at) >= EVERY

    def save_as(self, file: Path, watch: Watch = UNWATCHED) -> str:
        """A checked copy under a name of one's own, outside the rotation. Returns its seal."""
        verdict = backup.write(self._ledger.connection, self._ledger.path, file, watch)
        self._note(named_file=str(file.absolute()))
        return verdict.seal

    def make_daily(self, watch: Watch = UNWATCHED) -> Path:
        """A checked copy in the backup folder. Old ones go only once it has passed."""
        now = self._clerk.now()
        try:
            mark = (self._ledger.value("SELECT hash FROM audit WHERE id = 1") or bytes(4)).hex()[:8]
            moment = str(stamp(now)).replace("T", "-").replace(":", "")
            file = self.folder / f"harvest-{moment}-{mark}.sqlite3"
            backup.write(self._ledger.connection, self._ledger.path, file, watch)
        except HarvestError as error:
            _log.warning("The daily backup failed: %s", error)
            self._note(error=str(error))
            raise
        self._note(file=str(file), at=str(stamp(now)), error="")
        self._rotate(file, mark)
        return file

    def _rotate(self, newest: Path, mark: str) -> None:
        """Counting days with a backup, not files, means that repeating one never pushes out an older day."""
        days: set[str] = set()
        kept = self.days_kept
        try:
            for path in _series(newest.parent, mark):
                days.add(path.name[: len("harvest-yyyy-mm-dd")])
                if len(days) > kept and path != newest:
                    path.unlink()
            for draft in newest.parent.glob(f"harvest-*-{mark}.sqlite3.*.part*"):
                if time.time() - draft.stat().st_mtime > EVERY.total_seconds():
                    draft.unlink()
        except OSError as error:
            _log.warning("An old backup could not be removed: %s", error)

    def _note(self, **fields: str) -> None:
        if self._clerk.read_only:
            return
        file = self._ledger.path.parent / STATUS_FILE
        try:
            with explained(file), database.draft_of(file) as draft:
                draft.write_text(json.dumps(asdict(replace(self.status(), **fields))), encoding="utf-8")
                draft.replace(file)
        except HarvestError as error:
            _log.warning("The backup status could not be noted: %s", error)
