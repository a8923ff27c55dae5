"""Backward induction on one joint tree, and how the batch ends under the policy that it finds.

Let H(d) be the expected reward of a harvest after d hours (2), and V the value of the best policy (3). The
tree estimates only W = V - H(0), which is small where H is large:

    Q(sample after g) = H(g) + discount^g * (E[W'; not lost] - sample_cost)                            (20)
    W                 = max(the best harvest on offer, the best Q) - H(0)

H(g) is exact at every node, by quadrature, so the risk of loss never rests on a lucky draw. With Tp and Tl
the transition matrices of the protein and of the limits, E[W'] is Tp @ W' @ Tl.T. A gap that skips stages
applies theirs in turn, and decides nothing there. H(0) is a yardstick, so it holds where no harvest may be.

Tables are by protein node and limit node. One more protein row stands for protein at its limit.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Outlook
from harvest_desktop.planning.schedule import Offer, Stage, Wait
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.channel_tree import Layer
from harvest_desktop.planning.solvers.limit_tree import LimitLayer, LimitTree

# The reward does not see a limit that only calls for harvest, so a long gap could dodge it. No gap is offered
# that leaves such a limit unseen for this share of a period with more than this chance.
_UNSEEN_PERIODS, _UNSEEN_CHANCE = 0.5, 0.2

_NEGLIGIBLE = 1e-9

# A choice, its reward by node, and where it is allowed, by limit node or for all.
_Way = tuple[int, Array, np.ndarray | None]


def _with_cap(arrival: Array) -> Array:
    """A protein's transition matrix with its limit as one more node, which it never leaves."""
    full = np.zeros((len(arrival) + 1, arrival.shape[1] + 1), np.float32)
    full[:-1, :-1] = arrival
    full[:, -1] = 1 - full.sum(1)
    return full


def _amounts(protein: Layer) -> Array:
    """By time ahead and node: E[min(p, limit)] as a share of the limit."""
    amounts = np.ones((len(protein.mean), protein.mean.shape[1] + 1))
    amounts[:, :-1] = protein.mean + (1 - protein.under)
    return amounts


def _choose(ways: list[_Way], nodes: tuple[slice, slice], best: Array, choice: np.ndarray | None) -> None:
    """Writes the best way at these nodes into `best` and `choice`. The first way is always allowed."""
    (first, reward, _), *others = ways
    best = best[nodes]
    best[:] = reward[nodes]
    if choice is not None:
        choice[nodes] = first
    for number, reward, allowed in others:
        candidate = reward[nodes] if allowed is None else np.where(allowed[nodes[1]], reward[nodes], -np.inf)
        if choice is not None:
            choice[nodes][candidate > best] = number
        np.maximum(best, candidate, out=best)


