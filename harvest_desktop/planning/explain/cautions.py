"""The findings of an advice: where it stands on thin ice. Each lasts as long as its cause."""

import math

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.channel import Attribute
from harvest_desktop.planning.advice import WORRYING_RISK
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground, Loss, is_high
from harvest_desktop.planning.explain import missing_values
from harvest_desktop.planning.explain.findings import Code, RuleFinding, finding
from harvest_desktop.planning.explain.next_sample import is_early
from harvest_desktop.planning.explain.rule import rule_findings, when_of
from harvest_desktop.planning.explain.value_checks import value_findings
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import figure, percent

_RISKY_HARVEST = 0.1
_FEW_RATES = 5


def findings_for(context: AdviceContext, decision: Decision, loss: Loss | None = None) -> list[RuleFinding]:
    """All findings of a decision, the most pressing first."""
    found = [*rule_findings(context, decision, loss), *_of_the_ground(context, decision, loss)]
    if decision.ground is Ground.LOST:
        return found
    return [
        *found,
        *missing_values.silent_probes(context),
        *filter(None, [missing_values.volume_missing(context)]),
    ]


def _of_the_ground(context: AdviceContext, decision: Decision, loss: Loss | None) -> list[RuleFinding]:
    if decision.ground is Ground.MODEL:
        assert context.situation and decision.solution
        return solution_findings(context, context.situation, decision.solution, loss)
    beyond = [
        missing_values.out_of_range(each, reading)
        for each in context.product.failing
        if (reading := context.latest_reading(each.key)) and context.is_out_of_range(each)
        if decision.ground is not Ground.LOST
        and (decision.ground, decision.limit) != (Ground.ABOVE_RANGE, each)
    ]
    if decision.solution or (decision.ground is Ground.BOOKED and context.situation):
        return [*beyond, *forecast_findings(context, harvests=False)]
    found: list[RuleFinding | None] = []
    if decision.ground in (Ground.LOST, Ground.CALLED):
        assert decision.limit
        found = [_contradicted(context, decision.limit)]
    elif decision.action == "continue":
        found = [
            risky_wait_by_rule(context.failure_risk or 0.0),
            *(_outrunning(context, each) for each in context.product.failing),
            *(missing_values.unmeasured(context, each.key) for each in context.product.limited),
        ]
    # The board gives the risk of a booking that is kept, and this caution would send people there sooner.
    is_held_back = context.schedule.has_rule and not loss and decision.ground is not Ground.BOOKED
    if decision.action == "harvest" and decision.harvest_in_hours and is_held_back:
        found.append(_risky_harvest(context, decision.harvest_in_hours, WORRYING_RISK))
    return [*filter(None, found), *beyond, *value_findings(context)]


def forecast_findings(context: AdviceContext, harvests: bool) -> list[RuleFinding]:
    """The doubts about values, and what weakens the forecast."""
    product = context.product
    found = (
        _giving_up(context) if harvests else None,
        *(_running_away(context, each, harvests) for each in product.failing),
        *(missing_values.carried(context, role, harvests) for role in product.weighed),
        *(missing_values.not_weighed(context, each) for each in product.limited),
        *(_outrunning(context, each) for each in product.failing if not harvests),
        _tail_driven(context),
    )
    return [*value_findings(context), *filter(None, found)]


def solution_findings(
    context: AdviceContext, situation: Situation, solution: Solution, loss: Loss | None = None
) -> list[RuleFinding]:
    if solution.waits:
        first = _risky_wait(context, situation.at_next_chance.failure_risk)
    else:
        first = None if loss else _risky_harvest(context, solution.harvest.hours)
    rest = forecast_findings(context, not solution.waits)
    return [*filter(None, (first, *rest, _unseen_age(context, situation, solution)))]


def risky_wait_by_rule(risk: float) -> RuleFinding | None:
    return finding(Code.RISKY_WAIT_BY_RULE, risk=percent(risk)) if risk > WORRYING_RISK else None


def _risky_harvest(context: AdviceContext, delay: float, most: float = _RISKY_HARVEST) -> RuleFinding | None:
    chances = {each: context.prospects.chances(each, [delay])[0] for each in context.prospects.failing}
    if (risk := 1 - math.prod(1 - chance for chance in chances.values())) <= most:
        return None
    worst = max(chances, key=chances.__getitem__)
    return finding(Code.RISKY_HARVEST, worst.key, name=worst.name, risk=percent(risk))


