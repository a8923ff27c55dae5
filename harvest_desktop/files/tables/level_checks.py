"""Cross-checks of a file's levels: against the product's limits, their neighbours and the other batches."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from operator import itemgetter
from statistics import median, median_high, median_low

from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions
from harvest_desktop.files.tables.entries import Entry, FileBatch, Targets
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.files.values.titles import substance_of
from harvest_desktop.files.values.units import converter, smaller_units
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, figure, tr

# How many times a level must be off before it is doubted. A wrong unit is mostly a thousand times off.
_ABOVE_LIMIT, _BELOW_LIMIT, _BESIDE_NEIGHBOURS, _BESIDE_OTHERS = 10, 300, 20, 100
_STEEPEST_FALL, _JUMP = 5, 300
# What stands in for an upper limit where a channel has none.
_HIGH_LEVELS = {"g/L": 20.0, "mg/L": 2e4, "mmol/L": 200.0, "10^6 cells/mL": 2e4, "%": 100.0}
# Also after a change of unit.
_NINES = re.compile(r"9{3,}0*|0?\.?(9\.?){4,}")

# A batch's last age and its highest level.
_Peak = tuple[float, float]
_Series = list[tuple[Entry, float]]


def _high_level(channel: Channel) -> float | None:
    return channel.limit if channel.has_limit and not channel.lower else _HIGH_LEVELS.get(channel.unit)


def _ask_unit(place: Place, channel: Channel, text: str, value: float, units: Sequence[str]) -> Question:
    def outcome(unit: str) -> str:
        level = converter(unit, channel.unit, substance_of(channel))(value)
        return tr("{value} is {amount}", value=figure(value, 4), amount=amount(level, channel.unit, 4))

    return Question(
        place, text, [Choice("units", unit, outcome(unit), channel.key) for unit in (*units, channel.unit)]
    )


def _far_above(place: Place, channel: Channel, series: _Series, is_stated: bool) -> Iterator[Problem]:
    """Most levels far too high call the unit into question. A few are slips."""
    values, high = [value for _, value in series if value > 0], _high_level(channel)
    if not (values and high):
        return
    usual, most, is_limit = median_low(values), max(values), high == channel.limit
    about = {"role": role_name(channel.key), "high": amount(high, channel.unit)}
    if usual > high and (most > _ABOVE_LIMIT * high or (is_limit and min(values) > high and values[2:])):
        text = tr(
            "The {role} is about {level}, far above {high}.", level=amount(usual, channel.unit), **about
        )
        is_beyond_belief = most > _ABOVE_LIMIT * high or min(values) > 3 * high
        units = smaller_units(channel.unit, substance_of(channel))
        if not is_stated and values[1:] and is_beyond_belief and units:
            raise _ask_unit(place, channel, text + " " + tr("The file gives no unit for it."), most, units)
        yield Problem(place, text + " " + tr("Is its unit right?"))
    elif most > _ABOVE_LIMIT * high:
        for entry, value in series:
            if value > _ABOVE_LIMIT * high:
                yield _out_of_proportion(place.file, channel.key, entry, value)


def _far_below(place: Place, channel: Channel, series: _Series, product: Product) -> Iterator[Problem]:
    most = max(value for _, value in series)
    is_grown = max(entry.hours or 0 for entry, _ in series) > product.max_hours / 5
    if channel.has_limit and 0 < most * _BELOW_LIMIT < channel.limit and (is_grown or channel.lower):
        text = tr(
            "The {role} stays under {level}, far below its limit of {limit}.",
            role=role_name(channel.key),
            level=amount(most, channel.unit),
            limit=amount(channel.limit, channel.unit),
        )
        yield Problem(place, text + " " + tr("Is its unit right?"))


def _as_a_share(place: Place, channel: Channel, series: _Series, is_unit_given: bool) -> Iterator[Problem]:
    """For a percentage that starts near 100."""
    entry, most = max(series, key=itemgetter(1))
    role = role_name(channel.key)
    if 0 < most <= 1 and not is_unit_given:
        text = tr("No {role} is above 1. Are these fractions or percentages?", role=role)
        raise _ask_unit(place, channel, text, most, ["fraction"])
    if 100 < most <= 100 * _ABOVE_LIMIT:
        text = tr("The {role} is {level}%, which is more than all.", level=figure(most, 4), role=role)
        yield Problem(Place(place.file, entry.sheet, entry.row), text)


def _out_of_proportion(file: str, role: ChannelKey, entry: Entry, value: float) -> Problem:
    text = tr(
        "The {role} of {value} in batch {id} is out of all proportion. Is it a slip, in another unit, or a "
        "stand-in for “not measured”?",
        role=role_name(role),
        value=f"{value:.15g}",
        id=entry.batch,
    )
    return Problem(Place(file, entry.sheet, entry.row), text)


def _is_too_high(values: list[float], number: int, second: float) -> bool:
    """Of the highest of some values. A batch's first levels are tiny, so a jump from them says little."""
    most, near = values[number], values[max(0, number - 1) : number] + values[number + 1 : number + 2]
    if near[1:] and min(near) > 0 and most > max(_BESIDE_NEIGHBOURS * max(near), 5 * second):
        return True
    is_nines = _NINES.fullmatch(f"{most:.15g}") or (most == 99 and most > 10 * second)
    return bool(is_nines and most > 3 * second) or (most > _BESIDE_OTHERS * second and len(values) > 3)


