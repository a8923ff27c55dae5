"""Telling a plant's records from the files that an output may replace."""

import errno
import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path

from harvest_desktop.errors import InputError
from harvest_desktop.text import tr

STATUS_FILE = "backup-status.json"
_COMPANION = re.compile(r"(?P<database>.+)-(journal|wal|shm)")
_SMALLEST_DATABASE_BYTES = 512


def plain_name(path: Path) -> str:
    """As Windows takes it: in any letter case, with no stream, and no dots or spaces at the end."""
    return path.name.partition(":$")[0].rstrip(":. ").casefold()


def database_uri(path: Path, mode: str) -> str:
    uri = path.absolute().as_uri()
    if not uri.startswith("file:///"):
        # SQLite takes a Windows share only as a path, not as the URI's host.
        uri = uri.replace("file://", "file:////", 1)
    return f"{uri}?mode={mode}"


def _is_database(path: Path) -> bool:
    """Only SQLite may look: on POSIX, closing any other handle would drop this process's locks."""
    if not path.is_file() or path.stat().st_size < _SMALLEST_DATABASE_BYTES:
        return False
    try:
        with closing(sqlite3.connect(database_uri(path, "ro&immutable=1"), uri=True)) as connection:
            connection.execute("PRAGMA application_id")
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CANTOPEN:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES)) from error
        return error.sqlite_errorcode != sqlite3.SQLITE_NOTADB
    return True


def is_kept_for_records(path: Path) -> bool:
    """A database's journal, or the note that leads to its backups."""
    name = plain_name(path)
    if match := _COMPANION.fullmatch(name):
        database = path.with_name(path.name[: len(match["database"])])
        return match["database"].endswith(".sqlite3") or _is_database(database)
    return name == STATUS_FILE


def refuse_records(path: Path) -> None:
    """The name counts too, since a damaged database no longer looks like one."""
    if plain_name(path).endswith(".sqlite3") or is_kept_for_records(path) or _is_database(path):
        raise InputError(
            tr("{path} is kept for a plant's records or a copy of them. Choose another name.", path=path)
        )
