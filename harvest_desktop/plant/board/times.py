"""Clock times as people read them."""

from datetime import datetime
from zoneinfo import ZoneInfo

from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.model.typed_time import day_names
from harvest_desktop.plant.values import Alert, StoredBatch
from harvest_desktop.text import figure, tr


def day_name(local: datetime) -> str:
    return day_names()[local.weekday()]


def clock_time(moment: datetime, zone: ZoneInfo, now: datetime) -> str:
    """`14:00` today, `Tue 14:00` within the week, otherwise with its date. Another zone is named."""
    local = moment.astimezone(zone)
    days = abs((local.date() - now.astimezone(zone).date()).days)
    day = f"{local:%Y-%m-%d} " if days > 5 else f"{day_name(local)} " if days else ""
    return f"{day}{local:%H:%M}{clock.zone_mark(local)}"


def day_and_time(moment: datetime, zone: ZoneInfo, now: datetime) -> str:
    """`Tue 14:00`, and beyond the coming six days with its date: `Tue 11-17 14:00`."""
    local = moment.astimezone(zone)
    days = (local.date() - now.astimezone(zone).date()).days
    date = "" if 0 <= days < 7 else f" {local:%m-%d}"
    return f"{day_name(local)}{date} {local:%H:%M}{clock.zone_mark(local)}"


def at_age(batch: StoredBatch, hours: float, now: datetime, product: Product | None = None) -> str:
    """The clock time of an age, or the age itself where the inoculation time is unknown."""
    if moment := batch.time_at(hours):
        return clock_time(moment, batch.zone, now)
    return product.age(hours, 4) if product else tr("{hours} h", hours=figure(hours, 4))


def day_at_age(batch: StoredBatch, hours: float, now: datetime, product: Product) -> str:
    """`today` or `on Thu`, for a time that is known only roughly. A short run gets the hour too."""
    if not (moment := batch.time_at(hours)):
        return tr("at about {age}", age=product.age(round(hours)))
    local = moment.astimezone(batch.zone)
    if product.period_hours < 12:
        return tr("around {time}", time=clock_time(local.replace(minute=0), batch.zone, now))
    is_today = local.date() == now.astimezone(batch.zone).date()
    return tr("today") if is_today else tr("on {day}", day=day_name(local))


def duration(hours: float) -> str:
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    if whole >= 72:
        return tr("{days} days", days=round(whole / 24))
    if 0 < whole < 10 and minutes:
        return tr("{hours} h {minutes} min", hours=whole, minutes=minutes)
    return tr("{hours} h", hours=round(abs(hours))) if whole else tr("{minutes} min", minutes=minutes)


def alert_state(alert: Alert, now: datetime) -> str:
    zone = clock.local_zone()
    if alert.calls(now):
        return tr("Not acknowledged")
    if alert.until:
        until = clock_time(alert.until, zone, now)
        return tr(
            "Put off until {time} by {name}: {reason}",
            time=until,
            name=alert.person,
            reason=alert.entered.reason,
        )
    return tr(
        "Acknowledged by {name}, {time}", name=alert.person, time=clock_time(alert.entered.at, zone, now)
    )
