"""Clock times as files spell them. The order of day and month is settled for a whole column."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import DAY_ZERO, Cell, cell_text, quoted
from harvest_desktop.files.options import (
    Choice,
    DateOrder,
    Place,
    Problem,
    Question,
    ReadOptions,
    note,
    refusal,
)
from harvest_desktop.files.values.numbers import is_number, read_number
from harvest_desktop.files.values.titles import plain
from harvest_desktop.model.clock import moments
from harvest_desktop.text import tr

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january januar janv janvier ene enero",
            "feb february februar fevr fevrier febrero",
            "mar march marz mrz mars marzo mrt",
            "apr april avr avril abr abril",
            "may mai mayo mei",
            "jun june juni juin junio",
            "jul july juli juil juillet julio",
            "aug august aout ago agosto",
            "sep sept september septembre septiembre",
            "oct october okt oktober octobre octubre",
            "nov november novembre noviembre",
            "dec december dez dezember decembre dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
# Hours ahead of UTC. Where a name has several meanings, the file's zone must have one of them.
_ZONE_NAMES = {
    name: offsets
    for names, offsets in (
        ("wet", (0,)),
        ("cet mez west bst", (1,)),
        ("cest mesz eet sast", (2,)),
        ("eest msk", (3,)),
        ("sgt hkt awst", (8,)),
        ("jst kst", (9,)),
        ("aest", (10,)),
        ("aedt", (11,)),
        ("nzst", (12,)),
        ("nzdt", (13,)),
        ("brt", (-3,)),
        ("edt", (-4,)),
        ("est cdt", (-5,)),
        ("mdt", (-6,)),
        ("mst pdt", (-7,)),
        ("pst", (-8,)),
        ("cst", (-6, 8)),
        ("ist", (5.5, 1, 2)),
        ("ast", (-4, 3)),
    )
    for name in names.split()
}
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]\d+)?)?|(?= ?[ap]))"
    r" *(?:(?P<half>[ap])\.? ?m\.?|uhr|h)? *(?P<utc>z|utc|gmt)? ?(?P<offset>[+-]\d\d?(?::?\d\d)?)?"
    rf" ?(?:\(?(?P<zone>{'|'.join(_ZONE_NAMES)})\)?)?"
)
_AFTER_DATE = rf"\.?(?:(?:[ ,t_:-]+|,? at ){_CLOCK})?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_NUMERIC = re.compile(
    rf"{_WEEKDAY}(?P<a>\d{{1,4}})(?P<gap>[-/.年]) ?(?P<b>\d\d?)[-/.月] ?(?P<c>\d{{4}}|\d\d?)日?{_AFTER_DATE}"
)
_WITH_MONTH_NAME = tuple(
    re.compile(_WEEKDAY + form + ("" if _CLOCK in form else _AFTER_DATE))
    for form in (
        r"(?P<day>\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<month>[^\W\d]+)[-/., ]*(?P<year>\d{4}|\d\d)",
        r"(?P<month>[^\W\d]+)[-/. ]*(?P<day>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<year>\d{4}|\d\d)",
        r"(?P<year>\d{4})[-/ ](?P<month>[^\W\d]+)[-/ ](?P<day>\d\d?)",
        rf"(?P<month>[a-z]{{3}}) (?P<day>\d\d?) {_CLOCK} (?P<year>\d{{4}})",
    )
)
_TIME_OF_DAY = re.compile(_CLOCK)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?|(19|20)\d{6}(T\d{4,6}.*)?")
# A spreadsheet's day numbers for 1970 to 2100.
_SERIALS = (25569, 73051)
# Seconds since 1970, or thousandths of them, for 2001 to 2065.
_UNIX_TIME = re.compile(r"([12]\d{9})(\d{3}|\.\d+)?")
_YEARS = range(1970, 2200)
# Chinese, Japanese and Korean put the half of the day before the time.
_HALF_FIRST = re.compile(r"(?:(上午|午前|오전)|(下午|午後|오후)) ?([\d:]+)")
_OFFSET_IN_TITLE = re.compile(
    r"(utc|gmt|[(\[]) ?(?P<sign>[+-]) ?(?P<hours>1[0-4]|0?\d)(:?(?P<minutes>[0-5]\d))?(?![\d:])"
)


def tidy(cell: Cell) -> str:
    text = " ".join(unicodedata.normalize("NFKC", cell_text(cell)[:100]).casefold().split())
    if text.isascii():
        return text
    return _HALF_FIRST.sub(lambda found: f"{found[3]} {'am' if found[1] else 'pm'}", text)


def zone_in_title(title: str, zone: ZoneInfo) -> tzinfo | None:
    """The zone that a column's title names: `UTC`, `GMT+02:00`, `(CET)` or `(Europe/Berlin)`."""
    title = tidy(title).replace("−", "-")
    if offset := _OFFSET_IN_TITLE.search(title):
        span = timedelta(hours=int(offset["hours"]), minutes=int(offset["minutes"] or 0))
        return timezone(span if offset["sign"] == "+" else -span)
    if re.search(r"utc|(?<![a-z])gmt", title):
        return UTC
    if place := re.search(
        r"(?<![a-z])(africa|america|asia|atlantic|australia|europe|pacific)/[\w/-]+", title
    ):
        return next((ZoneInfo(name) for name in available_timezones() if name.casefold() == place[0]), None)
    if named := re.search(rf"[(\[ ]({'|'.join(_ZONE_NAMES)})[)\]]", title):
        # People write CET all year round, for the zone that has that offset in some season.
        seasons = {zone.utcoffset(datetime(2026, month, 1)) for month in (1, 7)}
        offsets = [timedelta(hours=hours) for hours in _ZONE_NAMES[named[1]]]
        return None if seasons & set(offsets) else timezone(offsets[0], named[1].upper())
    return None


