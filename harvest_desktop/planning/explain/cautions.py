"""Where an advice stands on thin ice, and what to do about that. Each lasts as long as its cause."""

import math

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import Attribute
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import Decision, Ground, Loss, is_high
from harvest_desktop.planning.explain.reasons import above_range
from harvest_desktop.planning.explain.rule import cautions_of_the_rule
from harvest_desktop.planning.explain.value_checks import doubts
from harvest_desktop.planning.limit_forecast import WORRYING_RISK
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import figure, percent, tr

_RISKY_HARVEST = 0.1
_SLIGHT_RISK = 0.01
_FEW_RATES = 5
# A young level multiplies without that meaning anything. From this share of its limit on, it may.
_MULTIPLYING_FROM = 0.25


def cautions_for(evidence: AdviceContext, decision: Decision, loss: Loss | None = None) -> list[str]:
    of_rule = cautions_of_the_rule(evidence, decision, loss)
    if decision.ground is Ground.MODEL:
        assert evidence.situation and decision.solution
        return [*of_rule, *of_solution(evidence, evidence.situation, decision.solution, loss)]
    limited = evidence.product.limited
    beyond = [
        above_range(evidence.product, reading, each.key)
        for each in evidence.product.failing
        if (reading := evidence.latest_reading(each.key)) and evidence.is_out_of_range(each)
        if decision.ground is not Ground.LOST
        and (decision.ground, decision.limit) != (Ground.ABOVE_RANGE, each)
    ]
    if decision.solution or (decision.ground is Ground.BOOKED and evidence.situation):
        return [*of_rule, *beyond, *of_forecast(evidence, harvests=False)]
    found: list[str | None] = []
    if decision.ground in (Ground.LOST, Ground.CALLED):
        assert decision.limit
        found = [_contradicted(evidence, decision.limit)]
    elif decision.action == "continue":
        found = [
            *of_waiting_by_rule(evidence.failure_risk or 0.0),
            *(_outrunning(evidence, each) for each in evidence.product.failing),
            *(_unmeasured(evidence, each.key) for each in limited),
        ]
    if decision.action == "harvest" and decision.harvest_in_hours and evidence.schedule.has_rule and not loss:
        found.append(_risky_harvest(evidence, decision.harvest_in_hours, WORRYING_RISK))
    return [*of_rule, *filter(None, found), *beyond, *doubts(evidence)]


def of_forecast(evidence: AdviceContext, harvests: bool) -> list[str]:
    """The doubts, and what weakens the forecast."""
    product = evidence.product
    found = (
        _giving_up(evidence) if harvests else None,
        *(_running_away(evidence, each) for each in product.failing),
        *(_carried(evidence, role) for role in product.weighed),
        *(_not_weighed(evidence, each) for each in product.limited),
        *(_outrunning(evidence, each) for each in product.failing if not harvests),
        _tail_driven(evidence),
    )
    return [*doubts(evidence), *filter(None, found)]


def of_solution(
    evidence: AdviceContext, situation: Situation, solution: Solution, loss: Loss | None = None
) -> list[str]:
    if solution.waits:
        first = _risky_wait(evidence, situation.at_next_chance.failure_risk)
    else:
        first = None if loss else _risky_harvest(evidence, solution.harvest.hours)
    found = (first, *of_forecast(evidence, not solution.waits), _unseen_age(evidence, situation, solution))
    return [*filter(None, found)]


def of_waiting_by_rule(risk: float) -> list[str]:
    text = tr(
        "By its limits alone, the batch is lost by the next sample with a chance of {risk}. "
        "Sample again sooner.",
        risk=percent(risk),
    )
    return [text] if risk > WORRYING_RISK else []


def _risky_harvest(evidence: AdviceContext, delay: float, most: float = _RISKY_HARVEST) -> str | None:
    prospects = evidence.prospects
    chances = {each.name: prospects.chances(each, [delay])[0] for each in prospects.failing}
    if (risk := 1 - math.prod(1 - chance for chance in chances.values())) <= most:
        return None
    return tr(
        "Even at this harvest, {name} may have reached its limit: the chance is {risk}. "
        "Harvest as soon as you can, and measure it then.",
        name=max(chances, key=chances.__getitem__),
        risk=percent(risk),
    )


def _risky_wait(evidence: AdviceContext, risk: float) -> str | None:
    if risk > WORRYING_RISK:
        return tr(
            "Waiting pays on average, but loses the batch with a chance of {risk}. "
            "Sample again sooner, or ask a supervisor whether that risk is acceptable.",
            risk=percent(risk),
        )
    for each in evidence.prospects.failing:
        learned = evidence.learned[each.key]
        if is_high(each, evidence.courses[each.key].level) and learned.rates < _FEW_RATES and not each.prior:
            return tr(
                "{name} is near its limit, and its risk rests on only {count} steps between samples. "
                "Sample again sooner.",
                name=each.name,
                count=learned.rates,
            )
    return None


