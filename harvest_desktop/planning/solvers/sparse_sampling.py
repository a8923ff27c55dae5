"""Bayesian sparse sampling (the paper's Algorithm 2) with its noise taken out.

It grows a small tree for each channel, solves the joint tree by backward induction (`induction`), and repeats
that with fresh draws, which gives the standard error.
"""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import HarvestOption, Outlook, SampleOption
from harvest_desktop.planning.schedule import Stage, Wait
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import (
    Budget,
    Layer,
    grow_several,
    with_few_delays,
)
from harvest_desktop.planning.solvers.induction import Induction
from harvest_desktop.planning.solvers.limit_tree import (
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
# Sample times whose rewards differ by less than this share are worth the same.
_SAME_WORTH, _MOST_SLACK = 0.0015, 0.01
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
    """`waiting_gain` is that of waiting for the next sample over `harvest`, the best one before it.

    `samples` are the sample times that were weighed, and `wait` is the best of them.
    """

    waiting_gain: float
    standard_error: float
    trees: int
    harvest: HarvestOption
    waits: bool
    outlook: Outlook
    samples: tuple[SampleOption, ...] = ()
    wait: Wait | None = None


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
    if situation.stage.gaps:
        # Close stages add little spread each, so the horizon in periods says how many nodes it takes.
        product = situation.product
        periods = min(
            periods, max(round((product.max_hours - situation.age_hours) / product.period_hours), 5)
        )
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


def gain_ahead(
    situation: Situation, proteins: list[Layer], limits: LimitTree, choices: list[np.ndarray] | None = None
) -> float:
    """What the next sample adds to a harvest at its time. `choices` receives each layer's decisions."""
    induction = Induction(situation, proteins, limits, keeps_choices=choices is not None)
    if choices is not None:
        choices[:0] = induction.choices
    return float(induction.gains[0])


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


def _slack(situation: Situation, worth: float) -> float:
    """The difference in reward under which two sample times are worth the same.

    Under changing growth the tree also credits a sample with the luck of its assay, which no harvest gets.
    So there a sooner sample must earn its cost once more.
    """
    again = min(situation.product.costs.sample_cost, _MOST_SLACK * worth) if situation.is_mixed else 0.0
    return _SAME_WORTH * worth + again


def _latest_as_good(gains: Array, slack: float) -> int:
    """Where two sample times are worth the same, the later is advised."""
    return int(np.flatnonzero(gains >= gains.max() - slack)[-1])


def solve(situation: Situation, watch: Watch = UNWATCHED, budget: Budget | None = None) -> Solution:
    """Repeat with fresh draws until the sign is settled and the figure steady, or the trees are spent."""
    trees, stage, harvest = joint_trees(situation, budget, watch), situation.stage, situation.best_harvest
    first = Induction(situation, *next(trees), keeps_choices=True)
    # The shortest wait stands for all where the cap allows none.
    offered = [
        (place, wait)
        for place, wait in enumerate(stage.waits)
        if not first.overruns[place]
        and situation.allows(situation.harvest_at(wait.committed_hours or wait.hours))
    ]
    places, waits = map(list, zip(*offered or [(0, stage.waits[0])], strict=True))
    one_step = np.array([situation.harvest_at(wait.hours).reward for wait in waits]) - harvest.reward
    gains = [one_step + first.gains[places]]
    is_rough = situation.is_mixed or len(situation.limits) > 1 or stage.gaps
    precision, most = (_MIXED_PRECISION, _MOST_MIXED_TREES) if is_rough else (_PRECISION, MOST_TREES)
    while True:
        watch.report(min(len(gains) / FEWEST_TREES, 0.9 + 0.1 * len(gains) / MOST_TREES))
        gains.append(one_step + Induction(situation, *next(trees)).gains[places])
        means = np.mean(gains, axis=0)
        chosen = _latest_as_good(means, _slack(situation, abs(harvest.reward + means.max())))
        gain, error = float(means[chosen]), float(np.std(gains, 0, ddof=1)[chosen]) / math.sqrt(len(gains))
        steady = error <= precision * max(abs(gain), 0.2 * abs(harvest.reward))
        # Two trees can agree by luck, so they settle only a gain that is large by any measure.
        plain = abs(gain) > max(_PLAIN_SHARE * abs(harvest.reward), _PLAIN_ERRORS * error)
        settled = (plain or len(gains) >= FEWEST_TREES) and steady and abs(gain) >= _SETTLED_ERRORS * error
        # Where the rule leaves no choice, only the outlook is wanted.
        if (
            settled
            or len(gains) >= most
            or not stage.delays
            or (stage.gaps and abs(gain) > _PLAIN_ERRORS * error / 3)
        ):
            break
    is_waiting = (gain > 0 and bool(offered)) or not stage.delays
    outlook = (
        first.outlook(waits[chosen], harvest.reward + gain) if is_waiting else situation.outlook(harvest)
    )
    samples = tuple(
        SampleOption(w.hours, harvest.reward + g) for w, g in zip(waits, means.tolist(), strict=True)
    )
    return Solution(gain, error, len(gains), harvest, is_waiting, outlook, samples, waits[chosen])
