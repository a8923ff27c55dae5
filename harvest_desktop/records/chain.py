"""The hash chain: each audit entry's hash covers the entry, its fact and the hash before it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

from harvest_desktop.records.errors import DamagedError
from harvest_desktop.text import tr

ENTRY_COLUMNS = "id, at, user, action, subject, old, new, reason, batch, fact, digest"

_encode = json.JSONEncoder(separators=(",", ":"), sort_keys=True, default=lambda data: [data.hex()]).encode


def fact_digest(row: Mapping[str, object]) -> bytes:
    """Empty columns are left out, so that a later format can add one without touching old digests."""
    filled = {column: value for column, value in row.items() if value is not None}
    return hashlib.sha256(_encode(filled).encode()).digest()


def entry_hash(previous: object, entry: Sequence[object]) -> bytes:
    """`entry` holds the values of ENTRY_COLUMNS."""
    return hashlib.sha256(_encode([previous, *entry]).encode()).digest()


def whole_seconds(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError("A stored time needs a time zone.")
    return moment.astimezone(UTC).replace(microsecond=0)


def stamp(moment: datetime | None) -> str | None:
    """A moment as it is stored: UTC text that sorts by time."""
    return whole_seconds(moment).isoformat().replace("+00:00", "Z") if moment else None


def unstamp(text: str | None) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if text else None
    except (ValueError, TypeError):
        message = tr("The records are damaged: “{text}” is stored as a time. Verify them.", text=text)
        raise DamagedError(message) from None
