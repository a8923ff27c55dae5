"""Bayesian sparse sampling (the paper's Algorithm 2) with its noise taken out.

Let H be the reward of harvesting on the spot and V the value of the best policy. The tree estimates only
their difference W = V - H, which is small where H is large:

    Q(continue) = E[harvest at the next sample] + discount * E[W'; not failed]
    W           = max(best harvest before the next sample, Q(continue)) - H

The first term of Q is exact at every node, by quadrature, so failure risk never rests on a lucky draw.
With T the channels' transition matrices, the second is Tp @ W' @ Ti.T. Without lead time or harvest steps
this is A = m + discount * E[max(0, A')], for the gain of waiting A and the myopic gain m.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.product import Product
from harvest_desktop.model.reward import expected_reward
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption, Outlook
from harvest_desktop.planning.schedule import stages_from
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import (
    Budget,
    Layer,
    grow_several,
    with_few_delays,
)
from harvest_desktop.watch import UNWATCHED, Watch

FEWEST_TREES = 3
MOST_TREES = 12
_SETTLED_ERRORS = 4.0
_PAIRED_PERIODS = 48
_PLAIN_SHARE, _PLAIN_ERRORS = 0.03, 30.0
# Several explanations are themselves less exact than one steady rate, and their trees cost more.
_PRECISION, _MIXED_PRECISION = 0.004, 0.02
_MOST_MIXED_TREES = 4


@dataclass(frozen=True)
class Solution:
    """`waiting_gain` is that of waiting for the next sample over `harvest`, the best one before it."""

    waiting_gain: float
    standard_error: float
    trees: int
    harvest: HarvestOption
    waits: bool
    outlook: Outlook


def seeded(situation: Situation) -> np.random.Generator:
    """Same inputs, same draws. Rounded, so that hours from clock times and from a table agree."""
    inputs = (situation.age_hours, situation.protein.log_level, situation.impurity.log_level)
    text = ",".join(f"{value:.5f}" for value in inputs)
    return np.random.default_rng(list(hashlib.sha256(text.encode()).digest()[:8]))


def several_trees(
    count: int,
    situation: Situation,
    role: Role,
    budget: Budget | None,
    rng: np.random.Generator,
    watch: Watch,
) -> list[list[Layer]]:
    _, *stages = stages_from(situation.product, situation.age_hours)
    course = situation.course(role)
    hours = stages[0].age_hours - course.hours
    if budget is None and isinstance(course.growth, MixedGrowth):
        budget = Budget.mixed(len(stages))
    budget = budget or Budget.full(course.growth.forecast(hours).dof, len(stages))
    # A last sample with no lead time leaves nothing to decide or to wait for.
    stages = [with_few_delays(stage) for stage in stages if stage.step_hours or stage.delays[0]]
    return grow_several(count, course.growth, situation.headroom(role), hours, stages, budget, rng, watch)


def channel_tree(
    situation: Situation, role: Role, budget: Budget | None, rng: np.random.Generator, watch: Watch
) -> list[Layer]:
    return several_trees(1, situation, role, budget, rng, watch)[0]


def channel_trees(
    situation: Situation, budget: Budget | None, rng: np.random.Generator, watch: Watch
) -> tuple[list[Layer], list[Layer]]:
    protein, impurity = (channel_tree(situation, role, budget, rng, watch) for role in ROLES)
    return protein, impurity


def _joint_trees(
    situation: Situation, budget: Budget | None, watch: Watch
) -> Iterator[tuple[list[Layer], list[Layer]]]:
    """Without end. Short ones grow in pairs; long ones would take too much memory."""
    rng, product = seeded(situation), situation.product
    count = 2 if product.max_hours - situation.age_hours <= _PAIRED_PERIODS * product.period_hours else 1
    while True:
        proteins, impurities = (several_trees(count, situation, role, budget, rng, watch) for role in ROLES)
        while proteins:
            yield proteins.pop(), impurities.pop()


def _discount(product: Product, hours: float | None) -> float:
    return float(product.costs.discount ** ((hours or 0.0) / product.period_hours))


def look_ahead(
    situation: Situation,
    proteins: list[Layer],
    impurities: list[Layer],
    choices: list[np.ndarray] | None = None,
) -> float:
    """discount * E[W'; not failed] at the root. `choices` receives each layer's decisions, nearest first:
    the row of the harvest chosen, or -1 for waiting.
    """
    product = situation.product
    cap = product.max_failure_risk or 1.0
    ahead: Array | float = 0.0
    for protein, impurity in reversed(list(zip(proteins, impurities, strict=False))):
        hours, harvests = np.array(protein.stage.hours_ahead), protein.stage.harvest_rows
        # The extra last row is protein at its limit, where the earliest harvest is forced.
        amounts = np.ones((len(hours), protein.mean.shape[1] + 1))
        amounts[:, :-1] = protein.mean + (1 - protein.under)
        rewards = expected_reward(
            product,
            hours[:, None, None],
            amounts[:, :, None] * product.protein.limit,
            impurity.under[:, None],
            impurity.mean[:, None] * product.impurity.limit,
        )
        rows = list(harvests)
        if protein.stage.step_hours:
            rewards[-1, :-1] += _discount(product, protein.stage.step_hours) * ahead
            rows.append(-1)
        best = rewards[rows[0]].copy()
        choice = np.full(best.shape, rows[0], np.int8)
        for row in rows[1:]:
            candidate = rewards[row, :-1]
            if cap < 1:
                candidate = np.where(1 - impurity.under[row] <= cap, candidate, -np.inf)
            if choices is not None:
                choice[:-1][candidate > best[:-1]] = row
            np.maximum(best[:-1], candidate, out=best[:-1])
        if choices is not None:
            choices.insert(0, choice)
        ahead = _with_cap(protein.arrival) @ (best - rewards[0]).astype(np.float32) @ impurity.arrival.T
    return _discount(product, situation.stage.step_hours) * float(np.sum(ahead))


def _with_cap(arrival: Array) -> Array:
    return np.hstack([arrival, 1 - arrival.sum(1, keepdims=True)])


class _Endings:
    """Adds up the ways in which a batch can end."""

    def __init__(self, product: Product) -> None:
        self._product = product
        self._by_age: defaultdict[float, float] = defaultdict(float)
        self._protein = self._impurity = 0.0

    def add(self, age_hours: float, chances: Array, protein: Array, safe: Array, impurity: Array) -> None:
        self._by_age[round(float(age_hours), 6)] += float(chances.sum(0) @ safe)
        self._protein += float(protein @ chances @ safe) * self._product.protein.limit
        self._impurity += float(chances.sum(0) @ impurity) * self._product.impurity.limit

    def outlook(self, reward: float) -> Outlook:
        ages = sorted(self._by_age)
        cumulative = np.cumsum([self._by_age[age] for age in ages])
        success = max(float(cumulative[-1]), 1e-300)
        at = np.minimum(np.searchsorted(cumulative, np.array([0.5, 0.1, 0.9]) * success), len(ages) - 1)
        median, low, high = (ages[index] for index in at)
        failure = max(1 - success, 0.0)
        return Outlook(median, low, high, self._protein / success, self._impurity / success, reward, failure)


def _with_outlook(
    situation: Situation, proteins: list[Layer], impurities: list[Layer]
) -> tuple[float, Outlook]:
    """The look-ahead of one tree, and how the batch ends in it if it waits now."""
    choices: list[np.ndarray] = []
    ahead = look_ahead(situation, proteins, impurities, choices)
    if not choices:
        return ahead, situation.outlook(situation.at_next_sample)
    endings = _Endings(situation.product)
    waiting = np.ones((1, 1))
    for depth, (protein, impurity, choice) in enumerate(zip(proteins, impurities, choices, strict=False)):
        chances = _with_cap(protein.arrival).T @ waiting @ impurity.arrival
        waiting = (chances * (choice == -1))[:-1]
        hours, harvests = np.array(protein.stage.hours_ahead), protein.stage.harvest_rows
        deepest = depth == len(choices) - 1 and protein.stage.step_hours
        for row in [*harvests, -1] if deepest else harvests:
            amounts = np.append(protein.mean[row] + (1 - protein.under[row]), 1)
            age_hours = protein.stage.age_hours + hours[row]
            endings.add(
                age_hours, chances * (choice == row), amounts, impurity.under[row], impurity.mean[row]
            )
    return ahead, endings.outlook(situation.at_next_sample.reward + ahead)


def solve(situation: Situation, watch: Watch = UNWATCHED, budget: Budget | None = None) -> Solution:
    """Repeat with fresh draws until the sign is settled and the figure steady, or the trees are spent."""
    trees = _joint_trees(situation, budget, watch)
    harvest, at_next = situation.best_harvest, situation.at_next_sample
    one_step = at_next.reward - harvest.reward
    first_gain, waiting_outlook = _with_outlook(situation, *next(trees))
    gains = [one_step + first_gain]
    precision, most = (
        (_MIXED_PRECISION, _MOST_MIXED_TREES) if situation.is_mixed else (_PRECISION, MOST_TREES)
    )
    while True:
        watch.report(min(len(gains) / FEWEST_TREES, 0.9 + 0.1 * len(gains) / MOST_TREES))
        gains.append(one_step + look_ahead(situation, *next(trees)))
        gain, error = float(np.mean(gains)), float(np.std(gains, ddof=1)) / math.sqrt(len(gains))
        steady = error <= precision * max(abs(gain), 0.2 * abs(harvest.reward))
        # Two trees can agree by luck, so they settle only a gain that is large by any measure.
        plain = abs(gain) > max(_PLAIN_SHARE * abs(harvest.reward), _PLAIN_ERRORS * error)
        settled = (plain or len(gains) >= FEWEST_TREES) and steady and abs(gain) >= _SETTLED_ERRORS * error
        if settled or len(gains) >= most:
            break
    waits = gain > 0 and situation.allows(at_next)
    outlook = replace(waiting_outlook, reward=harvest.reward + gain) if waits else situation.outlook(harvest)
    return Solution(gain, error, len(gains), harvest, waits, outlook)
