"""Which earlier batches a running one resembles, and which of its values lie outside the good batches'."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.series import levels_of
from harvest_desktop.model.student import Array
from harvest_desktop.planning.context import AdviceContext

MOST_NAMED = 3
_FEWEST_GOOD = 3
# On the square root of a level's share of the usual top: the least that a value must lie beyond all good
# batches, and the spread that is assumed for two further ones, so that a few alike batches prove little.
_LEAST_BEYOND, _ASSUMED_SPREAD, _ASSUMED_BATCHES = 0.12, 0.05, 2
_OUTSIDE_CHANCE = 0.001


@dataclass(frozen=True)
class Resemblance:
    """The most alike earlier batches with their weights, which sum to 1 over all that the forecast uses.

    `key` is the value that does most to pick them, and `lift` is their weight over that of as many others.
    """

    batches: tuple[tuple[Batch, float], ...]
    key: ChannelKey
    lift: float


def resemblance_of(context: AdviceContext) -> Resemblance | None:
    """From the similarities (18) that weigh the forecast's twins. None where no forecast uses them."""
    forecaster, batch, history = context.history.forecaster, context.request.batch, context.request.history
    if all(learned.model != "changing" for learned in context.learned.values()):
        return None
    logs = forecaster.log_similarities(batch)
    together = forecaster.log_weights(batch)
    if not (places := np.flatnonzero(np.sum(list(logs.values()), axis=0))).size:
        return None
    weights = special.softmax(together[places] + np.log([history[place].weight for place in places]))
    order = np.argsort(-weights, kind="stable")[:MOST_NAMED]
    # One that counts less than the average batch is not resembled.
    order = order[weights[order] >= min(1 / len(places), weights.max())]
    return Resemblance(
        tuple((context.measured.history[places[k]], float(weights[k])) for k in order),
        max(logs, key=lambda key: logs[key][places[order]].sum()),
        float(weights[order].mean() * len(places)),
    )


@dataclass(frozen=True)
class GoodRange:
    """A batch's latest `level` of one value, with the range that the good batches had at that age.

    `outside_since` is the age from which it has lain outside that range, on its present side. That
    `is_new` where only its latest result has.
    """

    channel: Channel
    level: float
    low: float
    high: float
    is_unusual: bool
    outside_since: float | None
    is_new: bool = False


def _roots(channel: Channel, levels: Array, top: float) -> Array:
    """A percentage near 100 is compared by what it lacks of that."""
    if channel.is_percent and (channel.lower or 80 < top <= 100):
        return np.sqrt(np.maximum(100 - levels, 0) / 100)
    return np.sqrt(levels / top)


def compared(context: AdviceContext, key: ChannelKey) -> GoodRange | None:
    """None unless a few good batches reached the age of its latest result."""
    product = context.measured.product
    channel, good = product.channel(key), context.history.good_levels(key)
    ages, levels = context.levels(key)
    if key == PROTEIN and product.volume:
        ages, levels = levels_of(context.measured.batch, channel, product.period_hours, faint=0)
    if not (ages and good.top) or len(others := good.at(ages[-1])[0]) < _FEWEST_GOOD:
        return None
    level, low, high = levels[-1], min(others), max(others)
    if low <= level <= high:
        return GoodRange(channel, level, low, high, False, None)

    roots = _roots(channel, np.array([level, *others]), good.top)
    own, theirs, dof = roots[0], roots[1:], len(others) - 1 + _ASSUMED_BATCHES
    variance = (len(others) * theirs.var() + _ASSUMED_BATCHES * _ASSUMED_SPREAD**2) / dof
    reach = special.stdtrit(dof, 1 - _OUTSIDE_CHANCE) * np.sqrt(variance * (1 + 1 / len(others)))
    is_unusual = abs(own - theirs.mean()) > reach and np.abs(own - theirs).min() > _LEAST_BEYOND
    since = ages[-1]
    for age, before in zip(ages[-2::-1], levels[-2::-1], strict=True):
        then = good.at(age)[0]
        if not then or (before <= max(then) if level > high else before >= min(then)):
            break
        since = age
    return GoodRange(channel, level, low, high, bool(is_unusual), since, since == ages[-1])


def unusual_values(context: AdviceContext) -> list[GoodRange]:
    """The values, with or without a limit, that lie far outside the good batches."""
    found = (compared(context, key) for key in context.product.keys)
    return [each for each in found if each and each.is_unusual]
