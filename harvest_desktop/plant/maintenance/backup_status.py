"""Finding a data folder's backups without its database."""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from pathlib import Path

from harvest_desktop.files.output.protected import STATUS_FILE
from harvest_desktop.files.output.replacing import write_text
from harvest_desktop.records.backup import DAILY_NAME
from harvest_desktop.records.chain import stamp, unstamp
from harvest_desktop.records.chain_end import chain_end
from harvest_desktop.records.errors import DamagedError

DEFAULT_FOLDER = "backups"


@dataclass(frozen=True)
class BackupStatus:
    """The latest daily backup, the error of a later try, and the latest copy saved by name.

    It is kept beside the database, not in it: it must lead to the backups when the database is damaged.
    """

    file: str = ""
    at: str = ""
    error: str = ""
    named_file: str = ""
    # Where the disk that took the latest daily backup was mounted.
    mount: str = ""
    # A folder that was chosen before it existed, which its first backup makes.
    folder_to_make: str = ""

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


def write_status(data_folder: Path, status: BackupStatus) -> None:
    write_text(data_folder / STATUS_FILE, json.dumps(asdict(status)), guard=lambda _own_file: None)


def daily_series(folder: Path, plant: str | None) -> list[Path]:
    """One plant's daily backups. Several plants may share a folder."""
    matches = ((path, DAILY_NAME.fullmatch(path.name)) for path in folder.glob("harvest-*.sqlite3"))
    return [path for path, match in matches if match and plant in (None, match["plant"])]


def known_backups(data_folder: Path) -> list[Path]:
    """Newest first, going by their entries: the clock may have been wrong."""
    status = read_status(data_folder)
    latest = DAILY_NAME.fullmatch(Path(status.file).name)
    found = {Path(status.named_file)} if status.named_file else set()
    with suppress(OSError):
        found.update(daily_series(data_folder / DEFAULT_FOLDER, None))
    with suppress(OSError):
        if latest:
            found.update(daily_series(Path(status.file).parent, latest["plant"]))
    ranked = []
    for path in found:
        with suppress(OSError):
            end = chain_end(path)
            # The folder may also hold the backups of records that were given up.
            is_ours = bool(end and latest and end.plant == latest["plant"])
            ranked.append((is_ours, end.rank if end else -1, path.stat().st_mtime_ns, path))
    return [path for *_, path in sorted(ranked, reverse=True)]
