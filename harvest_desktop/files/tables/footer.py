"""Rows under a table that are no samples, such as a run's settings."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from harvest_desktop.files.cells import Cell, Row, cell_at, cell_text, is_blank, quoted, some_of
from harvest_desktop.files.options import Problem
from harvest_desktop.files.tables.layout import SUMMARY, TIME_ROLES, Layout, is_time_like
from harvest_desktop.files.values.numbers import is_number
from harvest_desktop.text import tr

_MOST_ROWS = 100


def _form(name: str) -> str:
    """What ids of one kind share: `K12` and `P-7` have digits, and `Feed rate` is made of words."""
    words = re.findall(r"[^\W\d_]{2,}", name)
    if any(map(str.isdigit, name)):
        return "word and number" if " " in name and words else "code"
    return "letter" if not words else "word" if len(words) == 1 else "words"


class _BodyRows:
    """Tells the rows that may be samples from the others."""

    def __init__(self, layout: Layout) -> None:
        self._times = [column.index for role, column in layout.roles.items() if role in TIME_ROLES]
        self._batch = layout.roles.get("batch")
        last = layout.sheet.rows[max(layout.first_row, len(layout.sheet.rows) - 10 * _MOST_ROWS) :]
        self._counts = Counter(map(self.name, last))
        # An id that is written only on its batch's first row is followed by rows without one.
        followed = (self.name(a) for a, b in pairwise(last) if not self.name(b) and self._is_timed(b))
        self._counts.update(followed)
        self._forms = {_form(name) for name, count in self._counts.items() if name and count > 1}

    def name(self, row: Row) -> str:
        return cell_text(cell_at(row, self._batch.index)) if self._batch else ""

    def _is_timed(self, row: Row) -> bool:
        return any(is_time_like(cell_at(row, at)) for at in self._times)

    def may_be_sample(self, row: Row) -> bool:
        if not (name := self.name(row)):
            return self._is_timed(row)
        return self._counts[name] > 1 or (
            self._is_timed(row) and (not self._forms or _form(name) in self._forms)
        )


def _label(row: Row) -> Cell:
    return next((cell for cell in row if not is_blank(cell)), "")


def without_footer(layout: Layout, problems: list[Problem]) -> Layout:
    """Without what follows the table after an empty row. With no empty row between, it is only doubted."""
    rows, judge = layout.sheet.rows, _BodyRows(layout)
    start = len(rows)
    while start > max(layout.first_row, len(rows) - _MOST_ROWS) and not judge.may_be_sample(rows[start - 1]):
        start -= 1
    gap = next((index for index in range(start, len(rows)) if is_blank(_label(rows[index]))), len(rows))
    if start == layout.first_row:
        return layout

    def with_numbers(indexes: range) -> list[int]:
        return [
            n
            for n in indexes
            if any(map(is_number, rows[n])) and not SUMMARY.fullmatch(cell_text(_label(rows[n])))
        ]

    for index in with_numbers(range(start, gap)):
        if name := judge.name(rows[index]):
            text = tr(
                "“{id}” has one row, and is unlike the other batch ids. Is it a batch?", id=quoted(name)
            )
            problems.append(Problem(layout.sheet.place(index), text))
    if not (below := with_numbers(range(gap, len(rows)))):
        return layout
    labels = some_of([f"“{quoted(_label(rows[index]))}”" for index in below], 5)
    text = tr("The rows under the table are not samples, and are left out: {labels}.", labels=labels)
    problems.append(Problem(layout.sheet.place(below[0]), text))
    return replace(layout, sheet=replace(layout.sheet, rows=rows[:gap], ends_mid_line=False))
