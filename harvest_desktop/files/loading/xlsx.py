"""Excel's xlsx (ECMA-376), in one pass that takes each cell's value together with its look."""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime, time
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harvest_desktop.files.cells import Blank, Cell, Row, Sheet, Source
from harvest_desktop.files.loading.archive import Archive, child, local
from harvest_desktop.files.loading.formats import (
    BUILT_IN_FORMATS,
    NumberLook,
    TextRun,
    number_look,
    struck_out,
    text_of_runs,
)
from harvest_desktop.files.loading.sheets import SheetBuilder, never_calculated
from harvest_desktop.files.options import Place, Problem
from harvest_desktop.text import tr

WORKBOOK = "xl/workbook.xml"
_TRUE = ("1", "true")
_ESCAPE = re.compile("_x(00[0-9A-Fa-f]{2})_")
_MOST_COLUMNS = 16384


class _CellStyle(NamedTuple):
    look: NumberLook = float
    struck: bool = False


_PLAIN = _CellStyle()


class _Mixed(NamedTuple):
    """Text in several fonts. A run without a font of its own has the cell's."""

    plain: str
    in_struck_cell: str


def _is_struck(font: Element) -> bool:
    strike = child(font, "strike")
    return strike is not None and strike.get("val", "1") in _TRUE


def _unescaped(text: str | None) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if text and "_x" in text else text or ""


def _runs(item: Element, cell_is_struck: bool) -> Iterator[TextRun]:
    for part in item:
        if local(part.tag) == "t":
            yield TextRun(_unescaped(part.text), cell_is_struck)
        elif local(part.tag) == "r" and (text := child(part, "t")) is not None:
            font = child(part, "rPr")
            height = None if font is None else child(font, "vertAlign")
            raised = height is not None and height.get("val") == "superscript"
            yield TextRun(_unescaped(text.text), cell_is_struck if font is None else _is_struck(font), raised)


def _string(item: Element) -> str | _Mixed:
    if len(item) == 1 and local(item[0].tag) == "t":
        return _unescaped(item[0].text)
    return _Mixed(text_of_runs(_runs(item, False)), text_of_runs(_runs(item, True)))


@lru_cache(maxsize=1024)
def _column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    if not (letters.isalpha() and 0 < index <= _MOST_COLUMNS):
        raise ValueError(letters)
    return index - 1


def _area(reference: str) -> tuple[int, int, int, int]:
    corners = re.findall(r"([A-Za-z]+)\$?(\d+)", reference)
    (left, top), (right, bottom) = corners[0], corners[-1]
    return int(top) - 1, int(bottom), _column_index(left), _column_index(right) + 1


def _styles(archive: Archive, path: str, from_1904: bool) -> dict[str, _CellStyle]:
    codes, struck, used = dict(BUILT_IN_FORMATS), set(), []
    for section in archive.elements(path, "numFmts", "fonts", "cellXfs"):
        if local(section.tag) == "numFmts":
            codes |= {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in section}
        elif local(section.tag) == "fonts":
            struck = {number for number, font in enumerate(section) if _is_struck(font)}
        else:
            used = [(int(each.get("numFmtId", 0)), int(each.get("fontId", 0))) for each in section]
    return {
        str(number): _CellStyle(number_look(codes.get(code, ""), from_1904), font in struck)
        for number, (code, font) in enumerate(used)
    }


