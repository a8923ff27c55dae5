"""Runs one under the other, each beneath its own titles or a line that names it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank, some_of
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes.blocks import (
    Block,
    captioned_id,
    is_timing,
    name_of,
    names_batch,
    numbered_id,
)
from harvest_desktop.files.tables.layout import TIME_ROLES, Layout, is_value, table_at
from harvest_desktop.files.tables.timing import stated_start
from harvest_desktop.files.values.ages import read_hours
from harvest_desktop.files.values.titles import plain, roles_named, split_title, substance, suggested_roles
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

LINES_ABOVE = 8
_NO_RUN = re.compile(
    r"#|.*:|(page|seite|week|woche|day|tag|part|table|total|mean|average|sum)\b|.*\b(continued|phase)\b",
    re.IGNORECASE,
)

_LIKE_A_TIME = re.compile(r"(day|d|tag)? ?\d", re.IGNORECASE)

# A table, with the rows above its titles that are about it.
Part = tuple[Block, range]


def _headers(layout: Layout, product: Product | None) -> Iterator[int]:
    """Every row of titles like those that were found, which need not be the first."""
    names = {name_of(column) for column in layout.columns if column.title}
    timing = {name_of(column) for column in layout.columns if is_timing(column)}
    words = {word for c in layout.columns for word in (c.title, split_title(c.title)[0]) if word}
    spellings = {form(word) for word in words for form in (str, str.lower, str.upper, str.title)}
    latest = -2
    for index, row in enumerate(layout.sheet.rows):
        if spellings.isdisjoint(row) and index != layout.header:
            continue
        texts = [cell_text(cell) for cell in row if not is_blank(cell)]
        shared = names & {plain(split_title(text)[0]) for text in texts}
        is_alike = bool(shared & timing) and (
            len(shared) > 1 or index > layout.header or len(roles_named(texts, product)) > 1
        )
        is_alike = is_alike or (
            len(roles_named(texts, product)) > 1 and bool(roles_named(texts) & TIME_ROLES)
        )
        # A row next to the header is part of it.
        is_apart = index > latest + 1 and index != layout.header - 1
        if index == layout.header or (is_alike and is_apart and texts[1:] and not any(map(is_value, texts))):
            yield (latest := index)


def _is_line(row: Row) -> bool:
    """Whether a row says something about a table, as `Volume: | 5` does, and is no sample."""
    filled = [(at, cell_text(cell)) for at, cell in enumerate(row) if not is_blank(cell)]
    if [at for at, _ in filled] in ([], [0]) or not any(is_value(row[at]) for at, _ in filled):
        return True
    first = filled[0][1]
    is_word = not is_value(row[filled[0][0]]) and not _LIKE_A_TIME.match(first)
    is_pair = [at for at, _ in filled if is_value(row[at])] == [1]
    return is_word and (is_pair or first.endswith((":", "=")) or bool(stated_start([row])))


def _bare_label(rows: list[Row], product: Product | None) -> str:
    for row in reversed(rows):
        texts = [cell_text(cell) for cell in row if not is_blank(cell)]
        if len(texts) == 1 and len(texts[0]) <= 40 and not _NO_RUN.match(texts[0]):
            return "" if substance(texts[0]) or suggested_roles(texts[0], product) else texts[0]
    return ""


def _under_titles(layout: Layout, product: Product | None) -> list[Part]:
    sheet = layout.sheet
    headers = list(_headers(layout, product))
    if len(headers) < 2:
        return []
    parts: list[Part] = []
    above = range(max(0, headers[0] - LINES_ABOVE), headers[0])
    for header, end in pairwise([*headers, len(sheet.rows)]):
        table = table_at(sheet, header, end, product)
        last = end
        while end < len(sheet.rows) and last > table.first_row and _is_line(sheet.rows[last - 1]):
            last -= 1
        if last > table.first_row:
            parts.append((Block(table.columns, range(table.first_row, last), len(sheet.rows[header])), above))
        above = range(max(last, end - LINES_ABOVE), end)
    return parts


def _under_lines(layout: Layout) -> list[Part]:
    """One row of titles, and under it a line with each run's name."""
    rows = layout.sheet.rows
    if any(map(names_batch, layout.columns)):
        return []

    def is_line(index: int) -> bool:
        first = next((cell for cell in rows[index] if not is_blank(cell)), None)
        is_time = first is not None and (is_value(first) or _LIKE_A_TIME.match(cell_text(first)))
        return first is not None and not is_time and _is_line(rows[index])

    body = range(layout.first_row, len(rows))
    is_first_named = is_line(
        next((index for index in body if not all(map(is_blank, rows[index]))), layout.header)
    )
    if not (is_first_named or any(map(captioned_id, rows[: layout.header]))):
        return []
    parts: list[Part] = []
    top, start = layout.first_row if is_first_named else 0, layout.first_row
    for index in [*filter(is_line, body), len(rows)]:
        if any(not is_blank(cell) for row in rows[start:index] for cell in row):
            above = range(top, start if parts or is_first_named else layout.header)
            parts.append((Block(layout.columns, range(start, index), len(rows[layout.header])), above))
            top = index
        start = index + 1
    return parts if parts[1:] else []


