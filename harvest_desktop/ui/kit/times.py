"""Clock times as people read them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from PySide6.QtCore import QLocale

from harvest_desktop.text import tr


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
