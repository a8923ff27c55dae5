"""The one way to write: a fact and its audit entry, appended together."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from harvest_desktop.records import chain, schema
from harvest_desktop.records.errors import BusyError, StorageError, damaged, explained
from harvest_desktop.text import tr

Row = sqlite3.Row


@dataclass(frozen=True, slots=True)
class Change:
    """What the audit trail says of a change. It is a record, so it stays in English in every language."""

    action: str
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


class Ledger:
    """One connection, used by one thread at a time."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.connection = connection
        self.path = path
        self._depth = 0
        self._head: tuple[int, bytes] = (0, b"")
        self._stale_batches: set[int] = set()
        self._columns: dict[str, dict[str, Callable[[Any], object]]] = {}

    def rows(self, query: str, *values: object) -> list[Row]:
        with explained(self.path):
            return self.connection.execute(query, values).fetchall()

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
        self.rows("BEGIN")
        try:
            yield
        finally:
            self.connection.rollback()

    @contextmanager
    def without_waiting(self) -> Iterator[None]:
        """Give up on what is inside, at once and silently, if the file is locked."""
        patience = self.value("PRAGMA busy_timeout")
        self.rows("PRAGMA busy_timeout = 0")
        try:
            with suppress(BusyError):
                yield
        finally:
            self.rows(f"PRAGMA busy_timeout = {patience}")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing, on disk when the outermost one ends."""
        nested = self.writing
        if nested:
            self._require_transaction()
        self.rows("SAVEPOINT part" if nested else "BEGIN IMMEDIATE")
        self._depth += 1
        head = self._head
        try:
            if not nested:
                head = self._head = self._read_head()
            yield
            self._require_transaction()
            self.refresh_index()
            if not nested and self._head != head:
                self.rows("UPDATE head SET entries = ?, hash = ?", *self._head)
            self.rows("RELEASE part" if nested else "COMMIT")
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
