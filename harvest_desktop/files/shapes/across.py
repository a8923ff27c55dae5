"""Tables whose times run across the columns. They are rewritten with one row a result."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from harvest_desktop.files.cells import Cell, Row, Sheet, cell_at, cell_text, is_blank, is_withdrawn, merged
from harvest_desktop.files.options import Problem, note
from harvest_desktop.files.shapes.blocks import captioned_id, has_role, is_timing, names_batch
from harvest_desktop.files.tables.companion_columns import about
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, Layout, is_value, sampled, table_at
from harvest_desktop.files.values.numbers import is_not_measured, is_number
from harvest_desktop.files.values.times import is_date
from harvest_desktop.files.values.titles import plain, substance, suggested_roles
from harvest_desktop.files.values.units import is_known
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_AGE = re.compile(r"(day|d|tag) ?\d[\d.,]*|\d[\d.,]* ?(h|hrs?|hours?|d|days?)", re.IGNORECASE)
_ROWS_SEARCHED, _MOST_LABELS = 30, 5
_OF_A_COLUMN = {"batch", "bioreactor", "inoculated", *TIME_ROLES}


def _is_moment(cell: Cell) -> bool:
    return is_date(cell) or bool(_AGE.fullmatch(cell_text(cell)))


def _times_in(row: Row) -> tuple[str, list[int]]:
    """A title for the row's times, and their columns. No columns if it is not a row of times."""
    first = next(
        (at for at, cell in enumerate(row[: _MOST_LABELS + 1]) if is_value(cell) or _is_moment(cell)), 0
    )
    label = next((cell_text(cell) for cell in reversed(row[:first]) if not is_blank(cell)), "")
    is_titled = bool(suggested_roles(label).keys() & TIME_ROLES)
    fits = (lambda cell: is_value(cell) or _is_moment(cell)) if is_titled else _is_moment
    places = [at for at in range(first, len(row)) if fits(row[at])] if first else []
    rest = (
        [cell for cell in row[first : places[-1]] if not is_blank(cell) and not fits(cell)] if places else []
    )
    if len(places) < 2 or rest:
        return "", []
    return label if is_titled else "Time" if is_date(row[first]) else "Age", places


def _is_ordinary(layout: Layout) -> bool:
    """Whether some column holds times from top to bottom."""
    has_times = any(
        is_timing(column)
        and column.mostly(
            lambda cell: is_value(cell) or bool(re.search(r"^\W*\d", cell_text(cell))) or _is_moment(cell)
        )
        for column in layout.columns
    )
    return has_times and not _times_in(layout.sheet.rows[layout.header])[1]


def _label_titles(sheet: Sheet, header: int, width: int, corner: str, product: Product | None) -> list[str]:
    """The titles of the columns before the first time, going by what they hold."""
    titles = []
    for at in range(width):
        title = cell_text(cell_at(sheet.rows[header], at))
        column = Column(at, title, "", "", sampled(sheet.rows[header + 1 :], at))
        texts = set(map(cell_text, column.sample))
        if about(title)[1] or names_batch(column) or has_role(column, "bioreactor") or not texts:
            titles.append("" if title == corner else title)
        elif column.mostly(
            lambda cell: is_known(cell_text(cell)) and not re.fullmatch("[A-Z]", cell_text(cell))
        ):
            titles.append("Unit")
        elif any(_is_measured(text, product) for text in texts) or not _is_measured(
            _subject(sheet, header, product), product
        ):
            titles.append("Analyte")
        else:
            titles.append("Batch")
    if titles.count("Analyte") > 1:
        # Of two such columns, the one with known analytes holds them, or else the one nearest the values.
        own = max(
            (at for at, title in enumerate(titles) if title == "Analyte"),
            key=lambda at: (
                any(_is_measured(cell_text(c), product) for c in sampled(sheet.rows[header + 1 :], at)),
                at,
            ),
        )
        titles = ["" if title == "Analyte" and at != own else title for at, title in enumerate(titles)]
    return titles


