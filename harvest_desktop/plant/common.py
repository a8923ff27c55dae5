"""What the parts of the plant share: reading rows, wording changes, checking entries."""

import json
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from enum import Enum
from typing import Any, TypeVar

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import Keyed
from harvest_desktop.model.batch import ROLES, ChannelKey, Reading, Readings
from harvest_desktop.plant.values import Entered
from harvest_desktop.records.chain import stamp
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.records.ledger import Row, storable
from harvest_desktop.text import exact, tr

E = TypeVar("E", bound=Enum)

# Wall clocks and the computer's seldom agree to the minute.
CLOCK_GRACE = timedelta(minutes=5)
# A clock that goes back by more than this was wrong, and so are the times that were advised by it.
WRONG_CLOCK = timedelta(minutes=30)
GRACE_HOURS = CLOCK_GRACE.total_seconds() / 3600
LONGEST_NAME = 200
LEVELS = "protein, protein_bound, impurity, impurity_bound, attributes"
ENTERED = "audit.user, audit.at, audit.reason"


def entered(row: Row) -> Entered:
    return Entered(row["user"], datetime.fromisoformat(row["at"]), row["reason"])


def member(kind: type[E], value: object) -> E:
    """A stored word as a member of its enum."""
    try:
        return kind(value)
    except ValueError:
        raise DamagedError(
            tr("The records are damaged: “{text}” is no known state. Verify them.", text=value)
        ) from None


def key_set(text: str | None) -> frozenset[ChannelKey]:
    """The keys in an `awaited` column."""
    return frozenset(text.split(",") if text else ())


def key_text(keys: Iterable[ChannelKey]) -> str | None:
    return ",".join(sorted(keys)) or None


def reading(row: Row, role: ChannelKey) -> Reading | None:
    value = row[role]
    return None if value is None else Reading(value, row[f"{role}_bound"] or "")


def readings(row: Row) -> Keyed[Reading]:
    found = Keyed((role, reading(row, role)) for role in ROLES)
    if row["attributes"]:
        try:
            for key, value in json.loads(row["attributes"]).items():
                bound: Any = value[0] if isinstance(value, str) else ""
                found[key] = Reading(float(value[1:] if bound else value), bound)
        except (ValueError, TypeError, AttributeError, LookupError):
            message = tr("The records are damaged: a sample's values cannot be read. Verify them.")
            raise DamagedError(message) from None
    return found


def reading_columns(levels: Readings) -> dict[str, object]:
    """The paper's two channels have columns of their own, which tools outside the program may read."""
    columns: dict[str, object] = {}
    others = {}
    for role, level in levels.items():
        if role in ROLES:
            columns[role], columns[f"{role}_bound"] = level.value, level.bound or None
        else:
            others[role] = str(level) if level.bound else float(level.value)
    return columns | {"attributes": json.dumps(others, separators=(",", ":")) if others else None}


def _word(value: object) -> str:
    if value is None or value == "":
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return exact(value)
    return str(stamp(value) if isinstance(value, datetime) else value)


def describe(fields: Mapping[str, object]) -> str:
    """Values as the audit trail shows them."""
    return "; ".join(f"{name}: {_word(value)}" for name, value in fields.items() if value not in (None, ""))


def differences(old: Mapping[str, object], new: Mapping[str, object]) -> tuple[str, str]:
    """The old and the new values of what changed; both empty if nothing did."""
    names = [name for name in {**old, **new} if old.get(name) != new.get(name)]
    before, after = ("; ".join(f"{name}: {_word(side.get(name))}" for name in names) for side in (old, new))
    return before, after


def need_reason(reason: str) -> str:
    if not reason.strip():
        raise InputError(tr("Give a reason. It is kept in the audit trail."), "reason")
    return reason.strip()


def short_text(text: str, field: str) -> str:
    text = storable(text).strip()
    if len(text) > LONGEST_NAME:
        raise InputError(
            tr("“{start}…” is longer than {most} characters.", start=text[:20], most=LONGEST_NAME), field
        )
    return text
