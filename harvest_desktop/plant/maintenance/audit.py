"""Reading, searching, exporting and verifying the audit trail."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.writing import Table
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.access.writer import PlantComponent
from harvest_desktop.plant.common import describe
from harvest_desktop.plant.repositories.products import parse_product
from harvest_desktop.records import verify
from harvest_desktop.records.acts import Act
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.ledger import Change
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

COLUMNS = ("entry", "time", "user", "action", "subject", "old", "new", "reason", "hash")
# Entries read under one lock, for which a writer may have to wait.
_CHUNK = 20_000
_TWINNED = """(SELECT toml FROM batch_index own JOIN products USING (product) WHERE own.batch = audit.batch
    AND EXISTS (SELECT 1 FROM batch_index other WHERE other.name = own.name AND other.batch != own.batch)
    ORDER BY products.id DESC LIMIT 1)"""
_PAGE = 500
_ALL_TEXT = " || char(10) || ".join(("user", "action", "subject", "old", "new", "reason"))


@dataclass(frozen=True, slots=True)
class AuditEntry:
    """`at` is the text as stored, so that even an edited entry can be shown."""

    id: int
    at: str
    user: str
    action: str
    subject: str
    old: str
    new: str
    reason: str
    hash: str

    @property
    def cells(self) -> tuple[str, ...]:
        """In the order of COLUMNS."""
        texts = (self.user, self.action, self.subject, self.old, self.new, self.reason)
        return (str(self.id), self.at, *texts, self.hash)


@dataclass(frozen=True, slots=True)
class AuditFilter:
    """Every word of `text` must occur, in any letter case. `until` is exclusive."""

    text: str = ""
    user: str = ""
    batch_ids: tuple[int, ...] = ()
    since: datetime | None = None
    until: datetime | None = None
    changes_only: bool = False


def day_range(
    first: date | None, last: date | None, zone: ZoneInfo
) -> tuple[datetime | None, datetime | None]:
    """`since` and `until` for whole days of the plant's calendar."""

    def midnight(day: date) -> datetime:
        return datetime.combine(day, time(), zone).astimezone(UTC)

    try:
        return midnight(first) if first else None, midnight(last + timedelta(days=1)) if last else None
    except OverflowError as error:
        raise InputError(tr("That day is out of range.")) from error


def _conditions(wanted: AuditFilter) -> tuple[list[str], list[object]]:
    pairs: list[tuple[str, object]] = [
        ("fold(user) = ?", wanted.user.strip().casefold()),
        ("at >= ?", stamp(wanted.since)),
        ("at < ?", stamp(wanted.until)),
    ]
    pairs += [(f"instr(fold({_ALL_TEXT}), ?)", word) for word in wanted.text.casefold().split()[:20]]
    conditions = [condition for condition, value in pairs if value]
    if wanted.batch_ids:
        conditions.insert(0, f"batch IN ({', '.join(str(int(key)) for key in wanted.batch_ids)})")
    if wanted.changes_only:
        conditions.insert(0, "old NOT IN ('', 'running')")
    return conditions, [value for _, value in pairs if value]


class Audit(PlantComponent):
    @needs(Permission.VIEW)
    def count(self) -> int:
        return self._ledger.value("SELECT max(id) FROM audit") or 0

    @needs(Permission.VIEW)
    def last_time(self) -> datetime | None:
        """When the latest entry was made."""
        return self._writer.last_time()

    @needs(Permission.VIEW)
    def seal(self) -> str:
        """The present end of the chain."""
        return verify.seal(*self._ledger.rows("SELECT entries, hash FROM head")[0])

    @needs(Permission.VIEW)
    def verify(self, watch: Watch = UNWATCHED, expected_seal: str | None = None) -> verify.Verdict:
        return self._ledger.in_turn(lambda live: verify.verify(live, self._ledger.path, watch, expected_seal))

    @needs(Permission.VIEW)
    def search(self, wanted: AuditFilter, watch: Watch = UNWATCHED) -> Sequence[int]:
        """The numbers of the matching entries, oldest first."""
        total = self.count()
        conditions, values = _conditions(wanted)
        if not conditions:
            return range(1, total + 1)
        # SQLite's own lower() knows only A to Z.
        self._ledger.connection.create_function("fold", 1, lambda text: str(text).casefold())
        query = f"SELECT id FROM audit WHERE id > ? AND id <= ? AND {' AND '.join(conditions)} ORDER BY id"
        found = array("q")
        for start in range(0, total, _CHUNK):
            watch.report(start / total)
            found.extend(row[0] for row in self._ledger.rows(query, start, start + _CHUNK, *values))
        return found

    @needs(Permission.VIEW)
    def entries(self, ids: Sequence[int]) -> Iterator[AuditEntry]:
        """Those of `ids` that exist. Where two products have a batch of one name, the subject says which."""
        for start in range(0, len(ids), _PAGE):
            page = ids[start : start + _PAGE]
            rows = self._ledger.rows(
                f"SELECT id, at, user, action, subject, old, new, reason, lower(hex(hash)), {_TWINNED} "
                f"FROM audit WHERE id IN (?{', ?' * (len(page) - 1)}) ORDER BY id",
                *page,
            )
            for number, *texts, toml in rows:
                entry = AuditEntry(number, *map(str, texts))
                yield (
                    replace(entry, subject=f"{entry.subject} ({parse_product(toml).name})") if toml else entry
                )

    @needs(Permission.EXPORT)
    def table(self, ids: Sequence[int], destination: object = None) -> Table:
        """For export. Rows are read as they are written, so that a long trail needs little memory."""
        self.note_export("Audit trail", destination, entries=len(ids))
        return Table("audit trail", COLUMNS, _Rows(self, ids))

    @needs(Permission.EXPORT)
    def note_export(self, subject: str, destination: object = None, **details: object) -> None:
        """Call before the data leaves, so that none leaves unrecorded."""
        change = Change(Act.EXPORT_ASKED_FOR, subject, "", describe({**details, "to": destination}))
        self._writer.note(change, self._writer.identity.user)


class _Rows(Sequence[Sequence[str]]):
    def __init__(self, audit: Audit, ids: Sequence[int]) -> None:
        self._audit, self._ids = audit, ids

    def __len__(self) -> int:
        return len(self._ids)

    def __iter__(self) -> Iterator[Sequence[str]]:
        return (entry.cells for entry in self._audit.entries(self._ids))

    def __getitem__(self, place: int | slice) -> Any:
        if isinstance(place, slice):
            return _Rows(self._audit, self._ids[place])
        return next(self._audit.entries([self._ids[place]])).cells
