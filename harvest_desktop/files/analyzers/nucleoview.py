"""ChemoMetec's NucleoCounters: one sample as `name;value;` lines, or as `name:` and a value."""

import re
from datetime import UTC, datetime, timedelta, timezone

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.export import DATE_ONLY, DEAD_CELLS, NUCLEOVIEW, Export
from harvest_desktop.files.analyzers.listing import Lines, listings, results_in
from harvest_desktop.files.cells import Sheet, cell_at, cell_text, quoted
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.values.flags import meaning
from harvest_desktop.files.values.times import read_wall
from harvest_desktop.files.values.titles import plain
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

_TIME_NAMES = ("timeutc", "datetime")
_IMAGE_PREFIX = re.compile(r"^(19|20)\d{6}-\d{4,5}(-[a-z](?=-))?(-|$)")
_ANALYTES = {
    "Viability (%)": ("Viability", "%"),
    "Live (cells/ml)": ("Viable cells", "cells/mL"),
    "Dead (cells/ml)": (DEAD_CELLS, "cells/mL"),
    "Total (cells/ml)": ("Total cells", "cells/mL"),
    "Estimated cell diameter (um)": ("Average diameter", "µm"),
}


def read(sheet: Sheet, header: int, _options: ReadOptions, _watch: Watch) -> Export | None:
    first = re.match(r"(Image|Source ID)(:?[;,\t]|:?$)", cell_text(cell_at(sheet.rows[header], 0)))
    if not first:
        return None
    listed = listings(sheet, "[;,\t]", plain(first[1]))
    samples = [lines for lines in listed if lines.keys() & {"viability", "totalcellsml"}]
    export = Export(NUCLEOVIEW, sheet)
    for lines in samples:
        index, name = lines[plain(first[1])]
        try:
            time, flag = _time(lines, name)
        except (ValueError, OverflowError, InputError):
            index, text = next((lines[key] for key in _TIME_NAMES if key in lines), (index, name))
            export.note(
                index,
                tr("“{text}” is not a time as the analyzer writes it.", text=quoted(text)),
                is_error=True,
            )
            continue
        sample = lines.get("sampleid", (0, ""))[1] or name
        results = results_in(export, lines, _ANALYTES, sample, time, flag).values()
        status = lines.get("status", (0, ""))[1]
        held = "" if meaning(status) == "fine" else tr("it is flagged “{flag}”", flag=quoted(status))
        export.results += [result._replace(held=result.held or held) for result in results]
    return export if samples else None


def typed_id(sample: str) -> str:
    """Without the date and the running number that the program puts before what a person typed."""
    return _IMAGE_PREFIX.sub("", sample)


def _time(lines: Lines, name: str) -> tuple[datetime, str]:
    """A file without a line for it still has the date, at the start of the image's name."""
    if "timeutc" in lines:
        wall = read_wall(lines["timeutc"][1], "year")
        return wall.replace(tzinfo=wall.tzinfo or UTC), ""
    if "datetime" not in lines:
        return datetime.strptime(name[:8], "%Y%m%d"), DATE_ONLY
    wall = datetime.strptime(re.sub(r"\D", "", lines["datetime"][1]).ljust(14, "x"), "%Y%m%d%H%M%S")
    if offset := lines.get("timezoneoffset", (0, ""))[1].strip(";, "):
        return wall.replace(tzinfo=timezone(timedelta(hours=min(float(offset.replace(",", ".")), 24)))), ""
    return wall, ""
