"""Runs one under the other, each beneath its own titles or a line that names it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import PurePath

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Row, cell_at, cell_text, is_blank, some_of
from harvest_desktop.files.options import Problem
from harvest_desktop.files.shapes.blocks import Block, captioned_id, is_timing, name_of, names_batch
from harvest_desktop.files.tables.layout import Layout, is_value, table_at
from harvest_desktop.files.tables.timing import stated_start
from harvest_desktop.files.values.times import read_hours
from harvest_desktop.files.values.titles import plain, roles_named, split_title, substance, suggested_roles
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr

LINES_ABOVE = 8
_NO_RUN = re.compile(
    r"#|.*:|(page|seite|week|woche|day|tag|part|table|total|mean|average|sum)\b|.*\b(continued|phase)\b",
    re.IGNORECASE,
)

# A table, with the rows above its titles that are about it.
Part = tuple[Block, range]


def _headers(layout: Layout, product: Product | None) -> Iterator[int]:
    """Every row of titles like those that were found, which need not be the first."""
    names = {name_of(column) for column in layout.columns if column.title}
    words = {word for c in layout.columns for word in (c.title, split_title(c.title)[0]) if word}
    spellings = {form(word) for word in words for form in (str, str.lower, str.upper, str.title)}
    for index, row in enumerate(layout.sheet.rows):
        if index == layout.header:
            yield index
        elif not spellings.isdisjoint(row):
            texts = [cell_text(cell) for cell in row if not is_blank(cell)]
            shared = names & {plain(split_title(text)[0]) for text in texts}
            if not any(map(is_value, texts)) and (
                len(shared) > 1
                or len(roles_named(texts, product)) > 1
                or (
                    shared
                    and texts[1:]
                    and index > layout.first_row
                    and any(is_timing(c) and name_of(c) in shared for c in layout.columns)
                )
            ):
                yield index


def _is_sample(row: Row, table: Layout) -> bool:
    """Not so a line such as `Inoculated: | 2026-04-30`, which has a word where the time or a value belongs."""
    cells = [cell for cell in row if not is_blank(cell)]
    if not cells or captioned_id(row) and not is_value(cells[0]) and len(cells) < 3 or stated_start([row]):
        return False
    timed = (cell_at(row, column.index) for column in table.columns if is_timing(column))
    return (
        any(re.match(r"(day|d|tag)? ?\d", cell_text(cell), re.IGNORECASE) or is_value(cell) for cell in timed)
        or sum(map(is_value, cells)) > 1
    )


def _bare_label(rows: list[Row], product: Product | None) -> str:
    for row in reversed(rows):
        texts = [cell_text(cell) for cell in row if not is_blank(cell)]
        if len(texts) == 1 and len(texts[0]) <= 40 and not _NO_RUN.match(texts[0]):
            return "" if substance(texts[0]) or suggested_roles(texts[0], product) else texts[0]
    return ""


def _under_titles(layout: Layout, product: Product | None) -> list[Part]:
    sheet = layout.sheet
    found = list(_headers(layout, product))
    # Of two rows of titles together, the lower is the nearer to the values.
    headers = [one for one, two in pairwise([*found, -1]) if two != one + 1 or one == layout.header]
    headers = [each for each in headers if each != layout.header + 1]
    if len(headers) < 2:
        return []
    parts: list[Part] = []
    above = range(max(0, headers[0] - LINES_ABOVE), headers[0])
    for header, end in pairwise([*headers, len(sheet.rows)]):
        table = table_at(sheet, header, end, product)
        last = end
        while (
            end < len(sheet.rows) and last > table.first_row and not _is_sample(sheet.rows[last - 1], table)
        ):
            last -= 1
        if last > table.first_row:
            parts.append((Block(table.columns, range(table.first_row, last), len(sheet.rows[header])), above))
        above = range(max(last, end - LINES_ABOVE), end)
    return parts


def _under_lines(layout: Layout) -> list[Part]:
    """One row of titles, and under it a line with each run's name."""
    rows = layout.sheet.rows

    def is_line(index: int) -> bool:
        cells = [cell for cell in rows[index] if not is_blank(cell)]
        return 0 < len(cells) < 3 and not is_value(cells[0]) and not _is_sample(rows[index], layout)

    body = [index for index in range(layout.first_row, len(rows)) if rows[index]]
    first = next((index for index in body if not all(map(is_blank, rows[index]))), None)
    if first is None or any(map(names_batch, layout.columns)):
        return []
    if not (is_line(first) or any(map(captioned_id, rows[: layout.header]))):
        return []
    parts: list[Part] = []
    above, start = range(layout.header), layout.first_row
    for index in [*filter(is_line, body), len(rows)]:
        if any(not is_blank(cell) for row in rows[start:index] for cell in row):
            parts.append((Block(layout.columns, range(start, index), len(rows[layout.header])), above))
            above = range(index, index)
        above, start = range(above.start if parts else layout.first_row, index + 1), index + 1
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


def with_labels(layout: Layout, parts: list[Part], product: Product | None) -> list[Block]:
    """For blocks that no caption or column names: a bare line above does, unless the ages simply go on."""
    blocks: list[Block] = []
    before: list[float] = []
    bare = [_bare_label(layout.sheet.rows[above.start : above.stop], product) for _, above in parts]
    stem, numbered = layout.sheet.name or PurePath(layout.sheet.file).stem, []
    for number, (block, _) in enumerate(parts):
        ages = _ages(layout, block)
        same_measures = blocks and set(map(name_of, block.columns)) & {
            name_of(c) for c in blocks[-1].columns if not is_timing(c)
        }
        starts_again = bool(same_measures and ages and before and min(ages) < max(before))
        goes_on = bool(ages and before and min(ages) >= max(before) > 0)
        if not (block.label or any(map(names_batch, block.columns))):
            is_named = all(bare[1:]) and len(set(bare)) > 1 and bare[number]
            if blocks and (goes_on or not (is_named or starts_again)):
                block = replace(block, label=blocks[-1].label, start=block.start or blocks[-1].start)
            elif is_named:
                block = replace(block, label=bare[number])
            elif blocks:
                if not blocks[0].label:
                    numbered.append(f"{stem} 1")
                    blocks = [replace(each, label=numbered[0]) for each in blocks]
                numbered.append(f"{stem} {len({each.label for each in blocks}) + 1}")
                block = replace(block, label=numbered[-1])
        blocks.append(block)
        before = ages
    if len({block.label for block in blocks}) == 1 and blocks[0].label in bare:
        # What seemed to name the first run was the heading of the whole sheet.
        return [replace(block, label="") for block in blocks]
    if numbered:
        text = tr(
            "The ages start again under repeated titles, and nothing names the runs. They are read as {ids}.",
            ids=some_of(numbered),
        )
        layout.warnings.append(Problem(layout.sheet.place(layout.header), text))
    return blocks
