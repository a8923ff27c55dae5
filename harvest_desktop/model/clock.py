"""Clock times. Moments are aware and compared in UTC, so that a clock change never bends an age."""

import os
import time
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import tzlocal

from harvest_desktop.text import tr

# Time servers nudge a clock by less than this.
CLOCK_SLACK = timedelta(minutes=1)


def now() -> datetime:
    return datetime.now(UTC)


def _keeps_this_computers_time(zone: ZoneInfo) -> bool:
    stamps = (time.time() + day * 86_400 for day in range(-180, 186, 3))
    return all(
        datetime.fromtimestamp(at, zone).utcoffset() == timedelta(seconds=time.localtime(at).tm_gmtoff)
        for at in stamps
    )


@cache
def _zone_by_offsets(_setting: str) -> ZoneInfo | None:
    """For a computer that gives rules and no name, as `TZ=CET-1CEST,M3.5.0,M10.5.0/3` does."""
    names = sorted(available_timezones(), key=lambda name: (name != time.tzname[0], "/" not in name, name))
    return next(filter(_keeps_this_computers_time, map(ZoneInfo, names)), None)


def _named_zone() -> ZoneInfo | None:
    try:
        return (
            ZoneInfo(name)
            if (name := os.environ.get("TZ", "").lstrip(":") or tzlocal.get_localzone_name())
            else None
        )
    except (LookupError, ValueError, OSError):
        return None


def local_zone() -> ZoneInfo:
    """This computer's time zone; where it names none, one that keeps its time; or else UTC."""
    return _named_zone() or _zone_by_offsets(os.environ.get("TZ", "")) or ZoneInfo("UTC")


def zone_warning() -> str:
    """Empty unless the zone is a guess that a person should check."""
    if _named_zone() or (not os.environ.get("TZ") and time.tzname == ("UTC", "UTC")):
        return ""
    return tr(
        "This computer names no known time zone, so {zone} is used. Check the times shown, "
        "and have its time zone set by name.",
        zone=local_zone().key,
    )


def zone_mark(local: datetime) -> str:
    """What goes beside a time to name its zone, where this computer's clock shows another."""
    is_ours = local.utcoffset() == local.astimezone(local_zone()).utcoffset()
    return "" if is_ours else f" {local:%Z}" if local.strftime("%Z").isalpha() else f" UTC{local:%z}"


def moments(wall: datetime, zone: tzinfo) -> list[datetime]:
    """What a wall-clock time can mean, in UTC: one moment, two in a repeated hour, none in a skipped one."""
    candidates = {wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(moment for moment in candidates if moment.astimezone(zone).replace(tzinfo=None) == wall)


def hours_between(start: datetime, end: datetime) -> float:
    return (end.astimezone(UTC) - start.astimezone(UTC)).total_seconds() / 3600


def hours_after(start: datetime, hours: float) -> datetime:
    return start.astimezone(UTC) + timedelta(seconds=round(hours * 3600))


def written(moment: datetime | None, zone: ZoneInfo) -> str:
    """Date and time to the minute. In the hour that occurs twice, the offset says which is meant."""
    if moment is None:
        return ""
    local = moment.astimezone(zone)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%Y-%m-%d %H:%M}" + (f" {local:%z}" if repeated else "")


def shown(moment: datetime | None, zone: ZoneInfo) -> str:
    """As `written`, and with the zone where that is not this computer's."""
    return written(moment, zone) + zone_mark(moment.astimezone(zone)) if moment else ""
