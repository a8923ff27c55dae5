"""The paper's Algorithm 2 as printed, vectorised: K random futures per node, to full depth.

It is the baseline for studies and the benchmark. As in the paper, it harvests at samples only.
"""

from dataclasses import dataclass

import numpy as np

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.student import Array
from harvest_desktop.planning.schedule import stages_from
from harvest_desktop.planning.situation import Situation
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

PAPER_DRAWS = 10
MOST_NODES_PER_DEPTH = 60_000_000


@dataclass(frozen=True)
class PlainResult:
    waiting_gain: float
    nodes: int


def plain_tree(
    situation: Situation, rng: np.random.Generator, draws: int = PAPER_DRAWS, watch: Watch = UNWATCHED
) -> PlainResult:
    product = situation.product
    *stages, last = stages_from(product, situation.age_hours)
    growths = [situation.course(role).growth for role in ROLES]
    headrooms = [situation.headroom(role) for role in ROLES]
    gaps = [situation.age_hours - situation.course(role).hours for role in ROLES]
    economics = product.economics
    depths: list[tuple[float, Array, np.ndarray]] = []
    for stage in stages:
        watch.check()
        hours = stage.step_hours or 0.0
        if len(headrooms[0]) * draws > MOST_NODES_PER_DEPTH:
            raise InputError(tr("The paper's plain tree grows too large for this many periods."))
        drawn = []
        for channel, growth in enumerate(growths):
            forecast = growth.forecast(hours + gaps[channel])
            z = rng.standard_t(forecast.dof, (len(headrooms[channel]), draws))
            drawn.append(forecast.centre[:, None] + forecast.scale[:, None] * z)
            headrooms[channel] = (headrooms[channel][:, None] - drawn[-1]).ravel()
        protein, impurity = (np.exp(-np.maximum(headroom, 0)) for headroom in headrooms)
        safe = (headrooms[1] > 0).astype(np.float64)
        cost = safe * impurity * product.impurity.limit * product.costs.impurity_cost
        rewards = economics.expected(0.0, protein * product.protein.limit, safe, cost)
        running = np.flatnonzero((safe > 0) & (headrooms[0] > 0) & (stage.age_hours + hours < last.age_hours))
        depths.append((hours, rewards, running))
        if not len(running):
            break
        parents = running // draws
        for channel, growth in enumerate(growths):
            picked = growth.regrouped(lambda values, parents=parents: values[parents])  # type: ignore[misc]
            growths[channel] = picked.after(hours + gaps[channel], drawn[channel].ravel()[running])
            headrooms[channel] = headrooms[channel][running]
        gaps = [0.0, 0.0]

    waiting = np.empty(0)
    for hours, values, running in reversed(depths):
        values[running] = np.maximum(values[running], waiting)
        spent = economics.time_cost(hours) + economics.sample_cost(hours)
        waiting = economics.discount(hours) * values.reshape(-1, draws).mean(1) - spent
    harvest_now = situation.harvests_after([0.0])[0].reward
    return PlainResult(float(waiting[0]) - harvest_now, sum(len(values) for _, values, _ in depths))
