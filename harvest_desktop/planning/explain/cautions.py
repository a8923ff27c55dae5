"""What to be wary of: reasons to check the latest values, and where an advice stands on thin ice."""

import math

import numpy as np

from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.learning import Course
from harvest_desktop.model.series import levels_at, usable_repeats
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.decision import Decision, Ground
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.explain.reasons import above_range
from harvest_desktop.planning.schedule import stage_at
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.sparse_sampling import Solution
from harvest_desktop.text import amount, figure, percent, tr

_STRAY_CHANCE = 0.005
_STRAY_LOG_GAP = 0.1
_FEWEST_TO_COMPARE = 3
_UNLIKE_FACTOR = 2.5
_CONFLICT_RATIO = 1.2
_WORRYING_RISK = 0.1


def cautions_for(evidence: Evidence, decision: Decision) -> list[str]:
    found = []
    match decision.ground:
        case Ground.MODEL:
            assert evidence.situation and decision.solution
            return of_solution(evidence, evidence.situation, decision.solution)
        case Ground.TOO_YOUNG:
            return of_forecast(evidence, harvests=False)
        case Ground.RULE_OF_THUMB if decision.action == "continue":
            found = of_waiting_by_rule(evidence.impurity_risk or 0.0)
        case Ground.PROTEIN_AT_LIMIT | Ground.OUT_OF_TIME:
            if (reading := evidence.latest_reading("impurity")) and reading.bound == ">":
                found = [above_range(evidence.product, reading)]
    return [*found, *doubts(evidence)]


def doubts(evidence: Evidence) -> list[str]:
    """Reasons to check the latest values, whatever the advice rests on."""
    return [doubt for role in ROLES if (doubt := _conflict(evidence, role) or _stray(evidence, role))]


def of_forecast(evidence: Evidence, harvests: bool) -> list[str]:
    """The doubts, and what weakens the forecast."""
    found = (
        _giving_up(evidence) if harvests else None,
        *(_carried(evidence, role) for role in ROLES),
        _unseen_age(evidence),
        _tail_driven(evidence),
    )
    return [*doubts(evidence), *filter(None, found)]


def of_solution(evidence: Evidence, situation: Situation, solution: Solution) -> list[str]:
    found = of_forecast(evidence, harvests=not solution.waits)
    if solution.waits:
        return [*found, *_pays_only_later(evidence, situation, solution)]
    return [*_risky_harvest(evidence, solution.harvest.failure_risk), *found]


def of_waiting_by_rule(risk: float) -> list[str]:
    text = tr(
        "By the impurity alone, the batch is lost by the next sample with a chance of {risk}.",
        risk=percent(risk),
    )
    return [text] if risk > _WORRYING_RISK else []


def _risky_harvest(evidence: Evidence, risk: float) -> list[str]:
    text = tr(
        "Even at this harvest, {name} may have reached its limit: the chance is {risk}.",
        name=evidence.product.impurity.name,
        risk=percent(risk),
    )
    return [text] if risk > _WORRYING_RISK else []


def _pays_only_later(evidence: Evidence, situation: Situation, solution: Solution) -> list[str]:
    at_next, oldest, likely = situation.at_next_sample, evidence.oldest_age, solution.outlook.hours
    if at_next.reward > solution.harvest.reward or not oldest:
        return []
    text = tr(
        "One more sample does not pay by itself. Waiting counts on the batch growing until about {hours} h, "
        "and no earlier batch was measured past {oldest} h.",
        hours=figure(likely),
        oldest=figure(oldest),
    )
    return [text] if situation.age_hours < oldest < likely - at_next.hours / 2 else []


def usual_range(request: Request, role: Role, hours: float) -> tuple[float, float, float] | None:
    """The median level of earlier batches at this age and the limits of the believable, if enough tell."""
    levels = levels_at(request.history, role, hours, request.product.period_hours)
    if len(levels) < _FEWEST_TO_COMPARE:
        return None
    return float(np.median(levels)), min(levels) / _UNLIKE_FACTOR, max(levels) * _UNLIKE_FACTOR


