"""The Beckman Vi-CELL XR: a workbook with titles over two rows, or a report of one sample."""

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import VICELL_XR, Export
from harvest_desktop.files.analyzers.listing import listings, results_in
from harvest_desktop.files.analyzers.wide import MILLION_PER_ML, dead_cells, read_wide, titles_of
from harvest_desktop.files.cells import Row, Sheet, cell_at, cell_text
from harvest_desktop.files.options import ReadOptions, refusal
from harvest_desktop.files.values.times import date_order, read_wall
from harvest_desktop.files.values.titles import plain
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

# "Total cells" and "Viable cells" alone are the numbers counted, not densities.
_ANALYTES = {
    "Viability (%)": ("Viability", "%"),
    "Viable cells /ml (x10^6)": ("Viable cells", MILLION_PER_ML),
    "Total viable cells / ml (x 10^6)": ("Viable cells", MILLION_PER_ML),
    "Total cells /ml (x10^6)": ("Total cells", MILLION_PER_ML),
    "Avg. diam. (microns)": ("Average diameter", "µm"),
    "Average diameter (microns)": ("Average diameter", "µm"),
}
_TIME_TITLES = ("sampledatetime", "sampledate")
_TITLES_WITHIN_ROWS = 12


def read(sheet: Sheet, header: int, options: ReadOptions, watch: Watch) -> Export | None:
    if not plain(" ".join(map(cell_text, sheet.rows[header][:2]))).startswith("vicellxr"):
        return None
    export = Export(VICELL_XR, sheet)
    for index in range(header + 1, min(len(sheet.rows) - 1, header + _TITLES_WITHIN_ROWS)):
        upper, lower = sheet.rows[index : index + 2]
        joined: Row = [f"{cell_text(cell)} {cell_text(cell_at(lower, at))}" for at, cell in enumerate(upper)]
        titles = titles_of(joined)
        time = next((title for title in _TIME_TITLES if title in titles), None)
        if time and {"sampleid", "viability"} <= titles.keys():
            columns = {titles[plain(t)]: (*a, False) for t, a in _ANALYTES.items() if plain(t) in titles}
            first = index + 2 + _numbers_the_columns(sheet, index + 2)
            read_wide(export, first, index, titles, time, columns, None, options, watch)
            return export
    # A laboratory's own table may well have the instrument's name above it.
    return export if _read_lines(export, options) else None


def _numbers_the_columns(sheet: Sheet, index: int) -> bool:
    """Some versions write a hidden row of 0, 1, 2 and so on under the titles."""
    texts = [cell_text(cell) for row in sheet.rows[index : index + 1] for cell in row[:5]]
    return texts in (list("01234"), list("12345"))


def _read_lines(export: Export, options: ReadOptions) -> bool:
    sheet = export.sheet
    samples = [
        lines
        for lines in listings(sheet, r"\s*:(?:\s+|$)", "sampleid")
        if {"sampleid", "filename"} <= lines.keys()
    ]
    for lines in samples:
        if not (dated := next((lines[name] for name in ("rundate", *_TIME_TITLES) if name in lines), None)):
            raise refusal(sheet.place(lines["sampleid"][0]), tr("This sample has no line “RunDate”."))
        index, text = dated
        order = date_order([dated], "", options, sheet.place, export.problems)
        try:
            time = read_wall(text, order)
        except InputError as error:
            export.note(index, str(error), is_error=True)
            continue
        found = results_in(export, lines, _ANALYTES, lines["sampleid"][1], time)
        export.results += [*found.values(), *dead_cells(found)]
    return bool(samples)
