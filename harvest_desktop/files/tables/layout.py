"""Where a sheet's table is: its header, its units row and its columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from harvest_desktop.files.cells import Blank, Cell, Row, Sheet, cell_at, cell_text, is_blank, merged
from harvest_desktop.files.options import Choice, Problem, Question, ReadOptions
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.files.values.flags import is_bound
from harvest_desktop.files.values.numbers import is_not_measured, is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import (
    LONGEST_TITLE,
    VALUE_TITLES,
    plain,
    rank_among,
    roles_named,
    split_title,
    suggested_roles,
)
from harvest_desktop.files.values.units import hours_per, is_known
from harvest_desktop.model.batch import ROLES, ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_HEADER_WITHIN_ROWS = 100
_CELLS_SAMPLED = 40
_ROWS_SAMPLED = 2000
MOST_TITLES = 2000
TIME_ROLES = frozenset({"hours", "time", "date"})
# Subtitles that leave a column the title above it: of its value, or of one of its repeat measurements.
_SAME_MEASURE = re.compile(r"(rep[a-z]*|n|wdh)?\d|[abc]|i{1,3}|value|result|mean|average|avg")
SUMMARY = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|mittelwert):?", re.IGNORECASE)
_LIKE_A_TIME = re.compile(r"(day|d|tag|pt?)? ?[-+.,]?\d", re.IGNORECASE)
_MOST_HEADING_ROWS = 4


@dataclass(frozen=True)
class Column:
    """`key` names it in options: its title, `title#2` for the second of that title, `#7` if it has none.

    One that `is_repeat` shares its title with the column before, and holds a second measurement.
    """

    index: int
    title: str
    key: str
    unit: str
    sample: tuple[Cell, ...]
    is_hidden: bool = False
    is_repeat: bool = False

    def mostly(self, test: Callable[[Cell], bool]) -> bool:
        return 2 * sum(map(test, self.sample)) > len(self.sample)


@dataclass
class Layout:
    sheet: Sheet
    header: int
    first_row: int
    columns: list[Column]
    roles: dict[str, Column] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)
    channels: tuple[ChannelKey, ...] = ROLES
    # Free text, which may speak against a row but never takes it out.
    remarks: list[Column] = field(default_factory=list)
    # Whether one sample's results may stand in several rows.
    is_split: bool = False
    # Columns whose titles suggest a role that their cells rule out.
    passed_over: frozenset[int] = frozenset()
    # The names that were made up for runs that nothing names.
    numbered: frozenset[str] = frozenset()

    @property
    def is_timed(self) -> bool:
        return bool(self.roles.keys() & TIME_ROLES)

    @property
    def holds_samples(self) -> bool:
        return self.is_timed and bool(self.roles.keys() & set(self.channels))

    def cells(self, column: Column) -> Iterator[tuple[int, Cell]]:
        rows, at = self.sheet.rows, column.index
        return (
            (index, row[at] if at < len(row) else "")
            for index, row in enumerate(islice(rows, self.first_row, None), self.first_row)
            if row
        )

    def unused(self) -> list[Column]:
        used = {column.index for column in self.roles.values()}
        return [c for c in self.columns if c.index not in used and c.sample and not c.is_repeat]

    def repeats(self, column: Column) -> list[Column]:
        later = () if column.is_repeat else self.columns[column.index + 1 :]
        return [each for each in takewhile(lambda c: c.is_repeat, later) if not each.is_hidden]


def role_name(role: str) -> str:
    return {
        "batch": tr("batch"),
        "hours": tr("time since inoculation"),
        "time": tr("clock time"),
        "date": tr("date"),
        "inoculated": tr("inoculation time"),
        "protein": tr("protein"),
        "impurity": tr("impurity"),
        "bioreactor": tr("bioreactor"),
        "status": tr("status"),
        "analyte": tr("analyte"),
        "value": tr("value"),
        "sample": tr("sample"),
    }.get(role.partition("#")[0], role)


def ask_column(
    layout: Layout, role: str, text: str, found: list[Column], *, or_none: bool = False
) -> Question:
    def outcome(column: Column) -> str:
        start = ", ".join(cell_text(cell)[:12] for cell in column.sample[:2]) + " …"
        return tr("hidden: {cells}", cells=start) if column.is_hidden else start

    choices = [Choice("columns", column.key, outcome(column), role) for column in found]
    if or_none:
        choices.append(Choice("columns", "", tr("the file has none"), role))
    return Question(layout.sheet.place(layout.header), text, choices)


def is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell) or is_date(cell)


def is_time_like(cell: Cell) -> bool:
    """Whether a cell may be an age or a clock time."""
    return is_value(cell) or bool(_LIKE_A_TIME.match(cell_text(cell)))


def holds_tags(column: Column) -> bool:
    """Whether a "Tag" is a historian's name of a signal, and not the German for a day."""
    if plain(column.title) != "tag" or not column.sample:
        return False
    return not column.mostly(
        lambda cell: is_value(cell) or bool(re.fullmatch(r"(?i:day|d|tag) ?[\d.,]+", cell_text(cell)))
    )


