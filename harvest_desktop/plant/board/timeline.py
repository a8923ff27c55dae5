"""A running batch's coming hours: its samples, its harvest, and when none can start."""

import math
from dataclasses import dataclass
from datetime import datetime

from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.planning.schedule import HarvestTimes, Schedule
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.urgency import BoardRow

Span = tuple[float, float]
_MOST_PLANNED = 48


@dataclass(frozen=True)
class Timeline:
    """One row's marks, in hours from now. `likely` is where a batch that goes on will be harvested."""

    drawn: tuple[float, ...] = ()
    planned: tuple[float, ...] = ()
    harvest: Span | None = None
    likely: Span | None = None
    closed: tuple[Span, ...] = ()
    booked: Span | None = None


def _planned(row: BoardRow, until: float) -> list[float]:
    """The ages of the samples to come, up to the harvest."""
    running, status = row.running, row.status
    if status.sample_due is None or status.state == State.NO_ADVICE:
        return []
    until = min(until, status.span[0] if status.span else math.inf, running.booked_hours or math.inf)
    schedule, ages = Schedule(running.product, running.batch.start), [status.sample_due]
    while len(ages) < _MOST_PLANNED and (
        step := schedule.step_hours(ages[-1], schedule.routine_gap(ages[-1]))
    ):
        if ages[-1] + step > until:
            break
        ages.append(ages[-1] + step)
    return ages


def closed_spans(product: Product, start: datetime | None, first: float, last: float) -> list[Span]:
    """When the calendar allows no harvest between these ages of a batch."""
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
    booked = row.running.booked_hours
    outlook = advice.outlook if advice and advice.action == "continue" and booked is None else None
    likely = (outlook.hours_low - age, outlook.hours_high - age) if outlook else None
    if row.running.planned_at and not span:
        start = clock.hours_between(now, row.running.planned_at)
        likely = start, start + row.running.product.harvest_hours
    return Timeline(
        tuple(sample.hours - age for sample in row.running.samples if sample.hours >= age - back),
        tuple(
            hours - age
            for hours in _planned(row, min(outlook.hours_high if outlook else math.inf, age + ahead))
            if hours <= age + ahead
        ),
        (span[0] - age, span[1] - age) if span else None,
        likely,
        tuple(
            (a - age, b - age)
            for a, b in closed_spans(
                row.running.product, row.running.batch.start, max(age - back, 0), age + ahead
            )
        ),
        None if booked is None else (booked - age, booked - age + row.running.product.harvest_hours),
    )
