"""Finding what was changed behind the program's back, and naming it."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from harvest_desktop.records import chain, database, schema
from harvest_desktop.records.acts import Act
from harvest_desktop.records.errors import DamagedError, explained
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

MOST_FINDINGS = 50
SEAL_DIGITS = 32
_REPORT_EVERY = 100

Fact = dict[str, Any]


@dataclass(frozen=True)
class Verdict:
    """`seal` names the chain's end. Kept elsewhere, it later shows that nothing up to it was rewritten."""

    entries: int
    seal: str
    findings: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def intact(self) -> bool:
        return not self.findings


def seal(number: object, link: object) -> str:
    return f"{number}:{link.hex()[:SEAL_DIGITS] if isinstance(link, bytes) else ''}"


def _layout(connection: sqlite3.Connection) -> dict[str, str]:
    query = "SELECT name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"
    return {name: " ".join(str(sql).split()) for name, sql in connection.execute(query)}


def _name(entry: sqlite3.Row) -> str:
    return tr(
        "{subject} (entry {id}: {action}, by {user} at {at})",
        **{key: entry[key] for key in ("subject", "id", "action", "user", "at")},
    )


class _Facts:
    """One table's rows, met in step with the audit entries."""

    def __init__(self, connection: sqlite3.Connection, table: str, present: bool) -> None:
        self._rows = map(dict, connection.execute(f"SELECT * FROM {table} ORDER BY id") if present else ())
        self._next: Fact | None = next(self._rows, None)
        self.unclaimed: list[Fact] = []

    @staticmethod
    def _is_due(row_id: object, number: float) -> bool:
        """Damage to a table's definition can leave its ids empty, or text."""
        return not isinstance(row_id, int) or row_id <= number

    def take(self, number: float) -> Fact | None:
        while self._next is not None and self._is_due(self._next["id"], number):
            row, self._next = self._next, next(self._rows, None)
            if row["id"] == number:
                return row
            if len(self.unclaimed) < MOST_FINDINGS:
                self.unclaimed.append(row)
        return None


class _Inspection:
    def __init__(self, connection: sqlite3.Connection, path: Path, watch: Watch) -> None:
        self._connection, self._path, self._watch = connection, path, watch
        self.end: tuple[int, object] = (0, b"")
        self.notes: list[str] = []

    def findings(self, expected_seal: str | None) -> Iterator[str]:
        """Records come first: a name helps more than the broken index or trigger behind it."""
        try:
            with explained(self._path):
                yield from self._chain()
                yield from self._seal(expected_seal)
                self._watch.report(0.8)
                database.check_pages(self._connection, self._path, thorough=True)
                self._watch.report(0.95)
                yield from self._index()
                yield from self._upgraded()
                yield from self._tables()
        except DamagedError as error:
            yield str(error)

    def _chain(self) -> Iterator[str]:
        present = _layout(self._connection)
        tables = {name: _Facts(self._connection, name, name in present) for name in schema.FACT_TABLES}
        total = self._connection.execute("SELECT max(id) FROM audit").fetchone()[0] or 0
        for entry in self._connection.execute(f"SELECT {chain.ENTRY_COLUMNS}, hash FROM audit ORDER BY id"):
            *values, link = entry
            number, (last, last_link) = entry["id"], self.end
            if number != last + 1:
                yield self._gap(last + 1, number - 1)
            elif chain.entry_hash(last_link, values) != link:
                yield tr("{record}: the audit entry was edited.", record=_name(entry))
            if entry["fact"] in tables:
                yield from self._fact(entry, tables[entry["fact"]].take(number))
            elif entry["action"] == Act.CLOCK_WENT_BACK and len(self.notes) < MOST_FINDINGS:
                self.notes.append(tr("Entry {id}: the clock went back from {old} to {new}.", **dict(entry)))
            self.end = (number, link)
            if number % _REPORT_EVERY == 0:
                self._watch.report(0.8 * number / max(total, number, 1))
        yield from self._tail()
        for name, facts in tables.items():
            facts.take(float("inf"))
            for row in facts.unclaimed:
                yield tr("{row} has no audit entry: the program did not write it.", row=self._row(name, row))

    def _fact(self, entry: sqlite3.Row, row: Fact | None) -> Iterator[str]:
        if row is not None and chain.fact_digest(row) == entry["digest"]:
            return
        values = {"record": _name(entry), "table": entry["fact"]}
        if row is None:
            finding = tr("{record}: its row was removed from the table “{table}”.", **values)
        else:
            finding = tr("{record}: its row in the table “{table}” was edited.", **values)
        if entry["new"]:
            finding += " " + tr("It was entered as “{values}”.", values=entry["new"])
        yield finding

    def _tail(self) -> Iterator[str]:
        heads = [tuple(row) for row in self._connection.execute("SELECT entries, hash FROM head")]
        if heads == [self.end]:
            return
        if heads and isinstance(heads[0][0], int) and heads[0][0] > self.end[0]:
            yield self._gap(self.end[0] + 1, heads[0][0])
        else:
            yield tr("The audit trail's end mark (table “head”) does not fit entry {id}.", id=self.end[0])

    def _gap(self, first: int, last: int) -> str:
        if first == last:
            finding = tr("Audit entry {first} was removed.", first=first)
        else:
            finding = tr("Audit entries {first} to {last} were removed.", first=first, last=last)
        for table in schema.FACT_TABLES:
            if row := self._connection.execute(f"SELECT * FROM {table} WHERE id = ?", (first,)).fetchone():
                return finding + " " + tr("{row} has lost its entry.", row=self._row(table, dict(row)))
        if before := self._connection.execute("SELECT * FROM audit WHERE id = ?", (first - 1,)).fetchone():
            return finding + " " + tr("The gap follows {record}.", record=_name(before))
        return finding

    def _batch_name(self, batch: object) -> str | None:
        query = "SELECT name FROM batches WHERE batch = ? ORDER BY id DESC"
        found = self._connection.execute(query, (batch,)).fetchone()
        return found and found[0]

    def _row(self, table: str, row: Fact) -> str:
        if name := self._batch_name(row.get("batch")):
            return tr("Row {id} of the table “{table}” (batch {name})", id=row["id"], table=table, name=name)
        return tr("Row {id} of the table “{table}”", id=row["id"], table=table)

    def _seal(self, expected: str | None) -> Iterator[str]:
        if expected is None:
            return
        number = expected.partition(":")[0]
        entry = self._connection.execute("SELECT id, hash FROM audit WHERE id = ?", (number,)).fetchone()
        if seal(*(entry or (0, b""))) != expected.lower():
            yield tr(
                "The trail does not contain the seal {seal}: it was cut short or rewritten, an older "
                "backup was restored, or the seal is of other records.",
                seal=expected,
            )

    def _index(self) -> Iterator[str]:
        kept, derived = "SELECT * FROM batch_index", schema.BATCH_STATE
        names: dict[int, str] = {}
        for query in (f"{kept} EXCEPT {derived}", f"{derived} EXCEPT {kept}"):
            names |= {row[0]: row[2] for row in self._connection.execute(query)}
        for name in names.values():
            yield tr("Batch {name}: its row in the table “batch_index” does not fit its records.", name=name)

    def _upgraded(self) -> Iterator[str]:
        kept, derived = "SELECT * FROM upgraded_samples", f"SELECT * FROM ({schema.UPGRADED_SAMPLES})"
        for query in (f"{kept} EXCEPT {derived}", f"{derived} EXCEPT {kept}"):
            for row in self._connection.execute(query):
                yield tr("Entry {id}: its row in “upgraded_samples” does not fit its records.", id=row[0])

    def _tables(self) -> Iterator[str]:
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as fresh:
            database.migrate(fresh)
            expected = _layout(fresh)
        found = _layout(self._connection)
        if names := sorted(name for name in expected | found if expected.get(name) != found.get(name)):
            listed = ", ".join(names[:6]) + (", …" if len(names) > 6 else "")
            yield tr("Tables, indexes or guards were added, changed or removed: {names}.", names=listed)


