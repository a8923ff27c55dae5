"""Collecting a workbook's rows, whatever its format. What is empty takes no room."""

from harvest_desktop.files.cells import (
    MOST_CELLS,
    MOST_ROWS,
    Blank,
    Row,
    Sheet,
    column_letters,
    too_many_rows,
)
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr


def never_calculated() -> str:
    return tr("a formula that was never calculated")


class SheetBuilder:
    """Builds one sheet after another. Rows are never changed once `finish` has handed them out."""

    def __init__(self, file: str) -> None:
        self._file, self._cells = file, 0
        self.from_1904 = False
        self.start("")

    def start(self, name: str) -> None:
        self.name, self._width = name, 0
        self.rows: list[Row] = []
        self.hidden_rows: set[int] = set()
        self.hidden_columns: set[int] = set()
        # Top, bottom, left and right, with the ends excluded.
        self.merged: list[tuple[int, int, int, int]] = []

    def require_room(self, height: int, width: int) -> None:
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
        self.rows[index : index + repeats] = [row] * repeats
        if hidden:
            self.hidden_rows.update(range(index, index + repeats))

    def _cover(self, top: int, bottom: int, left: int, right: int) -> None:
        if top >= len(self.rows) or left >= len(self.rows[top]):
            return
        value, right = self.rows[top][left], min(right, self._width)
        below, beside = Blank(value, "below"), Blank(value, "beside")
        for index in range(top, min(bottom, len(self.rows))):
            if row := self.rows[index]:
                first = value if index == top or isinstance(value, Blank) else below
                padding = [""] * (left - len(row))
                self.rows[index] = [
                    *row[:left],
                    *padding,
                    first,
                    *[beside] * (right - left - 1),
                    *row[right:],
                ]

    def finish(self, *, hidden: bool) -> Sheet:
        for area in self.merged:
            self._cover(*area)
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
