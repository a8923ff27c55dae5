"""Keep the booked harvest, or move it?

A move is proposed only for a gain or a risk that matters, and only once it cannot wait for the next sample.
A booking that a later sample can still move is no blind commitment: keeping it today risks the batch only
until a harvest could follow that sample.
"""

import math
from dataclasses import replace

from harvest_desktop.planning.advice import BookingAdvice
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground

# A move upsets people's plans, so it must gain this share of the batch, or remove this much risk.
GAIN_THAT_MATTERS, RISK_THAT_MATTERS = 0.05, 0.05
# Later samples will hardly confirm a booking with this risk. Within the likely range, it takes the second.
_DANGER, _PROBABLY = 0.25, 0.5
_SAME_HOURS = 1 / 60
# Limits and rules of thumb give no gain to weigh. They move a booking that is this many periods too late.
_SLACK_PERIODS = 0.25
_BY_A_LIMIT = (
    Ground.CALLED,
    Ground.ABOVE_RANGE,
    Ground.OVER_THE_CAP,
    Ground.LIMITS_ALONE,
    Ground.RULE_OF_THUMB,
)


class _Comparison:
    """A booking beside the decision that would be taken without it. All times are delays from the sample."""

    def __init__(self, context: AdviceContext, free: Decision, booked: float) -> None:
        self._context, self._free, self._booked = context, free, booked
        self._slack = _SLACK_PERIODS * context.product.period_hours
        # When a move that the next sample calls for would have had its notice, and could first start.
        self._told = self._moved = math.inf
        if free.solution and (step := context.stage.step_hours):
            self._told = self._moved = step + context.product.lead_hours
            if context.product.costs.exception_cost is None:
                self._moved = context.times.next_open(context.age_hours + self._told) - context.age_hours
        self._is_revisable = booked > self._moved + _SAME_HOURS

    def _risk(self, delay: float) -> float | None:
        forecast = self._context.prospects
        return (
            float(forecast.loss([delay])[0])
            if forecast.failing or not self._context.product.failing
            else None
        )

    def _best(self) -> tuple[float, float | None] | None:
        """The harvest that is advised or likely with no booking, and its expected reward."""
        context, free, situation = self._context, self._free, self._context.situation
        if (delay := free.harvest_in_hours) is not None:
            fee = (context.product.costs.exception_cost or 0) * free.exception
            return delay, situation.harvests_after([delay])[0].reward - fee if situation else None
        if not free.solution:
            return None
        return free.solution.outlook.hours - context.age_hours, free.solution.outlook.reward

    def _reward_if_kept(self) -> float | None:
        """Later samples avert a loss, but not a poor yield, and no plan earns more than waiting freely."""
        if not (situation := self._context.situation):
            return None
        [blind], solution = situation.harvests_after([self._booked]), self._free.solution
        if not (solution and self._is_revisable) or blind.failure_risk > _PROBABLY:
            return blind.reward
        economics, risk = situation.product.economics, blind.failure_risk
        time, loss = economics.time_cost(self._booked), economics.costs.failure_cost * risk
        unharmed = (blind.reward + time + economics.discount(self._booked) * loss) / (1 - risk) - time
        return max(blind.reward, min(unharmed, solution.harvest.reward + solution.waiting_gain))

    @property
    def _likely(self) -> tuple[float, float]:
        """The range of the harvest if the batch goes on. It is empty if a harvest is advised."""
        if self._free.action != "continue" or not self._free.solution:
            return math.inf, -math.inf
        outlook, age = self._free.solution.outlook, self._context.age_hours
        return outlook.hours_low - age, outlook.hours_high - age

    @property
    def _is_likely(self) -> bool:
        first, last = self._likely
        first = max(first, self._free.next_sample_in_hours or 0)
        return first - _SAME_HOURS <= self._booked <= last + _SAME_HOURS

    def _is_too_risky(self, other: float) -> bool:
        """The risk that keeping the booking takes today, before any sample can move it."""
        until, cap = min(self._booked, self._moved), self._context.product.max_failure_risk
        risk, safer = self._risk(until), self._risk(other)
        if risk is None or safer is None or other >= until:
            return False
        return risk - safer > RISK_THAT_MATTERS or (cap is not None and risk > cap and safer < risk / 2)

    def _will_not_hold(self, other: float) -> bool:
        """Whether the batch will be in danger, or a limit will have called for harvest, well before it."""
        prospects, booked = self._context.prospects, self._booked
        risk, is_well_before = self._risk(booked) or 0, other < booked - self._slack
        if risk > (_PROBABLY if self._is_likely else _DANGER) and other < booked:
            is_safer = risk - (self._risk(other) or 0) > RISK_THAT_MATTERS
            if is_safer or (is_well_before and risk > _PROBABLY):
                return True
        age, times = self._context.age_hours, self._context.times
        calls = (prospects.probable_hours(each) for each in prospects.calling)
        called = min((times.next_open(age + h) - age for h in calls if h is not None), default=math.inf)
        return is_well_before and called < booked - self._slack and not self._is_likely

    def _matters(self, other: float, reward: float | None, gain: float | None) -> bool:
        pays = gain is not None and reward is not None and gain > GAIN_THAT_MATTERS * abs(reward)
        if self._free.ground in _BY_A_LIMIT:
            is_late = self._booked - other > self._slack
            return other < self._booked and (is_late or pays or self._is_too_risky(other))
        if self._will_not_hold(other):
            return True
        return not self._is_likely and (pays or self._is_too_risky(other))

    @property
    def _can_wait(self) -> bool:
        """Whether the next sample leaves full notice of the booked time and of any that is likely, safely."""
        if self._free.action != "continue" or self._told > min(self._booked, self._likely[0]) + _SAME_HOURS:
            return False
        # No sample will confirm such a booking, and a crash can outrun its forecast.
        is_hopeless = (self._risk(self._booked) or 0) > _PROBABLY and not self._is_likely
        return not is_hopeless and (self._risk(min(self._booked, self._moved)) or 0) <= RISK_THAT_MATTERS

    def verdict(self, hours: float) -> BookingAdvice:
        """`hours` is the booking as an age."""
        kept = BookingAdvice(hours, True, None, None, self._risk(self._booked))
        if (found := self._best()) is None:
            return kept
        (other, reward), if_kept = found, self._reward_if_kept()
        gain = None if if_kept is None or reward is None else reward - if_kept
        if abs(other - self._booked) <= _SAME_HOURS or not self._matters(other, reward, gain):
            return replace(kept, gain=gain)
        target = round(self._context.age_hours + other, 6)
        if self._can_wait:
            return replace(kept, gain=gain, likely_hours=target)
        return replace(kept, keep=False, move_to_hours=target, gain=gain)


def with_booking(context: AdviceContext, free: Decision) -> Decision:
    """The decision for a batch whose harvest may be booked, from the one that would be taken without."""
    hours, stage = context.request.commitments.booked_hours, context.stage
    if hours is None or free.action == "failed":
        return free
    booked = round(max(hours - context.age_hours, 0.0), 9)
    booking = _Comparison(context, free, booked).verdict(hours)
    if hours - context.age_hours < context.lead_hours - _SAME_HOURS:
        # The booked time has passed, or comes before any harvest can start.
        later = free.harvest_in_hours if booking.keep else None
        target = booking.move_to_hours if later is None else round(context.age_hours + later, 6)
        return replace(free, booking=replace(booking, keep=False, move_to_hours=target))
    if not booking.keep:
        return replace(free, booking=booking)
    if stage.step_hours and booked > stage.step_hours + _SAME_HOURS:
        if free.action == "continue":
            return replace(free, booking=booking, close_call=False)
        return Decision(
            "continue", Ground.BOOKED, None, stage.step_hours, context.failure_risk, booking=booking
        )
    return Decision("harvest", Ground.BOOKED, booked, failure_risk=context.failure_risk, booking=booking)
