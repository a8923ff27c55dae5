"""What the analyzers share that write one sample a file, as lines of a name and a value."""

import re
from collections.abc import Mapping
from datetime import datetime

from harvest_desktop.files.analyzers.export import AnalyteResult, Export, usable
from harvest_desktop.files.cells import Sheet, cell_text
from harvest_desktop.files.values.titles import plain

_LONGEST_LINE = 1000
# By the plain form of its name: a line's index and its value.
Lines = dict[str, tuple[int, str]]


def listings(sheet: Sheet, gap: str, first_name: str) -> list[Lines]:
    """The lines of each sample. Files that were joined have several, each from its `first_name` on."""
    found: list[Lines] = [{}]
    for index, row in enumerate(sheet.rows):
        # The separator was guessed for a table, so the line is put together again.
        line = (sheet.separator or "\t").join(map(cell_text, row))[:_LONGEST_LINE].rstrip(",;\t ")
        name, *rest = re.split(gap, line, maxsplit=1)
        if not sheet.separator and not rest:
            # A report in a workbook has the value in the next filled cell, and may have more beside it.
            name, *rest = re.split("\t+", line.strip())[:2]
        if plain(name) == first_name and first_name in found[-1]:
            found.append({})
        found[-1].setdefault(plain(name), (index, "".join(rest).strip()))
    return found


def results_in(
    export: Export,
    lines: Lines,
    analytes: Mapping[str, tuple[str, str]],
    sample: str,
    time: datetime,
    flag: str = "",
) -> dict[str, AnalyteResult]:
    """By analyte. `analytes` maps the name of a line to its analyte and unit."""
    found, sheet = {}, export.sheet
    for name, (analyte, unit) in analytes.items():
        index, text = lines.get(plain(name), (0, ""))
        if (
            sheet.ends_mid_line
            and index == len(sheet.rows) - 1
            and not export.is_whole(index, len(sheet.rows[index]) + 1)
        ):
            continue
        reading, held = usable(text, "," if "," in text else ".", unit)
        if reading or held:
            found[analyte] = AnalyteResult(sample, "", time, analyte, reading, unit, index + 1, flag, held)
    return found
