"""A batch's state in a few words, as the clock now stands."""

from dataclasses import dataclass, replace
from datetime import datetime

from harvest_desktop.model import clock
from harvest_desktop.model.clock import written
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.books.outcomes import ON_TIME_PERIODS
from harvest_desktop.plant.reporting.history import outcome_word
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.ui.batches.desk import Case
from harvest_desktop.ui.kit.times import clock_time, duration
from harvest_desktop.ui.kit.widgets import Tone

_MINUTE = 1 / 60


@dataclass(frozen=True)
class Status:
    """`brief` is the detail as it fits in the list."""

    headline: str
    detail: str = ""
    brief: str = ""
    tone: Tone = "plain"
    out_of_date: bool = False


def at_age(batch: StoredBatch, hours: float, now: datetime) -> str:
    """The clock time of an age, or the age itself where the inoculation time is unknown."""
    moment = batch.time_at(hours)
    return clock_time(moment, batch.zone, now) if moment else tr("{hours} h", hours=figure(hours, 4))


def _harvest(batch: StoredBatch, product: Product, advice: Advice, age: float, now: datetime) -> Status:
    due = advice.hours + (advice.harvest_in_hours or 0)
    time, late = at_age(batch, due, now), age - due
    if late < -_MINUTE:
        return Status(tr("Harvest at {time}", time=time), tr("In {span}", span=duration(late)), "", "good")
    if late <= max(1.0, ON_TIME_PERIODS * product.period_hours):
        sampled = at_age(batch, advice.hours, now)
        return Status(tr("Harvest now"), tr("From the sample of {time}", time=sampled), "", "good")
    detail = tr(
        "Harvest was advised for {time}, {span} ago. Harvest, or add a new sample.",
        time=time,
        span=duration(late),
    )
    return Status(tr("Harvest overdue"), detail, tr("since {time}", time=time), "warn", out_of_date=True)


def _continue(batch: StoredBatch, product: Product, advice: Advice, age: float, now: datetime) -> Status:
    due = advice.hours + (advice.next_sample_in_hours or 0)
    time, late = at_age(batch, due, now), age - due
    brief = tr("sample {time}", time=time)
    if late < -_MINUTE:
        return Status(
            tr("Continue"), tr("Next sample {time}, in {span}", time=time, span=duration(late)), brief
        )
    if late <= ON_TIME_PERIODS * product.period_hours + product.lead_hours and age <= product.max_hours:
        return Status(
            tr("Sample due"), tr("The advice to continue holds until {time}.", time=time), brief, "warn"
        )
    if age > product.max_hours:
        latest = at_age(batch, product.max_hours, now)
        detail = tr("The latest harvest time was {time}. Harvest, or add the missing samples.", time=latest)
        return Status(
            tr("Harvest overdue"), detail, tr("since {time}", time=latest), "warn", out_of_date=True
        )
    detail = tr("The advice to continue held until {time}, {span} ago.", time=time, span=duration(late))
    return Status(tr("Sample overdue"), detail, tr("since {time}", time=time), "warn", out_of_date=True)


def status_of(batch: StoredBatch, case: Case | None, now: datetime) -> Status:
    if not batch.running:
        ended = written(batch.ended_at, batch.zone)
        return Status(outcome_word(batch), ended, ended[:10])
    if case is None or case.problem:
        return Status(
            tr("No advice"),
            case.problem or "" if case else tr("The records cannot be read just now."),
            "",
            "bad",
        )
    if case.calculating:
        return Status(tr("Calculating…"), tr("Weighing harvest against waiting"))
    advice, product = case.advice, case.request.product
    if advice is None:
        return Status(tr("No sample yet"), tr("Type the first sample below the charts."))
    if advice.action == "failed":
        return Status(tr("Failed"), tr("Check the value, then record the failure."), "", "bad")
    age = clock.hours_between(batch.inoculated_at, now) if batch.inoculated_at else advice.hours
    status = (_harvest if advice.action == "harvest" else _continue)(batch, product, advice, age, now)
    if advice.cautions and not status.out_of_date:
        tone = "warn" if advice.action == "harvest" else status.tone
        status = replace(status, brief=status.brief or tr("read the caution"), tone=tone)
    if advice.basis == "rule of thumb" and not status.out_of_date:
        return replace(
            status, brief=tr("rule of thumb"), tone="warn" if advice.action == "harvest" else status.tone
        )
    return status
