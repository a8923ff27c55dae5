"""The layouts of a historian's table: one row a reading, or a column a tag with one time column or many."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from harvest_desktop.files.cells import Row, Sheet, cell_text
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.shapes.blocks import has_role, is_timing, names_batch, names_sample
from harvest_desktop.files.shapes.paired import time_pairs
from harvest_desktop.files.tables.companion_columns import about
from harvest_desktop.files.tables.layout import Column, find_layout, is_value, keyed, sampled
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import is_date, is_serial, is_time_of_day, is_unix_time
from harvest_desktop.files.values.titles import (
    ANALYTE_TITLES,
    VALUE_TITLES,
    plain,
    rank_among,
    split_title,
    vocabulary,
)

_TAG_TITLES = vocabulary(
    "tag tag_name tag_id tag_path point point_name point_id pi_point signal signal_name node node_id item_id "
    "sensor probe pen pen_name var_name messstelle"
)
_BETTER_QUALITY_TITLES = vocabulary("opc_quality quality_detail")
_MORE_QUALITY_TITLES = vocabulary("status_code questionable is_questionable")
_NO_VALUE_TITLES = vocabulary("comment comments remark remarks note notes operator user phase millitm marker")
_MORE_VALUE_TITLES = vocabulary("val pv var_value tag_value float_value process_value")
# A part with a number names a vessel or an instrument, unless it is one of these quantities.
_NUMBERED_QUANTITY = re.compile(r"[pd]?c?o2|nh[34]|od\d+|h2s?|n2|ch\d+|m3|10|1?e\d|x10|\d", re.IGNORECASE)
_DATE_OR_COPY = re.compile(r"(19|20)\d\d([-_.]?\d\d){2}([T_ -]?\d\d([-_.:]?\d\d){0,2}Z?)?|\(\d+\)$")


@dataclass(frozen=True)
class ValueColumn:
    """A column of values, with its time in one column or two. `name` is empty where each row has a tag."""

    name: str
    unit: str
    value: Column
    clock: tuple[Column, ...]
    quality: Column | None = None


@dataclass(frozen=True)
class HistorianLayout:
    """`origin` tells the file from those of other reactors, for tags that do not."""

    values: tuple[ValueColumn, ...]
    titles: Row
    first_row: int
    origin: str
    tag: Column | None = None
    unit: Column | None = None
    reactor: Column | None = None

    def tag_name(self, name: str, reactor: str) -> str:
        """A name such as "Capacitance" can stand in every reactor's file, so its source is put before it."""
        if reactor:
            return f"{reactor}: {name}"
        parts = re.findall(r"[^\W_]+", name)
        is_numbered = any(re.search(r"\d", part) and not _NUMBERED_QUANTITY.fullmatch(part) for part in parts)
        is_path = len(re.findall(r"[.\\/:]", name)) > (0 if self.tag else 1)
        return name if is_numbered or is_path else f"{self.origin}: {name}"


def _is_clock(column: Column) -> bool:
    if column.mostly(is_date):
        return True
    return is_timing(column) and column.mostly(lambda c: is_serial(c) or is_unix_time(c) or is_time_of_day(c))


def _is_quality(column: Column) -> bool:
    if (
        plain(column.title) in _BETTER_QUALITY_TITLES | _MORE_QUALITY_TITLES
        or about(column.title)[1] == "status"
    ):
        return True
    is_judged = column.mostly(lambda cell: cell_text(cell).casefold().startswith(("good", "bad")))
    return is_judged and not any(map(is_number, column.sample))


def _may_hold_values(column: Column) -> bool:
    """A probe that is not connected yet has only words such as "Bad" or "No Data" at first."""
    is_other = is_timing(column) or about(column.title)[1] or has_role(column, "batch", "product")
    return not is_other and plain(column.title) not in _NO_VALUE_TITLES


def _clock_of(columns: list[Column]) -> tuple[Column, ...]:
    """A date and a time of day, or else the first column that has both."""
    dates = [column for column in columns if not column.mostly(is_time_of_day)]
    times = [column for column in columns if column not in dates]
    has_time = bool(dates) and any(re.search(r":(?!00(:00)?$)", cell_text(c)) for c in dates[0].sample)
    return (dates[0], times[0]) if dates and times and not has_time else tuple(dates[:1])


