"""The name of a batch whose rows give none."""

import re
from pathlib import PurePath

from harvest_desktop.files.cells import Source, cell_text
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.tables.captions import captions
from harvest_desktop.files.tables.layout import Layout, find_layout
from harvest_desktop.model.product import Product

_DEFAULT_SHEET_NAME = re.compile(r"(sheet|tabelle|feuille?|hoja|blad|foglio|ark|лист) ?\d+", re.IGNORECASE)
_ABOUT_THE_TABLE = re.compile(r"data|daten|measure|result|sample|offline|raw|export|summary", re.IGNORECASE)
_LONGEST_ID = 40


def file_stem(source: Source) -> str:
    return cell_text(PurePath(source.name).stem) or source.name


def _captioned(layout: Layout) -> str:
    """The id in a line above the titles, such as `Batch: K1`."""
    lines = (captions(row).get("batch", "") for row in reversed(layout.sheet.rows[: layout.header]))
    return next((name for name in lines if name and len(name) <= _LONGEST_ID), "")


def _is_an_id(sheet: str) -> bool:
    return bool(re.search(r"\d", sheet)) and not _DEFAULT_SHEET_NAME.fullmatch(sheet)


def _of_sheet_or_file(source: Source, layout: Layout, options: ReadOptions, product: Product | None) -> str:
    """A sheet's name where it tells batches apart or looks like an id; otherwise the file's."""
    name = cell_text(layout.sheet.name)
    if _is_an_id(name):
        return name
    if not name or _ABOUT_THE_TABLE.search(name):
        return file_stem(source)
    titles = {column.title for column in layout.roles.values()}
    others = (
        find_layout(sheet, options, product) for sheet in source.sheets if sheet.name != layout.sheet.name
    )
    has_twin = any(titles <= {column.title for column in other.columns} for other in others)
    return name if has_twin else file_stem(source)


def default_names(
    source: Source, layouts: list[Layout], options: ReadOptions, product: Product | None
) -> list[str]:
    """One for each table."""
    captioned = [_captioned(layout) for layout in layouts]
    if len(layouts) == 1:
        return [options.batch_id or captioned[0] or _of_sheet_or_file(source, layouts[0], options, product)]
    sheets = [cell_text(layout.sheet.name) for layout in layouts]
    # Sheets that share a caption may be one experiment's vessels.
    are_captioned = all(captioned) and len(set(captioned)) == len(captioned)
    return captioned if are_captioned and not all(map(_is_an_id, sheets)) else sheets