class _XlsxReader:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._builder = archive, SheetBuilder(archive.name)
        self._links: dict[str, tuple[str, str]] = {}
        for link in archive.elements("xl/_rels/workbook.xml.rels", "Relationship"):
            target = link.attrib["Target"].removeprefix("/").removeprefix("xl/")
            kind = link.get("Type", "worksheet").rpartition("/")[2]
            self._links[link.attrib["Id"]] = kind, posixpath.normpath(f"xl/{target}")
        self._listed, self._settings = [], {}
        for element in archive.elements(WORKBOOK, "sheet", "workbookPr", "calcPr"):
            if local(element.tag) == "sheet":
                self._listed.append({local(key): value for key, value in element.items()})
            else:
                self._settings.update(element.attrib)
        paths = dict(self._links.values())
        from_1904 = self._builder.from_1904 = self._settings.get("date1904") in _TRUE
        self._styles = _styles(archive, paths.get("styles", "xl/styles.xml"), from_1904)
        strings = archive.elements(paths.get("sharedStrings", "xl/sharedStrings.xml"), "si")
        self._strings = [_string(item) for item in strings]
        self._zero_results: list[tuple[int, int]] = []
        self._has_other_results = False

    def source(self) -> Source:
        sheets, problems = [], []
        is_by_hand = self._settings.get("calcMode") == "manual"
        for about in self._listed:
            kind, path = self._links[about["id"]]
            if kind != "worksheet":
                continue
            if path.casefold() not in self._archive.members:
                raise ValueError(path)
            sheets.append(self._sheet(about["name"], path, about.get("state", "visible") != "visible"))
            if self._has_other_results and is_by_hand and self._settings.get("calcOnSave", "1") not in _TRUE:
                text = tr("Its formulas are calculated only on request, so they may be out of date.")
                problems.append(Problem(Place(self._archive.name, about["name"]), text))
        return Source(self._archive.name, tuple(sheets), tuple(problems))

    def _sheet(self, name: str, path: str, hidden: bool) -> Sheet:
        builder, index = self._builder, -1
        builder.start(name)
        self._zero_results, self._has_other_results = [], False
        for element in self._archive.elements(path, "row", "col", "mergeCell"):
            tag = local(element.tag)
            is_hidden = element.get("hidden") in _TRUE or element.get("ht", element.get("width")) == "0"
            if tag == "row":
                index = int(element.get("r", index + 2)) - 1
                builder.put(index, self._row(element, index), hidden=is_hidden)
            elif tag == "mergeCell":
                builder.merged.append(_area(element.attrib["ref"]))
            elif is_hidden:
                last = min(int(element.attrib["max"]), _MOST_COLUMNS)
                builder.hidden_columns.update(range(max(0, int(element.attrib["min"]) - 1), last))
        # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
        if self._settings.get("fullCalcOnLoad") in _TRUE and not self._has_other_results:
            for index, column in self._zero_results:
                builder.rows[index][column] = never_calculated()
        return builder.finish(hidden=hidden)

    def _row(self, element: Element, index: int) -> Row:
        row: Row = []
        column = -1
        for cell in element:
            reference = cell.get("r")
            column = _column_index(reference.rstrip("0123456789")) if reference else column + 1
            if len(cell) and cell.tag[-1] == "c":
                value = self._cell(cell, index, column)
                if column == len(row):
                    row.append(value)
                else:
                    row += [""] * (column + 1 - len(row))
                    row[column] = value
        return row

    def _cell(self, cell: Element, index: int, column: int) -> Cell:
        kind, style = cell.get("t", "n"), self._styles.get(cell.get("s", "0")) or _PLAIN
        if len(cell) == 1 and cell[0].tag == "v" and not style.struck and (text := cell[0].text):
            simple = self._value(kind, text, style.look)
            return simple.plain if isinstance(simple, _Mixed) else simple
        stored: str | None = None
        value: Cell | _Mixed = ""
        is_formula = False
        for part in cell:
            tag = local(part.tag)
            if tag == "v":
                stored = part.text or ""
            elif tag == "is":
                value, kind = _string(part), "inline"
            elif tag == "f":
                is_formula = True
        if is_formula and (stored is None or (kind == "n" and not stored)) and kind != "inline":
            value = never_calculated()
        elif stored and kind != "inline":
            value = self._value(kind, stored, style.look)
            if is_formula and stored == "0":
                self._zero_results.append((index, column))
            elif is_formula:
                self._has_other_results = True
        if isinstance(value, _Mixed):
            return value.in_struck_cell if style.struck else value.plain
        return struck_out(value) if style.struck and not isinstance(value, Blank) else value

    def _value(self, kind: str, stored: str, look: NumberLook) -> Cell | _Mixed:
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return stored in _TRUE
        try:
            if kind == "n":
                return look(float(stored))
            if kind == "d":
                bare = stored.removesuffix("Z")
                return datetime.fromisoformat(bare) if "-" in bare else time.fromisoformat(bare)
        except ValueError:
            pass
        return _unescaped(stored)


def load_xlsx(archive: Archive) -> Source:
    return _XlsxReader(archive).source()
