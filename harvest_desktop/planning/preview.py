"""What a product's settings would mean for a typical new batch."""

import math
from dataclasses import dataclass

from harvest_desktop.model.batch import ROLES, Batch, Reading, Role, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.course import Learned
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import learn_belief, series_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.briefing import Fan, fans_of
from harvest_desktop.planning.evidence import Evidence
from harvest_desktop.planning.solvers.boundary import Boundary, harvest_boundary
from harvest_desktop.watch import UNWATCHED, Watch

_START_SHARE_OF_LIMIT = 0.05
BORROWED_WEIGHT = 3.0


@dataclass(frozen=True)
class Preview:
    learned: dict[Role, Learned]
    fans: dict[Role, Fan]
    boundary: Boundary | None
    boundary_hours: float


def _typical_start(product: Product, history: tuple[Batch, ...], role: Role) -> Sample:
    runs = [run for batch in history if (run := series_of(batch, role, product.period_hours)).hours]
    if not runs:
        return Sample(0.0, **{role: Reading(_START_SHARE_OF_LIMIT * product.channel(role).limit)})
    middle = sorted(runs, key=lambda run: run.logs[0])[len(runs) // 2]
    return Sample(middle.hours[0], **{role: Reading(math.exp(middle.logs[0]))})


def preview(product: Product, history: tuple[Batch, ...], watch: Watch = UNWATCHED) -> Preview:
    start = Evidence(
        Request(product, history, Batch("", tuple(_typical_start(product, history, role) for role in ROLES)))
    )
    hours = (product.max_hours - product.lead_hours) / 2
    boundary = None
    if start.situation:
        levels = [
            Reading(
                min(start.situation.course(role).quantiles(hours, [0.5])[0], product.channel(role).limit / 2)
            )
            for role in ROLES
        ]
        midway = Evidence(Request(product, history, Batch("", (Sample(hours, *levels),)))).situation
        if midway and midway.stage.step_hours:
            boundary = harvest_boundary(midway, watch)
    return Preview(start.learned, fans_of(start), boundary, hours)


def borrowed_prior(
    source: Product, history: tuple[Batch, ...], role: Role, period_hours: float
) -> Belief | None:
    """What is known of a similar product, per the new period, and worth so little that own data soon win."""
    runs = (series_of(batch, role, source.period_hours) for batch in history)
    belief = learn_belief(source.channel(role).prior, runs, source.period_hours)
    if not belief.beta:
        return None
    ratio = period_hours / source.period_hours
    return Belief.from_plain(
        belief.alpha * ratio, belief.spread * math.sqrt(ratio), min(BORROWED_WEIGHT, 2 * belief.lambda_)
    )
