"""Sample ids that spell out the batch and the age, as `K1-D3` and `K1 72h` do."""

import re
from dataclasses import replace

from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank
from harvest_desktop.files.options import ReadOptions, note
from harvest_desktop.files.shapes.blocks import has_role, is_timing, names_batch, names_sample
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, Layout, keyed, sampled
from harvest_desktop.text import tr

_BATCH_AND_AGE = re.compile(r"(.+?)[ _/-]+((?:d|day|tag) ?\d+|\d+ ?h)", re.IGNORECASE)


def with_ids_taken_apart(layout: Layout, options: ReadOptions) -> Layout:
    """With a column for the batch and one for the age, where the table has none of its own."""
    sample = next(filter(names_sample, layout.columns), None)
    if sample is None or not sample.sample or "batch" in options.columns or options.batch_id:
        return layout
    if any(names_batch(column) or has_role(column, "bioreactor") for column in layout.columns):
        return layout
    ids = {index: cell_text(cell) for index, cell in layout.cells(sample) if not is_blank(cell)}
    parts = {index: found for index, text in ids.items() if (found := _BATCH_AND_AGE.fullmatch(text))}
    is_timed = any(map(is_timing, layout.columns)) or options.columns.keys() & TIME_ROLES
    # A table of one run that has its own times is named after its file, like any other.
    if len(parts) < len(ids) or (is_timed and len({found[1] for found in parts.values()}) < 2):
        return layout
    titles, width = ["Batch"] if is_timed else ["Batch", "Age"], len(layout.columns)

    def widened(row: Row, added: Row) -> Row:
        return [*(cell_at(row, at) for at in range(width)), *added, *row[width:]]

    rows = list(layout.sheet.rows)
    for index in range(layout.first_row, len(rows)):
        added: Row = list(parts[index].groups()) if index in parts else ["", ""]
        rows[index] = rows[index] and widened(rows[index], added[: len(titles)])
    rows[layout.header] = widened(rows[layout.header], list(titles))
    columns = [
        Column(0, title, "", "", sampled(rows[layout.first_row :], at))
        for at, title in enumerate(titles, width)
    ]
    text = tr("The ids under “{title}” are taken apart into batch and age.", title=sample.key)
    return replace(
        layout,
        sheet=replace(layout.sheet, rows=rows),
        columns=keyed([*layout.columns, *columns]),
        warnings=[*layout.warnings, note(layout.sheet.place(layout.header), text)],
    )
