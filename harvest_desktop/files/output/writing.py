"""Tables out, as CSV or xlsx. Text stays text, and a file appears whole or not at all."""

import csv
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TextIO

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.cells import STRIDE, guarded
from harvest_desktop.model.batch import ROLES, Batch, Reading, Role
from harvest_desktop.text import exact, tr
from harvest_desktop.watch import UNWATCHED, Watch

PLAIN_TITLES = ("batch", "hours", "protein", "impurity")
_MOST_XLSX_ROWS = 1_048_575

Value = str | float | Reading | datetime | None


@dataclass(frozen=True)
class Table:
    name: str
    titles: Sequence[str]
    rows: Sequence[Sequence[Value]]


def plain_table(batches: Iterable[Batch], roles: Sequence[Role] = ROLES) -> Table:
    rows = [(batch.id, s.hours, *map(s.reading, roles)) for batch in batches for s in batch.samples]
    return Table("samples", ("batch", "hours", *roles), rows)


def _text(value: Value) -> str:
    if isinstance(value, float | int):
        return exact(value)
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else str(value)


def write_csv(table: Table, stream: TextIO, watch: Watch = UNWATCHED) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(guarded, table.titles))
    for index, row in enumerate(table.rows):
        if index % STRIDE == 0:
            watch.report(index / len(table.rows))
        # A bare carriage return would end the row: the writer quotes only its own line ending.
        writer.writerow([guarded(v).replace("\r", "\n") if isinstance(v, str) else _text(v) for v in row])


def save(tables: Sequence[Table], path: Path, watch: Watch = UNWATCHED) -> None:
    """An xlsx workbook with a sheet for each table if the name ends so; otherwise one table as CSV."""
    suffix = path.suffix.casefold()
    if suffix in (".xls", ".ods", ".sqlite3"):
        raise HarvestError(tr("{file}: The name must end in .csv or .xlsx.", file=path.name))
    if suffix != ".xlsx" and len(tables) > 1:
        raise HarvestError(
            tr("{file}: A CSV file holds one table. Choose one, or save as xlsx.", file=path.name)
        )
    with replacing(path) as draft:
        if suffix == ".xlsx":
            _write_xlsx(tables, draft, watch)
        else:
            # Without the byte-order mark, Excel reads UTF-8 as the computer's code page.
            with draft.open("w", encoding="utf-8-sig", newline="") as stream:
                write_csv(tables[0], stream, watch)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    draft = path.parent / f".{os.getpid()}.{path.name[:100]}.part"
    try:
        draft.touch()
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        message = tr("{file} cannot be written: {cause}.", file=path, cause=error.strerror)
        if isinstance(error, PermissionError) and path.exists():
            message += " " + tr("Is it open in another program?")
        raise HarvestError(message) from None


def _write_xlsx(tables: Sequence[Table], path: Path, watch: Watch) -> None:
    import xlsxwriter

    if any(len(table.rows) > _MOST_XLSX_ROWS for table in tables):
        raise HarvestError(tr("There are more rows than a workbook holds. Export to CSV."))
    with path.open("wb") as stream:
        book = xlsxwriter.Workbook(stream, {"constant_memory": True})
        try:
            bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
            for number, table in enumerate(tables):
                sheet = book.add_worksheet(table.name)
                sheet.freeze_panes(1, 0)
                for column, title in enumerate(table.titles):
                    longest = max([len(title), *(len(_text(row[column])) for row in table.rows[:200])])
                    # Batch ids are text, so that 007 typed into the sheet later stays 007.
                    sheet.set_column(
                        column, column, min(50, max(12, longest + 2)), as_text if column == 0 else None
                    )
                    sheet.write_string(0, column, title, bold)
                for index, row in enumerate(table.rows, 1):
                    if index % STRIDE == 0:
                        watch.report((number + index / len(table.rows)) / len(tables))
                    for column, value in enumerate(row):
                        if (exact_number := _as_number(value)) is not None:
                            sheet.write_number(index, column, exact_number)
                        elif text := _text(value):
                            sheet.write_string(index, column, text)
        finally:
            try:
                book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return exact(self)


def _as_number(value: Value) -> float | None:
    if isinstance(value, Reading) and not value.bound:
        value = value.value
    return _Exact(value) if isinstance(value, float | int) else None
