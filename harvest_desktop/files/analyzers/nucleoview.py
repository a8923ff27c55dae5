"""ChemoMetec's NucleoView, for the NucleoCounter NC-200: one sample as `name;value;` lines."""

import re
from datetime import datetime

from harvest_desktop.files.analyzers.export import DATE_ONLY, DEAD_CELLS, NUCLEOVIEW, Export
from harvest_desktop.files.analyzers.listing import Lines, listings, results_in
from harvest_desktop.files.cells import Sheet, cell_at, cell_text, quoted
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_ANALYTES = {
    "Viability (%)": ("Viability", "%"),
    "Live (cells/ml)": ("Viable cells", "cells/mL"),
    "Dead (cells/ml)": (DEAD_CELLS, "cells/mL"),
    "Total (cells/ml)": ("Total cells", "cells/mL"),
    "Estimated cell diameter (um)": ("Average diameter", "µm"),
}


def read(sheet: Sheet, header: int, _options: ReadOptions, _watch: Watch) -> Export | None:
    if not re.match(r"Image([;,\t]|$)", cell_text(cell_at(sheet.rows[header], 0))):
        return None
    samples = [
        lines for lines in listings(sheet, "[;,\t]", "image") if lines.keys() & {"viability", "totalcellsml"}
    ]
    export = Export(NUCLEOVIEW, sheet)
    for lines in samples:
        index, text = lines.get("datetime", lines["image"])
        try:
            time, flag = _time(lines)
        except ValueError:
            export.note(
                index,
                tr("“{text}” is not a time as the analyzer writes it.", text=quoted(text)),
                is_error=True,
            )
            continue
        sample = lines.get("sampleid", (0, ""))[1] or lines["image"][1]
        export.results += results_in(export, lines, _ANALYTES, sample, time, flag).values()
    return export if samples else None


def _time(lines: Lines) -> tuple[datetime, str]:
    """A file without a line for it still has the date, at the start of the image's name."""
    if "datetime" in lines:
        return datetime.strptime(re.sub(r"\D", "", lines["datetime"][1]).ljust(14, "x"), "%Y%m%d%H%M%S"), ""
    return datetime.strptime(lines["image"][1][:8], "%Y%m%d"), DATE_ONLY
