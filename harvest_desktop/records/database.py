"""Making, opening, copying and upgrading the file.

Only SQLite ever opens it: on POSIX, closing any other handle would drop this process's locks on it.
"""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from harvest_desktop.files.output.protected import database_uri
from harvest_desktop.files.output.replacing import draft_of, put_in_place, retried, sync_folder
from harvest_desktop.records import locking, schema
from harvest_desktop.records.chain_end import chain_end
from harvest_desktop.records.errors import (
    ForeignError,
    MissingError,
    NewerError,
    damaged,
    explained,
)
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

FILE_NAME = "harvest.sqlite3"
# Long enough to outlast another program's commit, short enough for a person at the window.
BUSY_SECONDS = 2.0
# A commit waits until the disk has it, so that a power cut loses nothing.
SYNCHRONOUS = "EXTRA"
# A copy lets go of the file after each step.
_PAGES_PER_STEP = 1024


def connect(path: Path, mode: str, busy_seconds: float = BUSY_SECONDS) -> sqlite3.Connection:
    connection = sqlite3.connect(
        database_uri(path, mode), busy_seconds, uri=True, isolation_level=None, check_same_thread=False
    )
    connection.row_factory = sqlite3.Row
    return connection


def pragma(connection: sqlite3.Connection, name: str) -> int:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def create(path: Path) -> None:
    """Make an empty database, unless another program gets there first."""
    with explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(path) as draft:
            with closing(connect(draft, "rwc")) as connection:
                migrate(connection)
            try:
                os.link(draft, path)
            except OSError:
                if not path.exists():
                    retried(lambda: draft.rename(path))
        sync_folder(path.parent)


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the file to this release's format, wholly or not at all."""
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        for migration in schema.MIGRATIONS[pragma(connection, "user_version") :]:
            for statement in migration:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(schema.MIGRATIONS)}")


def copy(source: sqlite3.Connection, target: sqlite3.Connection, watch: Watch = UNWATCHED) -> None:
    """A consistent copy through SQLite's backup API."""

    def step(status: int, remaining: int, total: int) -> None:
        if status in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            # The busy timeout has passed already, and Python would retry for ever.
            error = sqlite3.OperationalError("database is locked")
            error.sqlite_errorcode = status
            raise error
        if remaining:
            watch.report(1 - remaining / total)

    source.backup(target, pages=_PAGES_PER_STEP, progress=step)


def scratch_copy(source: sqlite3.Connection, watch: Watch = UNWATCHED) -> sqlite3.Connection:
    """A private copy that SQLite deletes when it is closed."""
    scratch = sqlite3.connect("", isolation_level=None, check_same_thread=False)
    scratch.row_factory = sqlite3.Row
    try:
        copy(source, scratch, watch)
    except BaseException:
        scratch.close()
        raise
    return scratch


@contextmanager
def snapshot(source: sqlite3.Connection, path: Path, watch: Watch) -> Iterator[sqlite3.Connection]:
    """The records as they are now, to read at length while operators go on entering."""
    try:
        scratch = scratch_copy(source, watch)
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY:
            raise
    else:
        with closing(scratch):
            yield scratch
        return
    # There is no room for a copy, or the file is too damaged for one. So writers must wait.
    source.execute("BEGIN")
    try:
        pragma(source, "user_version")
        with locking.long_work(path):
            yield source
    finally:
        source.rollback()


def _foreign(path: Path) -> ForeignError:
    return ForeignError(tr("{path} is another program's database. It was left as it is.", path=path))


def _check_identity(path: Path) -> None:
    """Look without locking, since an ordinary open could replay another program's journal."""
    if not path.is_file():
        raise MissingError(tr("There is no Harvest Desktop database at {path}.", path=path))
    if path.stat().st_size < 512:
        raise damaged(path, tr("the file is empty or cut short"))
    # An error here may be a commit in progress; the ordinary open tells.
    with suppress(sqlite3.DatabaseError), closing(connect(path, "ro&immutable=1")) as connection:
        if pragma(connection, "application_id") != schema.APPLICATION_ID:
            raise _foreign(path)


