"""Analyzer exports, recognised by content and read as a list of results."""

import re
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import (
    STRIDE,
    Cell,
    Row,
    Sheet,
    cell_at,
    cell_text,
    is_blank,
    quoted,
    unguarded,
)
from harvest_desktop.files.delimited import CEDEX_MARK
from harvest_desktop.files.numbers import decimal_marks, read_number
from harvest_desktop.files.options import DateOrder, Problem, ReadOptions, refusal
from harvest_desktop.files.times import date_order, read_wall
from harvest_desktop.files.titles import plain
from harvest_desktop.files.units import is_known
from harvest_desktop.model.batch import LARGEST_READING, Reading
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

CEDEX, FLEX2, VICELL = "Roche Cedex Bio HT", "Nova BioProfile FLEX2", "Beckman Vi-CELL BLU"
DEAD_CELLS = "Dead cells"
_MILLION_PER_ML = "10^6 cells/mL"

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
_USABLE_FLAGS = re.compile(r"([<>] ?TEST RNG|->|[vcpqr^ ,])*")
_FLEX2_UNITS = {
    **dict.fromkeys(("Gln", "Glu", "NH4+", "Na+", "K+", "Ca++", "HCO3"), "mmol/L"),
    **dict.fromkeys(("Gluc", "Lac"), "g/L"),
    **dict.fromkeys(("PO2", "PCO2"), "mmHg"),
    **dict.fromkeys(("Total Density", "Viable Density"), _MILLION_PER_ML),
    **dict.fromkeys(("Viability", "O2 Saturation", "CO2 Saturation"), "%"),
    "pH": "",
    "Osm": "mOsm/kg",
    "Avg. Live Diameter": "µm",
}
_VICELL_COLUMNS = {
    "Viability (%)": ("Viability", "%"),
    "Viable (x10^6) cells/mL": ("Viable cells", _MILLION_PER_ML),
    "Total (x10^6) cells/mL": ("Total cells", _MILLION_PER_ML),
    "Average diameter (μm)": ("Average diameter", "µm"),
    "Average viable diameter (μm)": ("Average viable diameter", "µm"),
}


class Result(NamedTuple):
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
    results: list[Result] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def note(self, index: int, text: str, *, is_error: bool = False) -> None:
        self.problems.append(Problem(self.sheet.place(index), text, is_error))

    def is_whole(self, index: int, fields: int, *, last_is_filled: bool = False) -> bool:
        """Whether a line has all its fields. The last may lack some while the analyzer is writing it."""
        row = self.sheet.rows[index]
        is_open = self.sheet.ends_mid_line and index == len(self.sheet.rows) - 1
        if len(row) >= fields and not (is_open and last_is_filled and is_blank(row[fields - 1])):
            return True
        if is_open:
            self.note(index, tr("The last line is incomplete: left out."))
        else:
            self.note(index, tr("The line has too few fields."), is_error=True)
        return False


def read_export(sheet: Sheet, options: ReadOptions, watch: Watch) -> Export | None:
    """The results, or None if the sheet is no analyzer export."""
    for index, row in enumerate(sheet.rows[:10]):
        if cell_text(cell_at(row, 2)) == CEDEX_MARK:
            return _read_cedex(sheet, index, watch)
        titles = {plain(cell_text(cell)): number for number, cell in reversed(list(enumerate(row)))}
        if {"datetime", "sampleid"} <= titles.keys() and (
            titles.keys() & {"chemistrydilutionratio", "celldensitydilution", "traylocation", "timeintray"}
            or ("sampletype" in titles and titles.keys() & {"nh4", "gluc", "viabledensity"})
        ):
            return _read_flex2(sheet, index, titles, options, watch)
        if {"sampleid", "analysisdatetime", "viability"} <= titles.keys():
            columns = {
                titles[plain(t)]: (*c, False) for t, c in _VICELL_COLUMNS.items() if plain(t) in titles
            }
            export = Export(VICELL, sheet)
            _read_wide(export, index + 1, index, titles, "analysisdatetime", columns, "month", options, watch)
            return export
    return None


def _value(cell: Cell, mark: str, unit: str) -> tuple[Reading | None, str]:
    """The reading, or why there is none to use."""
    try:
        number = read_number(cell, mark)
        if number is None:
            return None, ""
        if 0 <= number[0] < LARGEST_READING and number[2] in ("", unit):
            return Reading(number[0] + 0.0, number[1]), ""
    except InputError:
        pass
    return None, tr("“{text}” is not a usable result", text=quoted(cell))


def _cedex_fields(sheet: Sheet, index: int) -> tuple[int, int | None, int, int, int]:
    instrument, version = (cell_text(cell_at(sheet.rows[index], field)) for field in (6, 8))
    if "cedexbioht" not in plain(instrument):
        message = tr("This archive is from “{name}”, not from a Cedex Bio HT.", name=quoted(instrument))
        raise refusal(sheet.place(index), message)
    if (major := version.partition(".")[0]) not in _CEDEX_FIELDS:
        message = tr("Cedex software “{version}” is not known; 5 to 7 can be read.", version=quoted(version))
        raise refusal(sheet.place(index), message)
    return _CEDEX_FIELDS[major]


