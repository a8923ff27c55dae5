"""From a request to its advice. The window, the command line and a recomputation all come through here.

It runs one way: the evidence and its forecast, the decision, then the words.
"""

import time
from collections.abc import Iterator
from dataclasses import replace

from harvest_desktop.model.batch import ROLES
from harvest_desktop.planning.advice import Advice, Basis, Request
from harvest_desktop.planning.decision import Decision, Ground, decide
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.explain.cautions import cautions_for
from harvest_desktop.planning.explain.reasons import growth_reason, reason_for
from harvest_desktop.watch import UNWATCHED, Watch

_BASES: dict[Ground, Basis] = {
    Ground.MODEL: "model",
    Ground.ABOVE_RANGE: "rule of thumb",
    Ground.RULE_OF_THUMB: "rule of thumb",
    Ground.IMPURITY_ALONE: "rule of thumb",
    Ground.EMPTY: "rule of thumb",
}


def worded(evidence: Evidence, decision: Decision) -> Advice:
    """The decision with its sentences and the figures behind it."""
    advice = Advice(
        evidence.request.batch.id,
        evidence.age_hours,
        decision.action,
        _BASES.get(decision.ground, "limit"),
        reason_for(evidence, decision),
        harvest_in_hours=decision.harvest_in_hours,
        next_sample_in_hours=decision.next_sample_in_hours,
        failure_risk=decision.failure_risk,
        close_call=decision.close_call,
        growth={role: evidence.learned[role].model for role in ROLES},
        growth_reason={role: growth_reason(evidence.learned[role]) for role in ROLES},
        expected={role: evidence.expected(role) for role in ROLES},
        history_batches=sum(len(batch.samples) > 1 for batch in evidence.request.history),
        cautions=tuple(cautions_for(evidence, decision)),
    )
    if decision.ground is not Ground.MODEL:
        return advice
    situation, solution = evidence.situation, decision.solution
    assert situation and solution
    hours = situation.at_next_sample.hours
    return replace(
        advice,
        waiting_gain=solution.waiting_gain,
        standard_error=solution.standard_error,
        myopic_gain=situation.myopic_gain,
        harvest_reward=solution.harvest.reward,
        model_risk_share={role: situation.course(role).growth.model_risk_share(hours) for role in ROLES},
        options=tuple(situation.options),
        outlook=solution.outlook,
    )


def advise_on(evidence: Evidence, watch: Watch = UNWATCHED) -> Advice:
    started = time.perf_counter()
    watch.check()
    advice = worded(evidence, decide(evidence, watch))
    return replace(advice, seconds=time.perf_counter() - started)


def advise(request: Request, watch: Watch = UNWATCHED) -> Advice:
    return advise_on(Evidence(request), watch)


def replay(request: Request, watch: Watch = UNWATCHED) -> Iterator[Advice]:
    """The advice at each sampling time, from what was known then."""
    times = request.batch.times
    for index, hours in enumerate(times):
        then = replace(request, batch=request.batch.until(hours))
        yield advise(then, watch.part(index / len(times), (index + 1) / len(times)))
