"""From the evidence to what should be done: a value with no text in it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.channel import Attribute, Channel
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.planning.advice import WORRYING_RISK, Action, BookingAdvice, HarvestOption
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.schedule import Offer
from harvest_desktop.planning.solvers.shortcuts import recommended_harvest
from harvest_desktop.planning.solvers.sparse_sampling import Solution, solve
from harvest_desktop.watch import UNWATCHED, Watch

_CLOSE_CALL_SHARE = 0.01
_TIMES_TRIED = 24
_NOTABLE_RISK = 0.1


class Ground(Enum):
    """What settled a decision."""

    LOST = auto()
    PROTEIN_AT_LIMIT = auto()
    CALLED = auto()  # by an attribute's limit
    OUT_OF_TIME = auto()
    NOT_YET = auto()  # the window or the calendar allows no harvest before the next sample
    OVER_THE_CAP = auto()
    ABOVE_RANGE = auto()
    RULE_OF_THUMB = auto()
    LIMITS_ALONE = auto()
    EMPTY = auto()
    MODEL = auto()
    BOOKED = auto()  # the booked harvest is kept


@dataclass(frozen=True)
class Decision:
    """`failure_risk` is by the next sample. There is a `solution` where the tree was grown.

    `limit` is the attribute that settled it by a rule. A harvest can be an `exception` to window or calendar.
    """

    action: Action
    ground: Ground
    harvest_in_hours: float | None = None
    next_sample_in_hours: float | None = None
    failure_risk: float | None = None
    solution: Solution | None = None
    close_call: bool = False
    limit: Attribute | None = None
    exception: bool = False
    booking: BookingAdvice | None = None


@dataclass(frozen=True)
class Loss:
    """What keeping the window and the calendar risks, and the best harvest that would break them."""

    kept: HarvestOption
    instead: HarvestOption
    saving: float


def is_high(channel: Channel, level: float) -> bool:
    """By the rule of thumb."""
    return channel.used(level) > RULE_OF_THUMB_SHARE


def rule_of_thumb_harvests(product: Product, impurity: float) -> bool:
    return is_high(product.channel(IMPURITY), impurity)


def _harvest(evidence: AdviceContext, ground: Ground, offers: Sequence[Offer]) -> Decision:
    """The best of these, where the model can tell; otherwise the first that is no exception."""
    if len(offers) > 1 and evidence.situation:
        best = evidence.situation.best_of(offers)
        return Decision("harvest", ground, best.hours, exception=best.exception)
    offer = min(offers, key=lambda each: each.fee is not None)
    return Decision("harvest", ground, offer.hours, exception=offer.fee is not None)


def _by_limits(evidence: AdviceContext) -> Decision | None:
    product, batch, stage = evidence.product, evidence.request.batch, evidence.stage
    if lost := product.first_at_limit(batch):
        return Decision("failed", Ground.LOST, limit=lost[0])
    if called := product.first_at_limit(batch, "harvest"):
        return replace(_harvest(evidence, Ground.CALLED, stage.urgent), limit=called[0])
    if product.protein.reached(evidence.latest_reading(PROTEIN), evidence.age_hours):
        return _harvest(evidence, Ground.PROTEIN_AT_LIMIT, stage.urgent)
    if stage.step_hours is None:
        return _harvest(evidence, Ground.OUT_OF_TIME, stage.offers)
    if not stage.delays:
        return Decision("continue", Ground.NOT_YET, None, stage.step_hours, evidence.failure_risk)
    return None


def _by_rule_of_thumb(evidence: AdviceContext) -> Decision | None:
    product, stage = evidence.product, evidence.stage
    failing = [each for each in product.failing if evidence.holds_soon(each)]
    waiting = Decision("continue", Ground.RULE_OF_THUMB, next_sample_in_hours=stage.step_hours)
    if beyond := next(filter(evidence.is_out_of_range, failing), None):
        if evidence.is_empty:
            return replace(waiting, ground=Ground.EMPTY, limit=beyond)
        return replace(_harvest(evidence, Ground.ABOVE_RANGE, stage.offers[:1]), limit=beyond)

    by_forecast = bool(evidence.situation or evidence.history_forecasts_loss)
    readings = (
        (a, evidence.latest_reading(a.key))
        for a in failing
        if not (by_forecast and a.key in evidence.courses)
    )
    high = next((a for a, found in readings if found and not found.bound and is_high(a, found.value)), None)
    # A rule of thumb is too weak a ground for an exception.
    planned = [offer for offer in stage.offers if offer.fee is None][:1]
    if high and planned and not evidence.is_empty:
        return replace(_harvest(evidence, Ground.RULE_OF_THUMB, planned), limit=high)
    if evidence.situation:
        return None

    risk = (
        float(evidence.prospects.loss([evidence.waiting_hours or 0])[0])
        if evidence.prospects.failing
        else 0.0
    )
    is_due = bool(high) or (by_forecast and risk > WORRYING_RISK)
    if by_forecast:
        waiting = replace(waiting, ground=Ground.LIMITS_ALONE, failure_risk=evidence.failure_risk)
    if is_due and planned and not evidence.is_empty:
        return replace(_harvest(evidence, Ground.LIMITS_ALONE, planned), failure_risk=evidence.failure_risk)
    if risk > (product.max_failure_risk or 1):
        harvest = _harvest(evidence, Ground.OVER_THE_CAP, stage.offers[:1])
        return replace(harvest, failure_risk=evidence.failure_risk)
    if is_due:
        return replace(waiting, ground=Ground.EMPTY if evidence.is_empty else Ground.NOT_YET, limit=high)
    return waiting


def decide_by_rule(evidence: AdviceContext) -> Decision | None:
    """Where limits or a lack of data leave the model nothing to decide; otherwise None."""
    return _by_limits(evidence) or _by_rule_of_thumb(evidence)


def decide(evidence: AdviceContext, watch: Watch = UNWATCHED) -> Decision:
    chosen = evidence.chosen_solution(watch)
    situation = evidence.situation
    if decision := decide_by_rule(evidence):
        if decision.ground is Ground.NOT_YET and situation:
            risk = situation.at_next_sample.failure_risk
            return replace(decision, failure_risk=risk, solution=chosen or solve(situation, watch))
        return decision
    assert situation
    solution, at_next = chosen or solve(situation, watch), situation.at_next_sample
    waiting = Decision("continue", Ground.MODEL, None, at_next.hours, at_next.failure_risk, solution)
    too_small = max(2 * solution.standard_error, _CLOSE_CALL_SHARE * abs(solution.harvest.reward))
    waiting = replace(waiting, close_call=situation.may_wait and abs(solution.waiting_gain) < too_small)
    if solution.waits:
        return waiting
    harvest = solution.harvest
    # Two ways of probably losing the batch are no choice to make at leisure.
    is_close = waiting.close_call and harvest.failure_risk <= 0.5
    return replace(
        waiting,
        action="harvest",
        close_call=is_close,
        harvest_in_hours=harvest.hours,
        exception=harvest.exception,
    )


def loss_by_the_rule(evidence: AdviceContext, decision: Decision) -> Loss | None:
    """Where the rule holds a harvest back until the batch is probably lost, or until an exception is due."""
    product, situation, age = evidence.product, evidence.situation, evidence.age_hours
    if not (situation and product.has_rule) or product.costs.exception_cost is not None:
        return None
    if decision.action == "failed" or decision.ground is Ground.BOOKED:
        return None
    soonest = evidence.schedule.soonest_harvest(age)
    allowed = min(
        situation.best_harvest.hours, *evidence.stage.delays[:1], decision.harvest_in_hours or np.inf
    )
    # People may have booked an exception already.
    booked = decision.booking.hours - age if decision.booking and decision.booking.keep else np.inf
    allowed = min(allowed, booked)
    if decision.harvest_in_hours == 0 or allowed <= soonest:
        return None
    step = max(
        min(product.harvest_step_hours or np.inf, product.period_hours), (allowed - soonest) / _TIMES_TRIED
    )
    *earlier, kept = situation.harvests_after([*np.arange(soonest, allowed, step).tolist(), allowed])
    earlier = [each for each in earlier if not evidence.times.in_the_way(age + each.hours)]
    if decision.solution and decision.action == "continue" and allowed < booked:
        # A limit that calls for harvest may end the batch sooner than the window would.
        outlook = decision.solution.outlook
        kept = HarvestOption(allowed, outlook.reward, min(outlook.failure_risk, kept.failure_risk))
    instead = max(earlier, key=lambda option: option.reward, default=kept)
    saving, is_due = instead.reward - kept.reward, instead.hours < (evidence.stage.step_hours or np.inf)
    if kept.failure_risk > 0.5 or (kept.failure_risk > _NOTABLE_RISK and saving > 0 and is_due):
        return Loss(kept, instead, saving)
    return None


def harvest_delay(evidence: AdviceContext, watch: Watch = UNWATCHED) -> float | None:
    """The decision without its figures, and quicker: the hours until the batch ends, or None to continue."""
    chosen = evidence.chosen_solution(Watch(should_stop=watch.should_stop))
    if decision := decide_by_rule(evidence):
        return 0.0 if decision.action == "failed" else decision.harvest_in_hours
    if chosen:
        return None if chosen.waits else chosen.harvest.hours
    assert evidence.situation
    harvest = recommended_harvest(evidence.situation, watch)
    return harvest.hours if harvest else None
