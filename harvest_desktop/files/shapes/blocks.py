"""Blocks of a sheet that each hold one run, and the one table that they make together."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import PurePath

from harvest_desktop.files.cells import Cell, Row, Sheet, cell_at, cell_text, is_withdrawn
from harvest_desktop.files.tables.captions import captions
from harvest_desktop.files.tables.layout import TIME_ROLES, Column, Layout, holds_tags, keyed, sampled
from harvest_desktop.files.values.numbers import is_not_measured
from harvest_desktop.files.values.titles import KEYWORD_RANK, plain, split_title, suggested_roles, vocabulary
from harvest_desktop.files.values.units import is_known

_STARTS_AS_A_TIME = re.compile(r".{0,10}\d|$")
_SAMPLE_TITLES = vocabulary("sample sample_id sample_no sample_number sample_name sample_code probe specimen")


@dataclass(frozen=True)
class Block:
    """`label` names its run, where no column does. `width` is that of its row of titles."""

    columns: list[Column]
    rows: range
    width: int
    label: str = ""
    start: Cell = ""


def has_role(column: Column, *roles: str) -> bool:
    return bool(suggested_roles(column.title).keys() & set(roles))


def is_timing(column: Column) -> bool:
    return has_role(column, *TIME_ROLES) and not holds_tags(column)


def names_batch(column: Column) -> bool:
    rank = suggested_roles(column.title).get("batch", KEYWORD_RANK)
    is_telling = rank < KEYWORD_RANK - 1 or (
        rank < KEYWORD_RANK and len(set(column.sample)) < len(column.sample)
    )
    return bool(column.sample) and is_telling


def names_sample(column: Column) -> bool:
    return plain(column.title) in _SAMPLE_TITLES


def captioned_id(cells: Row) -> str:
    """The id in a line such as `Batch: K1`, `Run K1` or `Batch | K1`; a vessel's if it names no batch."""
    found = captions(cells)
    return found.get("batch") or found.get("bioreactor", "")


def numbered_id(sheet: Sheet, number: int) -> str:
    """For a run that nothing names."""
    return f"{sheet.name or PurePath(sheet.file).stem} {number}"


def name_of(column: Column) -> str:
    """What two columns share that hold the same thing, perhaps in different units."""
    name, unit = split_title(column.title)
    return plain(name if is_known(unit) else column.title)


def _identities(columns: list[Column]) -> list[tuple[str, int]]:
    seen: Counter[str] = Counter()
    found = []
    for name in map(name_of, columns):
        seen[name] += 1
        found.append((name, seen[name]))
    return found


def _added(title: str) -> Column:
    return Column(0, title, "", "", ())


def _joined_columns(blocks: list[Block]) -> dict[tuple[str, int], Column]:
    """Every column of any block, and then those that hold what is said of a block as a whole."""
    columns: dict[tuple[str, int], Column] = {}
    units: dict[tuple[str, int], set[str]] = {}
    for block in blocks:
        for identity, column in zip(_identities(block.columns), block.columns, strict=True):
            columns.setdefault(identity, column)
            units.setdefault(identity, set()).add(column.unit)
    for (name, count), stated in units.items():
        column = columns[name, count]
        if len(stated - {""}) > 1:
            columns[name, -count] = _added(f"{split_title(column.title)[0]} unit")
        elif not column.unit:
            columns[name, count] = replace(column, unit=max(stated))
    if any(block.label for block in blocks):
        columns.setdefault(("batch", 1), _added("Batch"))
    if any(block.start for block in blocks):
        columns.setdefault(("inoculated", 1), _added("Inoculated"))
    return columns


def with_columns(layout: Layout, added: list[Column], cells: dict[int, Row]) -> Layout:
    """With further columns after the last. `cells` has their cells by the index of the row."""
    width, rows = len(layout.columns), list(layout.sheet.rows)
    cells = cells | {layout.header: [column.title for column in added]}
    for index in (layout.header, *range(layout.first_row, len(rows))):
        if index in cells or len(rows[index]) > width:
            own, more = rows[index], cells.get(index, [""] * len(added))
            rows[index] = [*own[:width], *[""] * (width - len(own)), *more, *own[width:]]
    body = rows[layout.first_row :]
    columns = keyed(
        [*layout.columns, *(replace(c, sample=sampled(body, at)) for at, c in enumerate(added, width))]
    )
    return replace(
        layout, sheet=replace(layout.sheet, rows=rows), columns=columns, warnings=list(layout.warnings)
    )


def joined(layout: Layout, blocks: list[Block]) -> Layout:
    """The blocks' rows under one row of titles. Each keeps its number in the file."""
    sheet, columns = layout.sheet, _joined_columns(blocks)
    rows: list[Row] = [[column.title for column in columns.values()]]
    origins, hidden = [layout.header], set()
    for block in blocks:
        own = dict(zip(_identities(block.columns), block.columns, strict=True))
        stated: dict[tuple[str, int], Cell] = {(name, -count): c.unit for (name, count), c in own.items()}
        stated |= {("batch", 1): block.label, ("inoculated", 1): block.start}
        places = [own[identity].index if identity in own else None for identity in columns]
        extras = [stated.get(identity, "") for identity in columns]
        is_time = [identity in own and is_timing(own[identity]) for identity in columns]
        for index in block.rows:
            source = sheet.rows[index]
            row = ["" if at is None else cell_at(source, at) for at in places] if source else []
            filled = [n for n, cell in enumerate(row) if not is_not_measured(cell) or is_withdrawn(cell)]
            is_only_time = all(is_time[number] for number in filled)
            # Beside a longer run, the shared times go on after this one has ended. A footnote gets no batch.
            if is_only_time and all(_STARTS_AS_A_TIME.match(cell_text(row[number])) for number in filled):
                continue
            if not is_only_time:
                row = [
                    extra if extra and cell == "" else cell for cell, extra in zip(row, extras, strict=True)
                ]
            if index in sheet.hidden_rows:
                hidden.add(len(rows))
            rows.append(row + source[block.width :] if sheet.separator else row)
            origins.append(index)
    whole = replace(
        sheet,
        rows=rows,
        origins=origins,
        hidden_rows=frozenset(hidden),
        hidden_columns=frozenset(),
        ends_mid_line=False,
    )
    body = rows[1:]
    numbered = [replace(column, sample=sampled(body, column.index)) for column in keyed(columns.values())]
    return replace(
        layout,
        sheet=whole,
        header=0,
        first_row=1,
        columns=numbered,
        warnings=list(layout.warnings),
        is_split=True,
        numbered=frozenset(numbered_id(sheet, number) for number in range(1, len(blocks) + 1)),
    )
