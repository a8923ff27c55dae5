"""Excel's xlsx (ECMA-376), in one pass that takes each cell's value together with its look."""

import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harvest_desktop.files.cells import (
    DAY_ZERO,
    MOST_COLUMNS,
    Blank,
    Cell,
    PastLimit,
    Row,
    Sheet,
    Source,
    area_of,
    column_index,
    column_letters,
    some_of,
    too_many_columns,
    too_many_rows,
    within_length,
)
from harvest_desktop.files.loading.archive import Archive, child, local
from harvest_desktop.files.loading.formats import (
    NumberLook,
    TextRun,
    changes_meaning,
    struck_out,
    text_of_runs,
)
from harvest_desktop.files.loading.sheets import SheetBuilder, never_calculated, require_few_sheets
from harvest_desktop.files.loading.xlsx_styles import TRUE, CellStyle, XlsxStyles, is_struck
from harvest_desktop.text import tr

WORKBOOK = "xl/workbook.xml"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_ZERO = re.compile(r"-?0+(\.0*)?")
_PLAIN = CellStyle()
_ROWS_OF_A_SHEET = 1 << 20


class _Mixed(NamedTuple):
    """Text in several fonts. A run without a font of its own has the cell's."""

    plain: str
    in_struck_cell: str


def _unescaped(text: str | None) -> str:
    text = within_length(text or "")
    if "_x" not in text:
        return text
    # A character beyond the first 65,536 is escaped as the two halves that UTF-16 has for it.
    halves = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return halves.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _runs(item: Element, cell_is_struck: bool) -> Iterator[TextRun]:
    for part in item:
        if local(part.tag) == "t":
            yield TextRun(_unescaped(part.text), cell_is_struck)
        elif local(part.tag) == "r" and (text := child(part, "t")) is not None:
            font = child(part, "rPr")
            height = None if font is None else child(font, "vertAlign")
            raised = height is not None and height.get("val") == "superscript"
            yield TextRun(_unescaped(text.text), cell_is_struck if font is None else is_struck(font), raised)


def _string(item: Element) -> str | _Mixed:
    if len(item) == 1 and local(item[0].tag) == "t":
        return _unescaped(item[0].text)
    return _Mixed(within_length(text_of_runs(_runs(item, False))), text_of_runs(_runs(item, True)))


