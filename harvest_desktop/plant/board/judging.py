"""A running batch's status as the clock now stands. This is the one place that decides urgency.

The harvest, the samples, the results at the lab and the risk are each judged on their own, from values. The
most serious becomes the headline, and the others stay in view as notes.
"""

from dataclasses import replace
from datetime import datetime
from functools import reduce
from operator import or_

from harvest_desktop.planning.advice import WORRYING_RISK
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.harvest_status import HarvestJudge
from harvest_desktop.plant.board.running import NOTABLE_RISK, RunningBatch
from harvest_desktop.plant.board.sample_status import SamplingJudge
from harvest_desktop.plant.board.status import Cause, State, Status
from harvest_desktop.plant.board.times import at_age, day_at_age
from harvest_desktop.plant.values import Urgency
from harvest_desktop.text import percent, tr

# A limit or a planned harvest is named on the row once it is this near.
_NAMED_HOURS, _LATEST_PERIODS = 72.0, 1.5
# Which of two equally urgent statuses leads the row. Those not listed come last.
_LEADING = (State.HARVEST_OVERDUE, State.HARVEST, State.AT_RISK, State.SAMPLE_OVERDUE, State.RESULT_OVERDUE)


def limit_ahead(running: RunningBatch, now: datetime) -> str:
    """The day on which the nearest limit will probably be reached, if within three days. Otherwise empty."""
    advice, nearest = running.advice, running.nearest
    if not (advice and nearest and advice.nearest_limit_hours and nearest.key == advice.nearest_limit):
        return ""
    hours, age = advice.hours + advice.nearest_limit_hours, running.age(now)
    return (
        day_at_age(running.batch, max(hours, age), now, running.product)
        if hours <= age + _NAMED_HOURS
        else ""
    )


def limit_note(running: RunningBatch, now: datetime) -> str:
    if not ((nearest := running.nearest) and (day := limit_ahead(running, now))):
        return ""
    limit = nearest.amount(nearest.limit, 6)
    return tr("{name} probably reaches {limit} {day}.", name=nearest.name, limit=limit, day=day)


def _outlook_notes(running: RunningBatch, now: datetime, is_risk_named: bool) -> list[str]:
    """What a batch that goes on is heading for."""
    notes, booked = [], running.booked_hours
    if booked is not None:
        notes.append(tr("Harvest booked {time}.", time=at_age(running.batch, booked, now)))
        verdict = running.advice.booking if running.advice else None
        if verdict and (likely := verdict.likely_hours) is not None:
            is_earlier = likely < booked
            notes.append(
                tr("It may have to move earlier.") if is_earlier else tr("It may have to move later.")
            )
    elif (
        running.planned_at and (planned := running.age(running.planned_at)) <= running.age(now) + _NAMED_HOURS
    ):
        is_open = HarvestTimes(running.product, running.batch.start, planned).next_open(planned) == planned
        text = tr("Harvest planned {time}.") if is_open else tr("Harvest planned {time}, as an exception.")
        notes.append(text.format(time=at_age(running.batch, planned, now)))
        outlook = running.advice and running.advice.outlook
        if outlook and outlook.failure_risk >= NOTABLE_RISK and not is_risk_named:
            notes.append(tr("Risk of loss {risk} by its harvest.", risk=percent(outlook.failure_risk)))
    elif 0 < running.latest_harvest - running.age(now) <= _LATEST_PERIODS * running.product.period_hours:
        latest = at_age(running.batch, running.latest_harvest, now, running.product)
        notes.append(tr("The rule's last time to harvest is {time}.", time=latest))
    return [*notes, *filter(None, [limit_note(running, now)])]


def _combined(parts: list[Status]) -> Status:
    """The most serious leads. Whatever else needs somebody stays as a note, and counts for the alert."""

    def weight(part: Status) -> tuple[int, bool, int]:
        place = _LEADING.index(part.state) if part.state in _LEADING else len(_LEADING)
        return -part.urgency.rank, part.state == State.CONTINUE, place

    first, *rest = sorted(parts, key=weight)
    harvest = next((part for part in parts if part.span), None)
    notes = (
        f"{part.headline}. {part.detail}"
        for part in rest
        if part.cause or part.span or part.state == State.HARVEST or part.urgency != Urgency.NONE
    )
    # The harvest keeps the alert, so that a sample that comes and goes does not raise it anew.
    causes = [part.cause for part in (harvest, first, *rest) if part and part.cause]
    return replace(
        first,
        cause=next(iter(causes), Cause.NONE),
        grounds=reduce(or_, (part.grounds for part in parts)),
        span=harvest.span if harvest else None,
        notes=(*first.notes, *notes),
        names_risk=any(part.names_risk for part in parts),
    )


def harvest_status(running: RunningBatch, now: datetime) -> Status:
    """The status of the harvest alone, for a batch whose advice is to harvest."""
    status = HarvestJudge(running, now).status()
    assert status
    return status


def status_of(running: RunningBatch, now: datetime) -> Status:
    advice = running.advice
    if advice is None and running.has_values and not running.problem:
        return Status(State.CALCULATING, tr("Calculating…"), tr("Weighing harvest against waiting"))
    if advice and advice.action == "failed":
        detail = tr("Check the value, then record the failure.")
        return Status(
            State.FAILED, tr("Failed"), detail, Urgency.NOW, advice.hours, Cause.FAILED, loss_risk=1.0
        )
    harvest, sampling = HarvestJudge(running, now).status(), SamplingJudge(running, now)
    if running.problem:
        lack = Status(State.NO_ADVICE, tr("No advice"), running.problem, Urgency.SOON, cause=Cause.NO_ADVICE)
        return _combined([lack, harvest]) if harvest else lack
    samples: Status | None = sampling.samples()
    assert samples
    if not running.samples and samples.state in (State.CONTINUE, State.SAMPLE_DUE):
        detail = tr("Enter the first sample.")
        if samples.state == State.CONTINUE and (
            running.product.sampling.at or running.product.sampling.from_hours
        ):
            detail = tr("The first is due {time}.", time=sampling.time(sampling.due))
        samples = replace(samples, state=State.NO_SAMPLE, headline=tr("No sample yet"), detail=detail)
    # A sample that would fall just before the harvest is of no use, and one that was skipped is owed.
    is_early = bool(advice and advice.action == "continue" and advice.early_sample)
    is_wanted = (
        not (harvest and harvest.span) or sampling.due + sampling.grace * (not is_early) < harvest.span[0]
    )
    if harvest and is_wanted and samples.state == State.CONTINUE and advice and advice.action == "continue":
        harvest = replace(harvest, notes=(*harvest.notes, f"{samples.detail}."))
    if not is_wanted or (harvest and samples.state == State.CONTINUE):
        samples = None
    is_going_on = advice is not None and advice.action == "continue" and not (harvest and harvest.span)
    risk = sampling.risk(advice) if advice and is_going_on else None
    status = _combined([part for part in (harvest, risk, samples, sampling.results()) if part])
    loss_risk = harvest.loss_risk if harvest and harvest.span else sampling.loss_by(sampling.next_news)
    status = replace(status, loss_risk=loss_risk, sample_due=sampling.due if is_wanted else None)
    if harvest:
        return status
    if (loss_risk or 0) >= WORRYING_RISK and not status.names_risk:
        risk_note = tr("Risk of loss {risk} by the next sample.", risk=percent(loss_risk or 0))
        status = replace(status, notes=(risk_note, *status.notes), names_risk=True)
    return replace(status, notes=(*status.notes, *_outlook_notes(running, now, status.names_risk)))
