"""Taking turns at the database.

SQLite does not say who holds a lock. So the program's own long work, such as an import, holds a mark beside
the file, and is waited for however long it takes. Any other lock is waited for only briefly.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from harvest_desktop.files.output.protected import database_uri
from harvest_desktop.files.output.replacing import discard
from harvest_desktop.records.errors import BusyError

T = TypeVar("T")

_MARKS = "busy-*.lock"
_LEFT_OVER_AFTER_SECONDS = 60
_BETWEEN_TRIES_SECONDS = 0.01

_pause: ContextVar[Callable[[], object] | None] = ContextVar("pause", default=None)


@contextmanager
def pausing(pause: Callable[[], object] | None) -> Iterator[None]:
    """Inside, this thread calls `pause` between tries for a lock. It raises to stop waiting."""
    token = _pause.set(pause)
    try:
        yield
    finally:
        _pause.reset(token)


def is_pausing() -> bool:
    return _pause.get() is not None


class _GivenUp(Exception):
    """Stands for the `BusyError` of the last try."""


def give_up() -> None:
    """A pause that ends the wait."""
    raise _GivenUp


@contextmanager
def holding(file: Path, patience_seconds: float = 0) -> Iterator[bool]:
    """Lock an empty file of that name; whether that worked. The system lets go of it if the program dies."""
    with ExitStack() as held:
        try:
            connection = sqlite3.connect(file, patience_seconds, check_same_thread=False)
            held.enter_context(closing(connection))
            connection.execute("PRAGMA journal_mode = MEMORY")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            locked = False
        else:
            locked = True
            held.callback(discard, file)
            held.callback(connection.close)
        yield locked


def _is_held(mark: Path) -> bool:
    try:
        with closing(sqlite3.connect(database_uri(mark, "ro"), 0, uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
    return False


def _own_mark(database: Path) -> Path:
    return database.with_name(_MARKS.replace("*", f"{os.getpid()}-{threading.get_ident()}"))


def _other_marks(database: Path) -> list[Path]:
    """A thread that waited for its own work would wait for ever."""
    try:
        return [mark for mark in database.parent.glob(_MARKS) if mark != _own_mark(database)]
    except OSError:
        return []


def long_work(database: Path) -> AbstractContextManager[bool]:
    """Enter this only once the database's lock is held, or two who wait would wait for each other."""
    for mark in _other_marks(database):
        with suppress(OSError):
            if abs(time.time() - mark.stat().st_mtime) > _LEFT_OVER_AFTER_SECONDS and not _is_held(mark):
                mark.unlink()
    return holding(_own_mark(database), patience_seconds=1)


def in_turn(database: Path, patience_seconds: float, attempt: Callable[[], T]) -> T:
    """Try again while the file is locked. An attempt that meets a lock must leave nothing behind."""
    deadline = None
    while True:
        try:
            return attempt()
        except BusyError as error:
            if any(map(_is_held, _other_marks(database))):
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + patience_seconds
            elif time.monotonic() > deadline:
                raise
            try:
                if pause := _pause.get():
                    pause()
            except _GivenUp:
                raise error from error.__cause__
            time.sleep(_BETWEEN_TRIES_SECONDS)
