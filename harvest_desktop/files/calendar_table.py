"""The product file's days and times of day: its [calendar] and [sampling] sections."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any

from harvest_desktop.errors import InputError
from harvest_desktop.model.calendar import DAYS, Calendar
from harvest_desktop.model.sampling import ALL_DAYS, Sampling
from harvest_desktop.text import tr

CALENDAR_KEYS = ("days", "from", "until", "closed")
SAMPLING_HOURS = ("from_hours", "shortest_hours", "longest_hours")
SAMPLING_KEYS = ("at", "days", *SAMPLING_HOURS, "from", "until")
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_TIME = re.compile(r"(\d\d?):(\d\d)(?::00)?", re.ASCII)


def _listed(table: dict[str, Any], section: str, key: str) -> list[object]:
    if not isinstance(values := table.get(key, []), list):
        raise InputError(tr("Must be a list in square brackets."), f"{section}.{key}")
    return values


def _day(value: object, field: str) -> int:
    name = str(value).strip().casefold()
    for number, full in enumerate(_FULL_NAMES):
        if len(name) >= 3 and full.startswith(name):
            return number
    raise InputError(tr("“{text}” is not one of {days}.", text=value, days=", ".join(DAYS)), field)


def _time(value: object, field: str) -> time:
    """A time of day, as text or as one of TOML's own times."""
    if match := _TIME.fullmatch(str(value).strip()):
        with suppress(ValueError):
            return time(int(match[1]), int(match[2]))
    raise InputError(tr("“{text}” is not a time of day like 06:00.", text=value), field)


def _shifts(table: dict[str, Any], section: str) -> tuple[frozenset[int], time, time | None]:
    """The keys days, from and until. None stands for the end of the day."""
    days = frozenset(_day(each, f"{section}.days") for each in _listed(table, section, "days"))
    until = table.get("until", "24:00")
    return (
        days if "days" in table else ALL_DAYS,
        _time(table.get("from", "00:00"), f"{section}.from"),
        None if str(until).strip() in ("24:00", "24:00:00") else _time(until, f"{section}.until"),
    )


def _shifts_table(shifts: Calendar | Sampling) -> dict[str, Any]:
    table: dict[str, Any] = {"days": [DAYS[day] for day in sorted(shifts.days)]}
    if shifts.opens != time(0) or shifts.closes:
        table["from"] = f"{shifts.opens:%H:%M}"
    if shifts.closes:
        table["until"] = f"{shifts.closes:%H:%M}"
    return table


def _date(value: object) -> date:
    try:
        return datetime.strptime(str(value).strip(), "%Y-%m-%d").date()
    except ValueError:
        raise InputError(
            tr("“{text}” is not a date like 2026-12-25.", text=value), "calendar.closed"
        ) from None


def calendar_from_table(table: dict[str, Any]) -> Calendar:
    return Calendar(*_shifts(table, "calendar"), frozenset(map(_date, _listed(table, "calendar", "closed"))))


def calendar_to_table(calendar: Calendar) -> dict[str, Any]:
    table = _shifts_table(calendar)
    if calendar.closed:
        table["closed"] = [day.isoformat() for day in sorted(calendar.closed)]
    return table


def sampling_from_table(table: dict[str, Any], hours: dict[str, float]) -> Sampling:
    """`hours` holds the section's numbers, already read."""
    days, opens, closes = _shifts(table, "sampling")
    at = [table["at"]] if isinstance(table.get("at"), str | time) else _listed(table, "sampling", "at")
    return Sampling(
        tuple(_time(each, "sampling.at") for each in at), days, opens=opens, closes=closes, **hours
    )


def sampling_to_table(sampling: Sampling) -> dict[str, Any]:
    table = {"at": [f"{each:%H:%M}" for each in sampling.at]} | _shifts_table(sampling)
    if sampling.days == ALL_DAYS:
        del table["days"]
    table |= {key: getattr(sampling, key) for key in SAMPLING_HOURS}
    return {key: value for key, value in table.items() if value}
