"""Runs beside each other, each in columns of its own. They may share their times."""

import re
from dataclasses import replace
from pathlib import PurePath

from harvest_desktop.files.cells import Row, some_of
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes import run_names
from harvest_desktop.files.shapes.blocks import Block, has_role, is_timing, name_of, names_batch, numbered_id
from harvest_desktop.files.tables.layout import Column, Layout
from harvest_desktop.files.tables.timing import stated_start
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr


def _runs(layout: Layout, columns: list[Column], lines: list[Row], product: Product | None) -> run_names.Runs:
    if sum(map(names_batch, columns)) == 1:
        return []
    names = [layout.sheet.name, PurePath(layout.sheet.file).stem]
    for runs in (
        run_names.in_repeating_groups(columns, lines),
        run_names.named_in_titles(columns, product),
        run_names.named_as_titles(columns, lines, names, product),
    ):
        timed = (*columns, *(column for _, own in runs for column in own))
        if run_names.are_runs(runs, product) and any(map(is_timing, timed)):
            return runs
    return []


def side_by_side(layout: Layout, block: Block, above: range, product: Product | None) -> list[Block]:
    """A block for each run; none if the table is not of this shape."""
    lines, place = layout.sheet.rows[above.start : above.stop], layout.sheet.place(block.rows.start - 1)
    runs = _runs(layout, block.columns, lines, product)
    taken = {column.index for _, own in runs for column in own}
    # Numbers that stand only once, outside any run, are not copied into each.
    shared = [
        c
        for c in block.columns
        if c.index not in taken and c.title and (is_timing(c) or not c.mostly(is_number))
    ]
    timing = [column for _, own in runs for column in own if is_timing(column)]
    if len(set(map(name_of, timing))) == len(timing):
        shared += timing
    blocks, is_sure = [], True
    for number, (name, columns) in enumerate(runs, 1):
        own = [column for column in columns if column not in shared]
        is_self_named = any(names_batch(column) or has_role(column, "bioreactor") for column in own)
        label = name or ("" if is_self_named else numbered_id(layout.sheet, number))
        if all(column.is_hidden for column in own if column.title):
            layout.warnings.append(
                Problem(place, tr("The columns of run {id} are hidden: left out.", id=label or number))
            )
            continue
        is_id = re.search(r"\d", name) or (len(name) == 1 and len(own) > 1)
        is_sure = is_sure and bool(is_id or not label)
        start = stated_start([row[own[0].index : own[-1].index + 1] for row in lines])
        start = start or (None if any(map(is_timing, own)) else stated_start(lines))
        blocks.append(replace(block, columns=shared + own, label=label, start=start[1] if start else ""))
    if ids := [each.label for each in blocks if each.label]:
        text = tr("The runs stand side by side, and are read as the batches {ids}.", ids=some_of(ids))
        layout.warnings.append(Problem(place, text, is_note=is_sure))
    return blocks
