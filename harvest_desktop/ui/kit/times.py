"""Clock times as people read them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from PySide6.QtCore import QLocale

from harvest_desktop.text import tr


def date_and_time(moment: datetime | None, zone: ZoneInfo) -> str:
    """In the hour that occurs twice, the offset says which is meant."""
    if moment is None:
        return ""
    local = moment.astimezone(zone)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%Y-%m-%d %H:%M" + (" %z" if repeated else ""))


def clock_time(moment: datetime, zone: ZoneInfo, now: datetime) -> str:
    """`14:00` today, `Tue 14:00` within the week, otherwise with its date."""
    local = moment.astimezone(zone)
    days = abs((local.date() - now.astimezone(zone).date()).days)
    if days > 5:
        return local.strftime("%Y-%m-%d %H:%M")
    day = QLocale().dayName(local.isoweekday(), QLocale.FormatType.ShortFormat)
    return f"{day} {local:%H:%M}" if days else f"{local:%H:%M}"


def duration(hours: float) -> str:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    if whole >= 72:
        return tr("{days} days", days=round(whole / 24))
    if whole and minutes:
        return tr("{hours} h {minutes} min", hours=whole, minutes=minutes)
    return tr("{hours} h", hours=whole) if whole else tr("{minutes} min", minutes=minutes)
