"""Viability as a further column, where a table has only the cell counts that it follows from."""

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Cell, Row
from harvest_desktop.files.options import ReadOptions, note
from harvest_desktop.files.shapes.blocks import with_columns
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.values.numbers import decimal_marks, is_number, read_number
from harvest_desktop.files.values.titles import substance, substance_of
from harvest_desktop.files.values.units import converter
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

DERIVED_VIABILITY = "Viability (from cell counts)"


def _column_of(layout: Layout, kind: str) -> Column | None:
    fitting = (c for c in layout.columns if not c.is_hidden and substance(c.title) == kind)
    return next((column for column in fitting if column.mostly(is_number)), None)


def _count(cell: Cell, mark: str) -> float | None:
    number = read_number(cell, mark) if is_number(cell) else None
    return number[0] if number and not number[1] and number[0] >= 0 else None


def with_viability(layout: Layout, options: ReadOptions, product: Product | None) -> Layout:
    """From viable cells and total or dead cells, if the product or the options want a viability. May ask."""
    keys = [each.key for each in product.attributes if substance_of(each) == "viability"] if product else []
    is_wanted = (
        any(key not in options.columns for key in keys) or DERIVED_VIABILITY in options.columns.values()
    )
    if not is_wanted or _column_of(layout, "viability"):
        return layout
    viable, total = _column_of(layout, "viable cells"), _column_of(layout, "total cells")
    other = total or _column_of(layout, "dead cells")
    if not (viable and other) or bool(viable.unit) != bool(other.unit) or "%" in (viable.unit, other.unit):
        return layout
    try:
        convert = converter(other.unit, viable.unit)
    except InputError:
        return layout
    cells = [list(layout.cells(column)) for column in (viable, other)]
    marks = decimal_marks(cells, (), layout.sheet.separator == ",", options, layout.sheet.place, [])
    derived: dict[int, Row] = {}
    for (index, one), (_, two) in zip(*cells, strict=True):
        living, count = _count(one, marks[0]), _count(two, marks[1])
        if living is not None and count is not None and (whole := convert(count) + (0 if total else living)):
            derived[index] = [round(100 * living / whole, 2)]
    text = tr("The viability is calculated from “{one}” and “{other}”.", one=viable.key, other=other.key)
    widened = with_columns(layout, [Column(0, DERIVED_VIABILITY, "", "%", ())], derived)
    widened.warnings.append(note(layout.sheet.place(layout.header), text))
    return widened
