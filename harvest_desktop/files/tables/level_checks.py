"""Cross-checks of a file's levels: against the product's limits, their neighbours and the other batches."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions
from harvest_desktop.files.tables.entries import Entry, FileBatch, Targets
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.files.values.titles import substance_of
from harvest_desktop.files.values.units import converter, smaller_units
from harvest_desktop.model.batch import Role
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, figure, tr

# How many times a level must be off before it is doubted. A wrong unit is mostly a thousand times off.
_ABOVE_LIMIT, _BELOW_LIMIT, _BESIDE_NEIGHBOURS, _BESIDE_OTHERS = 10, 300, 20, 100
# What stands in for an upper limit where a channel has none.
_HIGH_LEVELS = {"g/L": 20.0, "mg/L": 2e4, "mmol/L": 200.0, "10^6 cells/mL": 2e4, "%": 100.0}
# Also after a change of unit.
_NINES = re.compile(r"9{3,}0*|0?\.?(9\.?){4,}")

# A batch's last age and its highest level.
Peak = tuple[float, float]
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


def _against_product(
    place: Place, channel: Channel, series: _Series, product: Product, is_stated: bool, is_given: bool
) -> Iterator[Problem]:
    """`is_stated`: the file has a unit for every value. `is_given`: a person has named it."""
    values = [value for _, value in series if value > 0]
    if not values:
        return
    usual, most, high = median(values), max(values), _high_level(channel)
    about = {"role": role_name(channel.key), "unit": channel.unit}
    falls_from_100 = channel.is_percent and (channel.lower or substance_of(channel) == "viability")
    if falls_from_100 and most <= 1 and not is_given:
        text = tr("No {role} is above 1. Are these fractions or percentages?", **about)
        raise _ask_unit(place, channel, text, most, ["fraction"])
    if high and usual > _ABOVE_LIMIT * high:
        text = tr(
            "The {role} is about {level}, far above {high}.",
            level=amount(usual, channel.unit),
            high=amount(high, channel.unit),
            **about,
        )
        if not is_stated and values[1:] and (units := smaller_units(channel.unit)):
            raise _ask_unit(place, channel, text + " " + tr("The file gives no unit for it."), most, units)
        yield Problem(place, text + " " + tr("Is its unit right?"))
    elif falls_from_100 and most > 100:
        entry = max(series, key=lambda pair: pair[1])[0]
        text = tr("The {role} is {level}%, which is more than all.", level=figure(most, 4), **about)
        yield Problem(Place(place.file, entry.sheet, entry.row), text)
    elif channel.has_limit and most * _BELOW_LIMIT < channel.limit and (is_given or not is_stated):
        is_grown = max(entry.hours or 0 for entry, _ in series) > product.max_hours / 5
        if is_grown or channel.lower:
            text = tr(
                "The {role} stays under {level}, far below its limit of {limit}.",
                level=amount(most, channel.unit),
                limit=amount(channel.limit, channel.unit),
                **about,
            )
            yield Problem(place, text + " " + tr("Is its unit right?"))


def _stand_outs(file: str, role: Role, series: _Series) -> Iterator[Problem]:
    """Of one batch: a value out of all proportion, such as 9999 for "not measured"."""
    values = [value for _, value in series]
    most = max(values)
    others = [value for value in values if 0 < value < most]
    for number, (entry, value) in enumerate(series):
        if value == most and others[1:]:
            near = values[max(0, number - 1) : number] + values[number + 1 : number + 2]
            # The first levels of a batch are tiny, so a jump from them says little.
            is_alone = (
                near[1:] and min(near) > 0 and most > max(_BESIDE_NEIGHBOURS * max(near), 5 * max(others))
            )
            is_nines = most > 3 * max(others) and _NINES.fullmatch(f"{most:.15g}")
            is_odd = is_alone or is_nines or (most > _BESIDE_OTHERS * max(others) and others[2:])
        elif role == "protein" and 0 < number < len(values) - 1:
            lower = min(values[number - 1], values[number + 1])
            is_odd = value * _BESIDE_OTHERS < lower and lower * _BESIDE_NEIGHBOURS > most
        else:
            continue
        if is_odd:
            text = tr(
                "The {role} of {value} is out of all proportion to the others of batch {id}. Is it a slip, or "
                "does it stand for “not measured”?",
                role=role_name(role),
                value=f"{value:.15g}",
                id=entry.batch,
            )
            yield Problem(Place(file, entry.sheet, entry.row), text)


def unlike_the_others(
    role: Role, peaks: dict[str, Peak], others: Sequence[Peak]
) -> Iterator[tuple[str, str]]:
    """Each batch whose highest level is in another order of magnitude than those of `others`, with a sentence."""
    others = [(age, peak) for age, peak in others if peak > 0]
    grown = median(age for age, _ in others) / 2 if others else 0
    usual = sorted(peak for age, peak in others if age >= grown)
    for name, (age, peak) in peaks.items() if usual else ():
        level = usual[len(usual) // 2]
        if peak > _BESIDE_OTHERS * level or (age >= grown and 0 < peak * _BESIDE_OTHERS < level):
            text = tr(
                "The {role} of batch {id} reaches {peak}, and that of other batches about {usual}. Is a unit wrong?",
                role=role_name(role),
                id=name,
                peak=figure(peak),
                usual=figure(level),
            )
            yield name, text


def check_levels(
    file: str, batches: list[FileBatch], product: Product | None, options: ReadOptions, targets: Targets
) -> Iterator[Problem]:
    """May raise a `Question` about a unit. An analyzer's samples are of many cultures, so are not compared."""
    for role in targets.units:
        measured = (
            [(e, r.value) for e in batch.entries if (r := e.readings.get(role)) and not r.bound]
            for batch in batches
        )
        all_series = [series for series in measured if series]
        if not all_series:
            continue
        first = all_series[0][0][0]
        place, whole = Place(file, first.sheet, first.row), [pair for series in all_series for pair in series]
        if product:
            is_stated, is_given = role not in targets.unstated, role in options.units
            yield from _against_product(place, product.channel(role), whole, product, is_stated, is_given)
        if first.key:
            continue
        if role == "protein" and whole[2:] and not any(value for _, value in whole):
            yield Problem(place, tr("The protein is 0 in every row. Were its formulas calculated?"))
        for series in all_series:
            yield from _stand_outs(file, role, series)
        firsts = {series[0][0].batch: series[0][0] for series in all_series}
        peaks = {s[0][0].batch: (s[-1][0].hours or 0, max(value for _, value in s)) for s in all_series}
        if product or not first.product:
            for name, text in unlike_the_others(role, peaks, list(peaks.values())):
                yield Problem(Place(file, firsts[name].sheet, firsts[name].row), text)
