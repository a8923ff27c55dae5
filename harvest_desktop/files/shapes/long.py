"""One row a result, as laboratory systems export: each analyte gets a column of its own."""

from collections.abc import Iterator
from dataclasses import replace

from harvest_desktop.files.cells import Blank, Cell, Row, cell_text, is_blank, merged
from harvest_desktop.files.options import Problem, ReadOptions, refusal
from harvest_desktop.files.shapes.blocks import is_timing, names_batch, names_sample
from harvest_desktop.files.tables.column_kinds import named_columns
from harvest_desktop.files.tables.companion_columns import about
from harvest_desktop.files.tables.layout import (
    Column,
    Layout,
    ask_column,
    holds_tags,
    is_value,
    keyed,
    sampled,
)
from harvest_desktop.files.values.numbers import is_not_measured, is_number
from harvest_desktop.files.values.titles import (
    ANALYTE_TITLES,
    VALUE_TITLES,
    rank_among,
    split_title,
    substance,
    suggested_roles,
)
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_MOST_ANALYTES = 200


def _is_measured(title: str, layout: Layout, product: Product | None) -> bool:
    return bool(substance(title) or suggested_roles(title, product).keys() & set(layout.channels))


def _analyte_column(layout: Layout, options: ReadOptions, product: Product | None) -> Column | None:
    """The one that names the most known analytes, and then the one with the most telling title."""
    if "analyte" in options.columns:
        return next(iter(named_columns(layout, options.columns["analyte"])), None)
    ranked = []
    for column in layout.columns:
        if (
            not column.sample
            or column.mostly(is_value)
            or (suggested_roles(column.title) and not holds_tags(column))
            or about(column.title)[1]
        ):
            continue
        known = sum(_is_measured(text, layout, product) for text in set(map(cell_text, column.sample)))
        rank = rank_among(column.title, ANALYTE_TITLES)
        if known > 1 or (rank is not None and (known or rank < len(ANALYTE_TITLES) - 1)):
            ranked.append((-known, len(ANALYTE_TITLES) if rank is None else rank, column.index))
    return layout.columns[min(ranked)[2]] if ranked else None


def _value_column(layout: Layout, analyte: Column, options: ReadOptions) -> Column | None:
    if "value" in options.columns:
        return next(iter(named_columns(layout, options.columns["value"])), None)
    others = [
        c for c in layout.columns if c is not analyte and not c.is_hidden and any(map(is_number, c.sample))
    ]
    ranks = {c.index: rank for c in others if (rank := rank_among(c.title, VALUE_TITLES)) is not None}
    best = [layout.columns[index] for index, rank in ranks.items() if rank == min(ranks.values())]
    if best[1:]:
        raise ask_column(layout, "value", tr("Several columns could hold the results."), best)
    return best[0] if best else None


def one_row_a_result(layout: Layout, options: ReadOptions, product: Product | None) -> Layout | None:
    """None if the table is not of this shape. Every row stays where it is, and holds its one result."""
    is_asked_for = any(options.columns.get(role) for role in ("analyte", "value"))
    if not is_asked_for and any(
        suggested_roles(c.title, product).keys() & set(layout.channels) and c.mostly(is_number) and c.sample
        for c in layout.columns
    ):
        return None
    analyte = _analyte_column(layout, options, product)
    value = analyte and _value_column(layout, analyte, options)
    if analyte is None or value is None:
        return None
    if any(value in named_columns(layout, options.columns.get(role, "")) for role in layout.channels):
        return None
    sample = next(filter(names_sample, layout.columns), None)
    return _spread(layout, {"analyte": analyte, "value": value} | ({"sample": sample} if sample else {}))


def _filled_rows(layout: Layout, sample: Column | None) -> Iterator[tuple[int, Row]]:
    """Each as long as the titles. A sample's time is often written only beside its first result."""
    width = len(layout.columns)
    times = [column.index for column in layout.columns if is_timing(column)]
    ids = [column.index for column in layout.columns if column is sample or names_batch(column)]
    before: Row = []
    for index in range(layout.first_row, len(layout.sheet.rows)):
        if source := layout.sheet.rows[index]:
            row = source[:width] + [""] * (width - len(source))
            has_no_time = all(type(row[at]) is str and is_blank(row[at]) for at in times)
            if has_no_time and before and all(is_blank(row[at]) or row[at] == before[at] for at in ids):
                for at in (*times, *ids):
                    row[at] = before[at]
            yield index, (before := row)


def _spread(layout: Layout, roles: dict[str, Column]) -> Layout:
    sheet, width, analyte, value = layout.sheet, len(layout.columns), roles["analyte"], roles["value"]
    units = [
        c.index
        for c in layout.columns
        if about(c.title)[:2] == ("", "unit") and not c.mostly(_is_unit_of_time)
    ]
    rows, problems = list(sheet.rows), list(layout.warnings)
    added: dict[str, Column] = {}
    for index, row in _filled_rows(layout, roles.get("sample")):
        cell, result = merged(row[analyte.index], "below"), row[value.index]
        name = cell_text(cell.was if isinstance(cell, Blank) else cell)
        if not name or name == analyte.title:
            rows[index] = []
            if is_number(result):
                problems.append(
                    Problem(sheet.place(index), tr("It has a result but names no analyte."), True)
                )
            continue
        if (key := name.casefold()) not in added:
            added[key] = Column(width + len(added), name, "", "", ())
        if len(added) > _MOST_ANALYTES:
            text = tr("“{title}” names more than {count} analytes.", title=analyte.key, count=_MOST_ANALYTES)
            raise refusal(sheet.place(index), text)
        if units and not added[key].unit and not is_not_measured(row[units[0]]):
            added[key] = replace(added[key], unit=cell_text(row[units[0]]))
        if sheet.separator and not all(map(is_blank, excess := sheet.rows[index][width:])):
            # Past every title, where the table's reader looks for a separator inside a value.
            rows[index] = [*row, *[""] * _MOST_ANALYTES, *excess]
        else:
            own = Blank(result, cell.why) if isinstance(cell, Blank) and not is_blank(result) else result
            rows[index] = [*row, *[""] * (added[key].index - width), own]
    body = rows[layout.first_row :]
    analytes = (
        replace(c, unit=c.unit or split_title(c.title)[1] or value.unit, sample=sampled(body, c.index))
        for c in added.values()
    )
    columns = keyed([*layout.columns, *analytes])
    rows[layout.header] = [column.title for column in columns]
    return replace(
        layout,
        sheet=replace(sheet, rows=rows, ends_mid_line=False),
        columns=columns,
        roles={role: columns[column.index] for role, column in roles.items()},
        warnings=problems,
        is_split=True,
    )


def _is_unit_of_time(cell: Cell) -> bool:
    return bool(hours_per(cell_text(cell)))
