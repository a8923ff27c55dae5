"""Between which times an advised harvest may start, and what another harvest or sample would be worth."""

from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.planning.advice import Advice
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import solve
from harvest_desktop.watch import UNWATCHED, Watch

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
    else:
        # No fee frees a line that another batch holds.
        line = HarvestTimes(product, None, age, evidence.request.commitments.line_taken)
        last = min(last, line.opening(age + advised)[1] - age)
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


def worth_of_a_sample(
    situation: Situation, advice: Advice, age_hours: float, watch: Watch = UNWATCHED
) -> float | None:
    """What one more sample at this age adds, its cost included. None where no harvest could follow it.

    Both sides are worked out with the samples after it at fixed times, so that they differ in this one alone.
    """
    delay, schedule = round(age_hours - situation.age_hours, 9), situation.schedule
    if delay <= 0 or schedule.stage(situation.age_hours, delay).step_hours is None:
        return None
    planned = advice.next_sample_in_hours if advice.action == "continue" else None
    if planned and planned <= delay:
        return None
    later = schedule.after_waiting(age_hours)
    then = later.stage(age_hours, round(planned - delay, 9) if planned else None)
    stages = (schedule.stage(situation.age_hours, delay), then, *later.stages_after(then))
    sampled = solve(replace(situation, stages=stages), watch)
    unsampled = solve(situation, watch).samples[0].reward if planned else advice.harvest_reward
    return None if unsampled is None else sampled.samples[0].reward - unsampled
