"""Where an advice stands on thin ice, and what to do about that. Each lasts as long as its cause."""

import math

import numpy as np

from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE
from harvest_desktop.planning.decision import WORRYING_RISK, Decision, Ground
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.explain.doubts import doubts, earlier_levels
from harvest_desktop.planning.explain.reasons import above_range
from harvest_desktop.planning.schedule import stage_at
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import amount, figure, percent, tr

_RISKY_HARVEST = 0.1
_FEW_RATES = 5
# A young level multiplies without that meaning anything. From this share of its limit on, it may.
_MULTIPLYING_FROM = 0.25


def cautions_for(evidence: Evidence, decision: Decision) -> list[str]:
    if decision.ground is Ground.MODEL:
        assert evidence.situation and decision.solution
        return of_solution(evidence, evidence.situation, decision.solution)
    found: list[str | None] = []
    if decision.ground is Ground.LOST:
        found = [_contradicted(evidence)]
    elif decision.action == "continue":
        found = [
            *of_waiting_by_rule(evidence.impurity_risk or 0.0),
            _outrunning(evidence),
            _unmeasured(evidence),
        ]
    reading = evidence.latest_reading("impurity")
    if reading and reading.bound == ">" and decision.ground not in (Ground.LOST, Ground.ABOVE_RANGE):
        found.append(above_range(evidence.product, reading))
    return [*filter(None, found), *doubts(evidence)]


def of_forecast(evidence: Evidence, harvests: bool) -> list[str]:
    """The doubts, and what weakens the forecast."""
    found = (
        _giving_up(evidence) if harvests else None,
        _running_away(evidence),
        *(_carried(evidence, role) for role in ROLES),
        _tail_driven(evidence),
    )
    return [*doubts(evidence), *filter(None, found)]


def of_solution(evidence: Evidence, situation: Situation, solution: Solution) -> list[str]:
    if solution.waits:
        first = _risky_wait(evidence, situation.at_next_sample.failure_risk)
    else:
        first = _risky_harvest(evidence, solution.harvest.failure_risk)
    found = (first, *of_forecast(evidence, not solution.waits), _unseen_age(evidence, situation, solution))
    return [*filter(None, found)]


def of_waiting_by_rule(risk: float) -> list[str]:
    text = tr(
        "By the impurity alone, the batch is lost by the next sample with a chance of {risk}. "
        "Sample again sooner.",
        risk=percent(risk),
    )
    return [text] if risk > WORRYING_RISK else []


def _risky_harvest(evidence: Evidence, risk: float) -> str | None:
    text = tr(
        "Even at this harvest, {name} may have reached its limit: the chance is {risk}. "
        "Harvest as soon as you can, and measure it then.",
        name=evidence.product.impurity.name,
        risk=percent(risk),
    )
    return text if risk > _RISKY_HARVEST else None


def _risky_wait(evidence: Evidence, risk: float) -> str | None:
    channel, learned = evidence.product.impurity, evidence.learned["impurity"]
    if risk > WORRYING_RISK:
        return tr(
            "Waiting pays on average, but loses the batch with a chance of {risk}. "
            "Sample again sooner, or ask a supervisor whether that risk is acceptable.",
            risk=percent(risk),
        )
    is_high = learned.course and learned.course.level > RULE_OF_THUMB_SHARE * channel.limit
    if is_high and learned.rates < _FEW_RATES and not channel.prior:
        return tr(
            "{name} is near its limit, and its risk rests on only {count} steps between samples. "
            "Sample again sooner.",
            name=channel.name,
            count=learned.rates,
        )
    return None


def _hours_to_the_limit(evidence: Evidence, multiplying: bool) -> float:
    """From the latest sample, were the impurity to go on as in its last step."""
    ages, levels = evidence.levels("impurity")
    if len(ages) < 2 or levels[-1] <= levels[-2]:
        return math.inf
    limit, (before, now) = evidence.product.impurity.limit, levels[-2:]
    steps = (limit - now) / (now - before)
    if multiplying and before and now > _MULTIPLYING_FROM * limit:
        steps = math.log(limit / now) / math.log(now / before)
    return ages[-1] + steps * (ages[-1] - ages[-2]) - evidence.age_hours


def _outrunning(evidence: Evidence) -> str | None:
    """With no forecast, the last step is all there is to go by."""
    hours, step = (
        _hours_to_the_limit(evidence, True),
        stage_at(evidence.product, evidence.age_hours).step_hours,
    )
    if evidence.impurity_risk is not None or hours > (step or 0):
        return None
    name = evidence.product.impurity.name
    if hours <= 0:
        return tr("At its last pace, {name} has reached its limit already. Measure it now.", name=name)
    return tr(
        "At this pace, {name} reaches its limit in about {hours} h, and the batch is lost before the next "
        "sample. Sample again within {sooner} h, or harvest.",
        name=name,
        hours=figure(hours, 2),
        sooner=figure(hours / 2, 1),
    )


