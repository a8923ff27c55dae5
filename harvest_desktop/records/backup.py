"""Checked copies of the database, and putting one back."""

import os
import re
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.protected import is_kept_for_records, plain_name
from harvest_desktop.files.output.replacing import put_in_place, replacing, retried
from harvest_desktop.records import database, locking
from harvest_desktop.records.chain_end import ChainEnd, chain_end
from harvest_desktop.records.errors import DamagedError, explained
from harvest_desktop.records.verify import Verdict, inspect
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

FAILED_CHECK = "harvest-failed-check.sqlite3"
DAILY_NAME = re.compile(r"harvest-(?P<day>\d{4}-\d\d-\d\d)-\d{6}Z-(?P<plant>[0-9a-f]{8})\.sqlite3", re.I)
_KEPT_NAME = re.compile(r"before-(restore|upgrade)-.*\.sqlite3")


def checked_copy(source: sqlite3.Connection, source_path: Path, draft: Path, watch: Watch) -> Verdict:
    """Copy to a new file, then read that back through a new connection."""
    with closing(database.connect(draft, "rwc")) as target:
        database.copy(source, target, watch.part(0, 0.2))
    with closing(database.connect(draft, "ro")) as written:
        return inspect(written, source_path, watch.part(0.2, 1))


def _check_target(records: sqlite3.Connection, live: Path, renewable: Path | None, target: Path) -> None:
    name, exists = plain_name(target), target.exists()
    if is_kept_for_records(target) or (exists and (name == database.FILE_NAME or target.samefile(live))):
        raise InputError(tr("{path} holds a plant's live records. Choose another name.", path=target))
    if not exists:
        return
    if name == FAILED_CHECK or DAILY_NAME.fullmatch(name) or _KEPT_NAME.fullmatch(name):
        raise InputError(
            tr("{path} is a safety copy, and is not replaced. Choose another name.", path=target)
        )
    if not target.stat().st_size:
        return
    if (earlier := chain_end(target)) is None:
        raise InputError(tr("{path} exists and is not a backup, so it is not replaced.", path=target))
    is_renewal = renewable and renewable.exists() and target.samefile(renewable)
    if not (earlier.is_within(records) or (is_renewal and earlier.plant == ChainEnd.of(records).plant)):
        raise InputError(
            tr("{path} holds entries that these records lack, so it is not replaced.", path=target)
        )


def write(
    source: sqlite3.Connection, source_path: Path, target: Path, watch: Watch, renewable: Path | None = None
) -> Verdict:
    """`target` gets a whole, checked copy or stays as it was.

    It may be an earlier copy that holds nothing more than this one, or this plant's copy `renewable`.
    """
    # A slow share must not keep the live file locked.
    with explained(source_path), database.snapshot(source, source_path, watch.part(0, 0.1)) as records:
        guard = partial(_check_target, records, source_path, renewable)
        with replacing(target, guard) as draft:
            try:
                verdict = checked_copy(records, source_path, draft, watch.part(0.1, 1))
            except sqlite3.DatabaseError as error:
                # Damage is the source's; a full or read-only disk is the target's.
                of_source = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CORRUPT
                with explained(source_path if of_source else target):
                    raise
            if not verdict.intact:
                # Even a suspect copy is better than none, but it must never push out a good one.
                put_in_place(draft, aside := draft.with_name(FAILED_CHECK))
                text = tr("The copy failed its check and was set aside as {path}.", path=aside)
                raise DamagedError(f"{text} {verdict.findings[0]}")
    return verdict


def replace_contents(
    live: Path,
    draft: Path,
    kept: Path,
    busy_seconds: float,
    finish_draft: Callable[[sqlite3.Connection], object] | None = None,
) -> None:
    """Keep a file that opens, then overwrite it in one transaction, which other connections follow.

    `finish_draft` sees the records as they last stood.
    """

    def lock() -> None:
        with explained(live):
            held.execute("BEGIN EXCLUSIVE")

    with explained(live), closing(database.open_file(live, writable=True, busy_seconds=busy_seconds)) as held:
        # No entry may slip in between keeping and overwriting.
        locking.in_turn(live, 0, lock)
        held.execute("PRAGMA locking_mode = EXCLUSIVE")
        held.execute("COMMIT")
        with locking.long_work(live):
            if finish_draft:
                finish_draft(held)
            database.keep(held, kept)
            with closing(database.connect(draft, "ro")) as source:
                database.copy(source, held)


def replace_file(live: Path, draft: Path, kept: Path) -> None:
    """Keep a file that does not open, byte for byte, and give its name to the draft."""
    with explained(live):
        # A journal left under the old name would be played into the new file.
        with suppress(FileNotFoundError):
            retried(lambda: Path(f"{live}-journal").rename(f"{kept}-journal"))
        if live.exists():
            try:
                os.link(live, kept)
            except OSError:
                retried(lambda: live.rename(kept))
        put_in_place(draft, live)
