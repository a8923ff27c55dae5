"""A time as an operator types it: nothing for now, `14:30`, `2026-10-25 14:30`, `2 h ago`, or an age."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import parse_number
from harvest_desktop.model.product import MOST_HOURS
from harvest_desktop.text import tr

_CLOCK = re.compile(r"(\d{1,2}):(\d\d)")
_WEEKDAY = re.compile(r"(\w+) +(\d{1,2}):(\d\d)")
_DATED = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)[ T]+(\d\d?):(\d\d)(?::(\d\d))? *([+-]\d\d:?\d\d)?")
_HOURS = re.compile(r"(.*?)(?:h|hours?)")
_DAYS = re.compile(r"(.*?\d) *(?:d|days?)|(?:d|day) *(\d.*)")
_SPAN = r"(?:([\d.,]+) *(?:h|hrs?|hours?))? *(?:([\d.,]+) *(?:m|mins?|minutes?))?"
_AGO, _IN = re.compile(rf"{_SPAN} *ago|- *{_SPAN}"), re.compile(rf"(?:in|\+) *{_SPAN}")
# Further ahead than this, a time without a date can only mean yesterday.
_AHEAD = timedelta(hours=6)
_JUST_PAST = timedelta(minutes=30)
_YEARS = range(1971, 3000)


def _hours_from_now(text: str) -> float | None:
    """Of `2 h ago`, `-90 min` or `in 1 h 30 min`."""
    for pattern, sign in ((_AGO, -1), (_IN, 1)):
        if (match := pattern.fullmatch(text)) and any(parts := match.groups()):
            hours = sum(parse_number(part) / 60 ** (place % 2) for place, part in enumerate(parts) if part)
            return sign * min(hours, MOST_HOURS)
    return None


def parse_age(text: str) -> float | None:
    """The hours of `15 h`, `12.5 d` or `day 12`; None where the text is not an age."""
    text = text.strip().lower()
    if _hours_from_now(text) is not None:
        return None
    if match := _HOURS.fullmatch(text):
        hours = parse_number(match[1])
    elif match := _DAYS.fullmatch(text):
        hours = round(24 * parse_number(match[1] or match[2]), 9)
    else:
        return None
    if not 0 <= hours <= MOST_HOURS:
        raise InputError(tr("An age must be between 0 and {most} h.", most=MOST_HOURS))
    return hours


def day_names() -> tuple[str, ...]:
    return tr("Mon"), tr("Tue"), tr("Wed"), tr("Thu"), tr("Fri"), tr("Sat"), tr("Sun")


def _wall_time(text: str, local_now: datetime, ahead: bool) -> datetime | None:
    with suppress(ValueError):
        if match := _CLOCK.fullmatch(text):
            today = local_now.replace(hour=int(match[1]), minute=int(match[2]), second=0, microsecond=0)
            if ahead:
                return today + timedelta(days=local_now - today > _JUST_PAST)
            return today - timedelta(days=today - local_now > _AHEAD)
        if (match := _WEEKDAY.fullmatch(text)) and match[1].casefold() in (
            names := [n.casefold() for n in day_names()]
        ):
            today = local_now.replace(hour=int(match[2]), minute=int(match[3]), second=0, microsecond=0)
            days = names.index(match[1].casefold()) - today.weekday()
            return today + timedelta(days=days % 7 if ahead else -(-days % 7))
        if (match := _DATED.fullmatch(text)) and int(match[1]) in _YEARS:
            year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
            offset = datetime.strptime(match[7], "%z").tzinfo if match[7] else None
            return datetime(year, month, day, hour, minute, second, tzinfo=offset)
    return None


def parse_moments(
    text: str, zone: ZoneInfo, now: datetime, inoculated_at: datetime | None = None, ahead: bool = False
) -> list[datetime]:
    """What the text can mean: one moment, or two in the hour that a clock change repeats.

    A time without a date is one just past or, with `ahead`, the next.
    """
    text = text.strip()
    if text.lower() in ("", "now", tr("now")):
        return [now]
    if (hours := _hours_from_now(text.lower())) is not None:
        return [clock.hours_after(now, hours)]
    if inoculated_at and (hours := parse_age(text)) is not None:
        return [clock.hours_after(inoculated_at, hours)]
    wall = _wall_time(text, now.astimezone(zone).replace(tzinfo=None), ahead)
    if wall is None:
        if inoculated_at:
            raise InputError(
                tr(
                    "“{text}” is not a time. Type 14:30, 2026-03-31 14:30, 2 h ago, or an age like 15 h.",
                    text=text,
                )
            )
        raise InputError(tr("“{text}” is not a time. Type 14:30 or 2026-03-31 14:30.", text=text))
    moments = [wall.astimezone(UTC)] if wall.tzinfo else clock.moments(wall, zone)
    if not moments:
        message = tr(
            "{time} never occurred in {zone}: the clocks went forward then.",
            time=f"{wall:%Y-%m-%d %H:%M}",
            zone=zone.key,
        )
        raise InputError(message)
    return moments