def _is_measured(text: str, product: Product | None) -> bool:
    return bool(substance(text) or suggested_roles(text, product).keys() - _OF_A_COLUMN - {"product"})


def _subject(sheet: Sheet, header: int, product: Product | None) -> str:
    """What is measured, where each row is a run: the corner, a line above, the sheet or the file says it."""
    cells = (cell for row in reversed(sheet.rows[: header + 1]) for cell in row[:_MOST_LABELS])
    texts = (*map(cell_text, cells), sheet.name, PurePath(sheet.file).stem)
    return next((text for text in texts if _is_measured(text, product)), "Value")


@dataclass
class _Results:
    """The rows of results, and the rows above them that say something of each column, such as its time."""

    sheet: Sheet
    labels: list[str]
    places: list[int]
    above: dict[str, Row] = field(default_factory=dict)
    found: list[tuple[int, Row, dict[str, Cell], Cell]] = field(default_factory=list)
    latest: Row = field(default_factory=list)

    def take(self, index: int, row: Row, time_title: str) -> None:
        width = len(self.labels)
        label = next((cell_text(cell) for cell in reversed(row[:width]) if not is_blank(cell)), "")
        title, places = _times_in(row)
        if places and (title == time_title or suggested_roles(label).keys() & TIME_ROLES):
            self.above[title] = row
            self.places = places if title == time_title else self.places
        elif len(row) - row.count("") < 3 and (name := captioned_id(row)):
            self.above["Batch"] = [name] * (self.places[-1] + 1)
        elif (roles := suggested_roles(label).keys() & _OF_A_COLUMN) and plain(label) not in ("d", "h", "t"):
            self.above["Batch" if "batch" in roles else label] = row
        elif any(is_number(cell_at(row, at)) for at in self.places):
            self._add(index, row)

    def _add(self, index: int, row: Row) -> None:
        own = [cell_at(row, at) for at in range(len(self.labels))]
        for at, title in enumerate(self.labels):
            if title == "Analyte" and is_blank(own[at]) and not is_withdrawn(own[at]):
                own[at] = cell_at(self.latest, at)
        self.latest = own
        for at in self.places:
            cell = cell_at(row, at)
            if (not is_not_measured(cell) or is_withdrawn(cell)) and at not in self.sheet.hidden_columns:
                shared = {title: merged(cell_at(cells, at), "beside") for title, cells in self.above.items()}
                self.found.append((index, own, shared, cell))


def times_across(layout: Layout, product: Product | None) -> Layout | None:
    """None if the sheet is not of this shape."""
    sheet = layout.sheet
    if _is_ordinary(layout):
        return None
    header = next((n for n, row in enumerate(sheet.rows[:_ROWS_SEARCHED]) if _times_in(row)[1]), None)
    if header is None:
        return None
    time_title, places = _times_in(sheet.rows[header])
    labels = _label_titles(sheet, header, places[0], time_title, product)
    results = _Results(sheet, labels, places)
    for index, row in enumerate(sheet.rows):
        if row and (
            index >= header or not any(map(is_number, row[places[0] :])) or captioned_id(row[: places[0] + 1])
        ):
            results.take(index, row, time_title)
    if not results.found:
        return None
    shared = list(results.above)
    rows: list[Row] = [
        [*labels, *shared, "Value" if "Analyte" in labels else _subject(sheet, header, product)]
    ]
    rows += [
        [*own, *(above.get(title, "") for title in shared), cell] for _, own, above, cell in results.found
    ]
    origins = [header, *(index for index, *_ in results.found)]
    hidden = frozenset(number for number, index in enumerate(origins) if index in sheet.hidden_rows)
    turned = replace(
        sheet, rows=rows, origins=origins, hidden_rows=hidden, hidden_columns=frozenset(), ends_mid_line=False
    )
    table = table_at(turned, 0, len(rows), product)
    table.warnings.append(note(sheet.place(header), tr("The times run across the columns.")))
    if sheet.hidden_columns & set(places):
        table.warnings.append(Problem(sheet.place(header), tr("Hidden columns are left out.")))
    return table
