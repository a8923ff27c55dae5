"""The Roche Cedex Bio HT archive: one result a line, with no titles."""

import re
from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import CEDEX, AnalyteResult, Export, usable
from harvest_desktop.files.cells import (
    STRIDE,
    Sheet,
    cell_at,
    cell_text,
    quoted,
)
from harvest_desktop.files.loading.delimited import CEDEX_MARK
from harvest_desktop.files.options import ReadOptions, refusal
from harvest_desktop.files.values.times import read_wall
from harvest_desktop.files.values.titles import plain
from harvest_desktop.files.values.units import is_known
from harvest_desktop.model.batch import Reading
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

# One analyte has a test code for each measuring range.
_CEDEX_ANALYTES = {
    "IGG": "IgG",
    "MIG": "Mouse IgG",
    "FAB": "Fab",
    "NH3": "Ammonia",
    "LAC": "Lactate",
    "LDH": "LDH",
    "GLC": "Glucose",
    "TP2": "Total protein",
    "GLN": "Glutamine",
    "GLU": "Glutamate",
    "AC2": "Acetate",
    "ASN": "Asparagine",
    "ASP": "Aspartate",
}
# Field indexes of sample, batch, kind, code and unit; flag, result, signal and status follow the unit.
_CEDEX_FIELDS = {"5": (5, None, 6, 2, 7), "6": (2, 3, 4, 6, 8), "7": (2, 3, 4, 6, 8)}
_MOST_FIELDS = 13
_USABLE_FLAGS = re.compile(r"([<>] ?TEST RNG|->|[vcpqr^ ,])*")


def _cedex_fields(sheet: Sheet, index: int) -> tuple[int, int | None, int, int, int]:
    instrument, version = (cell_text(cell_at(sheet.rows[index], field)) for field in (6, 8))
    if "cedexbioht" not in plain(instrument):
        message = tr("This archive is from “{name}”, not from a Cedex Bio HT.", name=quoted(instrument))
        raise refusal(sheet.place(index), message)
    if (major := version.partition(".")[0]) not in _CEDEX_FIELDS:
        message = tr("Cedex software “{version}” is not known; 5 to 7 can be read.", version=quoted(version))
        raise refusal(sheet.place(index), message)
    return _CEDEX_FIELDS[major]


def read(sheet: Sheet, header: int, _options: ReadOptions, watch: Watch) -> Export | None:
    is_archive = cell_text(cell_at(sheet.rows[header], 2)) == CEDEX_MARK
    return read_cedex(sheet, header, watch) if is_archive else None


def read_cedex(sheet: Sheet, header: int, watch: Watch) -> Export:
    export = Export(CEDEX, sheet)
    for index in range(header, len(sheet.rows)):
        if index % STRIDE == 0:
            watch.report(index / len(sheet.rows))
        row = sheet.rows[index] + [""] * (0 if sheet.separator else _MOST_FIELDS)
        fields = [cell_text(cell) for cell in row]
        if index == header or CEDEX_MARK in fields[2:3]:
            sample, batch, kind, code, unit = _cedex_fields(sheet, index)
        elif sheet.rows[index] and export.is_withheld(index, 0, 1):
            continue
        elif any(fields) and fields[0] != "40":
            export.note(index, tr("This is not a result line: left out."))
        elif any(fields) and export.is_whole(index, unit + 5, last_is_filled=True):
            flag, status = fields[unit + 1], fields[unit + 4]
            reading, held = usable(row[unit + 2], "," if "," in fields[unit + 2] else ".", fields[unit])
            if reading and not reading.bound and "TEST RNG" in flag:
                reading = Reading(reading.value, "<" if "<" in flag else ">")
            if not _USABLE_FLAGS.fullmatch(flag):
                held = tr("it is flagged “{flag}”", flag=flag)
            elif status != "R" or fields[kind] != "SAM":
                held = tr("its kind and status are “{kind}” and “{status}”", kind=fields[kind], status=status)
            elif reading is None:
                held = held or tr("it has no value")
            analyte = _CEDEX_ANALYTES.get(fields[code][:3], fields[code])
            try:
                when = read_wall(row[1] if isinstance(row[1], datetime) else _require_iso(fields[1]))
                if fields[code][:3] in _CEDEX_ANALYTES and not held and not is_known(fields[unit]):
                    raise InputError(tr("The unit “{unit}” is not known.", unit=fields[unit]))
            except InputError as error:
                export.note(index, str(error), is_error=True)
                continue
            ids = fields[sample], fields[batch] if batch else ""
            export.results.append(
                AnalyteResult(
                    *ids, when, analyte, reading, fields[unit], index + 1, flag, held, code=fields[code]
                )
            )
    return export


def _require_iso(text: str) -> str:
    if not text[:4].isdigit():
        raise InputError(tr("“{text}” is not a time as the analyzer writes it.", text=quoted(text)))
    return text