def _ages(layout: Layout, block: Block) -> list[float]:
    ages = []
    for column in [column for column in block.columns if is_timing(column)][:1]:
        for index in block.rows:
            with suppress(InputError):
                if (age := read_hours(cell_at(layout.sheet.rows[index], column.index), 1, ".")) is not None:
                    ages.append(age)
    return ages


def stacked(layout: Layout, product: Product | None) -> list[Part]:
    """The sheet's tables if it has several, each labelled with the run that a line above it names."""
    parts = _under_titles(layout, product) or _under_lines(layout)
    labelled = []
    for block, above in parts:
        lines = layout.sheet.rows[above.start : above.stop]
        start = stated_start(lines)
        label = (
            ""
            if any(map(names_batch, block.columns))
            else next(filter(None, map(captioned_id, reversed(lines))), "")
        )
        labelled.append((replace(block, label=label, start=start[1] if start else ""), above))
    return labelled


def _measures(block: Block) -> set[str]:
    return {name_of(column) for column in block.columns if not is_timing(column)}


def with_labels(layout: Layout, parts: list[Part], product: Product | None) -> list[Block]:
    """For blocks that no caption or column names: a bare line above does, unless the ages simply go on."""
    blocks: list[Block] = []
    labels: dict[str, None] = {}
    before: list[float] = []
    for block, above in parts:
        ages = _ages(layout, block)
        bare = _bare_label(layout.sheet.rows[above.start : above.stop], product)
        is_new = bool(bare) and bare not in labels
        if not (block.label or any(map(names_batch, block.columns))):
            if not blocks:
                is_new = True
            elif ages and before and _measures(block) & _measures(blocks[-1]):
                is_new = min(ages) < max(before) or min(ages) == min(before) or (is_new and _has_digit(bare))
            label = bare if bare and bare not in labels else numbered_id(layout.sheet, len(labels) + 1)
            block = replace(block, label=label if is_new else blocks[-1].label)
        blocks.append(block)
        labels[block.label], before = None, ages
    if len(labels) == 1 and not parts[0][0].label:
        # What seemed to name the first run was the heading of the whole sheet.
        return [replace(block, label="") for block in blocks]
    ids, place = list(filter(None, labels)), layout.sheet.place(layout.header)
    if any(name == numbered_id(layout.sheet, number) for number, name in enumerate(labels, 1)):
        text = tr(
            "The ages start again under repeated titles, and nothing names the runs. They are read as {ids}.",
            ids=some_of(ids),
        )
        layout.warnings.append(Problem(place, text))
    elif ids:
        captioned = {block.label for block, _ in parts}
        text = tr("The runs stand one under the other, and are read as the batches {ids}.", ids=some_of(ids))
        layout.warnings.append(
            Problem(place, text, is_note=all(n in captioned or _has_digit(n) or not n[1:] for n in ids))
        )
    return blocks


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))
