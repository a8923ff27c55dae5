"""Numbers that only fill a cell: a result that is held until the next, and 0 for "not measured"."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from statistics import median

from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions
from harvest_desktop.files.tables.entries import Entry, channel_roles
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.files.tables.time_checks import by_batch
from harvest_desktop.files.values.titles import substance_of
from harvest_desktop.keyed import Keyed
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.text import figure, tr

# In a culture, none of these falls to exactly 0 from one sample to the next.
_NEVER_ZERO = (
    "viability",
    "viable cells",
    "total cells",
    "volume",
    "ph",
    "osmolality",
    "temperature",
    "ammonia",
)
_FEWEST_REPEATS = 3
# A smooth curve that is rounded repeats its values too, but then moves by one or two in its last digit.
_LEAST_JUMP_IN_LAST_DIGITS = 4

_Series = list[tuple[Entry, float]]
# The entries, by identity, with the channels whose values only fill their cells.
_Fillers = dict[int, set[ChannelKey]]


def _series(rows: list[Entry], role: ChannelKey) -> _Series:
    return [(entry, r.value) for entry in rows if (r := entry.readings.get(role)) and not r.bound]


def _repeats(series: _Series) -> list[Entry]:
    return [
        entry
        for (before, old), (entry, new) in pairwise(series)
        if old == new != 0 and entry.when != before.when
    ]


def _is_held(series: _Series) -> bool:
    if len(_repeats(series)) < max(_FEWEST_REPEATS, (len(series) - 1) / 2):
        return False
    jumps = [abs(new - old) for (_, old), (_, new) in pairwise(series) if new != old]
    last_digit = min(
        int(Decimal(repr(value)).normalize().as_tuple().exponent) for _, value in series if value
    )
    return len(jumps) > 1 and median(jumps) >= _LEAST_JUMP_IN_LAST_DIGITS * 10.0**last_digit


def _held(
    rows: list[Entry], leading: tuple[ChannelKey, ...], roles: tuple[ChannelKey, ...]
) -> Iterator[tuple[Entry, ChannelKey]]:
    """Of one batch. Other channels count where they stand still in just the rows in which a held one does."""
    for lead in leading:
        if _is_held(series := _series(rows, lead)):
            held = _repeats(series)
            for role in roles:
                if set(map(id, held)) <= set(map(id, _repeats(_series(rows, role)))):
                    yield from ((entry, role) for entry in held)


def _zeros(rows: list[Entry], product: Product) -> Iterator[tuple[Entry, ChannelKey]]:
    """Of one batch. In a row that has such a zero, every value that has dropped to 0 counts."""
    doubted: dict[int, Entry] = {}
    for each in product.attributes:
        if (kind := substance_of(each)) not in _NEVER_ZERO:
            continue
        series = _series(rows, each.key)
        top = max((value for _, value in series), default=0)
        latest = top if kind == "viability" else 0
        for entry, value in series:
            # Cells can use up the ammonia, but not in one step from its highest level.
            if value == 0 and latest and latest >= top * (1 if kind == "ammonia" else 0.25):
                doubted[id(entry)] = entry
                yield entry, each.key
            latest = value or latest
    for role in product.keys if doubted else ():
        has_risen = False
        for entry, value in _series(rows, role):
            if value == 0 and has_risen and id(entry) in doubted:
                yield entry, role
            has_risen = has_risen or value > 0


def _settled(
    file: str,
    found: list[tuple[Entry, ChannelKey]],
    option: str,
    options: ReadOptions,
    text: str,
    problems: list[Problem],
) -> _Fillers:
    """What is to be left out, once a person has said so. May ask."""
    first, role = found[0]
    place, answer = Place(file, first.sheet, first.row), getattr(options, option)
    text = text.format(role=role_name(role), id=first.batch, value=figure(first.readings[role].value, 6))
    if answer is None:
        outcomes = {"drop": tr("they are not measurements"), "keep": tr("they were measured")}
        raise Question(place, text, [Choice(option, value, outcome) for value, outcome in outcomes.items()])
    if answer == "keep":
        return {}
    fillers: _Fillers = {}
    for entry, role in found:
        fillers.setdefault(id(entry), set()).add(role)
    count = tr("Such values are left out: {count}.", count=sum(map(len, fillers.values())))
    problems.append(Problem(place, f"{text} {count}", is_note=option == "held_values"))
    return fillers


def _without(entries: list[Entry], fillers: _Fillers) -> list[Entry]:
    kept = []
    for entry in entries:
        if id(entry) not in fillers:
            kept.append(entry)
        elif readings := Keyed({k: v for k, v in entry.readings.items() if k not in fillers[id(entry)]}):
            kept.append(entry._replace(readings=readings))
    return kept


def without_fillers(
    file: str, entries: list[Entry], options: ReadOptions, product: Product | None, problems: list[Problem]
) -> list[Entry]:
    """May ask."""
    roles = channel_roles(product)
    leading = product.weighed if product else roles
    batches = list(by_batch(entries))
    if held := [pair for rows in batches for pair in _held(rows, leading, roles)]:
        text = tr(
            "The {role} of batch {id} stays at exactly {value} and then jumps, as when each result is "
            "repeated until the next."
        )
        entries = _without(entries, _settled(file, held, "held_values", options, text, problems))
        batches = list(by_batch(entries))
    if product and (zeros := [pair for rows in batches for pair in _zeros(rows, product)]):
        text = tr("The {role} of batch {id} is exactly 0 here, as when 0 stands for “not measured”.")
        entries = _without(entries, _settled(file, zeros, "zeros", options, text, problems))
    return entries
