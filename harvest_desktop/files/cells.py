"""Sheets of cells as they stand in a file, and the largest that are taken."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Literal

from harvest_desktop.files.options import Place, Problem
from harvest_desktop.text import exact, tr

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
# Long loops look at their watch once in this many rows.
STRIDE = 2000
# A spreadsheet counts days from here, or on an old Mac from 1904. It shows a duration as a date in 1900.
DAY_ZERO, DAYS_TO_1904, DURATION_ZERO = datetime(1899, 12, 30), 1462, datetime(1899, 12, 31)

Cell = str | float | int | datetime | date | time | timedelta
Row = list[Cell]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Percent(float):
    """A workbook number that is shown as a percentage: 5 for the 0.05 that the file holds."""


class Shown(str):
    """A workbook number with the text that its format adds: `200 mg/L`, `K-007`. Its decimal mark is a point."""


Why = Literal["struck", "unshown", "below", "beside"]


class Blank(str):
    """A cell that counts as empty unless one asks what it `was`.

    It is struck out, or its format shows nothing, or it lies below or beside the first of some merged cells.
    """

    was: Cell
    why: Why

    def __new__(cls, was: Cell, why: Why) -> "Blank":
        blank = super().__new__(cls)
        blank.was, blank.why = was, why
        return blank


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet has a name and no separator; a text file's has a separator and no name.

    Rows differ in length. Once they have been rearranged, `origins` holds each one's index in the file.
    """

    file: str
    name: str
    rows: list[Row]
    separator: str = ""
    hidden: bool = False
    ends_mid_line: bool = False
    hidden_rows: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    from_1904: bool = False
    origins: Sequence[int] = ()

    def row_number(self, index: int) -> int:
        return (self.origins[index] if self.origins and index >= 0 else index) + 1

    def place(self, index: int = -1) -> Place:
        return Place(self.file, self.name, self.row_number(index))


@dataclass(frozen=True)
class Source:
    """A file, or pasted text, split into cells."""

    name: str
    sheets: tuple[Sheet, ...]
    warnings: tuple[Problem, ...] = ()


def too_many_rows() -> str:
    return tr(
        "It has more than {rows:,} rows or {cells:,} cells, the most that can be read. Split it.",
        rows=MOST_ROWS,
        cells=MOST_CELLS,
    )


def cell_text(cell: Cell) -> str:
    """A cell on one line, as a spreadsheet would show it."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = re.sub(r"[\t\r\n\xa0]+", " ", _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)))
        return cell.strip()
    if isinstance(cell, float):
        return exact(cell) + ("%" if isinstance(cell, Percent) else "")
    return str(cell)


def cell_at(row: Row, index: int) -> Cell:
    return row[index] if index < len(row) else ""


def merged(cell: Cell, *ways: Why) -> Cell:
    """The value of the merged cells that this one is part of, or else itself."""
    return cell.was if type(cell) is Blank and cell.why in ways else cell


def is_withdrawn(cell: Cell) -> bool:
    return type(cell) is Blank and cell.why in ("struck", "unshown")


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell_text(cell)


def quoted(cell: Cell) -> str:
    """A cell cut short enough to stand in a message."""
    text = cell_text(cell)
    return text if len(text) <= 60 else text[:59] + "…"


def some_of(items: Sequence[object], most: int = 10) -> str:
    return ", ".join(map(str, items[:most])) + (", …" if items[most:] else "")


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def guarded(text: str) -> str:
    """Text that a spreadsheet opening a CSV file will not run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
