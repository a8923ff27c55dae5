"""Where a sheet's table is: its header, its units row, and which column holds what."""

import difflib
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import islice

from harvest_desktop.files.cells import Cell, Row, Sheet, cell_at, cell_text, is_blank
from harvest_desktop.files.numbers import is_not_measured, is_number
from harvest_desktop.files.options import Choice, Problem, Question, ReadOptions, refusal
from harvest_desktop.files.times import is_date, is_serial, is_time_of_day
from harvest_desktop.files.titles import plain, roles_named, split_title, suggested_roles
from harvest_desktop.files.units import hours_per, is_known
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_HEADER_WITHIN_ROWS = 100
_CELLS_SAMPLED = 40
_ROWS_SAMPLED = 2000
_MOST_COLUMNS = 2000
# From this rank on, a title such as "ID" names the batch only if its values repeat.
_WEAK_BATCH_RANK = 4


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

    @property
    def is_timed(self) -> bool:
        return bool(self.roles.keys() & {"hours", "time", "date"})

    @property
    def holds_samples(self) -> bool:
        return self.is_timed and bool(self.roles.keys() & set(ROLES))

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
        return Layout(sheet, header, header + 1, [])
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
    return Layout(sheet, header, first_row, columns)


def _named(layout: Layout, wanted: str) -> list[Column]:
    if number := re.fullmatch(r"#(\d{1,5})", wanted):
        return [column for column in layout.columns if column.index + 1 == int(number[1])]
    forms: tuple[Callable[[str], str], ...] = (cell_text, lambda text: cell_text(text).casefold(), plain)
    for form in forms:
        for name in (lambda c: c.title, lambda c: c.key, lambda c: split_title(c.title)[0]):
            if found := [c for c in layout.columns if form(wanted) and form(name(c)) == form(wanted)]:
                return found
    title, _, count = wanted.rpartition("#")
    return _named(layout, title)[int(count) - 1 : int(count)] if re.fullmatch(r"\d{1,4}", count) else []


def _take(layout: Layout, role: str, found: list[Column]) -> None:
    """Give the role to one of several columns that fit it equally well, or ask."""
    found = [column for column in found if column.sample] or found[:1]
    place = layout.sheet.place(layout.header)
    if len({column.title.casefold() for column in found}) > 1 and role in (*ROLES, "batch"):
        raise ask_column(
            layout, role, tr("Several columns could be the {role}.", role=role_name(role)), found
        )
    layout.roles[role] = found[0]
    if len(found) > 1 and found[0].title.casefold() == found[1].title.casefold():
        message = tr(
            "“{title}” stands {count} times. The first is read; the next is called “{key}”.",
            title=found[0].title,
            count=len(found),
            key=found[1].key,
        )
        layout.warnings.append(Problem(place, message))


def ask_column(
    layout: Layout, role: str, text: str, found: list[Column], *, or_none: bool = False
) -> Question:
    choices = [
        Choice("columns", c.key, ", ".join(cell_text(cell)[:12] for cell in c.sample[:2]) + " …", role)
        for c in found
    ]
    if or_none:
        choices.append(Choice("columns", "", tr("the file has none"), role))
    return Question(layout.sheet.place(layout.header), text, choices)


def _time_role(column: Column, suggested: str) -> str:
    """Titles such as "Time" and "Day" are used for ages and clock times alike, so the cells decide."""
    if column.mostly(is_date):
        return "date" if suggested == "date" else "time"
    if suggested == "hours" or hours_per(column.unit):
        return "hours"
    if any(re.fullmatch(r"(2[5-9]|[3-9]\d|\d{3}):\d\d(:\d\d)?", cell_text(cell)) for cell in column.sample):
        return "hours"
    if any(isinstance(cell, timedelta) and cell.days for cell in column.sample):
        return "hours"
    if not column.sample or column.mostly(is_serial) or column.mostly(is_time_of_day) or suggested == "date":
        return suggested
    return "hours" if column.mostly(lambda c: is_number(c) or isinstance(c, timedelta)) else suggested


def _fits(role: str, rank: int, column: Column) -> bool:
    if role == "product":
        return not column.unit and bool(column.sample) and not column.mostly(is_number)
    if role == "protein" and "product" in suggested_roles(column.title):
        return bool(column.unit) or column.mostly(is_number)
    if role == "batch" and rank >= _WEAK_BATCH_RANK:
        return len(set(column.sample)) < len(column.sample)
    return True


