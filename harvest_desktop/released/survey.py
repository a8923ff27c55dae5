"""The survey that workbooks went through before they were loaded. Loading now does its work."""

from dataclasses import dataclass, field
from datetime import timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Cell, Percent, Shown
from harvest_desktop.files.loading.sheets import never_calculated
from harvest_desktop.files.loading.workbook import load_workbook
from harvest_desktop.watch import UNWATCHED, Watch

PERCENT, UNCALCULATED, DURATION, BOUNDS = "%", "=", "P", ("<", ">")


@dataclass
class Survey:
    """`looks` holds (row, column, look): a mark from above, zeros to pad to, or an error such as #N/A."""

    height: int = 0
    width: int = 0
    looks: list[tuple[int, int, str]] = field(default_factory=list)


def _look(cell: Cell) -> str:
    if isinstance(cell, Shown):
        return cell[0] if cell.startswith(BOUNDS) else "0" * len(cell) * cell.isdigit()
    if isinstance(cell, str):
        return UNCALCULATED if cell == never_calculated() else cell if cell.startswith("#") else ""
    return PERCENT if isinstance(cell, Percent) else DURATION if isinstance(cell, timedelta) else ""


def survey_zip(name: str, content: bytes, watch: Watch) -> dict[str, Survey]:
    surveys = {}
    for sheet in load_workbook(name, content, watch).sheets:
        cells = ((r, c, cell) for r, row in enumerate(sheet.rows) for c, cell in enumerate(row))
        looks = [(r, c, look) for r, c, cell in cells if (look := _look(cell))]
        surveys[sheet.name] = Survey(len(sheet.rows), max(map(len, sheet.rows), default=0), looks)
    return surveys


def check_xls(content: bytes) -> None:
    try:
        load_workbook("", content, UNWATCHED)
    except InputError as error:
        raise ValueError(str(error)) from None
