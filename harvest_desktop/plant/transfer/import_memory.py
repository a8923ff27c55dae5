"""The answers that people gave about a kind of file, kept for the next one like it."""

import hashlib
from dataclasses import replace
from typing import Any

from harvest_desktop.files.cells import Sheet, Source, cell_at
from harvest_desktop.files.loading.delimited import CEDEX_MARK
from harvest_desktop.files.options import Question, ReadOptions
from harvest_desktop.files.reader import Understood, understand
from harvest_desktop.files.tables.layout import find_layout
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.watch import UNWATCHED, Watch

# Another file with the same titles can differ in these, so they are used only where it leaves them open.
_IF_ASKED = ("date_order", "decimal", "rows_of", "held_values", "zeros")


def _shape(sheet: Sheet) -> str:
    if sheet.rows and cell_at(sheet.rows[0], 2) == CEDEX_MARK:
        return CEDEX_MARK
    columns = find_layout(sheet, ReadOptions(), None).columns
    return repr([(column.title.casefold(), column.unit) for column in columns if column.title])


def kind_of(source: Source) -> str:
    """The same for files with the same titles and units."""
    shapes = sorted({_shape(sheet) for sheet in source.sheets})
    return hashlib.sha256(ascii(shapes).encode()).hexdigest()[:16]


def _key(source: Source, product: Product) -> str:
    return f"import.{product.name.casefold()}.{kind_of(source)}"


@needs(Permission.ENTER)
def remember(plant: Plant, source: Source, product: Product, options: ReadOptions) -> None:
    answers: dict[str, Any] = {name: getattr(options, name) for name in _IF_ASKED}
    answers |= {
        "columns": dict(options.columns),
        "units": dict(options.units),
        "sheets": list(options.sheets),
    }
    # The names of sheets that are batches say nothing about the next workbook.
    if len(source.sheets) > 1 and len({_shape(sheet) for sheet in source.sheets}) == 1:
        answers["sheets"] = []
    plant.settings.set(_key(source, product), {k: v for k, v in answers.items() if v} or None)


@needs(Permission.VIEW)
def understand_as_before(
    plant: Plant, source: Source, product: Product, options: ReadOptions, watch: Watch = UNWATCHED
) -> tuple[Understood, ReadOptions]:
    """Read with the answers given for such a file before; also returns the options with those filled in."""
    answers = plant.settings.get(_key(source, product), {})
    sheets = tuple(answers.get("sheets", ()))
    options = replace(
        options,
        columns={**answers.get("columns", {}), **options.columns},
        units={**answers.get("units", {}), **options.units},
        sheets=options.sheets or (sheets if set(sheets) <= {sheet.name for sheet in source.sheets} else ()),
    ).for_channels(product.keys, strict=False)
    while True:
        found = understand(source, options, product, watch)
        choices = found.stop.choices if isinstance(found.stop, Question) else ()
        known = (c for c in choices if c.option in _IF_ASKED and answers.get(c.option) == c.value)
        choice = next(known, None)
        if choice is None or options.answered(choice) == options:
            return found, options
        options = options.answered(choice)
