"""Collecting a workbook's rows, whatever its format. What is empty takes no room."""

from itertools import zip_longest

from harvest_desktop.files.cells import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_SHEETS,
    Area,
    Blank,
    PastLimit,
    Row,
    Sheet,
    column_letters,
    too_many_columns,
    too_many_rows,
)
from harvest_desktop.files.loading.conditional import Rule, apply_rules
from harvest_desktop.files.options import Place, Problem, refusal
from harvest_desktop.text import tr

MOST_MERGES, MOST_MERGED_CELLS = 50_000, 1_000_000
_MOST_RULES_NAMED = 5


def never_calculated() -> str:
    return tr("a formula that was never calculated")


def require_few_sheets(count: int) -> None:
    if count > MOST_SHEETS:
        raise PastLimit(
            tr("It has more than {count:,} sheets, the most that can be read.", count=MOST_SHEETS)
        )


def _too_many_merges() -> PastLimit:
    text = tr(
        "It has more than {ranges:,} merged ranges or {cells:,} merged cells, the most that can be read.",
        ranges=MOST_MERGES,
        cells=MOST_MERGED_CELLS,
    )
    return PastLimit(text)


class SheetBuilder:
    """Builds one sheet after another. Rows are never changed once `finish` has handed them out."""

    def __init__(self, file: str) -> None:
        self._file, self._cells = file, 0
        self._sheets = self._merges = self._merged_cells = 0
        self.from_1904 = False
        self.warnings: list[Problem] = []
        self.start("")

    def start(self, name: str) -> None:
        self.name, self._width = name, 0
        self.rows: list[Row] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        self.merged: list[Area] = []
        self.rules: list[Rule] = []

    def warn(self, text: str) -> None:
        self.warnings.append(Problem(Place(self._file, self.name), text))

    def merge(self, area: Area) -> None:
        self.merged.append(area)
        self._merges += 1
        if self._merges > MOST_MERGES:
            raise _too_many_merges()

    def require_room(self, height: int, width: int) -> None:
        if width > MOST_COLUMNS:
            raise PastLimit(too_many_columns())
        reach = max(height, len(self.rows)) * max(width, self._width)
        if height > MOST_ROWS or self._cells + reach > MOST_CELLS:
            far = tr("Its cells reach as far as {cell}.", cell=f"{column_letters(width - 1)}{height}")
            raise refusal(Place(self._file, self.name), f"{too_many_rows()} {far}")

    def put(self, index: int, row: Row, repeats: int = 1, *, hidden: bool = False) -> None:
        while row and type(row[-1]) is str and not row[-1]:
            row.pop()
        if not row:
            return
        if index < 0 or repeats < 1:
            raise ValueError(index)
        self.require_room(index + repeats, len(row))
        self._width = max(self._width, len(row))
        if index > len(self.rows):
            self.rows += [[]] * (index - len(self.rows))
        elif index < len(self.rows):
            # Some programs write a row in several pieces.
            row = [old if new == "" else new for old, new in zip_longest(self.rows[index], row, fillvalue="")]
        self.rows[index : index + repeats] = [row] * repeats
        if hidden:
            self.hidden_rows.update(range(index, index + repeats))

    def _cover_merged(self) -> None:
        rows = self.rows
        areas = [
            (top, min(bottom, len(rows)), left, min(right, self._width))
            for top, bottom, left, right in self.merged
            if top < min(bottom, len(rows)) and left < min(right, len(rows[top]))
        ]
        self._merged_cells += sum((bottom - top) * (right - left) for top, bottom, left, right in areas)
        if self._merged_cells > MOST_MERGED_CELLS:
            raise _too_many_merges()
        # Rows that a file gives once and repeats are one list.
        for index in {index for top, bottom, _, _ in areas for index in range(top, bottom) if rows[index]}:
            rows[index] = list(rows[index])
        for top, bottom, left, right in areas:
            value = rows[top][left]
            below, beside = Blank(value, "below"), Blank(value, "beside")
            for index in range(top, bottom):
                if row := rows[index]:
                    first = value if index == top or isinstance(value, Blank) else below
                    row += [""] * (left - len(row))
                    row[left:right] = [first, *[beside] * (right - left - 1)]

    def _follow_rules(self) -> None:
        for rule in apply_rules(self.rows, self._width, self.rules)[:_MOST_RULES_NAMED]:
            top, _, left, _ = rule.areas[0]
            text = tr(
                "A conditional format from cell {cell} on may strike out values or show them differently. "
                "It is not followed: check those values.",
                cell=f"{column_letters(left)}{top + 1}",
            )
            self.warn(text)

    def finish(self, *, hidden: bool) -> Sheet:
        self._sheets += 1
        require_few_sheets(self._sheets)
        self._follow_rules()
        self._cover_merged()
        self._cells += len(self.rows) * self._width
        return Sheet(
            self._file,
            self.name,
            self.rows,
            hidden=hidden,
            hidden_rows=frozenset(self.hidden_rows),
            hidden_columns=frozenset(self.hidden_columns),
            from_1904=self.from_1904,
        )
