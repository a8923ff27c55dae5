"""The status of a harvest that is advised, booked or missed."""

import math
from collections.abc import Callable
from dataclasses import replace

from harvest_desktop.planning.advice import WORRYING_RISK, Advice
from harvest_desktop.planning.explain.findings import Code
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.running import NOTABLE_RISK
from harvest_desktop.plant.board.status import Cause, State, Status
from harvest_desktop.plant.board.thresholds import (
    MINUTE,
    NOW_HOURS,
    PROBABLY,
    SOON_HOURS,
    BatchAtTime,
    most_urgent,
    risk_grounds,
    urgency_of,
)
from harvest_desktop.plant.board.times import at_age, duration
from harvest_desktop.plant.common import GRACE_HOURS
from harvest_desktop.plant.repositories.notice import SAME_HOURS, advised_span
from harvest_desktop.plant.values import AlertGrounds, Urgency
from harvest_desktop.text import percent, tr

_DEADLINE_SECONDS = 600


class HarvestJudge(BatchAtTime):
    """Judges the harvest that is advised, booked or missed."""

    def _rounded(self, hours: float, way: Callable[[float], int]) -> float:
        """A deadline is not known to the minute."""
        moment = self.running.batch.time_at(hours)
        if moment is None or (hours <= self.age and way is math.ceil):
            return hours
        steps = moment.timestamp() / _DEADLINE_SECONDS
        return hours + (way(steps) - steps) * _DEADLINE_SECONDS / 3600

    def _status(self, first: float, best: float, last: float, deadline: float) -> Status:
        """Of a harvest in this span, before its words. The `deadline` that counts can be before `last`."""
        risk, left, is_open = self.loss_by(best), deadline - self.age, first <= self.age + MINUTE
        urgency = most_urgent(urgency_of(left, risk), Urgency.SOON if is_open else Urgency.NONE)
        if is_open and left <= SOON_HOURS / 2 and self.advice and (self.advice.failure_risk or 0) > PROBABLY:
            urgency = Urgency.NOW
        grounds = risk_grounds(risk) | (AlertGrounds.HARVEST_DUE if left <= NOW_HOURS else 0)
        return Status(
            State.HARVEST,
            tr("Harvest now"),
            tr("As soon as you can"),
            urgency,
            last,
            Cause.HARVEST,
            span=(first, last),
            grounds=grounds,
            loss_risk=risk,
        )

    def _overdue(self, status: Status, detail: str, deadline: float) -> Status:
        return replace(
            status,
            state=State.HARVEST_OVERDUE,
            headline=tr("Harvest overdue"),
            detail=detail,
            urgency=Urgency.NOW,
            due=deadline,
            grounds=status.grounds | AlertGrounds.HARVEST_OVERDUE,
        )

    def missed(self, deadline: float) -> Status:
        """The calendar closed before the harvest was done. It stays owed until it is done or booked."""
        advice, chance = self.advice, self.next_open
        is_exception = bool(advice and advice.action == "harvest" and advice.exception)
        if advice and advice.action == "harvest" and self.age <= self.running.closing_hours:
            chance = max(advised_span(advice)[0], self.age)
        elif planned := self.running.planned_at:
            chance = max(self.running.age(planned), self.age)
        status = self._status(chance, chance, chance, chance)
        values = {"time": self.time(chance), "risk": percent(status.loss_risk or 0)}
        if chance <= self.age + MINUTE:
            way = tr("Harvest now, as an exception") if is_exception else tr("Harvest now")
        elif is_exception:
            way = tr("An exception at {time} is best", **values)
        elif self.running.planned_at:
            way = tr("Now planned for {time}", **values)
        else:
            way = tr("Next allowed {time}", **values)
        detail = (
            tr("{way}; risk of loss {risk}.", way=way, **values)
            if status.loss_risk is not None and self.product.failing
            else f"{way}."
        )
        # The chance that is here again is overdue in its turn, so that an acknowledged alert calls anew.
        due = self.times.opening(self.age)[0] + NOW_HOURS
        if advice and advice.action == "harvest":
            due = advised_span(advice)[2] + SAME_HOURS
        is_overdue = chance <= self.age + MINUTE and self.age > due
        return replace(
            status,
            state=State.HARVEST_OVERDUE,
            headline=tr("Missed: harvest by {time}", time=self.time(deadline)),
            detail=detail,
            urgency=Urgency.NOW,
            due=deadline,
            grounds=status.grounds
            | AlertGrounds.HARVEST_MISSED
            | (AlertGrounds.HARVEST_OVERDUE if is_overdue else 0),
            out_of_date=self.age > self.running.closing_hours,
            names_risk=True,
            notes=(tr("If it was harvested, record that. Otherwise book the new time."),),
        )

    def advised(self, advice: Advice) -> Status:
        first, best, last = advised_span(advice)
        held = self.running.notice.deadline_hours
        deadline = min(last, math.inf if held is None else held)
        first = min(self._rounded(first, math.ceil), best)
        last = max(self._rounded(deadline, math.floor), best)
        is_carried = deadline < best - SAME_HOURS
        status = self._status(first, best, last, deadline if is_carried else last)
        left, by, is_open = last - self.age, self.time(last), first <= self.age + MINUTE
        late_from = max(last + SAME_HOURS, best + max(NOW_HOURS, self.grace))
        if self.age > (
            min(late_from, deadline + max(NOW_HOURS, self.grace)) if is_carried and is_open else late_from
        ):
            due = deadline if is_carried else last
            text = tr("It was due by {time}, {span} ago. Harvest, or add a new sample.")
            if is_carried:
                text = tr("It was due by {time}, {span} ago. Harvest now.")
            overdue = self._overdue(
                status, text.format(time=self.time(due), span=duration(due - self.age)), due
            )
            return replace(overdue, out_of_date=self.age > late_from)
        if is_open and left >= SAME_HOURS:
            detail = tr("{span} left", span=duration(left))
            if best > self.age + SAME_HOURS and last - best > SAME_HOURS:
                detail = tr("{left}; best at {time}", left=detail, time=self.time(best))
            status = replace(status, headline=tr("Harvest by {time}", time=by), detail=detail)
        elif not is_open and last - first < SAME_HOURS:
            detail = tr("In {span}, and no later", span=duration(first - self.age))
            status = replace(status, headline=tr("Harvest at {time}", time=self.time(first)), detail=detail)
        elif not is_open:
            start = self.running.batch.time_at(first)
            until = at_age(self.running.batch, last, start, self.product) if start else by
            headline = tr("Harvest {first} to {last}", first=self.time(first), last=until)
            status = replace(
                status, headline=headline, detail=tr("Starts in {span}", span=duration(first - self.age))
            )
        return self._with_risk(status, advice)

    def _with_risk(self, status: Status, advice: Advice) -> Status:
        notes = [tr("It is an exception to the plant's rule.")] * advice.exception
        if any(each.code in (Code.RUNNING_AWAY, Code.CRASHING) for each in advice.findings):
            urgency, grounds = (
                most_urgent(status.urgency, Urgency.SOON),
                status.grounds | AlertGrounds.AT_RISK,
            )
            status = replace(status, urgency=urgency, grounds=grounds, cause=Cause.HARVEST)
        if (risk := status.loss_risk or 0) < NOTABLE_RISK:
            return replace(status, notes=tuple(notes))
        detail = tr("Risk of loss {risk} by then.", risk=percent(risk))
        if status.span and status.span[0] <= self.age + MINUTE:
            detail = tr("Risk of loss {risk} already.", risk=percent(self.loss_by(self.age) or 0))
        elif self.next_open > self.age + MINUTE and not advice.exception:
            detail = tr("{risk} Ask a supervisor for an exception.", risk=detail)
        return replace(status, detail=detail, notes=(status.detail, *notes), names_risk=True)

    def _still_stands(self, booked: float) -> bool:
        """For an hour past its time, unless the calendar closes first."""
        opens, closes = HarvestTimes(self.product, self.running.batch.start, booked).opening(booked)
        is_allowed = opens <= booked + MINUTE
        return self.age <= min(booked + NOW_HOURS, closes + GRACE_HOURS if is_allowed else math.inf)

    def booked(self, hours: float) -> Status:
        """A booked harvest that the advice keeps, or whose time has passed."""
        status, time = self._status(hours, hours, hours, hours), self.time(hours)
        if not self._still_stands(hours):
            detail = tr("It was booked for {time}. Record it, or move the booking.", time=time)
            if self.next_open <= self.age + MINUTE:
                detail = tr(
                    "It was booked for {time}. Harvest now and record it, or move the booking.", time=time
                )
            return self._overdue(status, detail, hours)
        if self.age >= hours - MINUTE:
            return replace(status, detail=tr("It is booked for {time}.", time=time))
        # People know of a harvest that they booked, so it calls only once it is near or in danger.
        cause = Cause.NONE if status.urgency == Urgency.NONE else Cause.HARVEST
        detail = tr("In {span}. Keep it.", span=duration(hours - self.age))
        status = replace(status, headline=tr("Harvest booked {time}", time=time), detail=detail, cause=cause)
        return self._with_risk(status, self.advice) if self.advice else status

    def to_move(self, advice: Advice, booked: float, target: float | None) -> Status:
        """A booking that the advice would move. Until people do, it is what will happen."""
        risk, time = self.loss_by(booked), self.time(booked)
        if advice.action == "harvest":
            status = self.advised(advice)
            note = tr(
                "Move the booking of {time}: its risk of loss is {risk}.", time=time, risk=percent(risk or 0)
            )
            if (risk or 0) < WORRYING_RISK:
                note = tr("Move the booking of {time}.", time=time)
            urgency = most_urgent(status.urgency, urgency_of(booked - self.age, risk), Urgency.SOON)
            grounds = status.grounds | risk_grounds(risk) | AlertGrounds.BOOKING_TO_MOVE
            return replace(
                status, detail=note, urgency=urgency, grounds=grounds, notes=(status.detail, *status.notes)
            )
        detail = tr("It is booked for {time}.", time=time)
        if target is not None:
            detail = tr(
                "About {better} is better than {time}.",
                better=self.time(self._rounded(target, round)),
                time=time,
            )
        urgency = most_urgent(urgency_of(booked - self.age), Urgency.SOON)
        grounds = AlertGrounds.BOOKING_TO_MOVE | (AlertGrounds.HARVEST_DUE if urgency == Urgency.NOW else 0)
        return Status(
            State.HARVEST, tr("Move the booking"), detail, urgency, booked, Cause.HARVEST, grounds=grounds
        )

    def status(self) -> Status | None:
        running, advice, booked = self.running, self.advice, self.running.booked_hours
        is_closed = self.age > running.closing_hours
        missed = running.notice.missed_hours
        if advice and is_closed:
            missed = min(advised_span(advice)[2], running.notice.deadline_hours or math.inf)
        is_booked_ahead = booked is not None and self._still_stands(booked)
        if missed is not None and (is_closed or not is_booked_ahead):
            return self.missed(missed)
        if booked is not None:
            verdict = advice.booking if advice else None
            if advice and verdict and not verdict.keep and self.age < booked - MINUTE:
                return self.to_move(advice, booked, verdict.move_to_hours)
            if self.age >= booked - SOON_HOURS or (advice and advice.action == "harvest"):
                return self.booked(booked)
        if advice and advice.action == "harvest":
            return self.advised(advice)
        return self._past_the_window()

    def _past_the_window(self) -> Status | None:
        product = self.product
        if self.age <= product.max_hours + (product.lead_hours or SAME_HOURS) or self.running.booking:
            return None
        if self.next_open > self.age + MINUTE:
            return replace(self.missed(product.max_hours), out_of_date=True, span=None)
        detail = tr(
            "The latest harvest time was {time}. Harvest, or add the missing samples.",
            time=self.time(product.max_hours),
        )
        status = self._overdue(self._status(*[self.age] * 4), detail, product.max_hours)
        return replace(status, out_of_date=True, span=None)
