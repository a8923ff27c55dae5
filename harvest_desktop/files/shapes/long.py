"""One row a result, as laboratory systems export: each analyte gets a column of its own."""

from dataclasses import replace

from harvest_desktop.files.cells import Blank, Cell, Row, cell_at, cell_text, is_blank, merged
from harvest_desktop.files.options import Problem, ReadOptions, refusal
from harvest_desktop.files.shapes.blocks import is_timing, names_batch
from harvest_desktop.files.tables.beside import about
from harvest_desktop.files.tables.layout import Column, Layout, ask_column, is_value, keyed, sampled
from harvest_desktop.files.tables.roles import named_columns
from harvest_desktop.files.values.numbers import is_not_measured, is_number
from harvest_desktop.files.values.titles import (
    ANALYTE_TITLES,
    VALUE_TITLES,
    plain,
    rank_among,
    split_title,
    substance,
    suggested_roles,
    vocabulary,
)
from harvest_desktop.files.values.units import hours_per
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

_MOST_ANALYTES = 200
_SAMPLE_TITLES = vocabulary("sample sample_id sample_no sample_number sample_name sample_code probe specimen")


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
            or suggested_roles(column.title)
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
    sheet, width = layout.sheet, len(layout.columns)
    units = [
        c
        for c in layout.columns
        if about(c.title)[:2] == ("", "unit") and not c.mostly(lambda u: bool(hours_per(str(u))))
    ]
    sample = next((c for c in layout.columns if plain(c.title) in _SAMPLE_TITLES), None)
    carried = [column.index for column in layout.columns if is_timing(column)]
    ids = [column.index for column in layout.columns if column is sample or names_batch(column)]
    names: dict[str, str] = {}
    stated: dict[str, str] = {}
    rows, problems = sheet.rows[: layout.first_row], []
    places: dict[str, int] = {}
    before: Row = []
    for index in range(layout.first_row, len(sheet.rows)):
        source = sheet.rows[index]
        row = source[:width] + [""] * (width - len(source)) if source else []
        cell = merged(cell_at(row, analyte.index), "below")
        name, result = cell_text(cell.was if isinstance(cell, Blank) else cell), cell_at(row, value.index)
        if not name or source == sheet.rows[layout.header]:
            if is_number(result):
                problems.append(
                    Problem(sheet.place(index), tr("It has a result but names no analyte."), is_error=True)
                )
            rows.append([])
            continue
        key = name.casefold()
        if names.setdefault(key, name) and places.setdefault(key, len(places)) >= _MOST_ANALYTES:
            raise refusal(
                sheet.place(index),
                tr("“{title}” names more than {count} analytes.", title=analyte.key, count=_MOST_ANALYTES),
            )
        # A sample's time is often written only beside its first result.
        is_same = before and all(is_blank(row[at]) or row[at] == before[at] for at in ids)
        if is_same and all(type(row[at]) is str and is_blank(row[at]) for at in carried):
            for at in (*carried, *ids):
                row[at] = row[at] if cell_text(row[at]) else before[at]
        before = row
        if units and not is_not_measured(unit := row[units[0].index]):
            stated.setdefault(key, cell_text(unit))
        own: Cell = Blank(result, cell.why) if isinstance(cell, Blank) and not is_blank(result) else result
        excess = source[width:] if sheet.separator and not all(map(is_blank, source[width:])) else []
        rows.append(row + [""] * (_MOST_ANALYTES if excess else places[key]) + (excess or [own]))
    titles = [column.title for column in layout.columns]
    rows[layout.header] = [*titles, *names.values()]
    body = rows[layout.first_row :]
    added = [
        Column(
            0,
            name,
            "",
            split_title(name)[1] or value.unit or stated.get(key, ""),
            sampled(body, width + places[key]),
        )
        for key, name in names.items()
    ]
    columns = keyed([*layout.columns, *added])
    roles = {"analyte": analyte, "value": value} | ({"sample": sample} if sample else {})
    return replace(
        layout,
        sheet=replace(sheet, rows=rows, ends_mid_line=False),
        columns=columns,
        roles={role: columns[column.index] for role, column in roles.items()},
        warnings=[*layout.warnings, *problems],
        is_split=True,
    )
