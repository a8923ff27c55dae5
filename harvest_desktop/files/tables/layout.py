"""Where a sheet's table is: its header, its units row and its columns."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from harvest_desktop.files.cells import Cell, Row, Sheet, cell_at, cell_text, is_blank
from harvest_desktop.files.options import Problem, ReadOptions
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.files.values.numbers import is_not_measured, is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import plain, roles_named, split_title
from harvest_desktop.files.values.units import hours_per, is_known
from harvest_desktop.model.batch import ROLES, Role
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_HEADER_WITHIN_ROWS = 100
_CELLS_SAMPLED = 40
_ROWS_SAMPLED = 2000
_MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Column:
    """`key` names it in options: its title, `title#2` for the second of that title, `#7` if it has none."""

    index: int
    title: str
    key: str
    unit: str
    sample: tuple[Cell, ...]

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
    channels: tuple[Role, ...] = ROLES

    @property
    def is_timed(self) -> bool:
        return bool(self.roles.keys() & {"hours", "time", "date"})

    @property
    def holds_samples(self) -> bool:
        return self.is_timed and bool(self.roles.keys() & set(self.channels))

    def cells(self, column: Column) -> Iterator[tuple[int, Cell]]:
        rows = self.sheet.rows
        return ((index, cell_at(rows[index], column.index)) for index in range(self.first_row, len(rows)))

    def unused(self) -> list[Column]:
        used = {column.index for column in self.roles.values()}
        return [column for column in self.columns if column.index not in used and column.sample]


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
    }.get(role, role)


def _is_value(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell) or is_date(cell)


def _titles(rows: list[Row], index: int) -> list[str]:
    """A row's titles. Under a cell that is merged downward, the title stands in the row above."""
    above = rows[index - 1] if index and not any(map(_is_value, rows[index - 1])) else []
    if sum(not is_blank(cell) for cell in above) < 2:
        above = []
    own = rows[index][:_MOST_COLUMNS]
    return [cell_text(cell) or cell_text(cell_at(above, number)) for number, cell in enumerate(own)]


def _is_units_row(row: Row) -> bool:
    texts = [cell_text(cell) for cell in row if not is_not_measured(cell)]
    if any(map(_is_value, texts)):
        return False
    return any(is_known(text) or re.fullmatch(r"[(\[].*[)\]]|\S+/\S+|(?i:units?:?)", text) for text in texts)


def _group_unit(above: Row, index: int) -> str:
    """The unit in a row of units above the header, or in the group title that spans this column."""
    if is_known(own := cell_text(cell_at(above, index)).strip("()")):
        return own if len(own) > 1 or own in "%hdg" else ""
    group = next((cell_text(cell) for cell in reversed(above[1 : index + 1]) if not is_blank(cell)), "")
    unit = split_title(group)[1]
    return unit if is_known(unit) and not hours_per(unit) and not any(map(_is_value, above)) else ""


def _find_header(sheet: Sheet, options: ReadOptions, product: Product | None) -> int:
    asked = {plain(title.rpartition("#")[0] or title) for title in options.columns.values()} - {""}

    def merit(index: int) -> tuple[int, int]:
        filled = [cell for cell in sheet.rows[index][:_MOST_COLUMNS] if not is_blank(cell)]
        words = sum(not _is_value(cell) for cell in filled)
        if words < 2 or 2 * words <= len(filled):
            return -1, 0
        titles = _titles(sheet.rows, index)
        named = asked & {plain(part) for title in titles for part in (title, split_title(title)[0])}
        known = 2 * len(named) + len(roles_named(titles, product))
        return (known, 0) if known > 1 else (0, 0 if _is_units_row(filled) else words)

    return max(range(min(len(sheet.rows), _HEADER_WITHIN_ROWS)), key=merit, default=0)


def find_layout(sheet: Sheet, options: ReadOptions, product: Product | None) -> Layout:
    """The sheet's columns, with no roles yet."""
    rows = sheet.rows
    header = options.header_row - 1 if options.header_row else _find_header(sheet, options, product)
    if header >= len(rows):
        return Layout(sheet, header, header + 1, [], channels=channel_roles(product))
    below = (i for i in range(header + 1, len(rows)) if not all(map(is_blank, rows[i])))
    following = next(below, len(rows))
    has_units = following < len(rows) and _is_units_row(rows[following])
    first_row = following + 1 if has_units else header + 1
    body = rows[first_row : first_row + _ROWS_SAMPLED]
    columns = []
    seen: Counter[str] = Counter()
    for index, title in enumerate(_titles(rows, header)):
        seen[title.casefold()] += 1
        count = seen[title.casefold()]
        key = f"#{index + 1}" if not title else title if count == 1 else f"{title}#{count}"
        unit = cell_text(cell_at(rows[following], index)) if has_units else ""
        unit = unit[1:-1].strip() if re.fullmatch(r"[(\[][^()]*[)\]]", unit) else unit
        if is_not_measured(unit) or plain(unit) in ("unit", "units"):
            unit = split_title(title)[1]
        unit = unit or _group_unit(rows[header - 1] if header else [], index)
        filled = (row[index] for row in body if index < len(row) and not is_not_measured(row[index]))
        columns.append(Column(index, title, key, unit, tuple(islice(filled, _CELLS_SAMPLED))))
    return Layout(sheet, header, first_row, columns, channels=channel_roles(product))
