"""What can go wrong with the database file, in words that say what to do."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from harvest_desktop.errors import HarvestError
from harvest_desktop.text import tr


class StorageError(HarvestError):
    """The file or the disk is at fault, not what was typed."""


class MissingError(StorageError):
    pass


class BusyError(StorageError):
    pass


class FullError(StorageError):
    pass


class ReadOnlyError(StorageError):
    pass


class DamagedError(StorageError):
    pass


class ForeignError(StorageError):
    pass


class NewerError(StorageError):
    pass


class JournalError(StorageError):
    pass


def damaged(path: Path, cause: object) -> DamagedError:
    return DamagedError(
        tr(
            "{path} is damaged, or is not a Harvest Desktop database ({cause}). It was left as it is.",
            path=path,
            cause=cause,
        )
    )


def read_only(path: Path) -> ReadOnlyError:
    return ReadOnlyError(
        tr(
            "{path} or its folder is read-only, another program holds it, or you have no permission to use "
            "it. Nothing was saved.",
            path=path,
        )
    )


def _stuck_journal(path: Path, code: int) -> JournalError | None:
    if code not in (sqlite3.SQLITE_READONLY_ROLLBACK, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR_DELETE):
        return None
    journal = Path(f"{path}-journal")
    try:
        # Listing the folder opens no handle on the journal.
        if journal.name not in os.listdir(path.parent):  # noqa: PTH208
            return None
    except OSError:
        return None
    return JournalError(
        tr(
            "A write was cut short, and undoing it takes the right to change {path}, its folder and its "
            "journal, {journal}. Keep the journal with the database: never delete it, and copy or move the "
            "two only together. Then open them where they can be changed.",
            path=path,
            journal=journal,
        )
    )


def _full(path: Path) -> FullError:
    return FullError(
        tr("The disk that holds {path} is full. Nothing was saved. Free some space and try again.", path=path)
    )


def explain(error: sqlite3.Error | OSError, path: Path) -> StorageError | None:
    """The plain form of an error of the environment; `None` for a fault of the program."""
    if isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            return _full(path)
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return read_only(path)
        return StorageError(tr("Cannot use {path}: {cause}.", path=path, cause=error.strerror or error))
    code = getattr(error, "sqlite_errorcode", 0)
    if stuck := _stuck_journal(path, code):
        return stuck
    match code & 0xFF:
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return BusyError(
                tr(
                    "{path} is locked by another program. Nothing was saved. Try again in a moment.",
                    path=path,
                )
            )
        case sqlite3.SQLITE_FULL:
            return _full(path)
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM | sqlite3.SQLITE_CANTOPEN:
            return read_only(path)
        case sqlite3.SQLITE_IOERR | sqlite3.SQLITE_NOLFS:
            return StorageError(
                tr(
                    "The disk that holds {path} could not be read or written: it may be full, failing or "
                    "disconnected. Nothing was saved.",
                    path=path,
                )
            )
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return damaged(path, error)
    # These have no code of their own, and no file that the program wrote can cause them.
    if str(error).startswith(("no such table", "no such column", "Could not decode", "unsupported file")):
        return damaged(path, error)
    return None


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        if plain := explain(error, path):
            raise plain from error
        raise
    except UnicodeDecodeError as error:
        # SQLite quotes a damaged schema in its message, which Python then fails to decode.
        raise damaged(path, error.reason) from error
