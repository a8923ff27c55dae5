"""Times since inoculation as files spell them: numbers, durations and day labels."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import DURATION_ZERO, Cell, cell_text, quoted
from harvest_desktop.files.values.numbers import read_number
from harvest_desktop.files.values.times import tidy
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.model.product import MOST_HOURS
from harvest_desktop.text import tr

_DURATIONS = tuple(
    re.compile(form)
    for form in (
        r"(?:(\d{1,4}) ?d(?:ays?)?,? *)?(\d{1,5})(?::|h ?)(\d\d?)(?::(\d\d)(?:\.\d+)?| ?m(?:in)?)?",
        r"(\d{1,4})[.: ](\d\d?):(\d\d):(\d\d)(?:\.\d+)?",
        r"(\d{1,4}) (\d\d?):(\d\d)()",
        r"(?=\d+ ?[a-z]+,? *\d)(?:(\d{1,4}) ?d(?:ays?)?,? *)?(?:(\d{1,5}) ?h(?:ours?|rs?)?,? *)?"
        r"(?:(\d\d?) ?m(?:in)?,? *)?(?:(\d\d?) ?s)?",
        r"p(?=t?\d)(?:(\d{1,4})d)?(?:t(?:(\d{1,5})h)?(?:(\d{1,5})m)?(?:(\d{1,7})(?:\.\d+)?s)?)?",
    )
)
_DURATION_FORM = re.compile(r"\b(?:d+|t+|h+|m+)(?:[:. ](?:h+|m+|s+))+\b")
_SECONDS_IN = {"d": 86400, "t": 86400, "h": 3600, "m": 60, "s": 1}
_DAY_LABEL = re.compile(r"(?:day|d|tag) ?(\d.*)", re.IGNORECASE)


def duration_form(title: str) -> str:
    """The parts of an age as a title spells them out: `dhm` for `Age (dd:hh:mm)`."""
    found = _DURATION_FORM.search(title.casefold().replace("[h]", "h"))
    return "".join(part[0] for part in re.split("[:. ]", found[0])) if found else ""


def in_form(cell: Cell, form: str) -> Cell:
    """An age that is written in that form, as a duration; any other cell as it is."""
    # A spreadsheet takes what is typed with colons for hours, minutes and seconds.
    text = cell.isoformat()[: 3 * len(form) - 1] if isinstance(cell, time) else cell
    parts = re.split("[:. ]", text.strip()) if isinstance(text, str) else []
    if len(parts) != len(form) or not all(re.fullmatch("[0-9]{1,6}", part) for part in parts):
        return cell
    if "." in str(text) and ":" not in str(text) and len(parts[-1]) != 2:
        return cell
    return timedelta(
        seconds=sum(int(part) * _SECONDS_IN[unit] for part, unit in zip(parts, form, strict=True))
    )


def read_hours(cell: Cell, unit_hours: float, mark: str) -> float | None:
    """An age: a number in the column's unit or its own, `36:30`, or `Day 3`."""
    # Every batch has much the same ages.
    return (_remembered_hours if type(cell) is str else _hours)(cell, unit_hours, mark)


def _hours(cell: Cell, unit_hours: float, mark: str) -> float | None:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    elif isinstance(cell, datetime) and cell.date() <= date(1900, 12, 31):
        # A spreadsheet shows more than 24 hours as a day in January 1900.
        cell = cell.replace(tzinfo=None) - DURATION_ZERO
    elif isinstance(cell, str) and not cell.replace(".", "").isdigit():
        text = tidy(cell)
        if parts := next(filter(None, (form.fullmatch(text) for form in _DURATIONS)), None):
            days, hours, minutes, seconds = (int(part or 0) for part in parts.groups())
            cell = timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
        elif label := _DAY_LABEL.fullmatch(cell_text(cell)):
            cell, unit_hours = label[1], 24
    if isinstance(cell, timedelta):
        age = round(cell.total_seconds()) / 3600
    elif number := read_number(cell, mark):
        factor = hours_per(number[2]) if number[2] else unit_hours
        if number[1] or not factor:
            raise InputError(tr("“{text}” is not a time since inoculation.", text=quoted(cell)))
        age = number[0] * factor
        if factor != 1 and abs(age) <= MOST_HOURS:
            age = round(age * 3600) / 3600
    else:
        return None
    if not 0 <= age <= MOST_HOURS:
        raise InputError(
            tr("“{text}” is not between 0 and {most:,} hours.", text=quoted(cell), most=MOST_HOURS)
        )
    return age


_remembered_hours = lru_cache(maxsize=1024)(_hours)
