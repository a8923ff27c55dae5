"""Sheets of cells as they stand in a file, and the largest that are taken."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from harvest_desktop.files.options import Place, Problem
from harvest_desktop.text import exact, tr

MOST_BYTES = 100_000_000
MOST_UNPACKED_BYTES = 500_000_000
MOST_ROWS = 1_000_000
MOST_CELLS = 20_000_000
# Long loops look at their watch once in this many rows.
STRIDE = 2000

Cell = str | float | int | datetime | date | time | timedelta
Row = list[Cell]

_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff]")


class Percent(float):
    """A workbook number that is shown as a percentage: 5 for the 0.05 that the file holds."""


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet has a name and no separator; a text file's has a separator and no name."""

    file: str
    name: str
    rows: list[Row]
    separator: str = ""
    hidden: bool = False
    ends_mid_line: bool = False

    def place(self, index: int = -1) -> Place:
        return Place(self.file, self.name, index + 1)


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


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell_text(cell)


def quoted(cell: Cell) -> str:
    """A cell cut short enough to stand in a message."""
    text = cell_text(cell)
    return text if len(text) <= 60 else text[:59] + "…"


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def guarded(text: str) -> str:
    """Text that a spreadsheet opening a CSV file will not run as a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
