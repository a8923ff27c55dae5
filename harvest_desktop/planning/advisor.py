"""From a request to its advice. The window, the command line and a recomputation all come through here."""

import time
from collections.abc import Iterator
from dataclasses import replace

from harvest_desktop.model.batch import ROLES
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.explain import cautions, reasons
from harvest_desktop.planning.schedule import stage_at
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.shortcuts import recommended_harvest, rule_of_thumb_harvests
from harvest_desktop.planning.solvers.sparse_sampling import solve
from harvest_desktop.watch import UNWATCHED, Watch

_CLOSE_CALL_SHARE = 0.01


def advice_by_rule(evidence: Evidence) -> Advice | None:
    """The advice where limits or a lack of data leave the model nothing to decide; otherwise None."""
    product, batch = evidence.product, evidence.request.batch
    stage = stage_at(product, evidence.age_hours)
    if batch.reaches("impurity", product.impurity.limit):
        return Advice(batch.id, stage.age_hours, "failed", "limit", reasons.failed(product))

    harvest = Advice(batch.id, stage.age_hours, "harvest", "limit", "", harvest_in_hours=stage.delays[0])
    protein, impurity = (evidence.latest_reading(role) for role in ROLES)
    unbounded = reasons.above_range(product, impurity) if impurity and impurity.bound == ">" else None
    forced = replace(harvest, cautions=(unbounded,) if unbounded else ())
    if protein and protein.reaches(product.protein.limit):
        return replace(forced, reason=reasons.protein_at_limit(product))
    if stage.step_hours is None:
        return replace(forced, reason=reasons.out_of_time(product))
    if unbounded:
        return replace(harvest, basis="rule of thumb", reason=unbounded)
    if evidence.situation:
        return None
    harvests = bool(impurity and not impurity.bound and rule_of_thumb_harvests(product, impurity.value))
    by_rule = replace(harvest, basis="rule of thumb", reason=reasons.rule_of_thumb(evidence, harvests))
    if harvests:
        return by_rule
    risk = evidence.impurity_risk or 0.0
    if risk > (product.max_failure_risk or 1):
        return replace(harvest, reason=reasons.over_the_cap(product, risk), failure_risk=risk)
    return replace(
        by_rule,
        action="continue",
        harvest_in_hours=None,
        next_sample_in_hours=stage.step_hours,
        cautions=tuple(cautions.of_waiting_by_rule(risk)),
    )


def harvest_delay(evidence: Evidence, watch: Watch = UNWATCHED) -> float | None:
    """The advice's decision alone, and quicker: the hours until the batch ends, or None to continue."""
    if advice := advice_by_rule(evidence):
        return 0.0 if advice.action == "failed" else advice.harvest_in_hours
    assert evidence.situation
    harvest = recommended_harvest(evidence.situation, watch)
    return harvest.hours if harvest and not evidence.too_young_to_give_up else None


def _advice_by_model(evidence: Evidence, situation: Situation, watch: Watch) -> Advice:
    solution = solve(situation, watch)
    harvest, at_next = solution.harvest, situation.at_next_sample
    if not solution.waits and evidence.too_young_to_give_up:
        return Advice(
            evidence.request.batch.id,
            situation.age_hours,
            "continue",
            "rule of thumb",
            reasons.too_young(situation.product, solution),
            next_sample_in_hours=at_next.hours,
            failure_risk=at_next.failure_risk,
            cautions=tuple(cautions.of_forecast(evidence, harvests=False)),
        )
    too_small = max(2 * solution.standard_error, _CLOSE_CALL_SHARE * abs(harvest.reward))
    close_call = situation.allows(at_next) and abs(solution.waiting_gain) < too_small
    return Advice(
        evidence.request.batch.id,
        situation.age_hours,
        "continue" if solution.waits else "harvest",
        "model",
        reasons.from_model(situation, solution, close_call),
        harvest_in_hours=None if solution.waits else harvest.hours,
        next_sample_in_hours=at_next.hours,
        waiting_gain=solution.waiting_gain,
        standard_error=solution.standard_error,
        myopic_gain=situation.myopic_gain,
        failure_risk=at_next.failure_risk,
        harvest_reward=harvest.reward,
        close_call=close_call,
        model_risk_share={
            role: situation.course(role).growth.model_risk_share(at_next.hours) for role in ROLES
        },
        options=tuple(situation.options),
        outlook=solution.outlook,
        cautions=tuple(cautions.of_solution(evidence, situation, solution)),
    )


def advise_on(evidence: Evidence, watch: Watch = UNWATCHED) -> Advice:
    started = time.perf_counter()
    watch.check()
    advice = advice_by_rule(evidence)
    if advice is None:
        assert evidence.situation
        advice = _advice_by_model(evidence, evidence.situation, watch)
    else:
        advice = replace(advice, cautions=(*advice.cautions, *cautions.doubts(evidence)))
    return replace(
        advice,
        growth={role: evidence.learned[role].model for role in ROLES},
        growth_reason={role: evidence.learned[role].why for role in ROLES},
        expected={role: evidence.expected(role) for role in ROLES},
        history_batches=sum(len(batch.samples) > 1 for batch in evidence.request.history),
        seconds=time.perf_counter() - started,
    )


def advise(request: Request, watch: Watch = UNWATCHED) -> Advice:
    return advise_on(Evidence(request), watch)


def replay(request: Request, watch: Watch = UNWATCHED) -> Iterator[Advice]:
    """The advice at each sampling time, from what was known then."""
    times = request.batch.times
    for index, hours in enumerate(times):
        then = replace(request, batch=request.batch.until(hours))
        yield advise(then, watch.part(index / len(times), (index + 1) / len(times)))
