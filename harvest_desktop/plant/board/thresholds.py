"""The one rule for urgency, from the hours left and the chance of loss, and the values that it is given."""

import math
from datetime import datetime
from functools import cached_property

from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.running import NOTABLE_RISK, RunningBatch
from harvest_desktop.plant.board.times import at_age
from harvest_desktop.plant.repositories.departures import ON_TIME_PERIODS
from harvest_desktop.plant.values import AlertGrounds, Urgency

# Hours left at which a harvest is due now, and soon.
NOW_HOURS, SOON_HOURS = 1.0, 8.0
PROBABLY = 0.5
MINUTE = 1 / 60


def urgency_of(hours_left: float = math.inf, loss_risk: float | None = None) -> Urgency:
    """From the hours until a harvest's deadline, and the chance of losing the batch before people act."""
    if hours_left <= NOW_HOURS or (loss_risk or 0) > PROBABLY:
        return Urgency.NOW
    return Urgency.SOON if hours_left <= SOON_HOURS or (loss_risk or 0) >= NOTABLE_RISK else Urgency.NONE


def most_urgent(*urgencies: Urgency) -> Urgency:
    return max(urgencies, key=lambda each: each.rank)


def risk_grounds(risk: float | None) -> AlertGrounds:
    return {
        Urgency.NONE: AlertGrounds.NONE,
        Urgency.SOON: AlertGrounds.AT_RISK,
        Urgency.NOW: AlertGrounds.AT_RISK | AlertGrounds.PROBABLY_LOST,
    }[urgency_of(loss_risk=risk)]


class BatchAtTime:
    """A batch at one time, with what every judgement needs."""

    def __init__(self, running: RunningBatch, now: datetime) -> None:
        self.running, self.product, self.now, self.age = running, running.product, now, running.age(now)
        self.advice, self.grace = running.advice, ON_TIME_PERIODS * running.product.period_hours

    def time(self, hours: float) -> str:
        return at_age(self.running.batch, hours, self.now, self.product)

    def loss_by(self, hours: float) -> float | None:
        return self.advice.loss_by(max(hours, self.age)) if self.advice else None

    @cached_property
    def safe_until(self) -> float:
        advice = self.advice
        return advice.hours + advice.safe_hours if advice and advice.safe_hours is not None else math.inf

    @cached_property
    def times(self) -> HarvestTimes:
        return HarvestTimes(self.product, self.running.batch.start, self.age, self.running.line_taken)

    @cached_property
    def next_open(self) -> float:
        """The first age from now on at which the calendar and the line allow a harvest."""
        return self.times.next_open(self.age)
