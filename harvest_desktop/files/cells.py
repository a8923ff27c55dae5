"""Sheets of cells as they stand in a file, and the largest that are taken."""

import gc
import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal

from harvest_desktop.files.options import Place, Problem
from harvest_desktop.text import exact, tr

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
# As many columns, and as long a cell, as Excel allows.
MOST_COLUMNS, MOST_CELL_LENGTH = 16_384, 32_767
MOST_SHEETS = 1000
# Long loops look at their watch once in this many rows.
STRIDE = 2000
# A spreadsheet counts days from here, or on an old Mac from 1904. It shows a duration as a date in 1900.
DAY_ZERO, DAYS_TO_1904, DURATION_ZERO = datetime(1899, 12, 30), 1462, datetime(1899, 12, 31)

Cell = str | float | int | datetime | date | time | timedelta
Row = list[Cell]
# Top, bottom, left and right, with the ends excluded.
Area = tuple[int, int, int, int]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Percent(float):
    """A workbook number that is shown as a percentage: 5 for the 0.05 that the file holds."""


class Padded(float):
    """A workbook number whose format adds zeros after its last decimal. As an id, 26.10 is not 26.1."""

    __slots__ = ()
    decimals = 0


class PastLimit(Exception):
    """A file is larger in some way than can be read. The message names the limit."""


class Shown(str):
    """A workbook number with what its format adds: `200 mg/L`, `K-007`. Its decimal mark is a point."""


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


@contextmanager
def without_collecting() -> Iterator[None]:
    """Reading makes millions of objects and no cycles. Searching them for garbage would only slow it."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def too_many_rows() -> str:
    return tr(
        "It has more than {rows:,} rows or {cells:,} cells, the most that can be read. Split it.",
        rows=MOST_ROWS,
        cells=MOST_CELLS,
    )


def too_many_columns() -> str:
    return tr("A row has more than {count:,} columns, the most that can be read.", count=MOST_COLUMNS)


def too_long_a_cell() -> str:
    return tr("A cell has more than {count:,} characters, the most that can be read.", count=MOST_CELL_LENGTH)


def within_length(text: str) -> str:
    if len(text) > MOST_CELL_LENGTH:
        raise PastLimit(too_long_a_cell())
    return text


def cell_text(cell: Cell) -> str:
    """A cell on one line, as a spreadsheet would show it."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            cell = re.sub(r"[\t\r\n\xa0]+", " ", _INVISIBLE.sub("", unicodedata.normalize("NFC", cell)))
        return cell.strip()
    if isinstance(cell, float):
        return exact(cell) + ("%" if isinstance(cell, Percent) else "")
    return str(cell)


def id_text(cell: Cell) -> str:
    """A cell that names a batch or a vessel, with all the zeros that it shows."""
    return f"{cell:.{cell.decimals}f}" if isinstance(cell, Padded) else cell_text(cell)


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


@lru_cache(maxsize=1024)
def column_index(letters: str) -> int:
    if not (letters.isalpha() and letters.isascii() and len(letters) < 8):
        raise ValueError(letters)
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    if index > MOST_COLUMNS:
        raise PastLimit(too_many_columns())
    return index - 1


def area_of(reference: str) -> Area:
    """The cells that `B2`, `B2:C5`, `B:C` or `2:5` stands for."""
    corners = [re.fullmatch(r"([A-Za-z]*)(\d*)", part) for part in reference.replace("$", "").split(":")]
    if not (corners[0] and corners[-1] and reference):
        raise ValueError(reference)
    (left, top), (right, bottom) = corners[0].groups(), corners[-1].groups()
    columns = column_index(left or "A"), column_index(right) + 1 if right else MOST_COLUMNS
    return max(0, int(top or 1) - 1), int(bottom or MOST_ROWS), *columns


def guarded(text: str) -> str:
    """Text that a spreadsheet opening a CSV file will not run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
