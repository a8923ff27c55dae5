"""Keep the booked harvest, or move it? A move is proposed only for a gain or a risk that matters."""

from dataclasses import replace

from harvest_desktop.planning.advice import BookingAdvice, HarvestOption
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground

# A move upsets people's plans, so it must gain this share of the batch, or remove this much risk.
GAIN_THAT_MATTERS, RISK_THAT_MATTERS = 0.05, 0.05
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


def _risk(context: AdviceContext, delay: float) -> float | None:
    forecast = context.prospects
    return float(forecast.loss([delay])[0]) if forecast.failing or not context.product.failing else None


def _is_too_risky(context: AdviceContext, booked: float, other: float) -> bool:
    risk, safer, cap = _risk(context, booked), _risk(context, other), context.product.max_failure_risk
    if risk is None or safer is None or other >= booked:
        return False
    return risk - safer > RISK_THAT_MATTERS or (cap is not None and risk > cap and safer < risk / 2)


def _alternative(context: AdviceContext, free: Decision, booked: float) -> tuple[float, float | None] | None:
    """The delay of the harvest that would be advised with no booking, and its expected reward."""
    situation = context.situation
    if (delay := free.harvest_in_hours) is not None:
        fee = (context.product.costs.exception_cost or 0) * free.exception
        return delay, situation.harvests_after([delay])[0].reward - fee if situation else None
    if not free.solution:
        return None
    outlook, age = free.solution.outlook, context.age_hours
    # Later samples can still move a booking, so one within the likely range stands until they do.
    if booked >= (free.next_sample_in_hours or 0) and outlook.hours_low <= age + booked <= outlook.hours_high:
        return None
    return outlook.hours - age, outlook.reward


def _judged(
    context: AdviceContext, free: Decision, booked: float, kept: HarvestOption | None
) -> BookingAdvice:
    age, risk = context.age_hours, _risk(context, booked)
    if (found := _alternative(context, free, booked)) is None:
        return BookingAdvice(age + booked, True, None, None, risk)
    delay, reward = found
    gain = None if kept is None or reward is None else reward - kept.reward
    is_late = free.ground in _BY_A_LIMIT and booked - delay > _SLACK_PERIODS * context.product.period_hours
    pays = gain is not None and reward is not None and gain > GAIN_THAT_MATTERS * abs(reward)
    if free.ground in _BY_A_LIMIT and delay > booked:
        pays = False
    moves = abs(delay - booked) > _SAME_HOURS and (is_late or pays or _is_too_risky(context, booked, delay))
    return BookingAdvice(age + booked, not moves, round(age + delay, 6) if moves else None, gain, risk)


def with_booking(context: AdviceContext, free: Decision) -> Decision:
    """The decision for a batch whose harvest may be booked, from the one that would be taken without."""
    hours, stage = context.request.commitments.booked_hours, context.stage
    if hours is None or free.action == "failed":
        return free
    booked = round(max(hours - context.age_hours, 0.0), 9)
    kept = context.situation.harvests_after([booked])[0] if context.situation else None
    booking = replace(_judged(context, free, booked, kept), hours=hours)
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