def _expected_instead(evidence: Evidence, role: Role, now: Course) -> float | None:
    """Where the latest level strays from its forecast or, as a first one, from earlier batches."""
    if (before := evidence.before[role]) is None:
        usual = usual_range(evidence.request, role, now.hours)
        return usual[0] if usual and not usual[1] <= math.exp(now.log_level) <= usual[2] else None
    forecast = before.log_level_at(now.hours)
    below = float(forecast.below(now.log_level)[0])
    if min(below, 1 - below) > _STRAY_CHANCE or abs(now.log_level - forecast.centre[0]) < _STRAY_LOG_GAP:
        return None
    return float(before.quantiles(now.hours, [0.5])[0])


def _stray(evidence: Evidence, role: Role) -> str | None:
    now, channel = evidence.learned[role].course, evidence.product.channel(role)
    if (
        now is None
        or evidence.is_carried(role)
        or (expected := _expected_instead(evidence, role, now)) is None
    ):
        return None
    return tr(
        "This batch is unlike earlier batches: {name} is {found}, where about {expected} was expected. "
        "Check its latest values, and trust the advice less.",
        name=channel.name,
        found=amount(math.exp(now.log_level), channel.unit),
        expected=amount(expected, channel.unit),
    )


def _conflict(evidence: Evidence, role: Role) -> str | None:
    groups = usable_repeats(evidence.request.batch, role, evidence.product.period_hours)
    if not groups or max(values := groups[-1][1]) < _CONFLICT_RATIO * min(values):
        return None
    return tr(
        "Repeat results for {name} disagree ({values}). The advice uses {used}; void the wrong one.",
        name=evidence.product.channel(role).name,
        values=", ".join(map(figure, values)),
        used=tr("their mean") if role == "protein" else tr("the highest"),
    )


def _carried(evidence: Evidence, role: Role) -> str | None:
    course = evidence.learned[role].course
    if course is None or not evidence.is_carried(role):
        return None
    name, reading, used = (
        evidence.product.channel(role).name,
        evidence.latest_reading(role),
        evidence.course(role),
    )
    if evidence.vanished(role):
        return tr(
            "{name} is {reading}, but was {before} at {hours} h. Measure it again. Until then it is "
            "carried forward from there, with its uncertainty.",
            name=name,
            reading=reading,
            before=figure(math.exp(course.log_level)),
            hours=figure(course.hours),
        )
    if used and used.log_level != course.log_level:
        return tr(
            "{name} is {reading}, so the advice takes it to be at that bound.", name=name, reading=reading
        )
    return tr(
        "{name} has no usable value in this sample. "
        "It is carried forward from {hours} h, with its uncertainty.",
        name=name,
        hours=figure(course.hours),
    )


def _unseen_age(evidence: Evidence) -> str | None:
    step = stage_at(evidence.product, evidence.age_hours).step_hours
    changing = any(learned.model == "changing" for learned in evidence.learned.values())
    if (
        not (step and evidence.oldest_age and changing)
        or evidence.age_hours + step / 2 <= evidence.oldest_age
    ):
        return None
    return tr(
        "No earlier batch was measured past {hours} h, so the forecast from here on is less sure.",
        hours=figure(evidence.oldest_age),
    )


def _giving_up(evidence: Evidence) -> str | None:
    if not evidence.harvest_gives_up:
        return None
    return tr(
        "This gives the batch up, with little {name} made. It rests on a long forecast that running on "
        "will not pay, which can be wrong. Check the costs in the settings, and ask a supervisor first.",
        name=evidence.product.protein.name,
    )


def _tail_driven(evidence: Evidence) -> str | None:
    """With few data and a distant limit, rare huge jumps can make up most of the expected protein."""
    situation = evidence.situation
    if situation is None or situation.stage.step_hours is None:
        return None
    mean = situation.outlook(situation.at_next_sample).protein
    high = situation.protein.quantiles(evidence.age_hours + situation.stage.step_hours, [0.95])
    if np.all(mean <= high):
        return None
    return tr(
        "With so few data, the gain of waiting rests on unlikely jumps in {name}. Trust it little.",
        name=evidence.product.protein.name,
    )
