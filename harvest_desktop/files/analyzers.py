"""Recognising analyzer exports by content, and reading those that have one row a sample."""

import re
from dataclasses import replace
from datetime import timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.files.cedex import read_cedex
from harvest_desktop.files.cells import (
    STRIDE,
    Cell,
    Row,
    Sheet,
    cell_at,
    cell_text,
    is_blank,
    unguarded,
)
from harvest_desktop.files.delimited import CEDEX_MARK
from harvest_desktop.files.export import DEAD_CELLS, FLEX2, VICELL, Export, Result, usable
from harvest_desktop.files.numbers import decimal_marks, is_number
from harvest_desktop.files.options import DateOrder, ReadOptions, refusal
from harvest_desktop.files.times import date_order, read_wall
from harvest_desktop.files.titles import plain
from harvest_desktop.model.batch import Reading
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_MILLION_PER_ML = "10^6 cells/mL"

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


def read_export(sheet: Sheet, options: ReadOptions, watch: Watch) -> Export | None:
    """The results, or None if the sheet is no analyzer export."""
    for index, row in enumerate(sheet.rows[:10]):
        if cell_text(cell_at(row, 2)) == CEDEX_MARK:
            return read_cedex(sheet, index, watch)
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
        if {"sampleid", "analysisdatetime", "aspirationcycles"} <= titles.keys():
            return read_export(_vicell_totals(sheet, index), options, watch)
    return None


def _vicell_totals(sheet: Sheet, header: int) -> Sheet:
    """A Vi-CELL detail export as its summary: each sample's settings joined to the total of its images."""
    rows: list[Row] = [[] for _ in sheet.rows]
    settings_titles, settings = sheet.rows[header], None
    image_titles: Row = []
    for index, row in enumerate(sheet.rows):
        first = plain(cell_text(cell_at(row, 0)))
        if index and sheet.rows[index - 1] == settings_titles:
            settings = [cell_at(row, number) for number in range(len(settings_titles))]
        elif first == "image" and not image_titles:
            image_titles = row
        elif first == "total" and image_titles:
            if settings is None:
                raise refusal(sheet.place(index), tr("It is not clear which sample this total belongs to."))
            rows[index], settings = [*settings, *row], None
    if "viability" not in (plain(cell_text(title)) for title in image_titles):
        raise refusal(sheet.place(header), tr("This Vi-CELL export holds no viability results."))
    rows[header] = [*settings_titles, *image_titles]
    return replace(sheet, rows=rows)


def _read_flex2(
    sheet: Sheet, header: int, titles: dict[str, int], options: ReadOptions, watch: Watch
) -> Export:
    second: Row = sheet.rows[header + 1] if header + 1 < len(sheet.rows) else []
    has_units = is_blank(cell_at(second, titles["datetime"])) and not any(map(is_number, second))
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
        if plain(cell_text(row[titles[time_title]])) in ("total", "sum", "mean", "average"):
            export.note(
                index, tr("“{text}” is a summary, not a sample: left out.", text=row[titles[time_title]])
            )
            continue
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
            reading, held = usable(cell_at(row, number), mark, unit)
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
