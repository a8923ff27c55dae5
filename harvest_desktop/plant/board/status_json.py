"""A row of the board as JSON, for `harvest status` and for the published copy."""

from datetime import datetime
from zoneinfo import ZoneInfo

from harvest_desktop.plant.board.urgency import BoardRow


def iso_time(moment: datetime | None, zone: ZoneInfo) -> str | None:
    return moment.astimezone(zone).isoformat(timespec="seconds") if moment else None


def status_json(row: BoardRow, now: datetime) -> dict[str, object]:
    batch, advice, booking = row.running.batch, row.running.advice, row.running.booking
    return {
        "batch": batch.name,
        "product": batch.product_name,
        "bioreactor": batch.bioreactor,
        "state": row.status.state,
        "urgency": row.status.urgency,
        "due_at": iso_time(row.due_at, batch.zone),
        "cautions": row.cautions,
        "headline": row.status.headline,
        "detail": row.status.whole_detail,
        "action": advice.action if advice else None,
        "failure_risk": advice.failure_risk if advice else None,
        "loss_risk": row.status.loss_risk,
        "booked_for": iso_time(booking.starts_at if booking else None, batch.zone),
        "awaited": [
            {
                "key": each.key,
                "drawn_at": iso_time(each.drawn_at, batch.zone),
                "overdue": each.is_overdue(now),
            }
            for each in row.awaited
        ],
    }
