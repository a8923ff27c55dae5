"""From a request to its advice. The window, the command line and a recomputation all come through here.

It runs one way: the evidence and its forecast, the decision, then the words.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from harvest_desktop.model import clock
from harvest_desktop.planning.advice import Advice, AdviceFinding, Basis, LookAlike, Outlook, Request
from harvest_desktop.planning.booking import with_booking
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.deadline import harvest_span
from harvest_desktop.planning.decision import Decision, Ground, decide, loss_by_the_rule
from harvest_desktop.planning.explain.cautions import findings_for, runaway
from harvest_desktop.planning.explain.likeness import is_a_reason, likeness_in_words
from harvest_desktop.planning.explain.next_sample import sample_reason
from harvest_desktop.planning.explain.reasons import growth_reason, reason_of
from harvest_desktop.planning.explain.wording import in_words
from harvest_desktop.planning.replay import Record, steps
from harvest_desktop.planning.resemblance import resemblance_of, unusual_values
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


def _basis(context: AdviceContext, decision: Decision) -> Basis:
    if decision.ground is Ground.BOOKED and not context.situation:
        return "rule of thumb"
    return _BASES.get(decision.ground, "limit")


def _risks(context: AdviceContext, decision: Decision) -> dict[str, Any]:
    """The fields that say how near the limits are."""
    prospects, nearest, is_lost = context.prospects, context.nearest_limit, decision.action == "failed"
    until = decision.next_sample_in_hours if decision.harvest_in_hours is None else decision.harvest_in_hours
    booked = [max(decision.booking.hours - context.age_hours, 0.0)] if decision.booking else []
    curve = () if is_lost else prospects.loss_curve([until or 0.0, context.waiting_hours or 0.0, *booked])
    nearest_hours = None
    if nearest:
        nearest_hours = (
            0.0 if nearest.first_reached(context.request.batch) else prospects.probable_hours(nearest)
        )
    return {
        "failure_risk": decision.failure_risk,
        "risks": context.risks,
        "safe_hours": 0.0 if is_lost else prospects.safe_hours,
        "nearest_limit": nearest.key if nearest else None,
        "nearest_limit_hours": nearest_hours,
        "running_away": fast.key if (fast := runaway(context, decision)) else None,
        "loss_risk": 1.0 if is_lost else float(prospects.loss([until or 0.0])[0]) if curve else None,
        "loss_curve": curve,
    }


def _rewards(context: AdviceContext, decision: Decision) -> dict[str, Any]:
    """The fields that price the choices, as far as the model had a say."""
    situation, solution = context.situation, decision.solution
    if not situation:
        return {}
    options, harvest = tuple(situation.options), None
    if decision.ground is Ground.BOOKED and decision.booking:
        [harvest] = situation.harvests_after([max(decision.booking.hours - context.age_hours, 0.0)])
    elif decision.ground is Ground.OUT_OF_TIME and len(options) > 1:
        harvest = situation.best_harvest
    if harvest:
        outlook = _as_measured(context, situation.outlook(harvest))
        return {"harvest_reward": harvest.reward, "options": options, "outlook": outlook}
    if not solution:
        return {}
    hours = situation.at_next_sample.hours
    shares = {role: course.growth.model_risk_share(hours) for role, course in situation.courses.items()}
    found: dict[str, Any] = {
        "model_risk_share": {role: shares.get(role) for role in context.product.weighed},
        "outlook": _as_measured(context, solution.outlook),
        "sample_options": solution.samples,
    }
    if decision.ground is not Ground.MODEL:
        return found
    return found | {
        "waiting_gain": solution.waiting_gain,
        "standard_error": solution.standard_error,
        "myopic_gain": situation.myopic_gain,
        "harvest_reward": solution.harvest.reward,
        "options": options,
    }


def _as_measured(context: AdviceContext, outlook: Outlook) -> Outlook:
    """The solver counts the amount as its protein. The outlook gives both that and the titer."""
    if (volumes := context.history.volumes.at(context.measured.batch, [outlook.hours])) is None:
        return outlook
    return replace(outlook, amount=outlook.protein, protein=outlook.protein / float(volumes[0]))


def _reasons(context: AdviceContext, decision: Decision) -> dict[str, Any]:
    """The reason, and the fields that it draws on: the next sample's purpose, and the look-alikes."""
    sample = sample_reason(context) if decision.action == "continue" else None
    early = sample if sample and sample.is_early else None
    reason = reason_of(context, decision, names_the_limit=not early)
    # Where the action is an early sample, its purpose is the reason.
    short, limit = (
        (early.words, early.limit) if early and not decision.booking else (reason.short, reason.limit)
    )
    sentences = [early.words, reason.whole] if early else [reason.whole]
    found: dict[str, Any] = {"short_reason": short, "reason_limit": limit and limit.key}
    if sample:
        found |= {
            "sample_reason": sample.words,
            "early_sample": sample.is_early,
            "extra_sample": sample.is_early and context.schedule.sampling.has_routine,
            "sample_for": sample.limit.key if sample.limit and sample.is_alone else None,
        }
    if alike := resemblance_of(context):
        is_forecast = bool(decision.solution) or decision.ground is Ground.LIMITS_ALONE
        found["likeness"] = likeness_in_words(context, alike)
        found["likeness_matters"] = is_forecast and is_a_reason(context, alike)
        found["resembles"] = tuple(
            LookAlike(batch.id, round(weight, 4), bool(context.product.first_at_limit(batch)))
            for batch, weight in alike.batches
        )
        sentences += [found["likeness"]] if found["likeness_matters"] else []
    return found | {"reason": " ".join(sentences)}


def worded(evidence: AdviceContext, decision: Decision) -> Advice:
    """The decision with its sentences and the figures behind it."""
    roles, loss = evidence.product.weighed, loss_by_the_rule(evidence, decision)
    first, last = harvest_span(evidence, decision) or (None, None)
    findings = findings_for(evidence, decision, loss)
    return Advice(
        evidence.request.batch.id,
        evidence.age_hours,
        decision.action,
        _basis(evidence, decision),
        harvest_in_hours=decision.harvest_in_hours,
        next_sample_in_hours=decision.next_sample_in_hours,
        close_call=decision.close_call,
        growth={role: evidence.learned[role].model for role in roles},
        growth_reason={role: growth_reason(evidence.learned[role]) for role in roles},
        expected=evidence.expected_values,
        history_batches=sum(len(batch.samples) > 1 for batch in evidence.request.history),
        cautions=tuple(map(in_words, findings)),
        findings=tuple(AdviceFinding(each.code.value, each.key) for each in findings),
        harvest_at=_harvest_at(evidence, decision),
        exception=decision.exception,
        harvest_from_hours=first,
        harvest_by_hours=last,
        assumed_costs=evidence.product.costs.assumed,
        exception_saving=loss.saving if loss and loss.saving > 0 else None,
        booking=decision.booking,
        unusual=tuple(each.channel.key for each in unusual_values(evidence)),
        **_reasons(evidence, decision),
        **_risks(evidence, decision),
        **_rewards(evidence, decision),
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
    if not request.batch.samples:
        return
    run = Record(request.product, request.batch)
    for index, step in enumerate(steps(request, run=run)):
        yield advise_on(step.context, watch.part(index / len(run.times), (index + 1) / len(run.times)))
