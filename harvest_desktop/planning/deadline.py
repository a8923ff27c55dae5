"""Between which times an advised harvest may start, and what another time would cost."""

from dataclasses import dataclass

import numpy as np

from harvest_desktop.planning.advice import Advice
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground
from harvest_desktop.planning.situation import Situation

# A time is as good as the advised one while it gives up less than this share of the reward.
HARDLY_MATTERS = 0.02
_TIMES_TRIED = 9
_UNFORECAST_PERIODS = 0.25


def _as_far_as(situation: Situation, advised: float, end: float) -> float:
    """From the advised delay toward `end`, while the choice hardly matters."""
    if advised == end:
        return end
    delays = np.linspace(min(advised, end), max(advised, end), _TIMES_TRIED)
    rewards = np.array([option.reward for option in situation.harvests_after(delays.tolist())])
    if end < advised:
        delays, rewards = delays[::-1], rewards[::-1]
    spare = rewards - rewards[0] + HARDLY_MATTERS * abs(rewards[0])
    if not (over := np.flatnonzero(spare < 0)).size:
        return end
    pair = [over[0], over[0] - 1]
    return float(np.interp(0, spare[pair], delays[pair]))


def harvest_span(evidence: AdviceContext, decision: Decision) -> tuple[float, float] | None:
    """In hours after the sample. It keeps to the rule, and ends before the batch is in danger."""
    advised, product, age = decision.harvest_in_hours, evidence.product, evidence.age_hours
    if advised is None:
        return None
    if decision.ground in (Ground.CALLED, Ground.ABOVE_RANGE, Ground.BOOKED):
        return advised, advised
    first, last = advised, min(max(product.period_hours, advised), product.max_hours - age)
    if not decision.exception:
        opens, closes = evidence.times.opening(age + advised)
        first, last = max(evidence.lead_hours, opens - age, product.min_hours - age), min(last, closes - age)
    if (safe := evidence.prospects.safe_hours) is not None:
        last = min(last, safe)
    first, last = min(first, advised), max(last, advised)
    if not (situation := evidence.situation) or decision.ground is Ground.RULE_OF_THUMB:
        return advised, min(last, advised + _UNFORECAST_PERIODS * product.period_hours)
    return round(_as_far_as(situation, advised, first), 4), round(_as_far_as(situation, advised, last), 4)


@dataclass(frozen=True)
class Price:
    """Of a harvest at a chosen time. `cost` is against following the advice, an exception's fee included."""

    cost: float
    failure_risk: float
    breaks_the_rule: bool


def price_of(situation: Situation, advice: Advice, age_hours: float) -> Price:
    product, delay = situation.product, max(age_hours - situation.age_hours, 0.0)
    [picked], age = situation.harvests_after([delay]), situation.age_hours + delay
    times = situation.schedule.harvest_times(age)
    is_called = advice.action == "harvest" and advice.nearest_limit_hours == 0
    is_closed = (times.next_open(age) if is_called else times.first_chance(age)) != age
    fee = product.costs.exception_cost or 0
    if advice.outlook:
        best = advice.outlook.reward
    else:
        best = situation.harvests_after([advice.harvest_in_hours or 0])[0].reward - fee * advice.exception
    return Price(
        best - picked.reward + fee * is_closed, picked.failure_risk, is_closed or age > product.max_hours
    )
