"""Putting a backup in place of the records, also when they no longer open."""

from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.plant.common import describe, need_reason
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.upkeep.backups import known_backups
from harvest_desktop.records import backup, database
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.errors import DamagedError, MissingError, StorageError, explained
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_BUSY_SECONDS = 10.0


@dataclass(frozen=True)
class Restored:
    """Unless `in_place`, the file itself was replaced, and whoever had it open must open it again."""

    entries: int
    kept: Path | None
    in_place: bool


def latest_good_backup(folder: Path, watch: Watch = UNWATCHED) -> Path | None:
    """The newest known backup of this data folder that passes the whole check now."""
    for file in known_backups(folder):
        with suppress(StorageError), Plant.open_read_only(file) as candidate:
            if candidate.audit.verify(watch).intact:
                return file
    return None


def _open_if_usable(folder: Path) -> Plant | None:
    """The records, if they are sound enough to sign someone in."""
    plant = None
    try:
        plant = Plant.open(folder, create=False, busy_seconds=_BUSY_SECONDS)
        with plant.ledger.transaction():
            plant.accounts.all()
            plant.role_refusal(Permission.RESTORE)
        if plant.sign_in.required:
            # Signing in writes, and a damaged file is never written to.
            plant.check_file()
    except StorageError as error:
        if plant:
            plant.close()
        if isinstance(error, DamagedError | MissingError):
            return None
        raise
    return plant


def open_authority(folder: Path, file: Path) -> Plant:
    """Whose accounts decide on a restore: the records' own or, where those are unusable, the backup's."""
    if plant := _open_if_usable(folder):
        return plant
    with suppress(StorageError), Plant.open_read_only(folder / database.FILE_NAME) as damaged:
        if damaged.sign_in.required and damaged.accounts.all():
            return damaged.clone()
    return Plant.open_read_only(file)


def _unused_name(folder: Path, now: datetime) -> Path:
    moment = str(stamp(now)).replace("T", "-").replace(":", "")
    names = (folder / f"before-restore-{moment}{f'-{n}' if n > 1 else ''}.sqlite3" for n in count(1))
    return next(name for name in names if not name.exists())


def _present_seal(live: Path) -> str | None:
    try:
        with Plant.open_read_only(live, busy_seconds=_BUSY_SECONDS) as present:
            return present.audit.seal()
    except (DamagedError, MissingError):
        return None


def restore(authority: Plant, folder: Path, file: Path, reason: str, watch: Watch = UNWATCHED) -> Restored:
    """Check `file`, keep what is in `folder`, and replace it. `authority` is signed in where that is on."""
    if refusal := authority.role_refusal(Permission.RESTORE):
        raise NotAllowedError(refusal)
    reason, live = need_reason(reason), (folder / database.FILE_NAME).absolute()
    with explained(live), Plant.open_read_only(file) as source:
        if live.exists() and live.samefile(file):
            raise InputError(tr("{path} is the live database itself. Choose a backup.", path=file))
        with open_authority(folder, file) as rightful:
            if rightful.file != authority.file:
                raise NotAllowedError(tr("Only a supervisor of these records may replace them."))
        folder.mkdir(parents=True, exist_ok=True)
        kept, replaced_seal = _unused_name(live.parent, authority.now()), _present_seal(live)
        with database.draft_of(live) as draft:
            verdict = backup.checked_copy(source.ledger.connection, file, draft, watch.part(0, 0.9))
            if not verdict.intact:
                raise DamagedError(
                    tr(
                        "{path} fails its check, so nothing was restored. {finding}",
                        path=file,
                        finding=verdict.findings[0],
                    )
                )
            replacing = live.exists()
            old = describe({"seal": replaced_seal, "kept as": kept.name if replacing else None})
            new = describe({"seal": verdict.seal, "backup": file.absolute()})
            with closing(database.open_file(draft, writable=True)) as connection:
                ledger = Ledger(connection, live)
                with ledger.transaction():
                    change = Change("Backup restored", "All records", old, new, reason)
                    ledger.append(str(authority.user), authority.now(), change)
            watch.report(0.9)
            if replaced_seal:
                backup.replace_contents(live, draft, kept, _BUSY_SECONDS)
            else:
                backup.replace_file(live, draft, kept)
    return Restored(verdict.entries, kept if replacing else None, replaced_seal is not None)