def _heading(row: Row, index: int) -> str:
    return cell_text(merged(cell_at(row, index), "beside", "below"))[:LONGEST_TITLE]


def _titles(rows: list[Row], index: int) -> list[str]:
    """A row's titles. Under a cell that was merged downward, the title stands in the row above."""
    above = rows[index - 1] if index and not any(map(is_value, rows[index - 1])) else []
    if sum(not is_blank(cell) for cell in above) < 2:
        above = []
    width = min(max(len(rows[index]), len(above)), MOST_TITLES)
    return [
        _heading(rows[index], number) or cell_text(cell_at(above, number))[:LONGEST_TITLE]
        for number in range(width)
    ]


def _is_units_row(row: Row) -> bool:
    texts = [cell_text(cell) for cell in row if not is_not_measured(cell)]
    if any(map(is_value, texts)):
        return False
    return any(is_known(text) or re.fullmatch(r"[(\[].*[)\]]|\S+/\S+|(?i:units?:?)", text) for text in texts)


def _is_mostly_units(row: Row) -> bool:
    """Not so a header whose one known title is "Hours", which is a unit too."""
    filled = [cell for cell in row if not is_not_measured(cell)]
    return 2 * sum(_is_units_row([cell]) for cell in filled) > len(filled)


def _group_unit(above: Row, index: int) -> str:
    """The unit in a row of units above the header, or in the group title that spans this column."""
    if is_known(own := _heading(above, index).strip("()")):
        return own if len(own) > 1 or own in "%hdg" else ""
    group = next((cell_text(cell) for cell in reversed(above[1 : index + 1]) if not is_blank(cell)), "")
    spans = [number for number, cell in enumerate(above[: index + 1]) if not is_blank(cell)]
    # Merged cells show how far the group reaches.
    if spans and isinstance(cell_at(above, spans[-1] + 1), Blank) and not _heading(above, index):
        return ""
    unit = split_title(group)[1]
    return unit if is_known(unit) and not hours_per(unit) and not any(map(is_value, above)) else ""


def _find_header(sheet: Sheet, options: ReadOptions, product: Product | None) -> int:
    asked = {plain(title.rpartition("#")[0] or title) for title in options.columns.values()} - {""}

    def merit(index: int) -> tuple[int, int]:
        filled = [cell for cell in sheet.rows[index][:MOST_TITLES] if not is_not_measured(cell)]
        words = sum(not is_value(cell) for cell in filled)
        if words < 2 or 2 * words <= len(filled):
            return -1, 0
        titles = _titles(sheet.rows, index)
        named = asked & {plain(part) for title in titles for part in (title, split_title(title)[0])}
        known = 2 * len(named) + len(roles_named(titles, product))
        return (known, 0) if known > 1 else (0, 0 if _is_mostly_units(filled) else words)

    searched = range(min(len(sheet.rows), _HEADER_WITHIN_ROWS))
    best = max(searched, key=lambda index: (*merit(index), index not in sheet.hidden_rows), default=0)
    # Analytes above the names of runs are group titles. The header is the row that has the time.
    timed = [bool(roles_named(row[:MOST_TITLES]) & TIME_ROLES) for row in sheet.rows[best : best + 2]]
    if timed != [False, True] or merit(best + 1)[0] < 0:
        return best
    return best + (not _is_mostly_units(sheet.rows[best + 1]))


def _is_subtitles_row(row: Row, header: Row, titles: list[str]) -> bool:
    """It has no time or batch, and divides a title that spans several columns."""
    timed = [n for n, title in enumerate(titles) if suggested_roles(title).keys() & {"batch", *TIME_ROLES}]
    if not timed or not all(is_blank(cell_at(row, number)) for number in timed):
        return False
    texts = [cell_text(cell) for cell in row]
    if any(is_value(text) and not text.isdigit() for text in texts):
        return False
    return any(
        text and texts[n - 1] and (is_blank(cell_at(header, n)) or titles[n] == titles[n - 1])
        for n, text in enumerate(texts[1:], 1)
    )


def _stated_unit(text: str) -> str:
    unit = text[1:-1].strip() if re.fullmatch(r"[(\[][^()]*[)\]]", text) else text
    return "" if is_not_measured(unit) or plain(unit) in ("unit", "units") else unit