class Induction:
    """One joint tree, solved.

    For each of the root's waits, `gains` is Q - H(g) of (20), and `overruns` says whether it dodges a limit.
    In `choices`, a harvest is its row of `hours_ahead`, and a wait is minus the stages that it goes ahead.
    """

    def __init__(
        self, situation: Situation, proteins: list[Layer], limits: LimitTree, keeps_choices: bool = False
    ) -> None:
        self._situation, self._economics = situation, situation.product.economics
        self._layers = list(zip(proteins, limits, strict=False))
        costs = situation.product.costs
        self._scale = (
            1e-30 + abs(costs.batch_value) + costs.failure_cost + abs(situation.at_next_sample.reward)
        )
        self._scale += costs.protein_value * situation.most_protein + costs.period_cost + costs.sample_cost
        self._scale += sum(each.cost * each.limit for each in situation.limits) + (costs.exception_cost or 0)
        self.choices: list[np.ndarray] = []
        # By the layer that a wait leads to: E[W'] from each node of the present one, discounted.
        self._ahead: dict[int, Array] = {}
        # The same for the chance that a limit has called for harvest long before that layer.
        self._unseen: dict[int, Array] = {}
        stages = [situation.stage, *(protein.stage for protein, _ in self._layers)]
        self._first_wait_for = {
            depth + wait.stages: depth
            for depth, stage in reversed(list(enumerate(stages, -1)))
            for wait in stage.waits
        }
        for depth in reversed(range(len(self._layers))):
            self._step_back(depth, self._surplus(depth, keeps_choices), stages[depth].step_hours or 0.0)
        waits, none = situation.stage.waits, np.zeros((1, 1))
        self.gains = np.array(
            [
                float(self._ahead.get(w.stages - 1, none)[0, 0]) * self._scale
                - self._economics.sample_cost(w.hours)
                for w in waits
            ]
        )
        self.overruns = [self._unseen.get(w.stages - 1, none[0])[0] > _UNSEEN_CHANCE for w in waits]

    def _surplus(self, depth: int, keeps_choices: bool) -> Array:
        """W at one layer."""
        (protein, limit), economics = self._layers[depth], self._economics
        stage, (safe, cost, _), cap = protein.stage, limit.stakes, self._situation.product.max_failure_risk
        hours, amounts = stage.hours_ahead, _amounts(protein) * self._situation.most_protein
        rewards = economics.expected(
            np.array(hours)[:, None, None], amounts[:, :, None], safe[:, None], cost[:, None]
        )

        def within_the_cap(delay: float) -> np.ndarray | None:
            return None if cap is None else 1 - safe[hours.index(delay)] <= cap

        def harvest(offer: Offer) -> _Way:
            row, fee = hours.index(offer.hours), (offer.fee or 0) * economics.discount(offer.hours)
            return row, rewards[row] - fee if fee else rewards[row], within_the_cap(offer.hours)

        def sample(wait: Wait) -> _Way:
            reward = rewards[hours.index(wait.hours), :, : limit.running] - economics.sample_cost(wait.hours)
            allowed = within_the_cap(wait.committed_hours or wait.hours)
            if (target := depth + wait.stages) in self._ahead:
                reward += self._ahead[target] * np.float64(self._scale)
            if target in self._unseen:
                seen = self._unseen[target] <= _UNSEEN_CHANCE
                allowed = seen if allowed is None else allowed[: limit.running] & seen
            return -wait.stages, reward, allowed

        best = np.empty_like(rewards[0])
        choice = np.empty(best.shape, np.int16) if keeps_choices else None
        _choose(list(map(harvest, stage.urgent)), np.s_[:, :], best, choice)
        _choose(
            [*map(harvest, stage.offers), *map(sample, stage.waits)],
            np.s_[:-1, : limit.running],
            best,
            choice,
        )
        if choice is not None:
            self.choices.insert(0, choice)
        return np.asarray(best - rewards[0])

    def _step_back(self, depth: int, surplus: Array, hours: float) -> None:
        """Takes this layer's W, and that of later ones which are still wanted, to the layer before."""
        protein, limit = self._layers[depth]
        skipping = [target for target in self._ahead if self._first_wait_for.get(target, depth) < depth]
        # Single precision has no room for the largest costs, so the tables are kept in units of `_scale`.
        tables = (surplus / self._scale).astype(np.float32)[None].repeat(len(skipping) + 1, axis=0)
        for table, target in zip(tables[1:], skipping, strict=True):
            # A node at which a limit has called for harvest has no children, and keeps its own W.
            table[:, : limit.running] = self._ahead[target]
        onward = _with_cap(protein.arrival) * np.float32(self._economics.discount(hours))
        self._ahead = dict(zip([depth, *skipping], onward @ tables @ limit.arrival.T, strict=True))
        if skipping and self._situation.product.calling:
            self._unseen = {target: self._unseen_before(target, protein.stage, limit) for target in skipping}
        else:
            self._unseen = {}

    def _unseen_before(self, target: int, stage: Stage, limit: LimitLayer) -> Array:
        hours = self._layers[target][0].stage.age_hours - stage.age_hours
        chances = np.full(
            limit.arrival.shape[1], float(hours >= _UNSEEN_PERIODS * self._economics.period_hours)
        )
        chances[: limit.running] = self._unseen.get(target, 0.0)
        return np.asarray(limit.arrival @ chances)

    def outlook(self, wait: Wait, reward: float) -> Outlook:
        """How the batch ends if it waits now, and follows this tree's choices from then on."""
        if not self.choices:
            return replace(self._situation.outlook(self._situation.harvest_at(wait.hours)), reward=reward)
        endings, last = _Endings(self._situation), len(self._layers) - 1
        # By the layer that they wait for: the chance of each node of the present one.
        waiting = {wait.stages - 1: np.array([[1], [0]], np.float32)}
        for depth, ((protein, limit), choice) in enumerate(zip(self._layers, self.choices, strict=True)):
            stage, onward, amounts = protein.stage, _with_cap(protein.arrival).T, _amounts(protein)
            arrived = {target: onward @ table @ limit.arrival for target, table in waiting.items()}
            chances, waiting = arrived.pop(depth, np.zeros(choice.shape, np.float32)), {}
            for target, table in arrived.items():
                ends_here = np.s_[:, 0 if depth == last else limit.running :]
                chances[ends_here] += table[ends_here]
                waiting[target] = table[:, : limit.running]
            rows = {-each.stages: stage.hours_ahead.index(each.hours) for each in stage.waits}
            least = int(choice.min(initial=0))
            masses = np.bincount((choice - least).ravel(), chances.ravel())
            for way in (np.flatnonzero(masses > _NEGLIGIBLE) + least).tolist():
                taken, row = chances * (choice == way), rows.get(way, way)
                if way < 0 and depth < last:
                    waiting[depth - way] = waiting.get(depth - way, 0) + taken[:, : limit.running]
                else:
                    endings.add(
                        stage.age_hours + stage.hours_ahead[row], taken, amounts[row], limit.stakes[:, row]
                    )
        return endings.outlook(reward)


class _Endings:
    """The ways in which a batch can end, added up."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._by_age: defaultdict[float, float] = defaultdict(float)
        self._protein = self._level = 0.0

    def add(self, age_hours: float, chances: Array, protein: Array, stakes: Array) -> None:
        safe, _, level = stakes
        self._by_age[round(float(age_hours), 6)] += float(chances.sum(0) @ safe)
        self._protein += float(protein @ chances @ safe) * self._situation.most_protein
        self._level += float(chances.sum(0) @ level)

    def outlook(self, reward: float) -> Outlook:
        ages = sorted(self._by_age) or [self._situation.age_hours]
        cumulative = np.cumsum([self._by_age[age] for age in ages])
        success = max(float(cumulative[-1]), 1e-300)
        at = np.minimum(np.searchsorted(cumulative, np.array([0.5, 0.1, 0.9]) * success), len(ages) - 1)
        median, low, high = (ages[index] for index in at)
        level = self._level / success if any(each.in_outlook for each in self._situation.limits) else None
        return Outlook(median, low, high, self._protein / success, level, reward, max(1 - success, 0.0))
