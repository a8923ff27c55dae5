"""The product file's [calendar] section."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any

from harvest_desktop.errors import InputError
from harvest_desktop.model.calendar import DAYS, Calendar
from harvest_desktop.text import tr

CALENDAR_KEYS = ("days", "from", "until", "closed")
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = re.compile(r"(\d\d?):(\d\d)(?::00)?", re.ASCII)


def _listed(table: dict[str, Any], key: str) -> list[object]:
    if not isinstance(values := table.get(key, []), list):
        raise InputError(tr("Must be a list in square brackets."), f"calendar.{key}")
    return values


def _day(value: object) -> int:
    name = str(value).strip().casefold()
    for number, full in enumerate(_FULL_NAMES):
        if len(name) >= 3 and full.startswith(name):
            return number
    raise InputError(tr("“{text}” is not one of {days}.", text=value, days=", ".join(DAYS)), "calendar.days")


def _time(table: dict[str, Any], key: str) -> time | None:
    """None for the end of the day. TOML's own times are taken too."""
    if match := _TIME.fullmatch(str(table[key]).strip()):
        if (key, match[1], match[2]) == ("until", "24", "00"):
            return None
        with suppress(ValueError):
            return time(int(match[1]), int(match[2]))
    raise InputError(tr("“{text}” is not a time of day like 06:00.", text=table[key]), f"calendar.{key}")


def _date(value: object) -> date:
    try:
        return datetime.strptime(str(value).strip(), "%Y-%m-%d").date()
    except ValueError:
        raise InputError(
            tr("“{text}” is not a date like 2026-12-25.", text=value), "calendar.closed"
        ) from None


def calendar_from_table(table: dict[str, Any]) -> Calendar:
    return Calendar(
        frozenset(map(_day, _listed(table, "days")) if "days" in table else range(len(DAYS))),
        (_time(table, "from") if "from" in table else None) or time(0),
        _time(table, "until") if "until" in table else None,
        frozenset(map(_date, _listed(table, "closed"))),
    )


def calendar_to_table(calendar: Calendar) -> dict[str, Any]:
    table: dict[str, Any] = {"days": [DAYS[day] for day in sorted(calendar.days)]}
    if calendar.opens != time(0) or calendar.closes:
        table["from"] = f"{calendar.opens:%H:%M}"
    if calendar.closes:
        table["until"] = f"{calendar.closes:%H:%M}"
    if calendar.closed:
        table["closed"] = [day.isoformat() for day in sorted(calendar.closed)]
    return table