def _hours_to_the_limit(evidence: AdviceContext, attribute: Attribute, multiplying: bool) -> float:
    """From the latest sample, were it to go on as in its last step."""
    ages, levels = evidence.levels(attribute.key)
    if len(ages) < 2 or attribute.side * (levels[-1] - levels[-2]) <= 0:
        return math.inf
    limit, (before, now) = attribute.limit, levels[-2:]
    steps = (limit - now) / (now - before)
    if multiplying and before and now > _MULTIPLYING_FROM * limit and not attribute.lower:
        steps = math.log(limit / now) / math.log(now / before)
    return (
        max(ages[-1] + steps * (ages[-1] - ages[-2]), attribute.from_hours or -math.inf) - evidence.age_hours
    )


def _outrunning(evidence: AdviceContext, attribute: Attribute) -> str | None:
    """With no forecast, the last step is all there is to go by."""
    if attribute.key in evidence.courses:
        return None
    if (hours := _hours_to_the_limit(evidence, attribute, True)) > (evidence.stage.step_hours or 0):
        return None
    if hours <= 0:
        return tr(
            "At its last pace, {name} has reached its limit already. Measure it now.", name=attribute.name
        )
    return tr(
        "At this pace, {name} reaches its limit in about {hours} h, and the batch is lost before the next "
        "sample. Sample again within {sooner} h, or harvest.",
        name=attribute.name,
        hours=figure(hours, 2),
        sooner=figure(hours / 2, 1),
    )


def _running_away(evidence: AdviceContext, attribute: Attribute) -> str | None:
    ages, levels = evidence.levels(attribute.key)
    if _hours_to_the_limit(evidence, attribute, False) > 2 * evidence.product.period_hours:
        return None
    others = evidence.earlier(attribute.key).at(ages[-1])[0]
    if not others or attribute.used(levels[-1]) <= 1.1 * attribute.used(worst := attribute.merged(others)):
        return None
    if attribute.lower:
        return tr(
            "{name} may be crashing: it is falling, and earlier batches had at least {least} at this age. "
            "If you do not harvest, sample again now.",
            name=attribute.name,
            least=attribute.amount(worst),
        )
    return tr(
        "{name} may be running away: it is rising, and earlier batches had at most {most} at this age. "
        "If you do not harvest, sample again now.",
        name=attribute.name,
        most=attribute.amount(worst),
    )


def runaway(evidence: AdviceContext, decision: Decision) -> Attribute | None:
    """The limit that a batch which is to go on may reach sooner than its advice allows for."""
    if decision.action != "continue":
        return None
    signs = (_running_away, _outrunning) if decision.solution else (_outrunning,)
    return next(
        (each for each in evidence.product.failing if any(sign(evidence, each) for sign in signs)), None
    )


def _contradicted(evidence: AdviceContext, attribute: Attribute) -> str | None:
    first, latest = attribute.first_reached(evidence.request.batch), evidence.latest_reading(attribute.key)
    if (
        not (first and latest)
        or evidence.is_out_of_range(attribute)
        or attribute.reached(latest, evidence.age_hours)
    ):
        return None
    return tr(
        "Later samples contradict the {value} at {age}: {name} is now {latest}. "
        "If that result was wrong, correct or void it, and the batch gets its advice back.",
        value=attribute.written(first[1]),
        age=evidence.product.age(first[0], 5),
        name=attribute.name,
        latest=attribute.written(latest),
    )


def _unmeasured(evidence: AdviceContext, role: ChannelKey) -> str | None:
    name, measured = evidence.product.channel(role).name, evidence.last_measured(role)
    if measured is None:
        return tr("{name} has not been measured in this batch. Measure it now.", name=name)
    if evidence.age_hours - measured < evidence.product.period_hours / 2:
        return None
    return tr(
        "{name} was last measured at {age}, as {reading}, and may be anywhere by now. Measure it now.",
        name=name,
        age=evidence.product.age(measured, 5),
        reading=evidence.latest_reading(role),
    )


def _not_weighed(evidence: AdviceContext, attribute: Attribute) -> str | None:
    if attribute.key in evidence.courses:
        return None
    if evidence.latest_reading(attribute.key) is None:
        return tr(
            "{name} has not been measured in this batch, so its limit is not in the forecast or the risk. "
            "Measure it now.",
            name=attribute.name,
        )
    return tr(
        "{name} has too few values for a forecast, so its limit is not in the risk. "
        "Watch it yourself, and measure it in each sample.",
        name=attribute.name,
    )


