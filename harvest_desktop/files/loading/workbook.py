"""Workbooks. Calamine reads the values, once a survey has shown that they fit in memory."""

import io
import re
import zipfile
import zlib
from datetime import timedelta
from xml.parsers.expat import ExpatError

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.cells import MOST_CELLS, STRIDE, Percent, Row, Sheet, Source, too_many_rows
from harvest_desktop.files.loading.survey import (
    BOUNDS,
    DURATION,
    PERCENT,
    UNCALCULATED,
    WorkbookSurvey,
    check_xls,
    survey_zip,
)
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import exact, tr
from harvest_desktop.watch import Cancelled, Watch

# Calamine leaves 24 hours and more as this text.
_ODS_DURATION = re.compile(r"PT(\d{1,6})H(\d\d?)M(\d\d?)(?:\.\d+)?S")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ExpatError,
    EOFError,
    LookupError,
    ValueError,
    RuntimeError,
    OSError,
)


def load_workbook(name: str, content: bytes, watch: Watch) -> Source:
    place = Place(name)
    damaged = tr("This workbook is damaged, cut short, or not an xlsx, xls or ods file.")
    try:
        if content.startswith(b"PK"):
            surveys = survey_zip(name, content, watch.part(0, 0.6))
        else:
            surveys = {}
            check_xls(content)
    except _DAMAGE:
        raise refusal(place, damaged) from None
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            return Source(name, _sheets(name, book, surveys, watch.part(0.6, 1)))
    except PasswordError:
        raise refusal(place, tr("This workbook has a password. Save a copy without one.")) from None
    except (HarvestError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # noqa: BLE001 - a panic in calamine's Rust code is no Exception
        raise refusal(place, damaged) from None


def _sheets(
    file: str, book: CalamineWorkbook, surveys: dict[str, WorkbookSurvey], watch: Watch
) -> tuple[Sheet, ...]:
    sheets, cells = [], 0
    listed = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    for number, about in enumerate(listed):
        loaded = book.get_sheet_by_name(about.name)
        rows: list[Row] = []
        if loaded.start and loaded.end:
            cells += (loaded.end[0] + 1) * (loaded.end[1] + 1)
            if cells > MOST_CELLS:
                raise refusal(Place(file, about.name), too_many_rows())
            # Calamine yields the empty rows above the first cell, but not the empty columns left of it.
            margin: Row = [""] * loaded.start[1]
            for row in loaded.iter_rows():
                if len(rows) % STRIDE == 0:
                    watch.report((number + len(rows) / (loaded.end[0] + 1)) / len(listed))
                rows.append([*margin, *row])
        _show_as_seen(rows, surveys.get(about.name, WorkbookSurvey()))
        sheets.append(Sheet(file, about.name, rows, hidden=about.visible != SheetVisibleEnum.Visible))
    return tuple(sheets)


def _show_as_seen(rows: list[Row], survey: WorkbookSurvey) -> None:
    """Put back what a person sees in a cell and calamine leaves out."""
    for row, column, look in survey.looks:
        if row >= len(rows):
            continue
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        cell = rows[row][column]
        if isinstance(cell, float | int):
            if look == PERCENT:
                rows[row][column] = Percent(f"{cell * 100:.15g}")
            elif look in BOUNDS:
                rows[row][column] = look + exact(cell)
            elif look.startswith("0") and float(cell).is_integer():
                rows[row][column] = str(int(cell)).zfill(len(look))
        elif look == DURATION and (parts := _ODS_DURATION.fullmatch(str(cell))):
            hours, minutes, seconds = map(int, parts.groups())
            rows[row][column] = timedelta(hours=hours, minutes=minutes, seconds=seconds)
        elif look.startswith("#"):
            rows[row][column] = look
        elif cell == "" and look == UNCALCULATED:
            rows[row][column] = tr("a formula that was never calculated")
