"""Notice of a harvest: how early one can start, and which deadline holds, given the advice so far.

Each stored advice carries a `HarvestNotice`, worked out from the one before it. All times are ages in hours.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.schedule import HarvestTimes, Schedule
from harvest_desktop.plant.common import GRACE_HOURS
from harvest_desktop.plant.values import HarvestNotice, StoredAdvice

# Times this close are the same time to the people who harvest.
SAME_HOURS = 0.25
# A result is late once the lead time has passed, but never within this long of its sample.
_LATE_HOURS = 1.0
_DIGITS, _A_SECOND = 6, 1 / 3600


def advised_span(advice: Advice) -> tuple[float, float, float]:
    """The earliest, the best and the latest start of an advised harvest."""
    best = advice.hours + (advice.harvest_in_hours or 0)
    first, last = (
        best if delay is None else advice.hours + delay
        for delay in (advice.harvest_from_hours, advice.harvest_by_hours)
    )
    return first, best, last


def closing_hours(
    product: Product, start: datetime | None, advice: Advice, taken: Sequence[LineUse] = ()
) -> float:
    """The age from which the calendar or the line no longer allows the advised harvest. Infinite if never."""
    if advice.action != "harvest" or not (start and (product.calendar or taken)):
        return math.inf
    best = advised_span(advice)[1]
    times = HarvestTimes(product, None if advice.exception else start, best, taken)
    # A booking can lie outside the calendar.
    return times.opening(best)[1] + GRACE_HOURS if times.next_open(best) == best else math.inf


def notice_of(stored: StoredAdvice, product: Product) -> HarvestNotice:
    """An advice of an earlier format has none stored, and starts its own."""
    if stored.advice.action == "harvest" and stored.notice.deadline_hours is None:
        return HarvestNotice(stored.advice.hours + product.lead_hours, advised_span(stored.advice)[2])
    return stored.notice


def ready_hours(request: Request, notice_hours: float | None, age_hours: float) -> float | None:
    """The earliest start for an advice given at this age. None is one lead time after the latest result.

    `notice_hours` is when the notice ends that a booking or earlier advice gave.
    """
    # An advice counts from a probe's latest reading too, and notice must not start afresh with each.
    product, drawn = request.product, request.batch.latest_hours
    usual = drawn + product.lead_hours
    ready = max(min(usual, notice_hours if notice_hours is not None else math.inf), drawn)
    times = HarvestTimes(product, request.batch.start, age_hours, request.commitments.line_taken)
    if age_hours > min(max(ready, drawn + _LATE_HOURS), times.opening(ready)[1]):
        # That time has passed. Unless notice is running, it starts only now.
        ready = age_hours + product.lead_hours if notice_hours is None else max(age_hours, notice_hours)
    elif notice_hours is not None and notice_hours >= usual:
        ready = usual
    return None if math.isclose(ready, usual, abs_tol=1e-9) else round(ready, _DIGITS)


def _wants_no_harvest_soon(request: Request, advice: Advice, age_hours: float) -> bool:
    """Whether it continues by choice, and not only because the calendar is closed or the line taken."""
    if advice.basis != "limit":
        return True
    taken = request.commitments.line_taken
    opens = HarvestTimes(request.product, request.batch.start, age_hours, taken).next_open(age_hours)
    return bool(advice.outlook and advice.outlook.hours_low > opens + request.product.period_hours / 2)


def notice_after(
    before: StoredAdvice | None, request: Request, advice: Advice, age_hours: float, has_new_values: bool
) -> HarvestNotice:
    """The notice once `advice` follows `before`, at this age. `has_new_values` is since that one."""
    product, start, commitments = request.product, request.batch.start, request.commitments
    notice = notice_of(before, product) if before else HarvestNotice()
    # The minutes of grace are for a harvest that is starting. A new advice can no longer name that time.
    if (
        before
        and age_hours
        > closing_hours(product, start, before.advice, commitments.line_taken) - GRACE_HOURS + _A_SECOND
    ):
        notice = replace(notice, missed_hours=notice.deadline_hours)
    if commitments.booked_hours is not None and commitments.booked_hours >= age_hours - GRACE_HOURS:
        notice = replace(notice, missed_hours=None)
    if advice.action == "failed":
        return notice
    if advice.action == "continue":
        is_called_off = has_new_values and _wants_no_harvest_soon(request, advice, age_hours)
        return HarvestNotice() if is_called_off or notice.missed_hours is None else notice
    _, best, deadline = advised_span(advice)
    soonest = advice.hours + Schedule(product, start, commitments).soonest_harvest(advice.hours)
    is_booked = bool(advice.booking and advice.booking.keep)
    # Only an advice that prefers a later time puts the deadline off. A wider span alone does not.
    if (
        notice.deadline_hours is not None
        and not is_booked
        and best <= max(notice.deadline_hours, soonest) + SAME_HOURS
    ):
        deadline = min(deadline, notice.deadline_hours)
    ends = advice.hours + commitments.notice_left(advice.hours, product.lead_hours)
    if notice.notice_hours is not None:
        ends = min(ends, notice.notice_hours)
    return HarvestNotice(ends, deadline, notice.missed_hours)