def _risky_wait(context: AdviceContext, risk: float) -> RuleFinding | None:
    failing = context.prospects.failing
    if risk > WORRYING_RISK:
        worst = max(failing, key=lambda each: context.risks[each.key] or 0)
        when = when_of(context).at(context.waiting_hours or 0)
        horizon = finding(
            Code.BY_NEXT_CHANCE if context.stage.committed_hours else Code.BY_NEXT_SAMPLE, when=when
        )
        return finding(Code.RISKY_WAIT, worst.key, risk=percent(risk), horizon=(horizon,))
    for each in failing:
        rates = context.learned[each.key].rates
        if is_high(each, context.courses[each.key].level) and rates < _FEW_RATES and not each.prior:
            return finding(Code.FEW_STEPS, each.key, name=each.name, count=rates)
    return None


def _outrunning(context: AdviceContext, attribute: Attribute) -> RuleFinding | None:
    """With no forecast, the last step is all there is to go by."""
    if attribute.key in context.courses:
        return None
    if (hours := context.hours_to_limit(attribute, multiplying=True)) > (context.stage.step_hours or 0):
        return None
    if hours <= 0:
        return finding(Code.PAST_LIMIT_AT_PACE, attribute.key, name=attribute.name)
    facts = {"name": attribute.name, "hours": figure(hours, 2), "sooner": figure(hours / 2, 1)}
    return finding(Code.OUTRUNNING, attribute.key, **facts)


def _running_away(context: AdviceContext, attribute: Attribute, harvests: bool) -> RuleFinding | None:
    if (worst := context.outruns(attribute)) is None:
        return None
    code = Code.CRASHING if attribute.lower else Code.RUNNING_AWAY
    booked, step = context.request.commitments.booked_hours, context.stage.step_hours or math.inf
    if not harvests and booked is not None and booked <= context.age_hours + step:
        remedy = finding(Code.HARVEST_ON_TIME)
    else:
        remedy = finding(Code.SAMPLE_AS_ADVISED if is_early(context) and not harvests else Code.SAMPLE_NOW)
    return finding(code, attribute.key, name=attribute.name, worst=attribute.amount(worst), remedy=(remedy,))


def runaway(evidence: AdviceContext, decision: Decision) -> Attribute | None:
    """The limit that a batch which is to go on may reach sooner than its advice allows for."""
    if decision.action != "continue":
        return None
    for each in evidence.product.failing:
        if (decision.solution and evidence.outruns(each) is not None) or _outrunning(evidence, each):
            return each
    return None


def _contradicted(context: AdviceContext, attribute: Attribute) -> RuleFinding | None:
    first, latest = attribute.first_reached(context.request.batch), context.latest_reading(attribute.key)
    if not (first and latest):
        return None
    if context.is_out_of_range(attribute) or attribute.reached(latest, context.age_hours):
        return None
    return finding(
        Code.CONTRADICTED,
        attribute.key,
        value=attribute.written(first[1]),
        age=context.product.age(first[0], 5),
        name=attribute.name,
        latest=attribute.written(latest),
    )


def _unseen_age(context: AdviceContext, situation: Situation, solution: Solution) -> RuleFinding | None:
    """Where the next step goes past all earlier batches, or the gain of waiting is made there."""
    oldest, at_next, age = context.oldest_age, situation.at_next_sample, context.product.age
    if not oldest:
        return None
    changing = any(learned.model == "changing" for learned in context.learned.values())
    if situation.age_hours + at_next.hours / 2 > oldest:
        return finding(Code.UNSEEN_AGE, age=age(oldest)) if changing else None
    pays_only_later = at_next.reward <= solution.harvest.reward
    is_near = changing and situation.age_hours > oldest / 2
    if (
        solution.waits
        and (pays_only_later or is_near)
        and solution.outlook.hours - at_next.hours / 2 > oldest
    ):
        return finding(Code.GAIN_AT_UNSEEN_AGE, age=age(solution.outlook.hours), oldest=age(oldest))
    return None


def _giving_up(context: AdviceContext) -> RuleFinding | None:
    if not context.harvest_gives_up:
        return None
    young = (finding(Code.SLOW_STARTER),) if context.too_young_to_give_up else ()
    return finding(Code.GIVING_UP, PROTEIN, name=context.product.protein.name, young=young)


def _tail_driven(context: AdviceContext) -> RuleFinding | None:
    """With few data and a distant limit, rare huge jumps can make up most of the expected protein."""
    situation = context.situation
    if (
        not (situation and (step := situation.stage.step_hours))
        or context.learned[PROTEIN].model == "changing"
    ):
        return None
    mean = situation.outlook(situation.at_next_sample).protein
    if np.all(mean <= situation.course(PROTEIN).quantiles(context.age_hours + step, [0.95])):
        return None
    return finding(Code.TAIL_DRIVEN, PROTEIN, name=context.product.protein.name)