def _running_away(evidence: Evidence) -> str | None:
    ages, levels = evidence.levels("impurity")
    if _hours_to_the_limit(evidence, False) > 2 * evidence.product.period_hours:
        return None
    others = earlier_levels(evidence.request, "impurity", ages[-1])[0]
    if not others or levels[-1] <= 1.1 * max(others):
        return None
    channel = evidence.product.impurity
    return tr(
        "{name} may be running away: it is rising, and earlier batches had at most {most} at this age. "
        "If you do not harvest, sample again now.",
        name=channel.name,
        most=amount(max(others), channel.unit),
    )


def _contradicted(evidence: Evidence) -> str | None:
    channel, first = evidence.product.impurity, evidence.first_at_limit
    latest = evidence.latest_reading("impurity")
    if not (first and latest) or latest.bound == ">" or latest.reaches(channel.limit):
        return None
    return tr(
        "Later samples contradict the {value} at {hours} h: {name} is now {latest}. "
        "If that result was wrong, correct or void it, and the batch gets its advice back.",
        value=f"{first.impurity} {channel.unit}".strip(),
        hours=figure(first.hours, 5),
        name=channel.name,
        latest=f"{latest} {channel.unit}".strip(),
    )


def _unmeasured(evidence: Evidence) -> str | None:
    name, measured = evidence.product.impurity.name, evidence.last_measured("impurity")
    if measured is None:
        return tr("{name} has not been measured in this batch. Measure it now.", name=name)
    if evidence.age_hours - measured < evidence.product.period_hours / 2:
        return None
    return tr(
        "{name} was last measured at {hours} h, as {reading}, and may be anywhere by now. Measure it now.",
        name=name,
        hours=figure(measured, 5),
        reading=evidence.latest_reading("impurity"),
    )


def _carried(evidence: Evidence, role: Role) -> str | None:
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
            if role == "protein"
            else _unmeasured(evidence)
        )
    if not evidence.is_carried(role):
        return None
    if evidence.vanished(role):
        return tr(
            "{name} is {reading}, but was {before} at {hours} h. Measure it again. Until then it is "
            "carried forward from there, with its uncertainty.",
            name=name,
            reading=reading,
            before=figure(course.level),
            hours=figure(course.hours),
        )
    if used.log_level != course.log_level:
        return tr(
            "{name} is {reading}, so the advice takes it to be at that bound. "
            "Measure it in a range that fits.",
            name=name,
            reading=reading,
        )
    return tr(
        "{name} has no usable value in this sample. "
        "It is carried forward from {hours} h, with its uncertainty. Measure it now.",
        name=name,
        hours=figure(course.hours),
    )


def _unseen_age(evidence: Evidence, situation: Situation, solution: Solution) -> str | None:
    """Where the next step goes past all earlier batches, or the gain of waiting is made there."""
    oldest, at_next = evidence.oldest_age, situation.at_next_sample
    if not oldest:
        return None
    changing = any(learned.model == "changing" for learned in evidence.learned.values())
    if situation.age_hours + at_next.hours / 2 > oldest:
        return (
            tr(
                "No earlier batch was measured past {hours} h, so the forecast from here on is less sure. "
                "Sample more often.",
                hours=figure(oldest),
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
        "The gain of waiting counts on the batch growing until about {hours} h, and no earlier batch was "
        "measured past {oldest} h. Do not plan on that gain; go sample by sample.",
        hours=figure(solution.outlook.hours),
        oldest=figure(oldest),
    )


def _giving_up(evidence: Evidence) -> str | None:
    if not evidence.harvest_gives_up:
        return None
    text = tr(
        "This gives the batch up, with little {name} made. It rests on a long forecast that running on "
        "will not pay, which can be wrong. Check the costs in the settings, and ask a supervisor first.",
        name=evidence.product.protein.name,
    )
    young = tr("A batch this young may only be starting slowly.")
    return f"{text} {young}" if evidence.too_young_to_give_up else text


def _tail_driven(evidence: Evidence) -> str | None:
    """With few data and a distant limit, rare huge jumps can make up most of the expected protein."""
    situation = evidence.situation
    if situation is None or situation.stage.step_hours is None:
        return None
    mean = situation.outlook(situation.at_next_sample).protein
    high = situation.protein.quantiles(evidence.age_hours + situation.stage.step_hours, [0.95])
    if np.all(mean <= high) or evidence.learned["protein"].model == "changing":
        return None
    return tr(
        "With so few data, the gain of waiting rests on unlikely jumps in {name}. "
        "Trust it little, and go sample by sample.",
        name=evidence.product.protein.name,
    )