def _links(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The parts that one refers to, by id, each with its kind. An empty name is the package itself."""
    folder, name = posixpath.split(part)
    links = {}
    for link in archive.elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship"):
        target = link.attrib["Target"].replace("\\", "/")
        path = posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")
        # Some programs leave out the slash before a path from the root.
        path = target if path.casefold() not in archive.members else path
        links[link.attrib["Id"]] = link.get("Type", "worksheet").rpartition("/")[2], path
    return links


def workbook_part(archive: Archive) -> str:
    """The path of the part that lists the sheets; empty if this is no xlsx file."""
    named = dict(_links(archive, "").values()).get("officeDocument", "")
    return next((path for path in (named, WORKBOOK) if path and path.casefold() in archive.members), "")


def _iso_date(stored: str, look: NumberLook) -> Cell:
    bare = stored.removesuffix("Z")
    if "-" not in bare:
        return time.fromisoformat(bare)
    moment = datetime.fromisoformat(bare)
    # A duration is written as that long after the first day.
    if moment.year <= 1900 and changes_meaning(look):
        return look((moment.replace(tzinfo=None) - DAY_ZERO) / timedelta(days=1))
    return moment


class _FormulaResults:
    """The stored results of one column's formulas."""

    def __init__(self) -> None:
        self.zero_rows: list[int] = []
        self.others = 0
        # Excel writes 0. It is libraries that write 0.0.
        self.has_padded_zero = False

    def add(self, index: int, stored: str) -> None:
        if _ZERO.fullmatch(stored):
            self.zero_rows.append(index)
            self.has_padded_zero |= stored != "0"
        else:
            self.others += 1


class _XlsxReader:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._builder = archive, SheetBuilder(archive.name)
        part = workbook_part(archive)
        self._links = _links(archive, part)
        self._listed: list[dict[str, str]] = []
        self._calculation: dict[str, str] | None = None
        for element in archive.elements(part, "sheet", "workbookPr", "calcPr"):
            if local(element.tag) == "sheet":
                self._listed.append({local(key): value for key, value in element.items()})
                require_few_sheets(len(self._listed))
            elif local(element.tag) == "calcPr":
                self._calculation = dict(element.attrib)
            elif element.get("date1904") in TRUE:
                self._builder.from_1904 = True
        paths = dict(self._links.values())
        self._styles = XlsxStyles(archive, paths.get("styles", "xl/styles.xml"), self._builder.from_1904)
        self._bare_is_plain = (self._styles.of_cells.get("0") or _PLAIN) == _PLAIN
        strings = archive.elements(paths.get("sharedStrings", "xl/sharedStrings.xml"), "si")
        self._strings = [_string(item) for item in strings]
        self._results: dict[int, _FormulaResults] = defaultdict(_FormulaResults)

    def source(self) -> Source:
        sheets = []
        for about in self._listed:
            is_hidden = about.get("state", "visible") != "visible"
            kind, path = self._links.get(about.get("id", ""), ("worksheet", ""))
            if kind == "worksheet" and path.casefold() in self._archive.members:
                sheets.append(self._sheet(_unescaped(about["name"]), path, is_hidden))
            elif kind == "worksheet" and about.get("id") and not is_hidden:
                # An old macro module is listed as a sheet, and has no part. Any other has been lost.
                raise ValueError(path)
        if not self._listed:
            raise ValueError("no sheet")
        return Source(self._archive.name, tuple(sheets), tuple(self._builder.warnings))

    def _sheet(self, name: str, path: str, hidden: bool) -> Sheet:
        builder, index = self._builder, -1
        builder.start(name)
        self._results.clear()
        for element in self._archive.elements(path, "row", "col", "mergeCell", "conditionalFormatting"):
            tag = local(element.tag)
            is_hidden = element.get("hidden") in TRUE or element.get("ht", element.get("width")) == "0"
            if tag == "row":
                index = int(element.get("r", index + 2)) - 1
                if index >= _ROWS_OF_A_SHEET:
                    raise PastLimit(too_many_rows())
                builder.put(index, self._row(element, index), hidden=is_hidden)
            elif tag == "mergeCell":
                builder.merge(area_of(element.attrib["ref"]))
            elif tag == "conditionalFormatting":
                builder.rules += self._styles.rules(element)
            elif is_hidden:
                last = min(int(element.attrib["max"]), MOST_COLUMNS)
                builder.hidden_columns.update(range(max(0, int(element.attrib["min"]) - 1), last))
        self._check_formulas()
        return builder.finish(hidden=hidden)

    def _check_formulas(self) -> None:
        """A program that cannot calculate stores 0 or a template's old result, and may ask Excel to do it."""
        settings, stale = self._calculation or {}, []
        is_due = settings.get("fullCalcOnLoad") in TRUE or settings.get("calcCompleted", "1") not in TRUE
        is_by_hand = settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in TRUE
        for column, results in sorted(self._results.items()):
            is_doubtful = is_due or self._calculation is None or results.has_padded_zero
            if is_doubtful and len(results.zero_rows) > results.others:
                for index in results.zero_rows:
                    self._builder.rows[index][column] = never_calculated()
            if results.others:
                stale.append(column_letters(column))
        if stale and is_due:
            text = tr(
                "The workbook asks for its formulas to be calculated again, so the results in column "
                "{columns} may be out of date. Open it in a spreadsheet and save it.",
                columns=some_of(stale),
            )
            self._builder.warn(text)
        elif stale and is_by_hand:
            self._builder.warn(tr("Its formulas are calculated only on request, so they may be out of date."))

    def _row(self, element: Element, index: int) -> Row:
        if len(element) > MOST_COLUMNS + 1:
            raise PastLimit(too_many_columns())
        row: Row = []
        column = -1
        for cell in element:
            reference = cell.get("r")
            column = column_index(reference.rstrip("0123456789")) if reference else column + 1
            if not (parts := len(cell)) or cell.tag[-1] != "c":
                continue
            try:
                # Most cells hold a number, with nothing but their place beside it.
                is_bare = parts == 1 and cell.keys() == ["r"] and cell[0].tag == "v" and self._bare_is_plain
                value: Cell = float(cell[0].text or "") if is_bare else self._cell(cell, index, column)
            except ValueError:
                value = self._cell(cell, index, column)
            if column == len(row):
                row.append(value)
            else:
                row += [""] * (column + 1 - len(row))
                row[column] = value
        return row

    def _cell(self, cell: Element, index: int, column: int) -> Cell:
        kind, style = cell.get("t", "n"), self._styles.of_cells.get(cell.get("s", "0")) or _PLAIN
        if len(cell) == 1 and cell[0].tag == "v" and (text := cell[0].text):
            value = self._value(kind, text, style.look)
        else:
            value = self._compound(cell, kind, style.look, index, column)
        if isinstance(value, _Mixed):
            value = value.in_struck_cell if style.struck else value.plain
        elif style.struck and not isinstance(value, Blank):
            return struck_out(value)
        return style.text_look(value) if style.text_look and type(value) is str and kind != "e" else value

    def _compound(self, cell: Element, kind: str, look: NumberLook, index: int, column: int) -> Cell | _Mixed:
        """A cell with a formula, or with its text inside it."""
        stored: str | None = None
        is_formula = False
        for part in cell:
            tag = local(part.tag)
            if tag == "is":
                return _string(part)
            if tag == "v":
                stored = part.text or ""
            is_formula |= tag == "f"
        if is_formula and (stored is None or (kind == "n" and not stored)):
            return never_calculated()
        if is_formula and stored:
            self._results[column].add(index, stored)
        return self._value(kind, stored, look) if stored else ""

    def _value(self, kind: str, stored: str, look: NumberLook) -> Cell | _Mixed:
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return stored in TRUE
        try:
            if kind == "n":
                return look(float(stored))
            if kind == "d":
                return _iso_date(stored, look)
        except ValueError:
            pass
        return _unescaped(stored)


def load_xlsx(archive: Archive) -> Source:
    return _XlsxReader(archive).source()
