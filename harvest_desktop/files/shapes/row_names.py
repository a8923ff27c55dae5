"""R writes a number before each row and no title above it, so every title stands one column too far left."""

from dataclasses import replace

from harvest_desktop.files.cells import cell_text, is_blank
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes.blocks import has_role, is_timing
from harvest_desktop.files.tables.layout import Column, Layout, is_value, table_at
from harvest_desktop.files.values.titles import substance, suggested_roles
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr


def _is_measure(column: Column, product: Product | None) -> bool:
    roles = suggested_roles(column.title, product).keys() - {"product", "batch", "bioreactor"}
    return bool(column.unit or substance(column.title) or roles)


def _misfits(layout: Layout, product: Product | None) -> int:
    """How many columns lack the numbers or times that their titles promise."""
    measures = (c for c in layout.columns if _is_measure(c, product) and not has_role(c, "batch"))
    return sum(not column.mostly(is_value) for column in measures)


def _has_batches(layout: Layout) -> bool:
    return any(has_role(c, "batch") and len(set(c.sample)) < len(c.sample) for c in layout.columns)


def with_row_names(layout: Layout, product: Product | None) -> Layout:
    """With the titles moved over their values, if each row has one cell more and starts with its name."""
    sheet, place = layout.sheet, layout.sheet.place(layout.header)
    width, body = len(sheet.rows[layout.header]) + 1, [row for row in sheet.rows[layout.first_row :] if row]
    if not sheet.separator or len(body) < 2 or any(len(row) != width for row in body):
        return layout
    names = [cell_text(row[0]) for row in body]
    if len(set(names)) < len(names):
        return layout
    rows = [["", *row] if layout.header <= n < layout.first_row else row for n, row in enumerate(sheet.rows)]
    moved = table_at(replace(sheet, rows=rows), layout.header, len(rows), product)
    gain = _misfits(layout, product) - _misfits(moved, product)
    is_counting = names == [str(number) for number in range(1, len(names) + 1)]
    # The extra cell may as well come from a separator that ends each line, or from a decimal comma.
    is_last_empty = all(is_blank(row[-1]) for row in body)
    is_numbered = all(name.isdecimal() for name in names) and (is_counting or sheet.separator != ",")
    gains_batches = _has_batches(moved) and not _has_batches(layout)
    fits_as_well = (
        gain == 0 and is_numbered and (gains_batches or not (is_last_empty or sheet.separator == ","))
    )
    if gain > 0 or fits_as_well:
        text = tr("The first column has no title, and is taken to number the rows.")
        moved.warnings.append(Problem(place, text, is_note=True))
        return moved
    if gain == 0 and is_counting and is_last_empty and is_timing(layout.columns[0]):
        text = tr(
            "Each row has one cell more than there are titles. Is “{title}” over the right column?",
            title=layout.columns[0].title,
        )
        layout.warnings.append(Problem(place, text))
    return layout