def _read_cedex(sheet: Sheet, header: int, watch: Watch) -> Export:
    export = Export(CEDEX, sheet)
    for index in range(header, len(sheet.rows)):
        if index % STRIDE == 0:
            watch.report(index / len(sheet.rows))
        row = sheet.rows[index]
        fields = [cell_text(cell) for cell in row]
        if index == header or CEDEX_MARK in fields[2:3]:
            sample, batch, kind, code, unit = _cedex_fields(sheet, index)
        elif any(fields) and fields[0] != "40":
            export.note(index, tr("This is not a result line: left out."))
        elif any(fields) and export.is_whole(index, unit + 5, last_is_filled=True):
            flag, status = fields[unit + 1], fields[unit + 4]
            reading, held = _value(row[unit + 2], "," if "," in fields[unit + 2] else ".", fields[unit])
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
                Result(*ids, when, analyte, reading, fields[unit], index + 1, flag, held, code=fields[code])
            )
    return export


def _require_iso(text: str) -> str:
    if not text[:4].isdigit():
        raise InputError(tr("“{text}” is not a time as the analyzer writes it.", text=quoted(text)))
    return text


def _read_flex2(
    sheet: Sheet, header: int, titles: dict[str, int], options: ReadOptions, watch: Watch
) -> Export:
    second: Row = sheet.rows[header + 1] if header + 1 < len(sheet.rows) else []
    has_units = is_blank(cell_at(second, titles["datetime"])) and any("/" in cell_text(c) for c in second)
    columns = {}
    for analyte, usual in _FLEX2_UNITS.items():
        if (number := titles.get(plain(analyte))) is not None:
            stated = cell_text(cell_at(second, number)).replace(" / ", "/").strip("-") if has_units else ""
            columns[number] = analyte, stated or usual, not stated and usual not in ("", "%")
    export = Export(FLEX2, sheet)
    first = header + 1 + has_units
    times = [cell_at(row, titles["datetime"]) for row in sheet.rows[first:]]
    _read_wide(
        export, first, header, titles, "datetime", columns, _flex2_order(sheet.file, times), options, watch
    )
    return export


def _flex2_order(file: str, times: list[Cell]) -> DateOrder | None:
    """The analyzer follows its computer's date format, but its file names hold the day of export."""
    if named := re.search(r"\d{4}-\d\d-\d\d", file):
        fitting: list[DateOrder] = []
        for order in ("month", "day"):
            try:
                age = read_wall(named[0]) - max(
                    read_wall(cell, order) for cell in times if not is_blank(cell)
                )
            except (InputError, ValueError, TypeError):
                continue
            if timedelta(days=-1) < age < timedelta(days=25):
                fitting.append(order)
        if len(fitting) == 1:
            return fitting[0]
    return "month" if any(cell_text(cell).endswith(("AM", "PM")) for cell in times) else None


def _read_wide(
    export: Export,
    first: int,
    header: int,
    titles: dict[str, int],
    time_title: str,
    columns: dict[int, tuple[str, str, bool]],
    usual_order: DateOrder | None,
    options: ReadOptions,
    watch: Watch,
) -> None:
    """One row a sample. `columns` maps an index to its analyte, unit and whether that unit is assumed."""
    sheet = export.sheet
    width = max(number for title, number in titles.items() if title) + 1
    needed = width if sheet.ends_mid_line else max(titles[time_title], *columns, 0) + 1
    body = [
        (index, row)
        for index, row in enumerate(sheet.rows[first:], first)
        if row != sheet.rows[header] and row != sheet.rows[first - 1] and not all(map(is_blank, row))
        if export.is_whole(index, needed if index == len(sheet.rows) - 1 else titles[time_title] + 1)
    ]
    times = [(index, row[titles[time_title]]) for index, row in body]
    order = date_order(times, "", options, sheet.place, export.problems, usual_order)
    cells = [[(index, cell_at(row, number)) for index, row in body] for number in columns]
    marks = decimal_marks(cells, (), sheet.separator != ";", options, sheet.place, export.problems)
    for index, row in body:
        if index % STRIDE == 0:
            watch.report(index / len(sheet.rows))
        try:
            if not all(map(is_blank, row[len(sheet.rows[header]) :])):
                raise InputError(tr("The line has more values than there are titles."))
            when = read_wall(row[titles[time_title]], order)
        except InputError as error:
            export.note(index, str(error), is_error=True)
            continue
        sample, batch, vessel = (
            unguarded(cell_text(cell_at(row, titles[title]))) if title in titles else ""
            for title in ("sampleid", "batchid", "vesselid")
        )
        is_control = "sampletype" in titles and plain(cell_text(cell_at(row, titles["sampletype"]))) == "qc"
        found = {}
        for (number, (analyte, unit, assumed)), mark in zip(columns.items(), marks, strict=True):
            reading, held = _value(cell_at(row, number), mark, unit)
            if reading or held:
                held = tr("it is a control") if is_control else held
                found[analyte] = Result(
                    sample, batch, when, analyte, reading, unit, index + 1, "", held, assumed, vessel
                )
        export.results.extend([*found.values(), *_dead_cells(found)])


def _dead_cells(found: dict[str, Result]) -> list[Result]:
    """The total times the share that is not viable: total less viable would lose most digits to rounding."""
    total, viability = found.get("Total cells") or found.get("Total Density"), found.get("Viability")
    if not (total and total.reading and viability and viability.reading) or viability.reading.value > 100:
        return []
    if viability.reading.bound:
        return []
    dead = float(f"{total.reading.value * (100 - viability.reading.value) / 100:.12g}")
    return [total._replace(analyte=DEAD_CELLS, reading=Reading(dead, total.reading.bound), flag="calculated")]