def assign_roles(layout: Layout, options: ReadOptions, product: Product | None) -> None:
    """Fill `layout.roles` from the options, then from the titles. What is found stays even if this asks."""
    candidates: dict[str, list[tuple[int, Column]]] = {}
    chosen = {role: _named(layout, wanted) for role, wanted in options.columns.items() if wanted}
    taken = {column.index for found in chosen.values() for column in found}
    for column in layout.columns:
        for role, rank in suggested_roles(column.title, product).items() if column.index not in taken else ():
            if role in ("hours", "time", "date"):
                actual = _time_role(column, role)
                # An age called "Time" ranks after "Hours" and before "Day".
                role, rank = actual, rank if actual == role else 3
            if role not in options.columns and _fits(role, rank, column):
                candidates.setdefault(role, []).append((rank, column))
    if chosen.keys() & {"time", "date"} and "hours" not in chosen:
        candidates.pop("hours", None)
    for role, ranked in candidates.items():
        best = min((not column.sample, rank) for rank, column in ranked)
        chosen[role] = [column for rank, column in ranked if (not column.sample, rank) == best]
    questions = []
    for role, found in chosen.items():
        try:
            if found:
                _take(layout, role, found)
        except Question as question:
            layout.roles[role] = found[0]
            questions.append(question)
    _settle_time_roles(layout, options)
    for role, found in chosen.items():
        if not found:
            raise refusal(layout.sheet.place(layout.header), _no_such_column(layout, options.columns[role]))
    if questions:
        raise questions[0]


def _settle_time_roles(layout: Layout, options: ReadOptions) -> None:
    roles = layout.roles
    if "time" in roles and "hours" not in roles and _time_role(roles["time"], "time") == "hours":
        roles["hours"] = roles.pop("time")
    if "hours" in roles and "time" not in roles and roles["hours"].mostly(is_date):
        roles["time"] = roles.pop("hours")
    if "hours" in roles and not roles["hours"].sample and roles.keys() & {"time", "date"}:
        del roles["hours"]
    if "time" in roles and "date" in roles:
        if roles["time"].mostly(lambda cell: is_date(cell) or is_serial(cell)):
            del roles["time" if "date" in options.columns and "time" not in options.columns else "date"]
        elif not roles["time"].sample:
            del roles["time"]
    # "Date" beside "Hour" with 08:00 in it: a time of day, not an age.
    hour = roles.get("hours") if "date" in roles and "time" not in roles else None
    if (
        hour
        and "hours" not in options.columns
        and plain(hour.title) == "hour"
        and hour.mostly(is_time_of_day)
    ):
        roles["time"] = roles.pop("hours")


def _no_such_column(layout: Layout, wanted: str) -> str:
    titles = [column.key for column in layout.columns if column.title]
    nearest = difflib.get_close_matches(wanted, titles, 5, 0.5) or titles[:10]
    return tr("There is no column “{title}”. It has: {titles}.", title=wanted, titles=", ".join(nearest))


def require_roles(layout: Layout, options: ReadOptions) -> None:
    """Ask for the columns that a sample table needs and that no title gave away."""
    place = layout.sheet.place(layout.header)
    numeric = [column for column in layout.unused() if column.mostly(is_number)]
    if not layout.is_timed:
        text = tr("No column is known to hold the hours or the clock time of each sample.")
        dated = [column for column in layout.unused() if column.mostly(is_date)]
        if dated or numeric:
            raise ask_column(layout, "time" if dated else "hours", text, dated or numeric)
        raise refusal(
            place, text + " " + tr("The plain form has the titles batch, hours, protein, impurity.")
        )
    for role in ROLES:
        if role in layout.roles or role in options.columns:
            continue
        text = tr("No column is known to hold the {role}.", role=role_name(role))
        if numeric:
            raise ask_column(layout, role, text, numeric, or_none=True)
        layout.warnings.append(Problem(place, text))
    if not layout.holds_samples:
        raise refusal(place, tr("The table has neither a protein nor an impurity column."))
    if len({layout.roles[role].index for role in ROLES if role in layout.roles}) < len(
        layout.roles.keys() & set(ROLES)
    ):
        raise refusal(place, tr("One column cannot be both the protein and the impurity."))