def sampled(rows: Iterable[Row], index: int) -> tuple[Cell, ...]:
    filled = (row[index] for row in rows if index < len(row) and not is_not_measured(row[index]))
    return tuple(islice(filled, _CELLS_SAMPLED))


def keyed(columns: Iterable[Column]) -> list[Column]:
    """Numbered in this order, each with the key that its title and place give it."""
    found = []
    seen: Counter[str] = Counter()
    for index, column in enumerate(columns):
        title = column.title
        seen[title.casefold()] += 1
        count = seen[title.casefold()]
        key = f"#{index + 1}" if not title else title if count == 1 else f"{title}#{count}"
        found.append(replace(column, index=index, key=key))
    return found


def _under_one_title(spanned: list[Column], subtitles: Row) -> Iterator[Column]:
    """Columns under one title: its measurements, and the units or bounds beside them."""
    has_first = False
    for column in spanned:
        subtitle = _heading(subtitles, column.index)
        if column.sample and all(is_bound(cell) or is_known(cell_text(cell)) for cell in column.sample):
            yield replace(column, title="")
        elif subtitle not in ("", column.title) and not _SAME_MEASURE.fullmatch(plain(subtitle)):
            title = f"{column.title} {subtitle}"
            yield replace(column, title=title, unit=split_title(subtitle)[1] or column.unit)
        elif has_first and plain(subtitle) in ("mean", "average", "avg"):
            yield replace(column, title=f"{column.title} {subtitle}")
        elif column.mostly(is_number) or (has_first and not column.sample):
            yield replace(column, is_repeat=has_first)
            has_first = True
        else:
            yield column


def _rows_under_titles(rows: list[Row], header: int, end: int, titles: list[str]) -> tuple[Row, Row, int]:
    """The row of units, the row of subtitles, and the index of the first row after all such rows."""
    units: Row = []
    subtitles: Row = []
    first_row = header + 1
    filled = (index for index in range(first_row, end) if not all(map(is_blank, rows[index])))
    for index in islice(filled, _MOST_HEADING_ROWS):
        row = rows[index]
        texts = [cell_text(cell) for cell in row if not is_not_measured(cell)]
        if not units and _is_units_row(row):
            units = row
        elif not subtitles and _is_subtitles_row(row, rows[header], titles + [""] * len(row)):
            subtitles = row
        elif not texts or any(map(is_time_like, texts)):
            break
        elif any(rank_among(text, VALUE_TITLES) is None for text in texts):
            # A row of descriptions belongs to the titles only if the units follow it.
            if units or len(texts) < 2:
                break
            continue
        first_row = index + 1
    return units, subtitles, first_row


def table_at(sheet: Sheet, header: int, end: int, product: Product | None) -> Layout:
    """The columns of the table whose titles are in one row, and whose rows stop before another."""
    rows, titles = sheet.rows, _titles(sheet.rows, header)
    units, subtitles, first_row = _rows_under_titles(rows, header, end, titles)
    body = [row for row in rows[first_row : min(end, first_row + _ROWS_SAMPLED)] if row]
    # In a text file, cells beyond the titles are a fault of their row.
    width = len(rows[header]) if sheet.separator else max(len(titles), *map(len, (subtitles, *body)))
    groups: list[list[Column]] = []
    for index in range(min(width, MOST_TITLES)):
        title, own = "".join(titles[index : index + 1]), cell_at(rows[header], index)
        is_spanned = bool(groups) and bool(
            (isinstance(own, Blank) and own.why == "beside")
            or (_heading(subtitles, index) and title in ("", groups[-1][0].title))
        )
        title = groups[-1][0].title if is_spanned else title
        unit = _stated_unit(_heading(units, index)) or split_title(title)[1]
        unit = unit or _group_unit(rows[header - 1] if header else [], index)
        column = Column(index, title, "", unit, sampled(body, index), index in sheet.hidden_columns)
        groups.append([*groups.pop(), column] if is_spanned else [column])
    columns = (c for group in groups for c in (_under_one_title(group, subtitles) if group[1:] else group))
    return Layout(sheet, header, first_row, keyed(columns), channels=channel_roles(product))


def find_layout(sheet: Sheet, options: ReadOptions, product: Product | None) -> Layout:
    """The sheet's columns as they stand, with no roles yet."""
    header = options.header_row - 1 if options.header_row else _find_header(sheet, options, product)
    if header >= len(sheet.rows):
        return Layout(sheet, header, header + 1, [], channels=channel_roles(product))
    return table_at(sheet, header, len(sheet.rows), product)