def inspect(
    connection: sqlite3.Connection, path: Path, watch: Watch = UNWATCHED, expected_seal: str | None = None
) -> Verdict:
    """Check a file that nobody is writing to. Findings start with the first damaged record."""
    inspection = _Inspection(connection, path, watch)
    connection.text_factory = lambda data: data.decode(errors="surrogateescape")
    try:
        findings = [
            finding.encode(errors="replace").decode()
            for finding in islice(inspection.findings(expected_seal), MOST_FINDINGS)
        ]
    finally:
        connection.text_factory = str
    return Verdict(inspection.end[0], seal(*inspection.end), tuple(findings), tuple(inspection.notes))


def verify(
    connection: sqlite3.Connection, path: Path, watch: Watch = UNWATCHED, expected_seal: str | None = None
) -> Verdict:
    """Check live records on a private copy, so that operators can go on entering meanwhile."""
    with explained(path), database.snapshot(connection, path, watch.part(0, 0.1)) as records:
        return inspect(records, path, watch.part(0.1, 1), expected_seal)


def are_as_entered(connection: sqlite3.Connection, path: Path, tables: Sequence[str]) -> bool:
    """Whether these tables can be read, and hold what the program put there. The rest may be damaged."""
    entry_of = f"SELECT {chain.ENTRY_COLUMNS}, hash FROM audit WHERE id = ?"
    ids = set()
    try:
        with explained(path):
            for table in tables:
                for row in connection.execute(f"SELECT * FROM {table}").fetchall():
                    ids.add(row["id"])
                    entry = connection.execute(entry_of, (row["id"],)).fetchone()
                    before = connection.execute(entry_of, (row["id"] - 1,)).fetchone()
                    if entry is None or entry["digest"] != chain.fact_digest(dict(row)):
                        return False
                    if entry["hash"] != chain.entry_hash(before["hash"] if before else b"", entry[:-1]):
                        return False
    except DamagedError:
        return False
    query = f"SELECT id FROM audit WHERE fact IN (?{', ?' * (len(tables) - 1)})"
    with suppress(DamagedError), explained(path):
        return ids.issuperset(row[0] for row in connection.execute(query, tables).fetchall())
    return True
