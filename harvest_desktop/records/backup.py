"""Checked copies of the database, and putting one back."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.records import database
from harvest_desktop.records.errors import DamagedError, StorageError, explained
from harvest_desktop.records.verify import Verdict, inspect
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

FAILED_CHECK = "harvest-failed-check.sqlite3"


def checked_copy(source: sqlite3.Connection, source_path: Path, draft: Path, watch: Watch) -> Verdict:
    """Copy to a new file, then read that back through a new connection."""
    with closing(database.connect(draft, "rwc")) as target:
        database.copy(source, target, watch.part(0, 0.2))
    with closing(database.connect(draft, "ro")) as written:
        return inspect(written, source_path, watch.part(0.2, 1))


def _check_target(source: Path, target: Path) -> None:
    if not target.exists():
        return
    if target.is_dir():
        raise InputError(tr("{path} is a folder. Give the backup a file name.", path=target))
    if target.name == database.FILE_NAME or target.samefile(source):
        raise InputError(tr("{path} holds a plant's live records. Choose another name.", path=target))
    try:
        if target.stat().st_size:
            database.open_file(target, writable=False).close()
    except StorageError as error:
        message = tr("{path} exists and is not a backup, so it is not replaced.", path=target)
        raise InputError(message) from error


def write(source: sqlite3.Connection, source_path: Path, target: Path, watch: Watch) -> Verdict:
    """`target` gets a whole, checked copy or stays as it was."""
    with explained(target):
        _check_target(source_path, target)
        target.parent.mkdir(parents=True, exist_ok=True)
        with database.draft_of(target) as draft:
            try:
                verdict = checked_copy(source, source_path, draft, watch)
            except sqlite3.DatabaseError as error:
                # A lock or damage is the source's; a full or read-only disk is the target's.
                of_source = error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_CORRUPT)
                with explained(source_path if of_source else target):
                    raise
            # Even a suspect copy is better than none, but it must never push out a good one.
            draft.replace(target if verdict.intact else target.with_name(FAILED_CHECK))
        database.sync_folder(target.parent)
    if not verdict.intact:
        raise DamagedError(
            tr(
                "The copy failed its check and was set aside as {path}. {finding}",
                path=target.with_name(FAILED_CHECK),
                finding=verdict.findings[0],
            )
        )
    return verdict


def replace_contents(live: Path, draft: Path, kept: Path, busy_seconds: float) -> None:
    """Keep a file that opens, then overwrite it in one transaction, which other connections follow."""
    with explained(live), closing(database.open_file(live, writable=True, busy_seconds=busy_seconds)) as held:
        # No entry may slip in between keeping and overwriting.
        held.execute("PRAGMA locking_mode = EXCLUSIVE")
        held.execute("BEGIN EXCLUSIVE")
        held.execute("COMMIT")
        with database.draft_of(kept) as keeping:
            with closing(database.connect(keeping, "rwc")) as target:
                database.copy(held, target)
            keeping.replace(kept)
        database.sync_folder(kept.parent)
        with closing(database.connect(draft, "ro")) as source:
            database.copy(source, held)


def replace_file(live: Path, draft: Path, kept: Path) -> None:
    """Keep a file that does not open, byte for byte, and give its name to the draft."""
    with explained(live):
        # A journal left under the old name would be played into the new file.
        if (journal := Path(f"{live}-journal")).exists():
            journal.rename(f"{kept}-journal")
        if live.exists():
            try:
                os.link(live, kept)
            except OSError:
                live.rename(kept)
        draft.replace(live)
        database.sync_folder(live.parent)
