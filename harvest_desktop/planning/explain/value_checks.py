"""Reasons to check a batch's values, whatever its advice rests on. Each lasts as long as its cause."""

import math
from itertools import pairwise

import numpy as np

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.growth import NOTHING
from harvest_desktop.model.series import usable_repeats
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.earlier import EarlierLevels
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
_CONFLICT_RATIO = 1.2
_FLAT_VALUES = 3


def doubts(evidence: AdviceContext) -> list[str]:
    weighed = evidence.product.weighed
    found = (
        _conflict(evidence, role) or _unlike(evidence, role) or _flat(evidence, role)
        if role in weighed
        else _slipped(evidence, role)
        for role in evidence.product.keys
    )
    return _joined([*filter(None, found)])


def _unlike_words() -> tuple[str, str]:
    return tr("This batch is unlike earlier batches:"), tr(
        "Check its latest values, and trust the advice less."
    )


def _joined(found: list[str]) -> list[str]:
    """Several values that are unlike earlier batches make one caution."""
    lead, cure = _unlike_words()
    alike = [text for text in found if text.startswith(lead) and text.endswith(cure)]
    findings = "".join(text.removeprefix(lead).removesuffix(f" {cure}") for text in alike)
    return [f"{lead}{findings} {cure}"] * bool(alike) + [text for text in found if text not in alike]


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


def _unlike(evidence: AdviceContext, role: ChannelKey) -> str | None:
    ages, levels = evidence.levels(role)
    if not ages:
        return None
    channel, level = evidence.product.channel(role), levels[-1]
    expected = _unusual(evidence, role, ages[-1], level)
    if expected is None and not evidence.request.history:
        expected = _but_for_a_leap(levels)
    if expected is None and (expected := _unexpected(evidence, role, ages[-1], level)) is None:
        return None
    found = tr(
        "{name} is {found}, where about {expected} was expected.",
        name=channel.name,
        found=channel.amount(level),
        expected=channel.amount(expected),
    )
    lead, cure = _unlike_words()
    if evidence.request.history:
        found = f"{lead} {found}"
    if level and expected and (factor := max(level / expected, expected / level)) > _UNIT_FACTOR:
        cure = tr(
            "That is about {factor} times off, so a wrong unit is likely. Check the unit of its values, and "
            "correct them before you act.",
            factor=figure(10 ** round(math.log10(factor))),
        )
    return f"{found} {cure}"


def _slipped(evidence: AdviceContext, role: ChannelKey) -> str | None:
    """For an attribute that the advice does not weigh."""
    ages, levels = evidence.levels(role)
    if not ages or (expected := _absurd(evidence, role, ages[-1], levels[-1])) is None:
        return None
    channel = evidence.product.channel(role)
    return tr(
        "{name} is {found}, where about {expected} was expected. Check the value and its unit.",
        name=channel.name,
        found=channel.amount(levels[-1]),
        expected=channel.amount(expected),
    )


def _conflict(evidence: AdviceContext, role: ChannelKey) -> str | None:
    groups = usable_repeats(evidence.request.batch, role, evidence.product.period_hours)
    if not groups or max(values := groups[-1][1]) < _CONFLICT_RATIO * min(values):
        return None
    channel = evidence.product.channel(role)
    return tr(
        "Repeat results for {name} disagree ({values}). The advice uses {used}; void the wrong one.",
        name=channel.name,
        values=", ".join(map(figure, values)),
        used=tr("their mean")
        if role == PROTEIN
        else tr("the lowest")
        if channel.lower
        else tr("the highest"),
    )


def _flat(evidence: AdviceContext, role: ChannelKey) -> str | None:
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
    return tr(
        "{name} has stood at about {level} for {count} samples. "
        "The assay may be saturated, and the true level higher: measure a diluted sample.",
        name=channel.name,
        level=channel.amount(latest[-1]),
        count=_FLAT_VALUES,
    )
