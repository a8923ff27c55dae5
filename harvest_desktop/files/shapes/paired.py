"""A time column beside each value, as historians export: `Time, Titer, Time, Viability`."""

import re
from dataclasses import replace
from itertools import groupby

from harvest_desktop.files.cells import Row, cell_at, cell_text, merged
from harvest_desktop.files.shapes.blocks import Block, has_role, is_timing, names_batch
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, is_value
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import VALUE_TITLES, plain, rank_among, split_title, suggested_roles

# How pandas and R tell columns of one title apart.
_NUMBERED = re.compile(r"[._ ]\d+$")
_ABOUT_A_TIME = re.compile(r"(?<![a-z])(time ?stamp|date ?time|time|date|hours|zeit)(?![a-z])", re.IGNORECASE)

# The time columns, and the columns that they are the times of.
Pair = tuple[list[Column], list[Column]]


def _is_time(column: Column) -> bool:
    return is_timing(column) or column.mostly(is_date) or bool(_ABOUT_A_TIME.search(column.title))


def _is_generic(title: str) -> bool:
    return not title or rank_among(_NUMBERED.sub("", title), VALUE_TITLES) is not None


def _name_above(lines: list[Row], pair: Pair) -> str:
    cells = (
        merged(cell_at(row, column.index), "beside")
        for row in reversed(lines)
        for column in pair[1][:1] + pair[0]
    )
    return next((cell_text(cell) for cell in cells if cell_text(cell) and not is_value(cell)), "")


def _retitled(pair: Pair, lines: list[Row]) -> Pair:
    """With the value's name over the value, and only the time's own words over the time."""
    times, (value, *rest) = pair
    if _is_generic(value.title):
        own = _NUMBERED.sub("", times[0].title)
        name = _ABOUT_A_TIME.sub("", split_title(own)[0]).strip(" _.-:") or _name_above(lines, pair)
        name = own if not _ABOUT_A_TIME.search(own) and not is_timing(times[0]) and own else name
        value = replace(value, title=name, unit=value.unit or split_title(name)[1])

    def bare(column: Column) -> Column:
        name, unit = split_title(_NUMBERED.sub("", column.title))
        name = re.sub(re.escape(split_title(value.title)[0]), "", name, flags=re.IGNORECASE).strip(" _.-:")
        unit = "" if column.title == value.title else column.unit or unit
        return replace(column, title=f"{name or 'Time'} ({unit})" if unit else name or "Time", unit=unit)

    return list(map(bare, times)), [value, *rest]


def time_pairs(columns: list[Column], lines: list[Row]) -> list[Pair]:
    """Empty unless the times stand several times under like titles, each time beside other values."""
    filled = [
        c for c in columns if (c.title or c.sample) and not (names_batch(c) or has_role(c, "bioreactor"))
    ]
    parts = [(is_time, list(part)) for is_time, part in groupby(filled, _is_time)]
    if parts and not parts[0][0] and not any(column.mostly(is_number) for column in parts[0][1]):
        del parts[0]
    if len(parts) < 4 or len(parts) % 2:
        return []
    sides = [[part for is_time, part in parts if is_time == wanted] for wanted in (True, False)]
    pairs = [_retitled(pair, lines) for pair in zip(*sides, strict=True)]
    times = {tuple(plain(split_title(column.title)[0]) for column in own) for own, _ in pairs}
    names = {plain(values[0].title) for _, values in pairs}
    is_known = all(suggested_roles(column.title).keys() & TIME_ROLES for column in pairs[0][0])
    return pairs if is_known and len(times) == 1 and len(names - {""}) == len(pairs) else []


def time_beside_each_value(block: Block, lines: list[Row]) -> list[Block]:
    """A block for each time column; none if the table is not of this shape."""
    pairs = time_pairs(block.columns, lines)
    taken = {column.index for times, values in pairs for column in (*times, *values)}
    shared = [column for column in block.columns if column.index not in taken and column.title]
    return [replace(block, columns=[*shared, *times, *values]) for times, values in pairs]
