"""The status of the samples that are due, of the results at the lab, and of the risk of going on."""

import math
from datetime import datetime
from functools import cached_property

from harvest_desktop.planning.advice import Advice
from harvest_desktop.planning.sampling_plan import SamplingPlan
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.due import next_sample
from harvest_desktop.plant.board.laboratory import awaited_of
from harvest_desktop.plant.board.running import NOTABLE_RISK, RunningBatch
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
from harvest_desktop.plant.board.times import duration
from harvest_desktop.plant.values import AlertGrounds, Urgency
from harvest_desktop.text import percent, tr


class SamplingJudge(BatchAtTime):
    """Judges the samples that are due, the results at the lab, and the risk of going on."""

    def __init__(self, running: RunningBatch, now: datetime) -> None:
        super().__init__(running, now)
        self.due, self._keys = next_sample(running)
        self._overdue = Urgency.NOW if self.age > self.safe_until else Urgency.SOON

    def samples(self) -> Status:
        product, time, late = self.product, self.time(self.due), self.age - self.due
        if late < -MINUTE:
            is_extra = self.advice and self.advice.extra_sample and self.advice.action == "continue"
            text = tr("Extra sample {time}, in {span}") if is_extra else tr("Next sample {time}, in {span}")
            detail = text.format(time=time, span=duration(late))
            return Status(State.CONTINUE, tr("Continue"), detail, due=self.due)
        names = ", ".join(product.channel(key).name for key in self._keys)
        is_partial = any(key in product.sampled and key not in self._keys for key in product.weighed)
        is_safe = self.age <= self.safe_until or late <= NOW_HOURS + product.lead_hours
        if late <= self.grace + product.lead_hours and is_safe:
            text = tr("{names}: planned for {time}.") if is_partial else tr("It was planned for {time}.")
            return Status(
                State.SAMPLE_DUE,
                tr("Sample due"),
                text.format(names=names, time=time),
                Urgency.SOON,
                self.due,
            )
        text = (
            tr("{names}: due at {time}, {span} ago.")
            if is_partial
            else tr("It was due at {time}, {span} ago.")
        )
        detail = f"{text.format(names=names, time=time, span=duration(late))} {self._when_to_draw()}"
        return Status(
            State.SAMPLE_OVERDUE,
            tr("Sample overdue"),
            detail,
            self._overdue,
            self.due,
            Cause.SAMPLE,
            True,
            grounds=AlertGrounds.SAMPLE_OVERDUE,
        )

    def _when_to_draw(self) -> str:
        batch = self.running.batch
        if not batch.start or self.now.astimezone(batch.zone).weekday() in self.product.sampling.days:
            return tr("Draw one now.")
        return tr(
            "The next can be drawn {time}.",
            time=self.time(SamplingPlan(self.product, batch.start).next_after(self.age)),
        )

    def results(self) -> Status | None:
        """Only the values that the advice weighs raise an alert. The list at the lab has them all."""
        running, product, advice = self.running, self.product, self.advice
        awaited = [
            each
            for each in awaited_of(running.batch, product, running.samples)
            if each.key in product.weighed
        ]
        fresh = [each for each in awaited if not advice or each.hours > running.sampled_hours]
        # While a limit's latest result is missing, nobody knows how near the batch is to it.
        blind = [
            each
            for each in awaited
            if each.channel.fails and each.hours > running.measured_hours.get(each.key, -1)
        ]
        is_unsafe = self.age > self.safe_until
        late = [
            each
            for each in awaited
            if each.is_overdue(self.now)
            or (each in blind and is_unsafe and self.age > each.hours + NOW_HOURS + product.lead_hours)
        ]
        if late:
            names = ", ".join(dict.fromkeys(each.name for each in late))
            detail = tr(
                "{names} drawn {time}. Ask the laboratory.", names=names, time=self.time(late[0].hours)
            )
            urgency = self._overdue if any(each in blind for each in late) else Urgency.SOON
            return Status(
                State.RESULT_OVERDUE,
                tr("Result overdue"),
                detail,
                urgency,
                min(late[0].expected_hours, self.age),
                Cause.SAMPLE,
                bool(fresh),
                grounds=AlertGrounds.RESULT_OVERDUE,
            )
        if fresh:
            due = min(self.due, *(each.expected_hours for each in fresh))
            since = tr("Drawn {time}", time=self.time(fresh[-1].hours))
            is_stale = bool(advice and self.age > advice.hours + (advice.next_sample_in_hours or math.inf))
            return Status(State.AT_THE_LAB, tr("At the lab"), since, due=due, out_of_date=is_stale)
        return None

    @cached_property
    def next_news(self) -> float:
        """The age at which people will next learn how the batch stands, or harvest it."""
        advice, booked = self.advice, self.running.booked_hours
        expected = (
            each.expected_hours
            for each in awaited_of(self.running.batch, self.product, self.running.samples)
            if advice and each.hours > self.running.sampled_hours and each.channel.fails
        )
        return min(self.due, math.inf if booked is None else booked, *expected)

    def _closing_before_the_news(self) -> tuple[float | None, float]:
        """When harvests close before the next news, if that is in this shift, and when they open again.

        A weekend's risk must be told on Friday, while people can still choose against it.
        """
        ready = self.next_news + self.product.lead_hours
        times = HarvestTimes(self.product, self.running.batch.start, ready, self.running.line_taken)
        closes, opens = times.last_open(ready) or 0, times.next_open(ready)
        is_closing = opens > ready and self.age < closes <= self.age + SOON_HOURS
        return (closes, opens) if is_closing else (None, self.next_open)

    def _before_the_chance(self, risk: float, chance: float, opens: float, closes: float | None) -> str:
        """The risk until a harvest is next possible, and whom to tell by when."""
        values = {"risk": percent(risk), "time": self.time(chance)}
        if chance < opens:
            return tr("Risk of loss {risk} by the booked harvest, {time}. Call a supervisor.", **values)
        if closes and self.age < (ask := closes - self.product.lead_hours):
            text = tr("Risk of loss {risk} by {time}, unless harvested by {last}. Ask a supervisor by {ask}.")
            return text.format(last=self.time(closes), ask=self.time(ask), **values)
        return tr(
            "Risk of loss {risk} by {time}, when a harvest is next allowed. Call a supervisor.", **values
        )

    def risk(self, advice: Advice) -> Status | None:
        """Of a batch that goes on."""
        near, by = self.loss_by(self.next_news) or 0, self.time(max(self.next_news, self.age))
        # No sample saves a batch before the calendar opens, or before an exception that is booked.
        closes, opens = self._closing_before_the_news()
        chance = min(opens, self.running.booked_hours or math.inf)
        closed = 0 if self.product.costs.exception_cost is not None else self.loss_by(chance) or 0
        final = advice.outlook.failure_risk if advice.outlook else 0
        if self.running.booked_hours is not None:
            final = min(final, self.loss_by(self.running.booked_hours) or 0)
        risk = max(near, closed, final if final > PROBABLY else 0)
        urgency = urgency_of(loss_risk=risk)
        if closed > near and urgency_of(loss_risk=closed) == urgency != Urgency.NONE:
            detail = self._before_the_chance(closed, chance, opens, closes)
        elif near > PROBABLY:
            detail = tr("Risk of loss {risk} by {time}. Call a supervisor.", risk=percent(near), time=by)
        elif final > PROBABLY:
            detail = tr(
                "Risk of loss {risk} before a harvest is allowed. Call a supervisor.", risk=percent(final)
            )
        elif advice.exception_saving:
            detail = tr("The plant's rule may lose this batch. Call a supervisor.")
        elif advice.running_away in self.product.keys:
            name = self.product.channel(advice.running_away).name
            detail = tr("Sample again now: {name} may be running away.", name=name)
            if advice.early_sample and self.due - self.age > NOW_HOURS:
                text = tr("Sample again by {time}: {name} may be running away.")
                detail = text.format(time=self.time(self.due), name=name)
        elif near >= NOTABLE_RISK:
            detail = tr(
                "Risk of loss {risk} by {time}. Sample sooner if you can.", risk=percent(near), time=by
            )
        else:
            return None
        if (advice.exception_saving or advice.running_away) and self.safe_until - self.age <= NOW_HOURS:
            urgency = Urgency.NOW
        grounds = risk_grounds(risk) | AlertGrounds.AT_RISK
        due = min(self.safe_until, self.due)
        return Status(
            State.AT_RISK,
            tr("At risk"),
            detail,
            most_urgent(urgency, Urgency.SOON),
            due,
            Cause.RISK,
            grounds=grounds,
            names_risk=urgency_of(loss_risk=risk) != Urgency.NONE,
        )
