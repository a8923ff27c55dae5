"""Recognising a sheet's shape."""

from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.shapes.blocks import Block, joined
from harvest_desktop.files.shapes.long import one_row_a_result
from harvest_desktop.files.shapes.row_names import with_row_names
from harvest_desktop.files.shapes.side_by_side import side_by_side
from harvest_desktop.files.shapes.stacked import LINES_ABOVE, stacked, with_labels
from harvest_desktop.files.tables.layout import Layout
from harvest_desktop.files.tables.roles import named_columns
from harvest_desktop.model.product import Product


def _in_one_table(layout: Layout, options: ReadOptions, product: Product | None) -> Layout:
    whole = Block(
        layout.columns, range(layout.first_row, len(layout.sheet.rows)), len(layout.sheet.rows[layout.header])
    )
    parts = stacked(layout, product)
    blocks: list[Block] = []
    if options.columns.get("batch") == "":
        blocks = [Block(block.columns, block.rows, block.width) for block, _ in parts]
    else:
        for block, above in parts or [(whole, range(max(0, layout.header - LINES_ABOVE), layout.header))]:
            blocks += side_by_side(layout, block, above, product)
        if parts and len(blocks) <= len(parts):
            blocks = with_labels(layout, parts, product)
    return joined(layout, blocks) if blocks else layout


def reshaped(layout: Layout, options: ReadOptions, product: Product | None) -> Layout:
    """The layout itself if its sheet is ordinary, or if the options name columns that only it has. May ask."""
    if not layout.columns:
        return layout
    layout = with_row_names(layout, product)
    before = list(layout.warnings)
    table = _in_one_table(layout, options, product)
    wanted = filter(None, options.columns.values())
    if (
        any(
            named_columns(layout, title) and (title[0] == "#" or not named_columns(table, title))
            for title in wanted
        )
        and table.sheet.origins
        and len(table.columns) < len(layout.columns)
    ):
        layout.warnings, table = before, layout
    return one_row_a_result(table, options, product) or table
