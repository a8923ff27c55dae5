"""A historian's file. Text is read piece by piece, and a file that grows is read on from where it ended."""

import codecs
import csv
import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import BinaryIO

from harvest_desktop.errors import InputError
from harvest_desktop.files.analyzers.instruments import read_export
from harvest_desktop.files.cells import (
    MOST_BYTES,
    STRIDE,
    Row,
    Sheet,
    Source,
    cell_at,
    cell_text,
    without_collecting,
)
from harvest_desktop.files.historian.layout import HistorianLayout, historian_layout
from harvest_desktop.files.historian.rows import HistorianRows, TagReadings
from harvest_desktop.files.loading.delimited import codec_of, csv_rows
from harvest_desktop.files.loading.sources import (
    WORKBOOK_MARKS,
    file_name,
    load_bytes,
    load_file,
    load_text,
    opened,
)
from harvest_desktop.files.options import Place, Problem, ReadOptions, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_START_BYTES, _PIECE_BYTES = 1 << 16, 1 << 16
_LONGEST_LINE = 1 << 20
# So many bytes, at the start and before the place reached, show whether a file is still the same one.
_COMPARED_BYTES = 1024
# Readings that follow each other this soon are not drawn by hand.
_DENSE_SECONDS = 1800


def _first_lines(path: Path, start: bytes, encoding: str | None) -> Source:
    text = _decoder(start, encoding, path).decode(start)
    lines = (text[: max(text.rfind("\n"), text.rfind("\r")) + 1] or text).split("\n")
    return load_text(file_name(path), "\n".join("" if line.count('"') % 2 else line for line in lines))


def start_of(path: Path, encoding: str | None = None, watch: Watch = UNWATCHED) -> Source:
    """A workbook whole, or the first lines of a text file."""
    with opened(path) as stream:
        start = stream.read(_START_BYTES)
    is_workbook = start.startswith(WORKBOOK_MARKS)
    return load_file(path, encoding, watch) if is_workbook else _first_lines(path, start, encoding)


def load_unless(
    is_historians: Callable[[Source], bool], path: Path, encoding: str | None = None, watch: Watch = UNWATCHED
) -> Source | None:
    """The whole file. None if it is a historian's, which for a text file is told from its first lines."""
    with opened(path) as stream:
        start = stream.read(_START_BYTES)
        is_workbook = start.startswith(WORKBOOK_MARKS)
        with suppress(InputError):
            if not is_workbook and is_historians(_first_lines(path, start, encoding)):
                return None
        content = start + stream.read(MOST_BYTES)
    source = load_bytes(file_name(path), content, encoding, watch)
    return None if is_workbook and is_historians(source) else source


def _decoder(start: bytes, encoding: str | None, path: Path) -> codecs.IncrementalDecoder:
    try:
        return codecs.getincrementaldecoder(codec_of(start, encoding))(errors="replace")
    except LookupError:
        raise refusal(
            Place(file_name(path)), tr("“{name}” is not a known encoding.", name=encoding)
        ) from None


def historian_tables(source: Source, options: ReadOptions) -> list[tuple[Sheet, HistorianLayout]]:
    """The sheets that have a historian's layout."""
    sheets = [sheet for sheet in source.sheets if sheet.rows and not sheet.hidden]
    found = [
        (sheet, layout) for sheet in sheets if (layout := historian_layout(sheet, options, len(sheets) > 1))
    ]
    try:
        return [] if any(read_export(sheet, options, UNWATCHED) for sheet, _ in found) else found
    except InputError:
        return []


def first_tags(sheet: Sheet, layout: HistorianLayout) -> dict[str, str]:
    """The tags in the first rows, each with the name that the file gives it."""
    found: dict[str, str] = {}
    for row in sheet.rows[
        layout.first_row : layout.first_row + (STRIDE if layout.tag or layout.reactor else 1)
    ]:
        reactor = cell_text(cell_at(row, layout.reactor.index)) if layout.reactor else ""
        names = [cell_text(cell_at(row, layout.tag.index))] if layout.tag else [v.name for v in layout.values]
        found |= {layout.tag_name(name, reactor): name for name in names if name}
    return found


def is_dense(sheet: Sheet, layout: HistorianLayout) -> bool:
    """Whether the first readings come as often as a probe's. A single time does not speak against that."""
    gaps: list[int] = []
    # The gaps within a day are the same whatever the open questions' answers.
    options = ReadOptions(date_order="day", decimal="point", good_code="0")
    rows = sheet.rows[layout.first_row : layout.first_row + STRIDE]
    with suppress(InputError):
        for series in HistorianRows(sheet, layout, options).read(rows, layout.first_row):
            gaps += [abs(after - before) for before, after in pairwise(series.seconds) if after != before]
    return median(gaps) <= _DENSE_SECONDS if gaps else layout.tag is not None


