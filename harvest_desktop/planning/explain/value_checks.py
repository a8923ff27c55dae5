"""Reasons to check a batch's values, whatever its advice rests on. Each lasts as long as its cause."""

import math
from itertools import pairwise
from typing import cast

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.series import usable_repeats
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.earlier import EarlierLevels
from harvest_desktop.planning.explain.findings import Code, RuleFinding, finding
from harvest_desktop.planning.explain.likeness import is_a_reason, usual_in_words
from harvest_desktop.planning.resemblance import compared, resemblance_of
from harvest_desktop.text import figure, tr

_STRAY_CHANCE = 0.005
_STRAY_LOG_GAP = 0.1
_FEWEST_TO_COMPARE = 3
_UNLIKE_FACTOR = 2.5
# So far off that even one earlier batch, at any age near this one, is enough to tell.
_ABSURD_FACTOR = 30.0
_UNIT_FACTOR = 200.0
# Differences under this share of the usual top are the assay's, however large as a factor.
FAINT_SHARE = 0.02
_FAR_FROM_LIMIT = 0.2
_BARELY_BEGUN = 0.1
_CONFLICT_RATIO = 1.2
_FLAT_VALUES = 3


def value_findings(evidence: AdviceContext) -> list[RuleFinding]:
    """At most one for each value. Several values that are unlike earlier batches make one finding."""
    weighed = evidence.product.weighed
    each = (
        _conflict(evidence, role) or _unlike(evidence, role) or _flat(evidence, role)
        if role in weighed
        else _slipped(evidence, role) or _outside_the_good(evidence, role)
        for role in evidence.product.keys
    )
    found = [*filter(None, each)]
    unlike = [one for one in found if one.code is Code.UNLIKE_HISTORY]
    if unlike[1:]:
        values = tuple(cast(tuple[RuleFinding], one.facts["values"])[0] for one in unlike)
        unlike = [finding(Code.UNLIKE_HISTORY, unlike[0].key, values=values)]
    return unlike + [one for one in found if one.code is not Code.UNLIKE_HISTORY]


def earlier_levels(request: Request, role: ChannelKey) -> EarlierLevels:
    return EarlierLevels(request.history, request.product.channel(role), request.product.period_hours)


def usual_range(request: Request, role: ChannelKey, hours: float) -> tuple[float, float, float] | None:
    """The median level of earlier batches at this age and the limits of the believable, if enough tell."""
    earlier = earlier_levels(request, role)
    return _range_of(earlier.at(hours)[0], earlier.top)


def _range_of(levels: list[float], top: float) -> tuple[float, float, float] | None:
    if len(levels) < _FEWEST_TO_COMPARE:
        return None
    low, high = min(levels) / _UNLIKE_FACTOR, max(levels) * _UNLIKE_FACTOR
    return float(np.median(levels)), low if low > FAINT_SHARE * top else 0.0, max(high, FAINT_SHARE * top)


def _unusual(evidence: AdviceContext, role: ChannelKey, hours: float, level: float) -> float | None:
    """What earlier batches had, where this level is far from all of theirs."""
    usual = _range_of(evidence.earlier(role).at(hours)[0], evidence.earlier(role).top)
    return usual[0] if usual and not usual[1] <= level <= usual[2] else _absurd(evidence, role, hours, level)


def _absurd(evidence: AdviceContext, role: ChannelKey, hours: float, level: float) -> float | None:
    (reached, nearest), top = evidence.earlier(role).at(hours), evidence.earlier(role).top
    too_high = top and level > _ABSURD_FACTOR * max(*nearest, FAINT_SHARE * top if reached else top)
    too_low = reached and 0 < level < min(reached) / _ABSURD_FACTOR
    return float(np.median(reached or nearest)) if too_high or too_low else None


def _unexpected(evidence: AdviceContext, role: ChannelKey, hours: float, level: float) -> float | None:
    """What the batch's own forecast was, where the latest sample strays from it."""
    if evidence.is_carried(role) or (before := evidence.before[role]) is None or hours <= before.hours:
        return None
    if (usual := evidence.expected(role)) and usual.low <= level <= usual.high:
        return None
    low, median, high = before.quantiles(hours, [_STRAY_CHANCE, 0.5, 1 - _STRAY_CHANCE]).tolist()
    is_near = abs(math.log(max(level, NOTHING) / max(median, NOTHING))) < _STRAY_LOG_GAP
    return None if low <= level <= high or is_near else median


def _but_for_a_leap(levels: list[float]) -> float | None:
    """The latest level without the batch's own leaps, where those are as large as a change of unit."""
    ratios = (after / before for before, after in pairwise(levels) if before and after)
    leap = math.prod(ratio for ratio in ratios if max(ratio, 1 / ratio) > _UNIT_FACTOR)
    return levels[-1] / leap if max(leap, 1 / leap) > _UNIT_FACTOR else None


