"""From a request to its advice. The window, the command line and a recomputation all come through here.

It runs one way: the evidence and its forecast, the decision, then the words.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

from harvest_desktop.model import clock
from harvest_desktop.planning.advice import Advice, Basis, Request
from harvest_desktop.planning.booking import with_booking
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.deadline import harvest_span
from harvest_desktop.planning.decision import Decision, Ground, decide, loss_by_the_rule
from harvest_desktop.planning.explain.cautions import cautions_for, runaway
from harvest_desktop.planning.explain.reasons import growth_reason, reason_for
from harvest_desktop.watch import UNWATCHED, Watch

_BASES: dict[Ground, Basis] = {
    Ground.MODEL: "model",
    Ground.BOOKED: "model",
    Ground.ABOVE_RANGE: "rule of thumb",
    Ground.RULE_OF_THUMB: "rule of thumb",
    Ground.LIMITS_ALONE: "rule of thumb",
    Ground.EMPTY: "rule of thumb",
}


def _harvest_at(evidence: AdviceContext, decision: Decision) -> str | None:
    start = evidence.request.batch.start
    if start is None or decision.harvest_in_hours is None:
        return None
    moment = clock.hours_after(start, evidence.age_hours + decision.harvest_in_hours)
    return moment.astimezone(start.tzinfo).isoformat(timespec="seconds")


def worded(evidence: AdviceContext, decision: Decision) -> Advice:
    """The decision with its sentences and the figures behind it."""
    roles, nearest, loss = (
        evidence.product.weighed,
        evidence.nearest_limit,
        loss_by_the_rule(evidence, decision),
    )
    is_reached = nearest and nearest.first_reached(evidence.request.batch)
    first, last = harvest_span(evidence, decision) or (None, None)
    until = decision.next_sample_in_hours if decision.harvest_in_hours is None else decision.harvest_in_hours
    curve = () if decision.action == "failed" else evidence.prospects.loss_curve([until or 0.0])
    advice = Advice(
        evidence.request.batch.id,
        evidence.age_hours,
        decision.action,
        "rule of thumb"
        if decision.ground is Ground.BOOKED and not evidence.situation
        else _BASES.get(decision.ground, "limit"),
        reason_for(evidence, decision),
        harvest_in_hours=decision.harvest_in_hours,
        next_sample_in_hours=decision.next_sample_in_hours,
        failure_risk=decision.failure_risk,
        close_call=decision.close_call,
        growth={role: evidence.learned[role].model for role in roles},
        growth_reason={role: growth_reason(evidence.learned[role]) for role in roles},
        expected={role: evidence.expected(role) for role in roles},
        history_batches=sum(len(batch.samples) > 1 for batch in evidence.request.history),
        cautions=tuple(cautions_for(evidence, decision, loss)),
        risks=evidence.risks,
        harvest_at=_harvest_at(evidence, decision),
        safe_hours=0.0 if decision.action == "failed" else evidence.prospects.safe_hours,
        nearest_limit=nearest.key if nearest else None,
        nearest_limit_hours=0.0
        if is_reached
        else evidence.prospects.probable_hours(nearest)
        if nearest
        else None,
        exception=decision.exception,
        harvest_from_hours=first,
        harvest_by_hours=last,
        running_away=fast.key if (fast := runaway(evidence, decision)) else None,
        assumed_costs=evidence.product.costs.assumed,
        exception_saving=loss.saving if loss and loss.saving > 0 else None,
        loss_risk=1.0
        if decision.action == "failed"
        else float(evidence.prospects.loss([until or 0.0])[0])
        if curve
        else None,
        loss_curve=curve,
        booking=decision.booking,
    )
    situation, solution = evidence.situation, decision.solution
    if situation and decision.ground is Ground.BOOKED and decision.booking:
        [booked] = situation.harvests_after([max(decision.booking.hours - evidence.age_hours, 0.0)])
        options = tuple(situation.options)
        return replace(
            advice, harvest_reward=booked.reward, options=options, outlook=situation.outlook(booked)
        )
    if situation and decision.ground is Ground.OUT_OF_TIME and len(options := tuple(situation.options)) > 1:
        best = situation.best_harvest
        return replace(advice, harvest_reward=best.reward, options=options, outlook=situation.outlook(best))
    if not (situation and solution):
        return advice
    hours = situation.at_next_sample.hours
    shares = {role: course.growth.model_risk_share(hours) for role, course in situation.courses.items()}
    advice = replace(
        advice, model_risk_share={role: shares.get(role) for role in roles}, outlook=solution.outlook
    )
    if decision.ground is not Ground.MODEL:
        return advice
    return replace(
        advice,
        waiting_gain=solution.waiting_gain,
        standard_error=solution.standard_error,
        myopic_gain=situation.myopic_gain,
        harvest_reward=solution.harvest.reward,
        options=tuple(situation.options),
    )


def advise_on(evidence: AdviceContext, watch: Watch = UNWATCHED) -> Advice:
    started = time.perf_counter()
    watch.check()
    advice = worded(evidence, with_booking(evidence, decide(evidence, watch)))
    return replace(advice, seconds=time.perf_counter() - started)


def advise(request: Request, watch: Watch = UNWATCHED) -> Advice:
    return advise_on(AdviceContext(request), watch)


def replay(request: Request, watch: Watch = UNWATCHED) -> Iterator[Advice]:
    """The advice at each sampling time, from what was known then."""
    times = request.batch.times
    for index, hours in enumerate(times):
        then = replace(request, batch=request.batch.until(hours))
        yield advise(then, watch.part(index / len(times), (index + 1) / len(times)))
