"""The Nova BioProfile FLEX2: one row a sample, with or without a row of units."""

import re
from datetime import timedelta

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import FLEX2, Export
from harvest_desktop.files.analyzers.wide import MILLION_PER_ML, read_wide, titles_of
from harvest_desktop.files.cells import (
    Cell,
    Row,
    Sheet,
    cell_at,
    cell_text,
    is_blank,
)
from harvest_desktop.files.options import DateOrder, ReadOptions
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.files.values.times import read_wall
from harvest_desktop.files.values.titles import plain
from harvest_desktop.watch import Watch

_FLEX2_UNITS = {
    **dict.fromkeys(("Gln", "Glu", "NH4+", "Na+", "K+", "Ca++", "HCO3"), "mmol/L"),
    **dict.fromkeys(("Gluc", "Lac"), "g/L"),
    **dict.fromkeys(("PO2", "PCO2"), "mmHg"),
    **dict.fromkeys(("Total Density", "Viable Density"), MILLION_PER_ML),
    **dict.fromkeys(("Viability", "O2 Saturation", "CO2 Saturation"), "%"),
    "pH": "",
    "Osm": "mOsm/kg",
    "Avg. Live Diameter": "µm",
}


def read(sheet: Sheet, header: int, options: ReadOptions, watch: Watch) -> Export | None:
    titles = titles_of(sheet.rows[header])
    if {"datetime", "sampleid"} <= titles.keys() and (
        titles.keys() & {"chemistrydilutionratio", "celldensitydilution", "traylocation", "timeintray"}
        or ("sampletype" in titles and titles.keys() & {"nh4", "gluc", "viabledensity"})
    ):
        return _read_flex2(sheet, header, titles, options, watch)
    return None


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
    read_wide(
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