def _off(evidence: AdviceContext, role: ChannelKey, level: float, expected: float) -> RuleFinding:
    channel = evidence.product.channel(role)
    facts = {"name": channel.name, "found": channel.amount(level), "expected": channel.amount(expected)}
    values = (finding(Code.VALUE_OFF, role, **facts),)
    if level and expected and (factor := max(level / expected, expected / level)) > _UNIT_FACTOR:
        return finding(Code.WRONG_UNIT, role, values=values, factor=figure(10 ** round(math.log10(factor))))
    return finding(Code.UNLIKE_HISTORY if evidence.request.history else Code.UNEXPECTED, role, values=values)


def _unlike(evidence: AdviceContext, role: ChannelKey) -> RuleFinding | None:
    ages, levels = evidence.levels(role)
    if not ages:
        return None
    expected = _unusual(evidence, role, ages[-1], levels[-1])
    if expected is None and not evidence.request.history:
        expected = _but_for_a_leap(levels)
    if expected is None:
        expected = _unexpected(evidence, role, ages[-1], levels[-1])
    if expected is None:
        return None
    found = _off(evidence, role, levels[-1], expected)
    return found if found.code is Code.WRONG_UNIT or not _is_harmless(evidence, role, expected) else None


def _is_harmless(context: AdviceContext, role: ChannelKey, expected: float) -> bool:
    """Whether the surprise lies far from anything that bears on the harvest.

    That is a limited value that reads lower than an expectation far from its limit, or a value that has
    barely begun to rise toward its limit or the usual yield. Constant growth would learn a pace from either,
    so there it always matters.
    """
    channel, level = context.product.channel(role), context.levels(role)[1][-1]
    if channel.lower or context.learned[role].model != "changing" or not context.request.history[1:]:
        return False
    if role == PROTEIN:
        return expected < level < _BARELY_BEGUN * context.earlier(role).top
    return max(level, expected) < (_FAR_FROM_LIMIT if level < expected else _BARELY_BEGUN) * channel.limit


def _slipped(evidence: AdviceContext, role: ChannelKey) -> RuleFinding | None:
    """For an attribute with no limit, whose value is absurd beside even one earlier batch."""
    ages, levels = evidence.levels(role)
    if not ages or (expected := _absurd(evidence, role, ages[-1], levels[-1])) is None:
        return None
    # A nutrient that runs out falls by any factor. It is still held against the good batches.
    if levels[-1] < expected < _ABSURD_FACTOR * max(levels):
        return None
    return _off(evidence, role, levels[-1], expected)


def _outside_the_good(evidence: AdviceContext, role: ChannelKey) -> RuleFinding | None:
    """For an attribute with no limit. One that lost look-alikes explain is named in the reason instead."""
    found = compared(evidence, role)
    if not (found and found.is_unusual):
        return None
    if (alike := resemblance_of(evidence)) and is_a_reason(evidence, alike) and not found.is_new:
        return None
    channel = found.channel
    level, usual = channel.amount(found.level), usual_in_words(found)
    return finding(Code.UNUSUAL, role, name=channel.name, found=level, usual=usual)


def _conflict(evidence: AdviceContext, role: ChannelKey) -> RuleFinding | None:
    groups = usable_repeats(evidence.request.batch, role, evidence.product.period_hours)
    if not groups or max(values := groups[-1][1]) < _CONFLICT_RATIO * min(values) or evidence.is_stream(role):
        return None
    channel = evidence.product.channel(role)
    return finding(
        Code.REPEATS_DISAGREE,
        role,
        name=channel.name,
        values=", ".join(map(figure, values)),
        used=tr("their mean")
        if role == PROTEIN
        else tr("the lowest")
        if channel.lower
        else tr("the highest"),
    )


def _flat(evidence: AdviceContext, role: ChannelKey) -> RuleFinding | None:
    """An assay at the top of its range gives the same result whatever the level."""
    channel, levels = evidence.product.channel(role), evidence.levels(role)[1]
    latest = levels[-_FLAT_VALUES:]
    if channel.lower or len(latest) < _FLAT_VALUES or not 0 < max(latest) == max(levels) < channel.limit:
        return None
    share, spread = max(latest) / channel.limit, 1 - min(latest) / max(latest)
    if role == PROTEIN:
        top = evidence.earlier(role).top
        is_flat = spread == 0 and not evidence.is_empty and latest[-1] > top / 2
    else:
        is_flat = (spread == 0 and share > 0.5) or (spread < 0.015 and share > 0.8)
    if not is_flat:
        return None
    return finding(
        Code.SATURATED,
        role,
        name=channel.name,
        level=channel.amount(latest[-1]),
        count=_FLAT_VALUES,
    )
