"""From the evidence to what should be done: a value with no text in it."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.planning.advice import Action
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.schedule import stage_at
from harvest_desktop.planning.solvers.shortcuts import recommended_harvest
from harvest_desktop.planning.solvers.sparse_sampling import Solution, solve
from harvest_desktop.watch import UNWATCHED, Watch

WORRYING_RISK = 0.05
_CLOSE_CALL_SHARE = 0.01


class Ground(Enum):
    """What settled a decision."""

    LOST = auto()
    PROTEIN_AT_LIMIT = auto()
    OUT_OF_TIME = auto()
    OVER_THE_CAP = auto()
    ABOVE_RANGE = auto()
    RULE_OF_THUMB = auto()
    IMPURITY_ALONE = auto()
    EMPTY = auto()
    MODEL = auto()


@dataclass(frozen=True)
class Decision:
    """`failure_risk` is by the next sample. There is a `solution` where the tree was grown."""

    action: Action
    ground: Ground
    harvest_in_hours: float | None = None
    next_sample_in_hours: float | None = None
    failure_risk: float | None = None
    solution: Solution | None = None
    close_call: bool = False


def rule_of_thumb_harvests(product: Product, impurity: float) -> bool:
    return impurity > RULE_OF_THUMB_SHARE * product.impurity.limit


def decide_by_rule(evidence: Evidence) -> Decision | None:
    """Where limits or a lack of data leave the model nothing to decide; otherwise None."""
    product = evidence.product
    if evidence.first_at_limit:
        return Decision("failed", Ground.LOST)
    stage = stage_at(product, evidence.age_hours)
    harvest = Decision("harvest", Ground.RULE_OF_THUMB, stage.delays[0])
    protein, impurity = (evidence.latest_reading(role) for role in ROLES)
    if protein and protein.reaches(product.protein.limit):
        return replace(harvest, ground=Ground.PROTEIN_AT_LIMIT)
    if stage.step_hours is None:
        return replace(harvest, ground=Ground.OUT_OF_TIME)
    waiting = Decision("continue", Ground.RULE_OF_THUMB, next_sample_in_hours=stage.step_hours)
    if impurity and impurity.bound == ">":
        return (
            replace(waiting, ground=Ground.EMPTY)
            if evidence.is_empty
            else replace(harvest, ground=Ground.ABOVE_RANGE)
        )
    if evidence.situation:
        return None

    risk = evidence.impurity_risk or 0.0
    if evidence.history_forecasts_impurity:
        harvest, waiting = (
            replace(each, ground=Ground.IMPURITY_ALONE, failure_risk=risk) for each in (harvest, waiting)
        )
        is_due = risk > WORRYING_RISK
    else:
        is_due = bool(impurity and not impurity.bound and rule_of_thumb_harvests(product, impurity.value))
    if is_due and not evidence.is_empty:
        return harvest
    if risk > (product.max_failure_risk or 1):
        return replace(harvest, ground=Ground.OVER_THE_CAP, failure_risk=risk)
    return replace(waiting, ground=Ground.EMPTY) if is_due else waiting


def decide(evidence: Evidence, watch: Watch = UNWATCHED) -> Decision:
    if decision := decide_by_rule(evidence):
        return decision
    situation = evidence.situation
    assert situation
    solution, at_next = solve(situation, watch), situation.at_next_sample
    waiting = Decision("continue", Ground.MODEL, None, at_next.hours, at_next.failure_risk, solution)
    too_small = max(2 * solution.standard_error, _CLOSE_CALL_SHARE * abs(solution.harvest.reward))
    waiting = replace(
        waiting, close_call=situation.allows(at_next) and abs(solution.waiting_gain) < too_small
    )
    if solution.waits:
        return waiting
    return replace(waiting, action="harvest", harvest_in_hours=solution.harvest.hours)


def harvest_delay(evidence: Evidence, watch: Watch = UNWATCHED) -> float | None:
    """The decision without its figures, and quicker: the hours until the batch ends, or None to continue."""
    if decision := decide_by_rule(evidence):
        return 0.0 if decision.action == "failed" else decision.harvest_in_hours
    assert evidence.situation
    harvest = recommended_harvest(evidence.situation, watch)
    return harvest.hours if harvest else None