def _tag_column(columns: list[Column]) -> Column | None:
    named = [column for column in columns if plain(column.title) in _TAG_TITLES]
    texts = [c for c in columns if c.sample and not c.mostly(is_value) and not _is_quality(c)]
    likely = (c for c in texts if not c.title or rank_among(c.title, ANALYTE_TITLES) is not None)
    return next((column for column in named if column in texts), None) or next(likely, None)


def _one_row_a_reading(columns: list[Column], tag: Column) -> list[ValueColumn]:
    numbers = [c for c in columns if c is not tag and not (_is_clock(c) or _is_quality(c))]
    titled = [
        c
        for c in numbers
        if rank_among(c.title, VALUE_TITLES) is not None or plain(c.title) in _MORE_VALUE_TITLES
    ]
    values = titled or [column for column in numbers if not column.title and column.mostly(is_number)][:1]
    qualities = sorted(
        filter(_is_quality, columns), key=lambda c: plain(c.title) not in _BETTER_QUALITY_TITLES
    )
    if not values:
        return []
    if not tag.title and not qualities:
        # Without titles, the usual order holds: the quality follows the value.
        qualities = [column for column in numbers if column.index > values[0].index and column.sample]
    clock = _clock_of(list(filter(_is_clock, columns)))
    return [ValueColumn("", values[0].unit, values[0], clock, next(iter(qualities), None))]


def _a_column_a_tag(columns: list[Column], lines_above: list[Row]) -> list[ValueColumn]:
    """Each value has the time column before it, and the quality column after it."""
    pairs = time_pairs(columns, lines_above)
    retitled = {values[0].index: values[0] for _, values in pairs}
    found: list[ValueColumn] = []
    clocks: list[Column] = []
    for column in columns:
        if _is_clock(column) or any(column.index == time.index for times, _ in pairs for time in times):
            is_next_pair = bool(found) and found[-1].value.index > clocks[-1].index
            clocks = [column] if is_next_pair else [*clocks, column]
        elif _is_quality(column):
            # One such column, and at the end, speaks for the whole row.
            is_for_all = sum(map(_is_quality, columns)) == 1 and not (about(column.title)[0] or pairs)
            first = 0 if is_for_all else len(found) - 1
            found[first:] = [replace(each, quality=column) for each in found[first:]]
        elif clocks and (title := retitled.get(column.index, column)).title and _may_hold_values(column):
            name = split_title(title.title)[0] if title.unit and title.unit in title.title else title.title
            found.append(ValueColumn(name.removesuffix(" ValueY"), title.unit, column, _clock_of(clocks)))
    # Two columns of one name would be read as one tag.
    return found if len({each.name for each in found}) == len(found) else []


def _columns(sheet: Sheet, options: ReadOptions) -> tuple[list[Column], int, int]:
    """With the index of the titles, which is -1 if there are none, and that of the first readings."""
    layout = find_layout(sheet, options, None)
    if not (layout.columns and any(map(is_date, sheet.rows[layout.header]))):
        return layout.columns, layout.header, layout.first_row
    bare = (Column(c.index, "", "", "", sampled(sheet.rows, c.index)) for c in layout.columns)
    return keyed(bare), -1, 0


def historian_layout(
    sheet: Sheet, options: ReadOptions, has_siblings: bool = False
) -> HistorianLayout | None:
    """None unless the sheet has clock times with values, and names no batch or sample for them."""
    columns, header, first_row = _columns(sheet, options)
    reactor = next((c for c in columns if has_role(c, "bioreactor") and c.sample), None)
    unit = next((c for c in columns if about(c.title)[:2] == ("", "unit")), None)
    rest = [column for column in columns if column not in (reactor, unit)]
    tag = _tag_column(rest)
    is_of_samples = any(names_batch(column) or names_sample(column) for column in columns)
    if is_of_samples and not (tag and plain(tag.title) in _TAG_TITLES):
        return None
    values = _one_row_a_reading(rest, tag) if tag else []
    if not values:
        tag, values = None, _a_column_a_tag(rest, sheet.rows[max(0, header - 3) : max(0, header)])
    values = [each for each in values if each.clock]
    if not (values and (tag or any(is_number(cell) for each in values for cell in each.value.sample))):
        return None
    origin = _DATE_OR_COPY.sub("", PurePath(sheet.file).stem).strip(" _-.") or "file"
    origin += f" {sheet.name}" * has_siblings
    titles = sheet.rows[header] if header >= 0 else []
    return HistorianLayout(tuple(values), titles, first_row, origin, tag, unit, reactor)
