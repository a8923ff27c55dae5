"""What people should know of the records' surroundings: backups, the clock, the disk."""

import ctypes
import os
import re
import sys
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal

from harvest_desktop.files.output.replacing import draft_of
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.maintenance.backup_status import known_backups, read_status
from harvest_desktop.plant.maintenance.backups import OLD_AFTER
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import database
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import unstamp
from harvest_desktop.records.errors import explained
from harvest_desktop.text import tr

MOUNTS = Path("/proc/self/mounts")
_NETWORK_SYSTEMS = {
    "nfs",
    "nfs4",
    "cifs",
    "smb3",
    "smbfs",
    "afs",
    "ceph",
    "davfs",
    "fuse.sshfs",
    "fuse.rclone",
}
_DRIVE_REMOTE = 4
_RECENT = 3
_CLOCK_SHOWN_FOR = timedelta(hours=24)


@dataclass(frozen=True)
class Concern:
    kind: Literal["read-only", "backup", "clock", "network"]
    text: str


def on_network(folder: Path) -> bool:
    path = Path(os.path.realpath(folder))
    if sys.platform == "win32":
        return ctypes.windll.kernel32.GetDriveTypeW(path.anchor) == _DRIVE_REMOTE
    try:
        lines = MOUNTS.read_text(errors="replace").splitlines()
    except OSError:
        return False
    systems = {
        Path(re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), fields[1])): fields[2]
        for fields in map(str.split, lines)
        if len(fields) > 2
    }
    return (
        next((systems[place] for place in (path, *path.parents) if place in systems), "") in _NETWORK_SYSTEMS
    )


@needs(Permission.UNATTENDED)
def check_writable(plant: Plant) -> None:
    """Raise now what the first entry would: SQLite needs the file, and the folder for its journal."""
    with explained(plant.file), draft_of(plant.file) as probe:
        probe.touch()
        with plant.ledger.without_waiting(), plant.ledger.transaction():
            pass


@needs(Permission.VIEW)
def check_recent(plant: Plant) -> None:
    """Read what the window shows first, so that damage there is met while a restore can be offered."""
    plant.products.all()
    plant.accounts.all()
    for batch in (*plant.batches.running()[-_RECENT:], *plant.batches.finished(1)):
        plant.batches.record(batch.id)


def has_records(folder: Path) -> bool:
    try:
        return (folder / database.FILE_NAME).is_file()
    except OSError:
        return False


def lost_records_backup(folder: Path) -> Path | None:
    """Backups with no database mean that it was lost, so nothing may start afresh unasked."""
    if has_records(folder):
        return None
    # They may be on a share that is not connected just now.
    status = read_status(folder)
    noted = status.file or status.named_file
    return next(iter(known_backups(folder)), Path(noted) if noted else None)


def local_time(moment: datetime) -> str:
    return f"{moment.astimezone(clock.local_zone()):%Y-%m-%d %H:%M}"


def _recent_jump(plant: Plant, action: Act) -> tuple[datetime, datetime] | None:
    query = "SELECT old, new FROM audit WHERE fact IS NULL AND action = ? ORDER BY id DESC LIMIT 1"
    old, new = map(unstamp, plant.ledger.row(query, action) or (None, None))
    return (old, new) if old and new and abs(plant.now() - new) < _CLOCK_SHOWN_FOR else None


def _clock(plant: Plant) -> str | None:
    if latest := plant.entry_ahead_of_clock():
        return tr(
            "This computer's clock is behind the latest entry, made at {time}. Check its date and time.",
            time=local_time(latest),
        )
    latest = plant.entry_long_before_clock()
    if jump := (latest, plant.now()) if latest else _recent_jump(plant, Act.CLOCK_FAR_AHEAD):
        return tr(
            "Is it really {now}? The entry before was made at {time}, {days} days earlier. If this "
            "computer's clock is wrong, set it before you enter anything.",
            now=local_time(plant.now()),
            time=local_time(jump[0]),
            days=(jump[1] - jump[0]).days,
        )
    if jump := _recent_jump(plant, Act.CLOCK_WENT_BACK):
        return tr(
            "This computer's clock went back from {old} to {new}. Check the times of recent samples.",
            old=local_time(jump[0]),
            new=local_time(jump[1]),
        )
    return None


def _backup(plant: Plant) -> str | None:
    status = plant.backups.status()
    if status.error:
        return tr("The last backup failed. {cause}", cause=status.error)
    if status.made_at is None:
        return tr("These records have no backup yet.") if plant.audit.count() else None
    if plant.now() - status.made_at > OLD_AFTER:
        return tr("The last backup is old: it was made at {time}.", time=local_time(status.made_at))
    return None


@needs(Permission.VIEW)
def concerns(plant: Plant) -> list[Concern]:
    if plant.read_only:
        text = tr("Read-only: you are looking at {path}. Nothing can be entered here.", path=plant.file)
        return [Concern("read-only", text)]
    found = []
    if on_network(plant.folder):
        text = tr(
            "The records are on a network drive ({path}), where a database can be corrupted. Keep them on "
            "this computer's disk and send the backups to the network.",
            path=plant.folder,
        )
        found.append(Concern("network", text))
    if trouble := _clock(plant):
        found.append(Concern("clock", trouble))
    if trouble := _backup(plant):
        found.append(Concern("backup", trouble))
    return found