def _check_format(connection: sqlite3.Connection, path: Path) -> int:
    if pragma(connection, "application_id") != schema.APPLICATION_ID:
        raise _foreign(path)
    version = pragma(connection, "user_version")
    if version > len(schema.MIGRATIONS):
        raise NewerError(
            tr(
                "{path} was written by a newer Harvest Desktop (format {version}; this one reads up to "
                "{known}). Install the newer version. The file was left as it is.",
                path=path,
                version=version,
                known=len(schema.MIGRATIONS),
            )
        )
    if version < 1:
        raise damaged(path, tr("it has no format number"))
    return version


def is_outdated(path: Path, busy_seconds: float = BUSY_SECONDS) -> bool:
    """Whether opening this file for writing would upgrade it."""
    with explained(path):
        _check_identity(path)
        with closing(connect(path, "rw", busy_seconds)) as connection:
            return _check_format(connection, path) < len(schema.MIGRATIONS)


def keep(connection: sqlite3.Connection, kept: Path) -> None:
    """A safety copy, damaged or not."""
    with draft_of(kept) as draft:
        with closing(connect(draft, "rwc")) as target:
            copy(connection, target)
        put_in_place(draft, kept)


def numbered_names(folder: Path, stem: str) -> Iterator[Path]:
    return (folder / f"{stem}{f'-{n}' if n > 1 else ''}.sqlite3" for n in count(1))


def _keep_before_upgrade(connection: sqlite3.Connection, path: Path, version: int) -> None:
    """An upgrade that was cut short leaves a copy, which the next try may renew."""

    def is_free(name: Path) -> bool:
        return not name.exists() or bool((end := chain_end(name)) and end.is_within(connection))

    names = numbered_names(path.parent, f"before-upgrade-from-format-{version}")
    keep(connection, next(filter(is_free, names)))


def open_file(path: Path, *, writable: bool, busy_seconds: float = BUSY_SECONDS) -> sqlite3.Connection:
    """Open an existing database in this release's format. A read-only old one is upgraded in a copy."""
    with explained(path):
        _check_identity(path)
        # Even a reader must be able to roll back what a killed writer left behind.
        # Only SQLite looks for that journal: on Windows, any other look can fail a writer's commit.
        connection = connect(path, "rw" if writable or path.name == FILE_NAME else "ro", busy_seconds)
        try:
            version = _check_format(connection, path)
            outdated = version < len(schema.MIGRATIONS)
            if outdated and not writable:
                with closing(connection):
                    connection = scratch_copy(connection)
            connection.execute(f"PRAGMA synchronous = {SYNCHRONOUS}")
            connection.execute("PRAGMA foreign_keys = ON")
            # A large import then shuts readers out only while it commits.
            connection.execute("PRAGMA cache_spill = OFF")
            if writable:
                connection.execute("PRAGMA journal_mode = DELETE")
                if outdated:
                    _keep_before_upgrade(connection, path, version)
            if outdated:
                migrate(connection)
            connection.execute(f"PRAGMA query_only = {int(not writable)}")
            if len(connection.execute("SELECT entries FROM head").fetchall()) != 1:
                raise damaged(path, tr("the end mark of its audit trail is missing"))
        except BaseException:
            connection.close()
            raise
        return connection


def check_pages(connection: sqlite3.Connection, path: Path, *, thorough: bool = False) -> None:
    """Raise `DamagedError` unless SQLite finds the file's own structure sound."""
    with explained(path):
        check = "integrity_check" if thorough else "quick_check"
        verdict = connection.execute(f"PRAGMA {check}(1)").fetchall()[0][0]
    if verdict != "ok":
        raise damaged(path, str(verdict).splitlines()[-1])
