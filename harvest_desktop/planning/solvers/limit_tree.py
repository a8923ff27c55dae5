"""The futures of all limited attributes, as one tree.

The attributes are independent, so their joint tree is the product of their own. That is too large, so the
trees are folded into one, two at a time. Joint nodes are merged where they agree in what the next wait would
lose, which decides most, and in how long the batch can go on. The chance of each merged node stays exact, so
only the finest distinctions between futures are given up. One limit needs no fold, and each further one
needs one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.channel import Channel
from harvest_desktop.model.student import Array
from harvest_desktop.planning.schedule import Stage
from harvest_desktop.planning.situation import joined, stakes_of
from harvest_desktop.planning.solvers.channel_tree import ALL_BUT_OVER, NEGLIGIBLE, Budget, Layer, classes_of

_PERIODS_IN_VIEW = 12
# A loss under this share of what is at stake tells no future from another.
_SLIGHT_LOSS = 0.002
_CALLED_CLASSES = np.array([0.003, 0.02, 0.08, 0.25, 0.6])


@dataclass(frozen=True)
class LimitLayer:
    """The nodes at one future sample. At all but the first `running`, a limit has called for harvest.

    `arrival` is from the running nodes of the layer before. `stakes` is by stake, time ahead and node.
    """

    arrival: np.ndarray
    stakes: Array
    running: int


LimitTree = list[LimitLayer]


def without_limits(stages: Sequence[Stage]) -> LimitTree:
    sure = np.array([1.0, 0, 0])[:, None, None]
    return [LimitLayer(np.ones((1, 1), np.float32), sure.repeat(len(s.hours_ahead), 1), 1) for s in stages]


def limit_tree(channel: Channel, layers: Sequence[Layer]) -> LimitTree:
    tree = []
    for layer in layers:
        arrival, under, mean = layer.arrival, layer.under, layer.mean
        running = under.shape[1] - layer.called
        if not channel.fails and layer.stage.age_hours >= channel.from_hours:
            # One more node stands for all futures past the limit. It goes on as the highest node does.
            pace = np.ones((len(mean), 1))
            if running and (highest := mean[:, [mean[0].argmax()]])[0]:
                pace = highest / highest[0]
            arrival = np.hstack([arrival, np.maximum(1 - arrival.sum(1, keepdims=True), 0)])
            under, mean = np.hstack([under, np.ones_like(pace)]), np.hstack([mean, pace])
        tree.append(LimitLayer(arrival, stakes_of(channel, under, mean), running))
    return tree


def _lasting(tree: LimitTree) -> list[Array]:
    """By layer, running node and period: the chance of still running after that many more samples."""
    lasting = [tree[-1].stakes[0, -1, : tree[-1].running, None].repeat(_PERIODS_IN_VIEW, 1)]
    for layer in tree[:0:-1]:
        then = np.hstack([np.ones((layer.running, 1)), lasting[-1][:, :-1]])
        lasting.append(layer.arrival[:, : layer.running] @ then)
    return lasting[::-1]


def _classes(
    stakes: Array, life: Array, weight: Array, at_stake: float, budget: Budget
) -> tuple[np.ndarray, int]:
    """The merged node of each joint one, and how many of those still run. `life` is of the running ones."""
    runs = np.s_[: life.shape[0], : life.shape[1]]
    safe, cost, _ = stakes
    group = np.empty(weight.shape, np.intp)
    if life.shape != weight.shape:
        group[:] = budget.nodes + np.searchsorted(_CALLED_CLASSES, 1 - safe.min(0))
    if life.size:
        loss = (1 - safe[-1][runs]) * at_stake + cost[-1][runs] - cost[0][runs] * safe[-1][runs]
        trait = np.log(np.maximum(loss, 0) + _SLIGHT_LOSS * at_stake)
        group[runs] = classes_of(trait.ravel(), life.ravel(), weight[runs].ravel(), budget).reshape(
            life.shape
        )
    flat = group.ravel()
    # A class too unlikely to matter joins the one before it.
    used = (np.bincount(flat, weight.ravel(), budget.nodes) > NEGLIGIBLE * weight.sum()).cumsum()
    return np.maximum(used - 1, 0)[flat], int(used[budget.nodes - 1])


def folded(one: LimitTree, other: LimitTree, at_stake: float, budget: Budget) -> LimitTree:
    """`at_stake` is about what losing the batch would cost, its worth included."""
    tree: LimitTree = []
    if not (one and other):
        return tree
    # By merged node: the share of it that each pair of the two trees' nodes makes up.
    members, reached = np.ones((1, 1, 1), np.float32), np.ones(1, np.float32)
    for a, b, lasting_a, lasting_b in zip(one, other, _lasting(one), _lasting(other), strict=False):
        if reached.sum() < ALL_BUT_OVER:
            break
        onward = a.arrival.T @ (members.reshape(-1, members.shape[2]) @ b.arrival).reshape(
            *members.shape[:2], -1
        )
        shape, onward = onward.shape[1:], onward.reshape(len(onward), -1)
        weight = (reached @ onward).astype(float) + 1e-30
        stakes = joined(a.stakes[..., None], b.stakes[:, :, None])
        group, running = _classes(stakes, lasting_a @ lasting_b.T, weight.reshape(shape), at_stake, budget)

        total, pairs = np.bincount(group, weight), np.arange(len(group))
        joins, shares = np.zeros((2, len(total), len(group)), np.float32)
        joins[group, pairs], shares[group, pairs] = 1, weight / total[group]
        merged = stakes.reshape(-1, len(group)).astype(np.float32) @ shares.T
        tree.append(LimitLayer(onward @ joins.T, merged.reshape(3, -1, len(total)).astype(float), running))
        members = shares[:running].reshape(running, *shape)[:, : a.running, : b.running]
        reached = total[:running].astype(np.float32)
    return tree
