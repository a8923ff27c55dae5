"""Recognising a sheet's shape."""

from dataclasses import replace

from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.shapes.across import times_across
from harvest_desktop.files.shapes.blocks import Block, joined
from harvest_desktop.files.shapes.long import one_row_a_result
from harvest_desktop.files.shapes.paired import time_beside_each_value
from harvest_desktop.files.shapes.row_names import with_row_names
from harvest_desktop.files.shapes.sample_ids import with_ids_taken_apart
from harvest_desktop.files.shapes.side_by_side import side_by_side
from harvest_desktop.files.shapes.stacked import LINES_ABOVE, stacked, with_labels
from harvest_desktop.files.shapes.viability import with_viability
from harvest_desktop.files.tables.column_kinds import named_columns
from harvest_desktop.files.tables.layout import Layout
from harvest_desktop.model.product import Product


def _in_one_table(layout: Layout, options: ReadOptions, product: Product | None) -> Layout:
    whole = Block(
        layout.columns, range(layout.first_row, len(layout.sheet.rows)), len(layout.sheet.rows[layout.header])
    )
    parts = stacked(layout, product)
    blocks: list[Block] = []
    if options.columns.get("batch") == "":
        blocks = [replace(block, label="") for block, _ in parts] or time_beside_each_value(whole, [])
    else:
        for block, above in parts or [(whole, range(max(0, layout.header - LINES_ABOVE), layout.header))]:
            lines = layout.sheet.rows[above.start : above.stop]
            runs = side_by_side(layout, block, above, product) or time_beside_each_value(block, lines)
            blocks += runs or ([block] if parts else [])
        if parts and blocks == [block for block, _ in parts]:
            blocks = with_labels(layout, parts, product)
    return joined(layout, blocks) if blocks else layout


def _is_only_in(layout: Layout, table: Layout, title: str) -> bool:
    """Whether a column that a person has named is one of the file's, and not of the rearranged table."""
    own, rearranged = named_columns(layout, title), named_columns(table, title)
    if own and rearranged and title.startswith("#"):
        return own[0].title != rearranged[0].title
    return bool(own) and not rearranged


def reshaped(layout: Layout, options: ReadOptions, product: Product | None) -> Layout:
    """The layout itself if its sheet is ordinary, or the options name columns that only it has. May ask."""
    if not layout.columns:
        return layout
    layout = with_row_names(layout, product)
    before = list(layout.warnings)
    table = times_across(layout, product) or _in_one_table(layout, options, product)
    if table is not layout and any(_is_only_in(layout, table, title) for title in options.columns.values()):
        layout.warnings, table = before, layout
    table = with_ids_taken_apart(table, options)
    return with_viability(one_row_a_result(table, options, product) or table, options, product)