def _is_of_no_concern(evidence: AdviceContext, role: ChannelKey) -> bool:
    """Beside a limit that was measured, one that is far off need not be measured in every sample."""
    others = (each for each in evidence.prospects.limits if not evidence.is_carried(each.key))
    risk = evidence.risks.get(role)
    return (
        risk is not None
        and risk < _SLIGHT_RISK
        and any(others)
        and not evidence.request.batch.samples[-1].reading(role)
    )


def _carried(evidence: AdviceContext, role: ChannelKey) -> str | None:
    course, used = evidence.learned[role].course, evidence.course(role)
    name, reading = evidence.product.channel(role).name, evidence.latest_reading(role)
    if course is None or used is None:
        return None
    if reading is None:
        return (
            tr(
                "{name} has not been measured in this batch, so the advice takes it to go as in earlier "
                "ones. Measure it before you harvest.",
                name=name,
            )
            if role == PROTEIN
            else _unmeasured(evidence, role)
        )
    if not evidence.is_carried(role) or (used is course and _is_of_no_concern(evidence, role)):
        return None
    if evidence.vanished(role):
        return tr(
            "{name} is {reading}, but was {before} at {age}. Measure it again. Until then it is "
            "carried forward from there, with its uncertainty.",
            name=name,
            reading=reading,
            before=figure(course.level),
            age=evidence.product.age(course.hours),
        )
    if used.log_level != course.log_level:
        return tr(
            "{name} is {reading}, so the advice takes it to be at that bound. "
            "Measure it in a range that fits.",
            name=name,
            reading=reading,
        )
    if any(
        role in sample.awaited for sample in evidence.request.batch.samples if sample.hours > course.hours
    ):
        return None
    if (
        evidence.schedule.sampling.next_measurement(role, course.hours)
        > evidence.age_hours + evidence.product.period_hours / 4
        and evidence.product.channel(role).every_hours
    ):
        return None
    return tr(
        "{name} has no usable value in this sample. "
        "It is carried forward from {age}, with its uncertainty. Measure it now.",
        name=name,
        age=evidence.product.age(course.hours),
    )


def _unseen_age(evidence: AdviceContext, situation: Situation, solution: Solution) -> str | None:
    """Where the next step goes past all earlier batches, or the gain of waiting is made there."""
    oldest, at_next = evidence.oldest_age, situation.at_next_sample
    if not oldest:
        return None
    changing = any(learned.model == "changing" for learned in evidence.learned.values())
    if situation.age_hours + at_next.hours / 2 > oldest:
        return (
            tr(
                "No earlier batch was measured past {age}, so the forecast from here on is less sure. "
                "Sample more often.",
                age=evidence.product.age(oldest),
            )
            if changing
            else None
        )
    pays_only_later = at_next.reward <= solution.harvest.reward
    is_near = changing and situation.age_hours > oldest / 2
    if not (
        solution.waits
        and (pays_only_later or is_near)
        and solution.outlook.hours - at_next.hours / 2 > oldest
    ):
        return None
    return tr(
        "The gain of waiting counts on the batch growing until about {age}, and no earlier batch was "
        "measured past {oldest}. Do not plan on that gain; go sample by sample.",
        age=evidence.product.age(solution.outlook.hours),
        oldest=evidence.product.age(oldest),
    )


def _giving_up(evidence: AdviceContext) -> str | None:
    if not evidence.harvest_gives_up:
        return None
    text = tr(
        "This gives the batch up, with little {name} made. It rests on a long forecast that running on "
        "will not pay, which can be wrong. Check the costs in the settings, and ask a supervisor first.",
        name=evidence.product.protein.name,
    )
    young = tr("A batch this young may only be starting slowly.")
    return f"{text} {young}" if evidence.too_young_to_give_up else text


def _tail_driven(evidence: AdviceContext) -> str | None:
    """With few data and a distant limit, rare huge jumps can make up most of the expected protein."""
    situation = evidence.situation
    if (
        situation is None
        or situation.stage.step_hours is None
        or evidence.learned[PROTEIN].model == "changing"
    ):
        return None
    mean = situation.outlook(situation.at_next_sample).protein
    high = situation.course(PROTEIN).quantiles(evidence.age_hours + situation.stage.step_hours, [0.95])
    if np.all(mean <= high):
        return None
    return tr(
        "With so few data, the gain of waiting rests on unlikely jumps in {name}. "
        "Trust it little, and go sample by sample.",
        name=evidence.product.protein.name,
    )
