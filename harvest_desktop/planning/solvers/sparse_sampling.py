"""Bayesian sparse sampling (the paper's Algorithm 2) with its noise taken out.

Let H be the reward of harvesting on the spot and V the value of the best policy. The tree estimates only
their difference W = V - H, which is small where H is large:

    Q(continue) = E[harvest at the next sample] + discount * E[W'; not failed]
    W           = max(best harvest before the next sample, Q(continue)) - H

The first term of Q is exact at every node, by quadrature, so failure risk never rests on a lucky draw.
With T the transition matrices of the protein and of the limits, the second is Tp @ W' @ Tl.T. H is only a
yardstick, so it holds where the rule allows no harvest too. Without lead time, harvest steps or a rule
this is A = m + discount * E[max(0, A')], for the gain of waiting A and the myopic gain m.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.product import Product
from harvest_desktop.model.reward import reward_ahead
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption, Outlook
from harvest_desktop.planning.schedule import Offer, Stage
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import (
    Budget,
    Layer,
    grow_several,
    with_few_delays,
)
from harvest_desktop.planning.solvers.limit_tree import (
    LimitLayer,
    LimitTree,
    folded,
    limit_tree,
    without_limits,
)
from harvest_desktop.watch import UNWATCHED, Watch

FEWEST_TREES = 3
MOST_TREES = 12
_SETTLED_ERRORS = 4.0
_PAIRED_PERIODS = 48
_PLAIN_SHARE, _PLAIN_ERRORS = 0.03, 30.0
# Several explanations, or several limits, are less exact than one steady rate, and their trees cost more.
_PRECISION, _MIXED_PRECISION = 0.004, 0.02
_MOST_MIXED_TREES = 4
# The nodes of each attribute's tree where there are several, and of the tree that they are folded into.
# A fold costs their fourth power, so with many limits, each of which decides less, there are fewer.
_NODES_TO_FOLD, _NODES_OF_MANY, _MANY_LIMITS = 48, 33, 4
_FOLD = Budget(levels=_NODES_TO_FOLD, spread_cuts=(-0.6, 0.6), draws=0, root_draws=0)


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
    inputs = (situation.age_hours, *(course.log_level for course in situation.courses.values()))
    text = ",".join(f"{value:.5f}" for value in inputs)
    return np.random.default_rng(list(hashlib.sha256(text.encode()).digest()[:8]))


def _deciding_stages(situation: Situation) -> list[Stage]:
    return [with_few_delays(stage) for stage in situation.later_stages if not stage.is_settled]


def _nodes_to_fold(situation: Situation) -> int:
    return _NODES_TO_FOLD if len(situation.limits) < _MANY_LIMITS else _NODES_OF_MANY


def several_trees(
    count: int,
    situation: Situation,
    role: ChannelKey,
    budget: Budget | None,
    rng: np.random.Generator,
    watch: Watch,
) -> list[list[Layer]]:
    course, periods = situation.course(role), len(situation.later_stages)
    hours = situation.later_stages[0].age_hours - course.hours
    if budget is None and isinstance(course.growth, MixedGrowth):
        budget = Budget.mixed(periods)
    budget = budget or Budget.full(course.growth.forecast(hours).dof, periods)
    if role != PROTEIN and len(situation.limits) > 1:
        budget = budget.for_folding(_nodes_to_fold(situation))
    stages, channel = _deciding_stages(situation), situation.product.channel(role)
    return grow_several(
        count, course.growth, situation.headroom(role), hours, stages, budget, rng, watch, channel
    )


def channel_tree(
    situation: Situation, role: ChannelKey, budget: Budget | None, rng: np.random.Generator, watch: Watch
) -> list[Layer]:
    return several_trees(1, situation, role, budget, rng, watch)[0]


def all_limits(situation: Situation, trees: Sequence[LimitTree], watch: Watch) -> LimitTree:
    """These trees as one."""
    if not trees:
        return without_limits(_deciding_stages(situation))
    together, *others = trees
    for tree in others:
        watch.check()
        at_stake = situation.product.costs.failure_cost + abs(situation.at_next_sample.reward) + 1e-30
        together = folded(together, tree, at_stake, _FOLD.for_folding(_nodes_to_fold(situation)))
    return together


def joint_trees(
    situation: Situation, budget: Budget | None, watch: Watch, in_pairs: bool = True
) -> Iterator[tuple[list[Layer], LimitTree]]:
    """Without end. Short ones grow in pairs; long ones would take too much memory."""
    rng, product = seeded(situation), situation.product
    is_short = product.max_hours - situation.age_hours <= _PAIRED_PERIODS * product.period_hours
    count = 2 if in_pairs and is_short else 1
    while True:
        proteins = several_trees(count, situation, PROTEIN, budget, rng, watch)
        limits = [(a, several_trees(count, situation, a.key, budget, rng, watch)) for a in situation.limits]
        while proteins:
            yield (
                proteins.pop(),
                all_limits(situation, [limit_tree(a, own.pop()) for a, own in limits], watch),
            )


def _discount(product: Product, hours: float | None) -> float:
    return float(product.costs.discount ** ((hours or 0.0) / product.period_hours))


class _Chooser:
    """Picks among the ways to go on at one layer. A choice is a row of `hours_ahead`, or -1 for waiting."""

    def __init__(self, product: Product, stage: Stage, limits: LimitLayer, rewards: Array) -> None:
        self._product, self._hours, self._rewards = product, stage.hours_ahead, rewards
        self._safe = limits.stakes[0]

    def way(self, offer: Offer) -> tuple[int, Array, int]:
        """Its row, its reward, and the row whose risk the cap looks at."""
        row = self._hours.index(offer.hours)
        fee = (offer.fee or 0) * _discount(self._product, offer.hours)
        return row, self._rewards[row] - fee if fee else self._rewards[row], row

    def choose(
        self,
        ways: list[tuple[int, Array, int]],
        nodes: tuple[slice, slice],
        best: Array,
        choice: Array | None,
    ) -> None:
        """Into `best` and `choice`, at these nodes. The first way is always allowed."""
        (row, reward, _), *others = ways
        cap, best = self._product.max_failure_risk or 1.0, best[nodes]
        best[:] = reward[nodes]
        if choice is not None:
            choice[nodes] = row
        for row, reward, judged in others:
            candidate = reward[nodes]
            if cap < 1:
                candidate = np.where(1 - self._safe[judged, nodes[1]] <= cap, candidate, -np.inf)
            if choice is not None:
                choice[nodes][candidate > best] = row
            np.maximum(best, candidate, out=best)


def gain_ahead(
    situation: Situation, proteins: list[Layer], limits: LimitTree, choices: list[np.ndarray] | None = None
) -> float:
    """discount * E[W'; not failed] at the root. `choices` receives each layer's decisions, nearest first."""
    product = situation.product
    ahead: Array | float = 0.0
    for protein, limit in reversed(list(zip(proteins, limits, strict=False))):
        stage, (safe, cost, _) = protein.stage, limit.stakes
        hours = stage.hours_ahead
        # The extra last row is protein at its limit, which calls for harvest.
        amounts = np.ones((len(hours), protein.mean.shape[1] + 1))
        amounts[:, :-1] = protein.mean + (1 - protein.under)
        amounts *= situation.most_protein
        rewards = reward_ahead(
            product, np.array(hours)[:, None, None], amounts[:, :, None], safe[:, None], cost[:, None]
        )
        free, chooser = np.s_[:-1, : limit.running], _Chooser(product, stage, limit, rewards)
        ways = list(map(chooser.way, stage.offers))
        if stage.step_hours:
            rewards[-1][free] += _discount(product, stage.step_hours) * ahead
            ways.append((-1, rewards[-1], hours.index(stage.committed_hours or stage.step_hours)))
        best = np.empty_like(rewards[0])
        choice = None if choices is None else np.empty(best.shape, np.int8)
        chooser.choose(list(map(chooser.way, stage.urgent)), np.s_[:, :], best, choice)
        chooser.choose(ways, free, best, choice)
        if choices is not None:
            choices.insert(0, choice)  # type: ignore[arg-type]
        # Single precision has no room for the largest costs, so the gains are scaled to fit.
        best -= rewards[0]
        scale = float(np.abs(best).max(initial=1e-30))
        ahead = (
            _with_cap(protein.arrival) @ (best / scale).astype(np.float32) @ limit.arrival.T
        ) * np.float64(scale)
    return _discount(product, situation.stage.step_hours) * float(np.sum(ahead))


def _with_cap(arrival: Array) -> Array:
    return np.hstack([arrival, 1 - arrival.sum(1, keepdims=True)])


class _Endings:
    """Adds up the ways in which a batch can end."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._by_age: defaultdict[float, float] = defaultdict(float)
        self._protein = self._impurity = 0.0

    def add(self, age_hours: float, chances: Array, protein: Array, stakes: Array) -> None:
        safe, _, impurity = stakes
        self._by_age[round(float(age_hours), 6)] += float(chances.sum(0) @ safe)
        self._protein += float(protein @ chances @ safe) * self._situation.most_protein
        self._impurity += float(chances.sum(0) @ impurity)

    def outlook(self, reward: float) -> Outlook:
        ages = sorted(self._by_age)
        cumulative = np.cumsum([self._by_age[age] for age in ages])
        success = max(float(cumulative[-1]), 1e-300)
        at = np.minimum(np.searchsorted(cumulative, np.array([0.5, 0.1, 0.9]) * success), len(ages) - 1)
        median, low, high = (ages[index] for index in at)
        impurity = self._impurity / success if IMPURITY in self._situation.courses else None
        return Outlook(median, low, high, self._protein / success, impurity, reward, max(1 - success, 0.0))


def _with_outlook(situation: Situation, proteins: list[Layer], limits: LimitTree) -> tuple[float, Outlook]:
    """The look-ahead of one tree, and how the batch ends in it if it waits now."""
    choices: list[np.ndarray] = []
    ahead = gain_ahead(situation, proteins, limits, choices)
    if not choices:
        return ahead, situation.outlook(situation.at_next_sample)
    endings = _Endings(situation)
    waiting = np.ones((1, 1))
    for depth, (protein, limit, choice) in enumerate(zip(proteins, limits, choices, strict=False)):
        stage, hours = protein.stage, protein.stage.hours_ahead
        chances = _with_cap(protein.arrival).T @ waiting @ limit.arrival
        waiting = (chances * (choice == -1))[:-1, : limit.running]
        rows = sorted({hours.index(offer.hours) for offer in (*stage.offers, *stage.urgent)})
        for row in [*rows, -1] if depth == len(choices) - 1 and stage.step_hours else rows:
            amounts = np.append(protein.mean[row] + (1 - protein.under[row]), 1)
            endings.add(
                stage.age_hours + hours[row], chances * (choice == row), amounts, limit.stakes[:, row]
            )
    return ahead, endings.outlook(situation.at_next_sample.reward + ahead)


def solve(situation: Situation, watch: Watch = UNWATCHED, budget: Budget | None = None) -> Solution:
    """Repeat with fresh draws until the sign is settled and the figure steady, or the trees are spent."""
    trees = joint_trees(situation, budget, watch)
    harvest, at_next = situation.best_harvest, situation.at_next_sample
    one_step = at_next.reward - harvest.reward
    first_gain, waiting_outlook = _with_outlook(situation, *next(trees))
    gains = [one_step + first_gain]
    precision, most = (
        (_MIXED_PRECISION, _MOST_MIXED_TREES)
        if situation.is_mixed or len(situation.limits) > 1
        else (_PRECISION, MOST_TREES)
    )
    while True:
        watch.report(min(len(gains) / FEWEST_TREES, 0.9 + 0.1 * len(gains) / MOST_TREES))
        gains.append(one_step + gain_ahead(situation, *next(trees)))
        gain, error = float(np.mean(gains)), float(np.std(gains, ddof=1)) / math.sqrt(len(gains))
        steady = error <= precision * max(abs(gain), 0.2 * abs(harvest.reward))
        # Two trees can agree by luck, so they settle only a gain that is large by any measure.
        plain = abs(gain) > max(_PLAIN_SHARE * abs(harvest.reward), _PLAIN_ERRORS * error)
        settled = (plain or len(gains) >= FEWEST_TREES) and steady and abs(gain) >= _SETTLED_ERRORS * error
        # Where the rule leaves no choice, only the outlook is wanted.
        if settled or len(gains) >= most or not situation.stage.delays:
            break
    waits = (gain > 0 and situation.may_wait) or not situation.stage.delays
    outlook = replace(waiting_outlook, reward=harvest.reward + gain) if waits else situation.outlook(harvest)
    return Solution(gain, error, len(gains), harvest, waits, outlook)
