"""Publishing a verified copy of the records, with the status as JSON, to a folder such as a network share.

The copy is made and verified on this computer, and only its bytes cross the network. It gets a name of its
own there. `status.json` is written last and names it, so a reader never meets half a publication.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.files.output.replacing import discard, replacing, write_text
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.status_json import status_json
from harvest_desktop.plant.board.urgency import board_rows
from harvest_desktop.plant.maintenance.backups import PUBLISH_KEY, mount_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import backup, database
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.chain_end import ChainEnd
from harvest_desktop.records.errors import DamagedError, MissingError, explained
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

STATUS_NAME = "status.json"
_COPY_NAME = re.compile(r"records-\d+-[0-9a-f]{12}\.sqlite3")
_MOST_STATUS_BYTES = 16_000_000


@dataclass(frozen=True)
class Publication:
    """What `status.json` says of the copy. `end` is the hash of the last audit entry in it.

    Only a simulated plant has `clock_ahead_seconds`, since the demo has a clock of its own.
    """

    plant: str
    end: str
    records: str
    sha256: str
    published_at: datetime
    clock_ahead_seconds: float | None = None


def read_publication(folder: Path) -> Publication | None:
    """None if nothing has been published there."""
    file = folder / STATUS_NAME
    try:
        with file.open("rb") as stream:
            found = json.loads(stream.read(_MOST_STATUS_BYTES))
        texts, at = [str(found[key]) for key in ("plant", "end", "records", "sha256")], found["published_at"]
        ahead, moment = found.get("clock_ahead_seconds"), datetime.fromisoformat(at)
        if _COPY_NAME.fullmatch(texts[2]) and moment.tzinfo and abs(ahead or 0) < 1e9:
            return Publication(texts[0], texts[1], texts[2], texts[3], moment, ahead)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise MissingError(tr("{file} cannot be read: {cause}.", file=file, cause=error.strerror)) from None
    except (ValueError, TypeError, LookupError, RecursionError):
        pass
    raise InputError(tr("{file} was not published by Harvest Desktop.", file=file), "folder")


def digest_of(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@needs(Permission.VIEW)
def publishing_folder(plant: Plant) -> Path | None:
    setting = plant.settings.get(PUBLISH_KEY)
    return Path(setting["folder"]) if setting else None


def _own_publication(plant: Plant, folder: Path, mount: str = "") -> Publication | None:
    """Where a share is not mounted, a folder of that name would be on this computer's own disk."""
    with explained(folder):
        is_there = folder.is_dir() and (not mount or os.path.ismount(mount))
        if (folder / database.FILE_NAME).exists():
            text = tr("{path} holds a plant's live records. Choose another folder.", path=folder)
            raise InputError(text, "folder")
    if not is_there:
        text = tr("The folder {path} is not there. Connect its disk or share, or choose another folder.")
        raise InputError(text.format(path=folder), "folder")
    found = read_publication(folder)
    if found and found.plant != plant.ledger.in_turn(ChainEnd.of).plant:
        raise InputError(
            tr("Another plant publishes to {path}. Choose another folder.", path=folder), "folder"
        )
    return found


@needs(Permission.CHANGE_SETTINGS)
def publish_to(plant: Plant, folder: Path | None, _watch: Watch = UNWATCHED) -> None:
    """Choose the folder. None stops publishing, and leaves the last copy where it is."""
    if folder and not folder.is_absolute():
        raise InputError(tr("Give the folder's full path."), "folder")
    if folder:
        _own_publication(plant, folder)
    plant.settings.set(PUBLISH_KEY, folder and {"folder": str(folder), "mount": mount_of(folder)})


def _send_copy(plant: Plant, folder: Path, watch: Watch) -> tuple[str, str, str]:
    """Its last entry's hash, its name and its digest."""
    with explained(plant.file), tempfile.TemporaryDirectory(prefix="harvest-publish-") as scratch:
        local = Path(scratch, "copy.sqlite3")
        plant.ledger.in_turn(lambda live: backup.write(live, plant.file, local, watch.part(0, 0.9)))
        with Plant.open_read_only(local) as copy:
            end = copy.ledger.in_turn(ChainEnd.of)
        digest = digest_of(local)
        name = f"records-{end.entries}-{digest[:12]}.sqlite3"
        # The name holds the digest, so whatever it replaces is the same copy.
        with replacing(folder / name, lambda _path: None) as draft:
            shutil.copyfile(local, draft)
            if digest_of(draft) != digest:
                raise DamagedError(tr("The copy in {path} differs from what was sent.", path=folder))
    return end.link.hex(), name, digest


def _tidy(folder: Path, kept: set[str]) -> None:
    with suppress(OSError):
        for path in folder.glob("records-*"):
            if path.name not in kept and _COPY_NAME.match(path.name):
                discard(path)


@needs(Permission.UNATTENDED)
def publish(plant: Plant, simulated: bool = False, watch: Watch = UNWATCHED) -> Publication:
    """The records are sent only if they have changed. The status is always renewed, as a sign of life."""
    if not (setting := plant.settings.get(PUBLISH_KEY)):
        raise HarvestError(tr("No folder is chosen to publish to."))
    folder = Path(setting["folder"])
    before = _own_publication(plant, folder, setting["mount"])
    # A copy cannot store advice, so it must come with all of it.
    running, now = with_advice(plant, watch.part(0, 0.3)), plant.now()
    batches, end = (
        [status_json(row, now) for row in board_rows(running, now)],
        plant.ledger.in_turn(ChainEnd.of),
    )
    with explained(folder):
        is_there = before and (folder / before.records).is_file()
    if before and is_there and before.end == end.link.hex():
        copy = before.end, before.records, before.sha256
    else:
        copy = _send_copy(plant, folder, watch.part(0.3, 1))
    ahead = round((plant.now() - clock.now()).total_seconds()) if simulated else None
    made = Publication(end.plant, *copy, now, ahead)
    status = vars(made) | {"published_at": stamp(now), "simulated": simulated, "batches": batches}
    write_text(folder / STATUS_NAME, json.dumps(status, ensure_ascii=False, indent=1))
    # Somebody may still be fetching the copy before this one.
    _tidy(folder, {made.records, before.records if before else ""})
    return made
