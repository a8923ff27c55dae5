"""Tables out, as CSV or xlsx. Text stays text."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TextIO

from harvest_desktop.errors import HarvestError
from harvest_desktop.files.cells import STRIDE, guarded
from harvest_desktop.files.output.replacing import replacing
from harvest_desktop.model.batch import ROLES, Batch, ChannelKey, Reading
from harvest_desktop.text import exact, tr
from harvest_desktop.watch import UNWATCHED, Watch

PLAIN_TITLES = ("batch", "hours", "protein", "impurity")
_MOST_XLSX_ROWS = 1_048_575
_LONGEST_XLSX_TEXT = 32_767

Value = str | float | Reading | datetime | None


@dataclass(frozen=True)
class Table:
    name: str
    titles: Sequence[str]
    rows: Sequence[Sequence[Value]]


def plain_table(batches: Iterable[Batch], roles: Sequence[ChannelKey] = ROLES) -> Table:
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


def _write_xlsx(tables: Sequence[Table], draft: Path, watch: Watch) -> None:
    import xlsxwriter

    if any(len(table.rows) > _MOST_XLSX_ROWS for table in tables):
        raise HarvestError(tr("There are more rows than a workbook holds. Export to CSV."))
    with draft.open("wb") as stream:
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
                    sheet.write_string(0, column, _for_a_cell(title, table, 0), bold)
                for index, row in enumerate(table.rows, 1):
                    if index % STRIDE == 0:
                        watch.report((number + index / len(table.rows)) / len(tables))
                    for column, value in enumerate(row):
                        if (exact_number := _as_number(value)) is not None:
                            sheet.write_number(index, column, exact_number)
                        elif text := _text(value):
                            sheet.write_string(index, column, _for_a_cell(text, table, index))
        finally:
            try:
                book.close()
            except xlsxwriter.exceptions.FileCreateError as error:
                raise error.args[0] from None


def _for_a_cell(text: str, table: Table, index: int) -> str:
    """Excel counts a letter beyond the basic plane as two."""
    if len(text.encode("utf-16-le", "replace")) > 2 * _LONGEST_XLSX_TEXT:
        raise HarvestError(
            tr(
                "Row {row} of “{table}” has a text of more than {most} characters, which a workbook would "
                "cut short. Export to CSV.",
                row=index + 1,
                table=table.name,
                most=_LONGEST_XLSX_TEXT,
            )
        )
    return text


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, and some need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return exact(self)


def _as_number(value: Value) -> float | None:
    if isinstance(value, Reading) and not value.bound:
        value = value.value
    return _Exact(value) if isinstance(value, float | int) else None
