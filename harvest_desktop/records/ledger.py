"""The ledger, which appends each fact together with its audit entry."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from harvest_desktop.files.output.replacing import retried
from harvest_desktop.records import chain, database, locking, schema
from harvest_desktop.records.acts import Act
from harvest_desktop.records.errors import BusyError, ReadOnlyError, StorageError, damaged, explained
from harvest_desktop.text import tr
from harvest_desktop.watch import holding_lock, make_way

Row = sqlite3.Row
T = TypeVar("T")

# SQLite itself waits only this long for a lock. `turns` does the rest, and can be interrupted.
_TRY_MILLISECONDS = 15
_ROWS_AT_A_TIME = 200


@dataclass(frozen=True, slots=True)
class Change:
    """What the audit trail says of a change. It is a record, so it stays in English in every language."""

    action: Act
    subject: str = ""
    old: str = ""
    new: str = ""
    reason: str = ""


def storable(text: object) -> str:
    """File names can hold bytes that are not text."""
    return str(text).encode(errors="replace").decode()


# A digest must be taken of the value as SQLite will give it back.
_AS_STORED: dict[str, Callable[[Any], object]] = {
    "INTEGER": int,
    "REAL": lambda value: float(value) + 0.0,
    "TEXT": storable,
    "BLOB": bytes,
}


def _trying_briefly(connection: sqlite3.Connection) -> sqlite3.Connection:
    connection.execute(f"PRAGMA busy_timeout = {_TRY_MILLISECONDS}")
    return connection


class Ledger:
    """One connection, used by one thread at a time. `reopen` gives another to the same file."""

    def __init__(
        self,
        connection: sqlite3.Connection,
        path: Path,
        reopen: Callable[[], sqlite3.Connection] | None = None,
    ) -> None:
        self.path = path
        self._patience_seconds = database.pragma(connection, "busy_timeout") / 1000
        self._connection: sqlite3.Connection | None = _trying_briefly(connection)
        self._reopen = reopen
        # What a front end does while a write waits for the lock.
        self.while_waiting: Callable[[], AbstractContextManager[object]] = nullcontext
        self._depth = 0
        self._head: tuple[int, bytes] = (0, b"")
        self._stale_batches: set[int] = set()
        self._columns: dict[str, dict[str, Callable[[Any], object]]] = {}

    @property
    def connection(self) -> sqlite3.Connection:
        if self._connection is None:
            if self._reopen is None:
                raise BusyError(tr("{path} is closed just now. Nothing was saved.", path=self.path))
            self._connection = _trying_briefly(self._reopen())
        return self._connection

    def _let_go(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def close(self) -> None:
        self._let_go()
        self._reopen = None

    @contextmanager
    def closed(self) -> Iterator[None]:
        """Let go of the file, so that it can be replaced. It is opened again when next needed."""
        reopen = self._reopen
        self.close()
        try:
            yield
        finally:
            self._reopen = reopen

    def in_turn(self, attempt: Callable[[sqlite3.Connection], T]) -> T:
        """Use the connection, waiting for a lock. Inside a transaction the lock is held already."""

        def explained_attempt() -> T:
            with explained(self.path):
                return attempt(self.connection)

        if self.connection.in_transaction:
            return explained_attempt()
        return locking.in_turn(self.path, self._patience_seconds, explained_attempt)

    def rows(self, query: str, *values: object) -> list[Row]:
        def fetch(connection: sqlite3.Connection) -> list[Row]:
            cursor, found = connection.execute(query, values), []
            while some := cursor.fetchmany(_ROWS_AT_A_TIME):
                found += some
                # The window cannot read while a write holds the lock, so a writer must not wait for it.
                if not self.writing:
                    with holding_lock():
                        make_way()
            return found

        return self.in_turn(fetch)

    def row(self, query: str, *values: object) -> Row | None:
        return next(iter(self.rows(query, *values)), None)

    def value(self, query: str, *values: object) -> Any:
        row = self.row(query, *values)
        return row[0] if row else None

    @property
    def writing(self) -> bool:
        return self._depth > 0

    @property
    def next_id(self) -> int:
        """The id that the next fact of this transaction will get."""
        return self._head[0] + 1

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Several queries that see the same state. Writers wait meanwhile, so keep it short."""
        if self.connection.in_transaction:
            yield
            return
        self._begin("DEFERRED", "PRAGMA user_version")
        try:
            with holding_lock():
                yield
        finally:
            self.connection.rollback()

    @contextmanager
    def without_waiting(self) -> Iterator[None]:
        """Give up on what is inside, at once and silently, if the file is locked."""
        with suppress(BusyError), locking.pausing(locking.give_up):
            yield

    def _begin(self, kind: str, probe: str) -> None:
        """`probe` meets at once whatever would stop the transaction later."""

        def attempt(connection: sqlite3.Connection) -> None:
            with holding_lock(hurry=kind == "EXCLUSIVE"):
                connection.execute(f"BEGIN {kind}")
            try:
                connection.execute(probe).fetchall()
            except BaseException:
                connection.rollback()
                raise

        self.in_turn(attempt)

    def _begin_writing(self, long: bool) -> None:
        # Whoever pauses does all the waiting here, while no transaction is open on the connection.
        kind = "EXCLUSIVE" if locking.is_pausing() and not long else "IMMEDIATE"
        try:
            self._begin(kind, "DELETE FROM batch_index WHERE 0")
        except ReadOnlyError:
            # SQLite opens a file read-only for good if a copier held it at that moment.
            if self._reopen:
                self._let_go()
            raise

    def _commit(self, head_before: tuple[int, bytes]) -> None:
        def attempt() -> None:
            with explained(self.path):
                self.connection.execute("COMMIT")

        try:
            with locking.pausing(None), holding_lock(hurry=True):
                locking.in_turn(self.path, self._patience_seconds, attempt)
        except StorageError:
            # A commit can fail after the point of no return, for example in removing the journal.
            if self.connection.in_transaction or self._head == head_before or not self._is_on_disk():
                raise

    def _is_on_disk(self) -> bool:
        try:
            with locking.pausing(None):
                return bool(self.rows("SELECT 1 FROM audit WHERE id = ? AND hash = ?", *self._head))
        except StorageError as error:
            text = tr(
                "Writing to {path} was interrupted, and it cannot be read now. The entry may have been "
                "saved: look for it before you enter it again.",
                path=self.path,
            )
            raise StorageError(text) from error

    @contextmanager
    def transaction(self, *, long: bool = False) -> Iterator[None]:
        """All or nothing, on disk when the outermost one ends. Others wait for a `long` one without limit."""
        nested = self.writing
        if nested:
            self._require_transaction()
            self.rows("SAVEPOINT part")
        else:
            with nullcontext() if locking.is_pausing() else self.while_waiting():
                retried(lambda: self._begin_writing(long), ReadOnlyError)
        self._depth += 1
        head = self._head
        try:
            with (
                nullcontext()
                if nested
                else locking.long_work(self.path)
                if long
                else holding_lock(hurry=True)
            ):
                if not nested:
                    head = self._head = self._read_head()
                yield
                self._require_transaction()
                self.refresh_index()
                if nested:
                    self.rows("RELEASE part")
                    return
                if self._head != head:
                    self.rows("UPDATE head SET entries = ?, hash = ?", *self._head)
                self._commit(head)
        except BaseException:
            self._head = head
            # After a full disk or a disk error SQLite has rolled back by itself.
            with suppress(sqlite3.Error):
                for statement in ("ROLLBACK TO part", "RELEASE part") if nested else ("ROLLBACK",):
                    self.connection.execute(statement)
            raise
        finally:
            self._depth -= 1
            if not nested:
                self._stale_batches.clear()

    def _require_transaction(self) -> None:
        if not self.connection.in_transaction:
            raise StorageError(tr("Writing to {path} was interrupted. Nothing was saved.", path=self.path))

    def _read_head(self) -> tuple[int, bytes]:
        head = self.row("SELECT entries, hash FROM head")
        last = self.row("SELECT id, hash FROM audit ORDER BY id DESC LIMIT 1")
        if head is None or tuple(head) != tuple(last or (0, b"")):
            raise damaged(self.path, tr("its audit trail does not end where it should"))
        return head[0], head[1]

    def refresh_index(self) -> None:
        """Bring batch_index up to date with what this transaction has appended."""
        while self._stale_batches:
            batch = self._stale_batches.pop()
            self.rows("DELETE FROM batch_index WHERE batch = ?", batch)
            self.rows(f"INSERT INTO batch_index {schema.BATCH_STATE} AND b.batch = ?", batch)

    def _as_stored(self, table: str, fact: Mapping[str, object]) -> dict[str, Any]:
        if table not in self._columns:
            columns = self.rows(f"PRAGMA table_info({table})")
            if not columns:
                raise damaged(self.path, tr("the table “{table}” is missing", table=table))
            self._columns[table] = {column["name"]: _AS_STORED[column["type"]] for column in columns}
        convert = self._columns[table]
        return {name: convert[name](value) for name, value in fact.items() if value is not None}

    def _insert(self, table: str, columns: str, values: Sequence[object]) -> None:
        self.connection.execute(
            f"INSERT INTO {table} ({columns}) VALUES (?{', ?' * (len(values) - 1)})", values
        )

    def append(
        self,
        user: str,
        at: datetime,
        change: Change,
        table: str | None = None,
        fact: Mapping[str, object] | None = None,
    ) -> int:
        """Add an audit entry, with a row of `table` unless it is only an event. Returns their id."""
        self._require_transaction()
        number = self.next_id
        row = self._as_stored(table, {"id": number, **fact}) if table and fact else {}
        texts = (user, change.action, change.subject, change.old, change.new, change.reason)
        digest = chain.fact_digest(row) if row else None
        entry = (number, chain.stamp(at), *map(storable, texts), row.get("batch"), table, digest)
        link = chain.entry_hash(self._head[1], entry)
        with explained(self.path):
            try:
                self._insert("audit", f"{chain.ENTRY_COLUMNS}, hash", (*entry, link))
                if table:
                    self._insert(table, ", ".join(row), tuple(row.values()))
            except sqlite3.IntegrityError as error:
                raise damaged(self.path, error) from error
        self._head = (number, link)
        if "batch" in row:
            self._stale_batches.add(row["batch"])
        return number
