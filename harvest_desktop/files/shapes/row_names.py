"""R writes a number before each row and no title above it, so every title stands one column too far left."""

from dataclasses import replace

from harvest_desktop.files.cells import cell_text, is_blank
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes.blocks import has_role, is_timing
from harvest_desktop.files.tables.layout import Layout, is_value, table_at
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr


def with_row_names(layout: Layout, product: Product | None) -> Layout:
    """With the titles moved over their values, if each row has one cell more and starts with its name."""
    sheet = layout.sheet
    if not sheet.separator or not layout.columns:
        return layout
    width, body = len(sheet.rows[layout.header]) + 1, [row for row in sheet.rows[layout.first_row :] if row]
    if len(body) < 2 or any(len(row) != width for row in body):
        return layout
    names = [cell_text(row[0]) for row in body]
    if len(set(names)) < len(names) or not all(name.isdecimal() and len(name) < 10 for name in names):
        return layout
    is_counting = [int(name) - int(names[0]) for name in names] == list(range(len(names))) and int(
        names[0]
    ) < 2
    rows = [["", *row] if layout.header <= n < layout.first_row else row for n, row in enumerate(sheet.rows)]
    moved = table_at(replace(sheet, rows=rows), layout.header, len(rows), product)
    place = sheet.place(layout.header)
    if all(is_blank(row[-1]) for row in body):
        # As likely, every line ends in a separator. Only what the columns hold can tell.
        if _misfits(moved) >= _misfits(layout):
            last = layout.columns[-1]
            if (
                is_counting
                and is_timing(layout.columns[0])
                and _misfits(moved) == 0
                and not has_role(last, "protein", "impurity")
                and not last.unit
            ):
                text = tr(
                    "Each row has one cell more than there are titles. Is “{title}” over the right column?",
                    title=layout.columns[0].title,
                )
                layout.warnings.append(Problem(place, text))
            return layout
    elif not is_counting and _misfits(moved) >= _misfits(layout) and sheet.separator == ",":
        return layout
    is_sure = _misfits(moved) < _misfits(layout) or sheet.separator != ","
    moved.warnings.append(
        Problem(place, tr("The first column has no title, and is taken to number the rows."), is_note=is_sure)
    )
    return moved


def _misfits(layout: Layout) -> int:
    """How many columns do not hold what their titles say."""
    count = 0
    for column in layout.columns:
        if has_role(column, "batch"):
            count += len(set(column.sample)) == len(column.sample)
        elif is_timing(column):
            count += (
                not column.sample
                or not any(letter.isdigit() for letter in cell_text(column.sample[0])[:1])
                and not column.mostly(is_value)
            )
        elif has_role(column, "protein", "impurity"):
            count += not column.mostly(is_value)
    return count
