"""What a product leaves to its own batches: costs that nobody gave, and which batches are alike."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.amount import Volumes, in_amounts
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Costs, Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.text import tr

# Shares of a usual batch: what a lost one costs beyond its product, and what a whole run's time costs.
LOSS_SHARE, LEAST_TIME_SHARE, USUAL_TIME_SHARE, MOST_TIME_SHARE = 0.5, 0.02, 0.15, 0.5
_LATEST_RUNS = 30
FEWEST_IN_A_GROUP = 2
_REPLICATE = re.compile(r"(?:[\s_.#-]*(?:rep(?:licate)?|run)?[\s_.#-]*\d+|[\s_.-]+[a-z])$", re.IGNORECASE)


@dataclass(frozen=True)
class UsualRun:
    """Where the plant usually ends a run, and the least that its last days gave per hour."""

    hours: float
    protein: float
    late_pace: float


def usual_run(product: Product, batches: Sequence[Batch]) -> UsualRun | None:
    latest = in_amounts(product, batches[-_LATEST_RUNS:])
    runs = [levels_of(batch, PROTEIN, product.period_hours, faint=0) for batch in latest]
    if not (runs := [run for run in runs if run[0] and run[0][-1] > 0 and max(run[1]) > 0]):
        return None
    end = min(float(np.median([hours[-1] for hours, _ in runs])), product.max_hours)
    ages = np.linspace(0, end, max(round(end / product.period_hours), 2) + 1)
    curve = np.median([np.interp(ages, *run, left=0) for run in runs], axis=0)
    pace = ((curve[-1] - curve[:-1]) / (end - ages[:-1])).min()
    return UsualRun(end, float(curve.max()) or max(max(levels) for _, levels in runs), float(pace))


def assumed_costs(product: Product, batches: Sequence[Batch], own: Batch | None = None) -> Costs:
    """In the protein's unit. Time costs half of what the last days gave, so the usual harvest is the best."""
    if usual := usual_run(product, batches):
        worth, hours = usual.protein, usual.hours
        share = min(max(usual.late_pace * hours / worth / 2, LEAST_TIME_SHARE), MOST_TIME_SHARE)
    else:
        seen = (
            [reading.value for _, reading in Volumes(product).converted(own).measured(PROTEIN)] if own else []
        )
        worth, hours, share = max(seen, default=0) or 1.0, product.max_hours, USUAL_TIME_SHARE
    period_cost, failure_cost = share * worth * product.period_hours / hours, LOSS_SHARE * worth
    return Costs(1.0, 0.0, float(f"{period_cost:.2g}"), float(f"{failure_cost:.2g}"), assumed=True)


def with_costs(product: Product, batches: Sequence[Batch], own: Batch | None = None) -> Product:
    if not product.costs.are_open:
        return product
    assumed = assumed_costs(product, batches, own)
    return replace(
        product,
        costs=replace(product.costs, period_cost=assumed.period_cost, failure_cost=assumed.failure_cost),
    )


def with_turnaround_cost(product: Product, batches: Sequence[Batch]) -> Product:
    """For a plant that refills at once, waiting costs what the reactor earns on average in that time."""
    if (turnaround := product.turnaround_hours) is None:
        raise InputError(tr("Give the turnaround first, on the Harvest page."), "turnaround_hours")
    if not (usual := usual_run(product, batches)):
        raise InputError(
            tr("This needs a batch with values of {name}, to know what is usual.", name=product.protein.name)
        )
    product = with_costs(product, batches)
    per_hour = max(product.worth({PROTEIN: usual.protein}), 0) / (usual.hours + turnaround)
    return replace(
        product, costs=replace(product.costs, period_cost=float(f"{per_hour * product.period_hours:.3g}"))
    )


def group_of(batch_id: str) -> str:
    """An id without its last number or letter: `HiF_2` is of the group `HiF`."""
    return _REPLICATE.sub("", batch_id.strip())


def alike(product: Product, history: Sequence[Batch], batch_id: str) -> Sequence[Batch]:
    """The batches to learn from. Until its own group has a few, a batch learns from all."""
    if product.learn_from == "all":
        return history
    group = group_of(batch_id)
    own = [batch for batch in history if group_of(batch.id) == group]
    return own if len(own) >= FEWEST_IN_A_GROUP else history


def settled(request: Request) -> Request:
    """With its costs assumed and its history narrowed, where the product asks for that."""
    product = request.product
    if not product.costs.are_open and product.learn_from == "all":
        return request
    history = tuple(alike(product, request.history, request.batch.id))
    return replace(request, product=with_costs(product, history, request.batch), history=history)
