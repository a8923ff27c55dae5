"""An analyzer export as a list of results, whatever the instrument."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import (
    Blank,
    Cell,
    Sheet,
    cell_at,
    is_blank,
    is_withdrawn,
    quoted,
)
from harvest_desktop.files.options import Problem
from harvest_desktop.files.values.numbers import read_number
from harvest_desktop.model.batch import LARGEST_READING, Reading
from harvest_desktop.text import tr

CEDEX, FLEX2, VICELL = "Roche Cedex Bio HT", "Nova BioProfile FLEX2", "Beckman Vi-CELL BLU"
VICELL_XR, NUCLEOVIEW = "Beckman Vi-CELL XR", "ChemoMetec NucleoView"
CELL_COUNTERS = (VICELL, VICELL_XR, NUCLEOVIEW)
DEAD_CELLS = "Dead cells"
DATE_ONLY = "date only"


class AnalyteResult(NamedTuple):
    """`time` is the analyzer's wall clock. `held` says why a result must not be used unreviewed."""

    sample: str
    batch: str
    time: datetime
    analyte: str
    reading: Reading | None
    unit: str
    row: int
    flag: str = ""
    held: str = ""
    unit_assumed: bool = False
    vessel: str = ""
    code: str = ""


@dataclass
class Export:
    instrument: str
    sheet: Sheet
    results: list[AnalyteResult] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def note(self, index: int, text: str, *, is_error: bool = False) -> None:
        self.problems.append(Problem(self.sheet.place(index), text, is_error))

    def is_withheld(self, index: int, *columns: int) -> bool:
        """Whether a workbook hides this row, or strikes out one of these cells. It says so."""
        if index in self.sheet.hidden_rows:
            self.note(index, tr("The row is hidden: left out."))
        elif any(is_withdrawn(cell_at(self.sheet.rows[index], column)) for column in columns):
            self.note(index, tr("The row is struck out: left out."))
        else:
            return False
        return True

    def is_whole(self, index: int, fields: int, *, last_is_filled: bool = False) -> bool:
        """Whether a line has all its fields. The last may lack some while the analyzer is writing it."""
        row = self.sheet.rows[index]
        is_open = self.sheet.ends_mid_line and index == len(self.sheet.rows) - 1
        # A workbook's row ends at its last filled cell.
        if not self.sheet.separator:
            return True
        if len(row) >= fields and not (is_open and last_is_filled and is_blank(row[fields - 1])):
            return True
        if is_open:
            self.note(index, tr("The last line is incomplete: left out."))
        else:
            self.note(index, tr("The line has too few fields."), is_error=True)
        return False


def usable(cell: Cell, mark: str, unit: str) -> tuple[Reading | None, str]:
    """The reading, or why there is none to use."""
    if isinstance(cell, Blank) and is_withdrawn(cell):
        return None, tr("“{text}” is struck out or not shown", text=quoted(cell.was))
    try:
        number = read_number(cell, mark)
        if number is None:
            return None, ""
        if 0 <= number[0] < LARGEST_READING and number[2] in ("", unit):
            return Reading(number[0] + 0.0, number[1]), ""
    except InputError:
        pass
    return None, tr("“{text}” is not a usable result", text=quoted(cell))
