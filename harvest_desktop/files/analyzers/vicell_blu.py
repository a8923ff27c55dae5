"""The Beckman Vi-CELL BLU: a summary with one row a sample, or the detail with one row an image."""

from dataclasses import replace

from harvest_desktop.files.analyzers.export import VICELL, Export
from harvest_desktop.files.analyzers.wide import MILLION_PER_ML, read_wide, titles_of
from harvest_desktop.files.cells import (
    Row,
    Sheet,
    cell_at,
    cell_text,
)
from harvest_desktop.files.options import ReadOptions, refusal
from harvest_desktop.files.values.titles import plain
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_VICELL_COLUMNS = {
    "Viability (%)": ("Viability", "%"),
    "Viable (x10^6) cells/mL": ("Viable cells", MILLION_PER_ML),
    "Total (x10^6) cells/mL": ("Total cells", MILLION_PER_ML),
    "Average diameter (μm)": ("Average diameter", "µm"),
    "Average viable diameter (μm)": ("Average viable diameter", "µm"),
}


def read(sheet: Sheet, header: int, options: ReadOptions, watch: Watch) -> Export | None:
    titles = titles_of(sheet.rows[header])
    if {"sampleid", "analysisdatetime", "viability"} <= titles.keys():
        columns = {titles[plain(t)]: (*c, False) for t, c in _VICELL_COLUMNS.items() if plain(t) in titles}
        export = Export(VICELL, sheet)
        read_wide(export, header + 1, header, titles, "analysisdatetime", columns, "month", options, watch)
        return export
    if {"sampleid", "analysisdatetime", "aspirationcycles"} <= titles.keys():
        return read(_vicell_totals(sheet, header), header, options, watch)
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
