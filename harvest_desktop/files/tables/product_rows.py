"""Tables that hold the rows of several products."""

from collections import Counter
from dataclasses import replace

from harvest_desktop.files.cells import cell_at, cell_text
from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions, note
from harvest_desktop.files.tables.entries import Entry
from harvest_desktop.files.tables.layout import Layout
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr


def rows_of_product(
    layout: Layout, options: ReadOptions, product: Product | None, problems: list[Problem]
) -> Layout:
    """The layout with the rows of other products emptied, so that row numbers stay."""
    column, wanted = layout.roles.get("product"), options.rows_of or (product.name if product else "")
    if column is None or not wanted:
        return layout
    names, name = [], ""
    for row in layout.sheet.rows[layout.first_row :]:
        name = cell_text(cell_at(row, column.index)).removeprefix("'") or name
        names.append(name)
    distinct = [name for name in dict.fromkeys(names) if name]
    wanted = cell_text(wanted).removeprefix("'").casefold()
    place = layout.sheet.place(layout.header)
    if wanted not in map(str.casefold, distinct):
        if len(distinct) == 1 and not options.rows_of:
            problems.append(Problem(place, tr("The file calls its product “{name}”.", name=distinct[0])))
            return layout
        choices = [Choice("rows_of", name) for name in distinct]
        raise Question(place, tr("Which of the file's products is meant?"), choices)
    if others := [name for name in distinct if name.casefold() != wanted]:
        problems.append(
            note(place, tr("Rows of other products are left out: {names}.", names=", ".join(others)))
        )
    rows = layout.sheet.rows
    body = zip(names, rows[layout.first_row :], strict=True)
    kept = [row if name.casefold() in (wanted, "") else [] for name, row in body]
    return replace(layout, sheet=replace(layout.sheet, rows=rows[: layout.first_row] + kept))


def apart_by_product(file: str, entries: list[Entry], problems: list[Problem]) -> list[Entry]:
    pairs = {(entry.batch, entry.product.casefold()) for entry in entries if entry.product}
    shared = {batch for batch, count in Counter(batch for batch, _ in pairs).items() if count > 1}
    if not shared:
        return entries
    text = tr("Several products share batch ids, so those ids get the product's name added.")
    problems.append(Problem(Place(file), text))
    return [e._replace(batch=f"{e.batch} ({e.product})") if e.batch in shared else e for e in entries]
