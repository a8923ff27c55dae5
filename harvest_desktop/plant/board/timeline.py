"""A running batch's coming hours: its samples, its harvest, and when none can start."""

from dataclasses import dataclass
from datetime import datetime

from harvest_desktop.planning.schedule import HarvestTimes, stage_at
from harvest_desktop.plant.board.urgency import BoardRow

Span = tuple[float, float]
_MOST_PLANNED = 48


@dataclass(frozen=True)
class Timeline:
    """All in hours from now. `likely` is where a batch that goes on will probably be harvested."""

    drawn: tuple[float, ...] = ()
    planned: tuple[float, ...] = ()
    harvest: Span | None = None
    likely: Span | None = None
    closed: tuple[Span, ...] = ()


def _planned(row: BoardRow, until: float) -> list[float]:
    running, status, product = row.running, row.status, row.running.product
    if status.span or status.state in ("failed", "harvest overdue", "calculating", "no advice"):
        return []
    advice, last = running.advice, max((sample.hours for sample in running.samples), default=0.0)
    step = (
        advice.next_sample_in_hours if advice and advice.hours >= last else stage_at(product, last).step_hours
    )
    ages: list[float] = []
    while step and last + step <= until and len(ages) < _MOST_PLANNED:
        ages.append(last := last + step)
        step = stage_at(product, last).step_hours
    return ages


def _closed(row: BoardRow, first: float, last: float) -> list[Span]:
    product, start = row.running.product, row.running.batch.start
    if not (product.calendar and start):
        return []
    times, spans = HarvestTimes(product, start, last), []
    while first < last:
        opens, closes = times.opening(first)
        if opens > first:
            spans.append((first, min(opens, last)))
        first = closes + 0.001
    return spans


def timeline_of(row: BoardRow, now: datetime, back: float, ahead: float) -> Timeline:
    """Empty for a batch with no clock time."""
    if not row.running.batch.inoculated_at:
        return Timeline()
    age, advice, span = row.running.age(now), row.running.advice, row.status.span
    outlook = advice.outlook if advice and advice.action == "continue" else None
    return Timeline(
        tuple(sample.hours - age for sample in row.running.samples if sample.hours >= age - back),
        tuple(hours - age for hours in _planned(row, age + ahead)),
        (span[0] - age, span[1] - age) if span else None,
        (outlook.hours_low - age, outlook.hours_high - age) if outlook else None,
        tuple((a - age, b - age) for a, b in _closed(row, max(age - back, 0), age + ahead)),
    )
