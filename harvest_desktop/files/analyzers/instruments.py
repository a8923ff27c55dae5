"""Recognising an analyzer's export by its content."""

from harvest_desktop.files.analyzers import cedex, flex2, nucleoview, vicell_blu, vicell_xr
from harvest_desktop.files.analyzers.export import Export
from harvest_desktop.files.cells import Sheet
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.watch import Watch

# Each is offered a sheet and one of its rows, and answers None unless that row starts its export.
_READERS = (cedex.read, flex2.read, vicell_blu.read, vicell_xr.read, nucleoview.read)
_ROWS_SEARCHED = 10


def read_export(sheet: Sheet, options: ReadOptions, watch: Watch) -> Export | None:
    """The results, or None if the sheet is no analyzer export."""
    for header in range(min(len(sheet.rows), _ROWS_SEARCHED)):
        for read in _READERS:
            if export := read(sheet, header, options, watch):
                return export
    return None
