"""Clock times. Moments are aware and compared in UTC, so that a clock change never bends an age."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import tzlocal


def now() -> datetime:
    return datetime.now(UTC)


def local_zone() -> ZoneInfo:
    """This computer's time zone, or UTC where it names none."""
    try:
        return ZoneInfo(tzlocal.get_localzone_name() or "UTC")
    except (LookupError, ValueError, OSError):
        return ZoneInfo("UTC")


def moments(wall: datetime, zone: ZoneInfo) -> list[datetime]:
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
    return local.strftime("%Y-%m-%d %H:%M" + (" %z" if repeated else ""))