def _kind(layouts: list[HistorianLayout]) -> str:
    """The same for the files of one historian, whichever tags they hold."""
    shapes = {
        (bool(each.tag), *(c.title for c in (*v.clock, v.quality) if c))
        for each in layouts
        for v in each.values[:1]
    }
    return hashlib.sha256(ascii(sorted(shapes)).encode()).hexdigest()[:16]


class ProbeFile:
    """One file's readings. After an error or a question, a new one must be made to read the file again."""

    def __init__(self, path: Path, source: Source, options: ReadOptions) -> None:
        """`source` is from `start_of`."""
        self.path, self.name, self._options = path, source.name, options
        self._tables = historian_tables(source, options)
        if not self._tables:
            text = tr("It is not a historian's table of tags, clock times and values.")
            raise refusal(Place(source.name), text)
        self.kind = _kind([layout for _, layout in self._tables])
        self.restart(options)

    def restart(self, options: ReadOptions) -> None:
        self._options = options
        self._readers = [HistorianRows(sheet, layout, options) for sheet, layout in self._tables]
        self._offset = self._lines = 0
        self._seen, self._rest = b"", ""
        self._text: codecs.IncrementalDecoder | None = None

    def problems(self) -> list[Problem]:
        return [problem for reader in self._readers for problem in reader.problems()]

    @property
    def _is_text(self) -> bool:
        return bool(self._tables[0][0].separator)

    def _landmarks(self, stream: BinaryIO) -> bytes:
        size = min(self._offset, _COMPARED_BYTES)
        stream.seek(0)
        start = stream.read(size)
        stream.seek(self._offset - size)
        return start + stream.read(size)

    def has_only_grown(self) -> bool:
        """Whether what has been read is still the start of the file. A workbook is always written anew."""
        with opened(self.path) as stream:
            return self._is_text and self._landmarks(stream) == self._seen

    def pieces(self, watch: Watch = UNWATCHED, *, is_complete: bool = False) -> Iterator[list[TagReadings]]:
        """The readings that have not been handed out yet. May ask.

        A last line without its line end may be half written, so it waits unless the file `is_complete`.
        """
        if not self._is_text:
            yield from self._workbook_pieces(watch)
            return
        with opened(self.path) as stream:
            size = stream.seek(0, 2)
            while self._offset < size:
                watch.report(self._offset / size)
                stream.seek(self._offset)
                if not (piece := stream.read(_PIECE_BYTES)):
                    break
                self._text = self._text or _decoder(piece, self._options.encoding, self.path)
                self._offset += len(piece)
                self._seen = self._landmarks(stream)
                yield self._read_text(self._text.decode(piece))
        if is_complete and self._rest:
            yield self._read_text("\n")

    def _workbook_pieces(self, watch: Watch) -> Iterator[list[TagReadings]]:
        for (sheet, layout), reader in zip(self._tables, self._readers, strict=True):
            for first in range(layout.first_row, len(sheet.rows), STRIDE):
                watch.report(first / len(sheet.rows))
                rows = enumerate(sheet.rows[first : first + STRIDE], first)
                yield reader.read([[] if index in sheet.hidden_rows else row for index, row in rows], first)
        # Only the layouts are needed from here on.
        self._tables = [(Sheet(sheet.file, sheet.name, []), layout) for sheet, layout in self._tables]

    @without_collecting()
    def _read_text(self, text: str) -> list[TagReadings]:
        (sheet, layout), reader = self._tables[0], self._readers[0]
        text = self._rest + text.replace("\x00", "")
        *lines, self._rest = text.split(
            "\n" if "\n" in text or self._lines == 0 == text.count("\r") else "\r"
        )
        if len(self._rest) > _LONGEST_LINE:
            raise refusal(
                sheet.place(self._lines), tr("A line has more than 1 MB, the most that can be read.")
            )
        first, self._lines = self._lines, self._lines + len(lines)
        skipped = max(0, layout.first_row - first)
        first, lines = first + skipped, lines[skipped:]
        for number, line in enumerate(lines if '"' in text else ()):
            if line.count('"') % 2:
                reader.leave_out(first + number, tr("A quotation mark is opened and never closed."))
                lines[number] = ""
        try:
            rows: list[Row] = list(csv_rows(iter(lines), sheet.separator))
        except csv.Error:
            raise refusal(sheet.place(first), tr("From about here on, it is not a table.")) from None
        return reader.read(rows, first)
