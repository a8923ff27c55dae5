"""Putting a backup in place of the records, also when they no longer open."""

import sqlite3
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.replacing import draft_of
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.plant.common import describe, need_reason
from harvest_desktop.plant.maintenance.backup_status import known_backups
from harvest_desktop.plant.maintenance.backups import moment_in_name
from harvest_desktop.plant.maintenance.restore_plan import RestorePlan
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import backup, database
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain_end import SET_ASIDE, ChainEnd
from harvest_desktop.records.errors import DamagedError, MissingError, StorageError, explained
from harvest_desktop.records.ledger import Change, Ledger
from harvest_desktop.records.verify import seal
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_BUSY_SECONDS = 10.0


@dataclass(frozen=True)
class Restored:
    """Unless `in_place`, the file itself was replaced, and whoever had it open must open it again."""

    entries: int
    kept: Path | None
    in_place: bool
    warnings: tuple[str, ...] = ()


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


def _open_present(live: Path) -> Plant | None:
    try:
        return Plant.open_read_only(live, busy_seconds=_BUSY_SECONDS)
    except (DamagedError, MissingError):
        return None


@needs(Permission.EXPORT)
def open_backup(plant: Plant, file: Path) -> Plant:
    """To look at. It takes a permission here, since the backup may be from before sign-in."""
    plant.audit.note_export("Backup opened read-only", file=file.absolute())
    return Plant.open_read_only(file)


@needs(Permission.RESTORE)
def plan_restore(authority: Plant, folder: Path, file: Path) -> RestorePlan:
    """What to tell the person first."""
    with (
        Plant.open_read_only(file) as source,
        _open_present(folder / database.FILE_NAME) or nullcontext() as present,
    ):
        return RestorePlan.of(present.ledger if present else None, source.ledger, folder, authority.now())


@needs(Permission.RESTORE)
def restore(authority: Plant, folder: Path, file: Path, reason: str, watch: Watch = UNWATCHED) -> Restored:
    """Check `file`, keep what is in `folder`, and replace it. `authority` is signed in where that is on."""
    reason, live = need_reason(reason), (folder / database.FILE_NAME).absolute()
    user, now = str(authority.user), authority.now()
    plans: list[RestorePlan] = []

    def finish_draft(held: sqlite3.Connection | None) -> None:
        present = Ledger(held, live) if held else None
        old_seal = seal(*present.rows("SELECT entries, hash FROM head")[0]) if present else None
        with Plant(draft, read_only=False, now=None, busy_seconds=_BUSY_SECONDS) as restored:
            ledger = restored.ledger
            plans.append(plan := RestorePlan.of(present, ledger, folder, now))
            old = describe({"seal": old_seal, "kept as": kept.name if replacing else None})
            new = describe({"seal": verdict.seal, "backup": file.absolute(), **plan.fields})
            set_aside = max(plan.outranks, ledger.in_turn(ChainEnd.of).rank) - verdict.entries
            with ledger.transaction():
                plan.guards.impose(ledger, user, now)
                change = Change(Act.BACKUP_RESTORED, "All records", old, new, reason)
                ledger.append(user, now, change, "settings", {"key": SET_ASIDE, "value": set_aside})

    with explained(live), Plant.open_read_only(file) as source:
        replacing = live.exists()
        if replacing and live.samefile(file):
            raise InputError(tr("{path} is the live database itself. Choose a backup.", path=file))
        with open_authority(folder, file) as rightful:
            if rightful.file != authority.file:
                raise NotAllowedError(tr("Only a supervisor of these records may replace them."))
        folder.mkdir(parents=True, exist_ok=True)
        names = database.numbered_names(live.parent, f"before-restore-{moment_in_name(now)}")
        kept = next(name for name in names if not name.exists())
        if in_place := _open_present(live):
            in_place.close()
        with draft_of(live) as draft:
            verdict = backup.checked_copy(source.ledger.connection, file, draft, watch.part(0, 0.9))
            if not verdict.intact:
                text = tr("{path} fails its check, so nothing was restored.", path=file)
                raise DamagedError(f"{text} {verdict.findings[0]}")
            watch.report(0.9)
            if in_place:
                backup.replace_contents(live, draft, kept, _BUSY_SECONDS, finish_draft)
            else:
                finish_draft(None)
                backup.replace_file(live, draft, kept)
    return Restored(verdict.entries, kept if replacing else None, bool(in_place), plans[0].warnings)