def _stand_outs(file: str, role: ChannelKey, series: _Series) -> Iterator[Problem]:
    """Of one batch: a value out of all proportion, such as 9999 for "not measured"."""
    values = [value for _, value in series]
    ranked = sorted(filter(None, values))
    if not ranked or ranked[-1] < 3 * ranked[0]:
        return
    others = ranked[: ranked.index(ranked[-1])]
    for number, (entry, value) in enumerate(series):
        is_jump = number > 1 and value > _JUMP * values[number - 1] and value > _JUMP * values[number - 2] > 0
        if is_jump or (value == ranked[-1] and others[1:] and _is_too_high(values, number, others[-1])):
            yield _out_of_proportion(file, role, entry, value)


def _falls(file: str, series: _Series) -> Iterator[Problem]:
    """Of one batch: the protein does not vanish, unless a 0 means "not measured" or another run begins."""
    most = max(value for _, value in series)
    for number, ((_, before), (entry, value)) in enumerate(pairwise(series), 1):
        if value * _STEEPEST_FALL < before and before * _BESIDE_NEIGHBOURS > most:
            is_after_a_spike = number > 1 and max(series[number - 2][1], value) * _BESIDE_NEIGHBOURS < before
            if not is_after_a_spike and entry.hours != series[number - 1][0].hours:
                text = tr(
                    "The protein of batch {id} falls from {before} to {value}. Is that a slip, or does "
                    "another run begin?",
                    id=entry.batch,
                    before=figure(before),
                    value=figure(value),
                )
                yield Problem(Place(file, entry.sheet, entry.row), text)
                return


def _measured(batches: Sequence[FileBatch], role: ChannelKey) -> list[_Series]:
    found = (
        [(e, r.value) for e in b.entries if (r := e.readings.get(role)) and not r.bound] for b in batches
    )
    return [series for series in found if series]


def _peak(series: _Series) -> _Peak:
    return series[-1][0].hours or 0, max(value for _, value in series)


def _unlike_others(
    file: str, role: ChannelKey, batches: list[_Series], others: list[_Peak]
) -> Iterator[Problem]:
    """Batches whose highest level is of another order than is usual. A young one is expected to be low."""
    others = [(age, peak) for age, peak in others if peak > 0]
    if not others:
        return
    grown = median(age for age, _ in others) / 2
    usual = median_high(peak for age, peak in others if age >= grown)
    for series in batches:
        (age, peak), first = _peak(series), series[0][0]
        if peak > _BESIDE_OTHERS * usual or (age >= grown and 0 < peak * _BESIDE_OTHERS < usual):
            text = tr(
                "The {role} of batch {id} reaches {peak}, and that of others about {usual}. Is a unit wrong?",
                role=role_name(role),
                id=first.batch,
                peak=figure(peak),
                usual=figure(usual),
            )
            yield Problem(Place(file, first.sheet, first.row), text)


def unlike_history(file: str, batches: Sequence[FileBatch], history: Sequence[Batch]) -> Iterator[Problem]:
    """A file's batches against stored ones. Stored batches with one or two results do not count."""
    for role in dict.fromkeys(
        role for batch in history for sample in batch.samples for role in sample.readings
    ):
        stored = (measured for batch in history if (measured := batch.measured(role))[2:])
        peaks = [(measured[-1][0], max(reading.value for _, reading in measured)) for measured in stored]
        yield from _unlike_others(file, role, _measured(batches, role), peaks)


def check_levels(
    file: str, batches: list[FileBatch], product: Product | None, options: ReadOptions, targets: Targets
) -> Iterator[Problem]:
    """May raise a `Question` about a unit. An analyzer's samples, of many cultures, are not compared."""
    for role in targets.units:
        all_series = _measured(batches, role)
        if not all_series:
            continue
        first = all_series[0][0][0]
        place, whole = Place(file, first.sheet, first.row), [pair for series in all_series for pair in series]
        if product:
            channel, is_stated, is_given = (
                product.channel(role),
                role not in targets.unstated,
                role in options.units,
            )
            falls_from_100 = channel.is_percent and (channel.lower or substance_of(channel) == "viability")
            if falls_from_100 and not first.key:
                yield from _as_a_share(place, channel, whole, is_given)
            yield from _far_above(place, channel, whole, is_stated)
            if is_given or not is_stated:
                yield from _far_below(place, channel, whole, product)
        if first.key:
            continue
        if role == PROTEIN and whole[2:] and not any(value for _, value in whole):
            yield Problem(place, tr("The protein is 0 in every row. Were its formulas calculated?"))
        for series in all_series:
            yield from _stand_outs(file, role, series)
            yield from _falls(file, series) if role == PROTEIN else ()
        if product or not first.product:
            yield from _unlike_others(file, role, all_series, list(map(_peak, all_series)))
