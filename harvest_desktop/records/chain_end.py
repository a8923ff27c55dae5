"""Whose records a file holds, and how far they go, without reading them all."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from harvest_desktop.files.output.protected import database_uri
from harvest_desktop.records import schema

# The setting that each restore writes: how many entries all restores so far have set aside.
SET_ASIDE = "backup.set_aside"


@dataclass(frozen=True)
class ChainEnd:
    """`plant` is taken from the first entry. `rank` grows with each entry, also across restores."""

    plant: str
    entries: int
    link: bytes
    rank: int

    @classmethod
    def of(cls, connection: sqlite3.Connection) -> "ChainEnd":
        [(first, entries, link, set_aside)] = connection.execute(
            "SELECT (SELECT lower(hex(substr(hash, 1, 4))) FROM audit WHERE id = 1), "
            "CAST(entries AS INTEGER), hash, "
            "(SELECT CAST(value AS INTEGER) FROM settings WHERE key = ? ORDER BY id DESC LIMIT 1) FROM head",
            (SET_ASIDE,),
        ).fetchall()
        return cls(first or "0" * 8, entries, link, entries + (set_aside or 0))

    def is_within(self, connection: sqlite3.Connection) -> bool:
        """Whether those records hold every entry of these."""
        query = "SELECT 1 FROM audit WHERE id = ? AND hash = ?"
        return not self.entries or bool(connection.execute(query, (self.entries, self.link)).fetchall())


def chain_end(file: Path) -> ChainEnd | None:
    """Of a file that nobody is writing to; `None` if it is not readable as records."""
    try:
        with closing(sqlite3.connect(database_uri(file, "ro&immutable=1"), uri=True)) as connection:
            is_ours = connection.execute("PRAGMA application_id").fetchall() == [(schema.APPLICATION_ID,)]
            return ChainEnd.of(connection) if is_ours else None
    except (sqlite3.Error, ValueError, TypeError):
        return None