def is_serial(cell: Cell) -> bool:
    number = read_number(cell) if is_number(cell) else None
    return bool(number and _SERIALS[0] <= number[0] < _SERIALS[1])


def is_unix_time(cell: Cell) -> bool:
    return bool(_UNIX_TIME.fullmatch(cell_text(cell)))


def is_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date) and cell.year in _YEARS
    text = tidy(cell)
    if _NUMERIC.fullmatch(text) or _ISO.fullmatch(text.upper()):
        return True
    named = (form.fullmatch(text) for form in _WITH_MONTH_NAME)
    return any(parts and parts["month"] not in ("d", "day", "days", "h") for parts in named)


def is_time_of_day(cell: Cell) -> bool:
    if isinstance(cell, str):
        return not is_number(cell) and bool(_TIME_OF_DAY.fullmatch(tidy(cell)))
    return isinstance(cell, time)


def is_whole_hour(cell: Cell) -> bool:
    return bool(re.fullmatch(r"[01]?\d|2[0-3]", cell_text(cell)))


def _clock(parts: re.Match[str]) -> time:
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        if hour > 23 or (hour > 12 and parts["half"] == "a"):
            raise ValueError(hour)
        hour = hour % 12 + (12 if parts["half"] == "p" else 0)
    zone = UTC if parts["utc"] else None
    if offset := parts["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
        zone = timezone(int(offset[0] + "1") * timedelta(hours=int(hours), minutes=int(minutes)))
    elif name := parts["zone"]:
        zone = timezone(timedelta(hours=_ZONE_NAMES[name][0]), name.upper())
    return time(hour, int(parts["minute"] or 0), int(parts["second"] or 0), tzinfo=zone)


def _written(text: str, order: DateOrder) -> datetime:
    if parts := _NUMERIC.fullmatch(text):
        first, second, third = int(parts["a"]), int(parts["b"]), int(parts["c"])
        if len(parts["a"]) > 2 or order == "year":
            year, month, day = first, second, third
        else:
            year, month, day = (third, second, first) if order == "day" else (third, first, second)
    elif parts := next(filter(None, (form.fullmatch(text) for form in _WITH_MONTH_NAME)), None):
        year, month, day = int(parts["year"]), _MONTHS.get(plain(parts["month"]), 0), int(parts["day"])
    else:
        raise ValueError(text)
    if year < 100:
        year += 2000 if year < 70 else 1900
    return datetime.combine(date(year, month, day), _clock(parts))


def read_wall(cell: Cell, order: DateOrder = "day") -> datetime:
    """A date with its time, to the second; aware only if the cell states an offset."""
    try:
        if isinstance(cell, date):
            wall = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        elif isinstance(cell, str) and _ISO.fullmatch(cell):
            try:
                wall = datetime.fromisoformat(cell)
            except ValueError:
                wall = _written(tidy(cell), order)
        elif isinstance(cell, str) and ":" in cell:
            wall = _written(tidy(cell), order)
        elif is_serial(cell) and (number := read_number(cell)):
            wall = DAY_ZERO + timedelta(days=number[0])
        elif unix := _UNIX_TIME.fullmatch(cell_text(cell)):
            wall = datetime.fromtimestamp(int(unix[1]), UTC)
        else:
            wall = _written(tidy(cell), order)
        if wall.year not in _YEARS:
            raise ValueError(wall)
    except ValueError:
        message = tr("“{text}” is not a date. Write it like 2026-04-30 14:00.", text=quoted(cell))
        raise InputError(message) from None
    return (wall + timedelta(seconds=0.5)).replace(microsecond=0) if wall.microsecond else wall


def with_time_of_day(day: datetime, cell: Cell) -> datetime:
    """A date from one column with the time from another."""
    try:
        if isinstance(cell, datetime):
            cell = cell.time()
        if isinstance(cell, float) and 0 <= cell < 1:
            cell = timedelta(days=cell)
        if is_whole_hour(cell):
            cell = time(int(cell_text(cell)))
        if isinstance(cell, time):
            cell = datetime.combine(date.min, cell) - datetime.min
        if isinstance(cell, timedelta) and cell.days == 0:
            return datetime.combine(day, time()) + timedelta(seconds=round(cell.total_seconds()))
        if parts := _TIME_OF_DAY.fullmatch(tidy(cell)):
            return datetime.combine(day, _clock(parts))
    except ValueError:
        pass
    raise InputError(tr("“{text}” is not a time of day. Write it like 14:00.", text=quoted(cell)))


def date_order(
    cells: Iterable[tuple[int, Cell]],
    title: str,
    options: ReadOptions,
    place: Callable[[int], Place],
    warnings: list[Problem],
    usual: DateOrder | None = None,
) -> DateOrder:
    """Day or month first, for a column of (row index, cell). `usual` is what an instrument writes."""
    if options.date_order:
        return options.date_order
    dates = [
        (index, parts)
        for index, cell in cells
        if isinstance(cell, str) and not cell[:4].isdigit() and (parts := _NUMERIC.fullmatch(tidy(cell)))
        if len(parts["a"]) < 3
    ]
    if not dates:
        return "day"
    if stated := re.search(r"(?<![a-z])(dd?|tt|mm?|yy)[-/.](dd?|mm?)[-/.]", title.casefold()):
        return "month" if stated[1][0] == "m" else "year" if stated[1] == "yy" else "day"
    if all(len(p["c"]) == 2 for _, p in dates) and _count(dates, "a") < min(3, _count(dates, "c")):
        raise _ask_order(place(dates[0][0]), dates[0][1][0], ("year", "day", "month"))
    days = next((found for found in dates if int(found[1]["a"]) > 12 >= int(found[1]["b"])), None)
    months = next((found for found in dates if int(found[1]["b"]) > 12 >= int(found[1]["a"])), None)
    if days and months:
        message = tr(
            "“{one}” has the month first, but “{other}” in row {row} has the day first.",
            one=months[1][0],
            other=days[1][0],
            row=days[0] + 1,
        )
        raise refusal(place(months[0]), message)
    if days or months:
        return "day" if days else "month"
    doubt = next(((i, p) for i, p in dates if int(p["a"]) != int(p["b"]) and int(p["a"]) <= 12), None)
    if doubt is None:
        return "day"
    index, parts = doubt
    # No country writes the month first with points between.
    order = "day" if parts["gap"] == "." else usual
    if order is None:
        raise _ask_order(place(index), parts[0], ("day", "month"))
    message = tr("“{text}” is read as {date}.", text=parts[0], date=_spelled(parts[0], order))
    warnings.append(note(place(index), message))
    return order


def _count(dates: list[tuple[int, re.Match[str]]], part: str) -> int:
    return len({parts[part] for _, parts in dates})


def _spelled(text: str, order: DateOrder) -> str:
    try:
        wall = read_wall(text, order)
    except InputError:
        return ""
    return f"{wall.day} {wall:%B %Y}"


def _ask_order(place: Place, text: str, orders: tuple[DateOrder, ...]) -> Question:
    choices = [Choice("date_order", order, _spelled(text, order)) for order in orders]
    return Question(
        place,
        tr("The order of day and month in “{text}” cannot be told from the file.", text=text),
        [choice for choice in choices if choice.outcome] or choices,
    )


def with_zone_settled(wall: datetime, zone: ZoneInfo) -> datetime:
    """A name such as CST, which stands for several zones, is taken to mean this one if it can."""
    offsets = _ZONE_NAMES.get((wall.tzname() or "").casefold(), ()) if type(wall.tzinfo) is timezone else ()
    if len(offsets) < 2:
        return wall
    for hours in offsets:
        meant = wall.replace(tzinfo=timezone(timedelta(hours=hours)))
        if meant.astimezone(zone).utcoffset() == meant.utcoffset():
            return meant
    message = tr(
        "“{name}” stands for several time zones, and not for {zone}. Name the file's zone.",
        name=wall.tzname(),
        zone=zone.key,
    )
    raise InputError(message)


def swapped(wall: datetime) -> datetime:
    return wall.replace(month=wall.day, day=wall.month)


def moment(wall: datetime, zone: ZoneInfo, options: ReadOptions, place: Callable[[], Place]) -> datetime:
    """The wall-clock time in UTC."""
    if wall.tzinfo:
        return with_zone_settled(wall, zone).astimezone(UTC)
    offset = zone.utcoffset(wall)
    if offset is not None and offset == zone.utcoffset(wall.replace(fold=1)):
        return (wall - offset).replace(tzinfo=UTC)
    found = moments(wall, zone)
    shown = f"{wall:%Y-%m-%d %H:%M}"
    if not found:
        raise InputError(
            tr(
                "{time} never occurs in {zone}: the clocks skip that hour. Mend it, or name another zone.",
                time=shown,
                zone=zone.key,
            )
        )
    if options.repeated_hour:
        return found[0 if options.repeated_hour == "first" else -1]
    raise Question(
        place(),
        tr("{time} occurs twice in {zone}, because the clocks go back.", time=shown, zone=zone.key),
        [
            Choice("repeated_hour", "first", tr("before the change, {time:%H:%M} UTC", time=found[0])),
            Choice("repeated_hour", "second", tr("after the change, {time:%H:%M} UTC", time=found[-1])),
        ],
    )
