"""A pass over a workbook before it is loaded: how large it would be, and how its cells look.

Calamine allocates the whole rectangle around a sheet's cells and ends the process if it cannot, so a tiny
file with one far-away cell must be refused first. It also drops number formats and error values.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from harvest_desktop.files.cells import (
    MOST_CELLS,
    MOST_ROWS,
    MOST_UNPACKED_BYTES,
    column_letters,
    too_many_rows,
)
from harvest_desktop.files.options import Place, refusal
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

PERCENT = "%"
UNCALCULATED = "="
DURATION = "P"
BOUNDS = ("<", ">")
_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_XLS_SHEET_START = b"\x09\x08\x10\x00\x00\x06\x10\x00"
_XLS_SHEET_END, _XLS_DIMENSIONS, _XLS_LONGEST_RECORD = 0x000A, 0x0200, 8224
_XLS_CELLS = {0x0006, 0x00BD, 0x00FD, 0x0203, 0x0204, 0x0205, 0x027E}
_CHUNK = 1 << 16

Attributes = dict[str, str]


@dataclass
class WorkbookSurvey:
    """`looks` holds (row, column, look): a mark from above, zeros to pad to, or an error such as #N/A."""

    height: int = 0
    width: int = 0
    looks: list[tuple[int, int, str]] = field(default_factory=list)


class _Archive:
    def __init__(self, name: str, archive: zipfile.ZipFile, watch: Watch) -> None:
        self.name, self._archive, self._watch = name, archive, watch
        self.members = {
            member.filename.replace("\\", "/").casefold(): member for member in archive.infolist()
        }
        self._size = sum(member.file_size for member in archive.infolist())
        self._done = 0
        self._cells = 0
        if self._size > MOST_UNPACKED_BYTES:
            message = tr(
                "This workbook unpacks to more than {size} MB, the most that can be read. Split it.",
                size=MOST_UNPACKED_BYTES // 10**6,
            )
            raise refusal(Place(name), message)

    def parse(self, path: str, start: Callable[[str, Attributes], None]) -> None:
        """Unpack one member to its end, which also proves that its stated size is true."""
        parser = self._parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.EntityDeclHandler = _refuse_entities
        if member := self.members.get(path.casefold()):
            with self._archive.open(member) as stream:
                while chunk := stream.read(_CHUNK):
                    self._done += len(chunk)
                    self._watch.report(min(1, self._done / self._size))
                    parser.Parse(chunk)

    def on_next_text(self, take: Callable[[str], None]) -> None:
        """Text is dear to listen to throughout, and only that of error cells is wanted."""

        def once(text: str) -> None:
            self._parser.CharacterDataHandler = None
            take(text)

        self._parser.CharacterDataHandler = once

    def elements(self, path: str) -> list[tuple[str, Attributes]]:
        found: list[tuple[str, Attributes]] = []
        self.parse(path, lambda tag, attributes: found.append((_local(tag), attributes)))
        return found

    def grow(self, sheet: str, survey: WorkbookSurvey, height: int, width: int) -> None:
        self._cells -= survey.height * survey.width
        survey.height, survey.width = max(survey.height, height), max(survey.width, width)
        self._cells += survey.height * survey.width
        if survey.height > MOST_ROWS + 1 or self._cells > MOST_CELLS:
            far = tr("Its cells reach as far as {cell}.", cell=f"{column_letters(width - 1)}{height}")
            raise refusal(Place(self.name, sheet), f"{too_many_rows()} {far}")


def _refuse_entities(*_: object) -> None:
    raise ValueError("entity")


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return tag.rpartition(":")[2]


def check_xls(content: bytes) -> None:
    """Refuse rows and columns that the old format cannot have: only damage puts them there."""
    for sheet in re.finditer(re.escape(_XLS_SHEET_START), content):
        at, kind = sheet.start(), 0
        while kind != _XLS_SHEET_END and at + 16 <= len(content):
            kind, size = struct.unpack_from("<HH", content, at)
            if kind == _XLS_DIMENSIONS and size == 14:
                top, bottom, left, right = struct.unpack_from("<IIHH", content, at + 4)
                if max(top, bottom) > 65536 or max(left, right) > 257:
                    raise ValueError("dimensions")
            elif (
                kind in _XLS_CELLS and 8 <= size < 2000 and struct.unpack_from("<H", content, at + 6)[0] > 255
            ):
                raise ValueError("column")
            # A sheet may go on in another part of the file, where this walk cannot follow.
            if kind == 0 or size > _XLS_LONGEST_RECORD:
                break
            at += 4 + size


def survey_zip(name: str, content: bytes, watch: Watch) -> dict[str, WorkbookSurvey]:
    """A survey of each sheet, by name."""
    with zipfile.ZipFile(io.BytesIO(content)) as opened:
        archive = _Archive(name, opened, watch)
        if "xl/workbook.xml" in archive.members:
            return _survey_xlsx(archive)
        if "content.xml" in archive.members:
            return _survey_ods(archive)
    raise ValueError("not a workbook")


def _survey_xlsx(archive: _Archive) -> dict[str, WorkbookSurvey]:
    def check_strings(tag: str, attributes: Attributes) -> None:
        if attributes and int(attributes.get("uniqueCount", 0)) > MOST_CELLS:
            raise refusal(Place(archive.name), too_many_rows())

    archive.parse("xl/sharedStrings.xml", check_strings)
    looks = _looks(archive.elements("xl/styles.xml"))
    links = {a["Id"]: a["Target"] for _, a in archive.elements("xl/_rels/workbook.xml.rels") if "Id" in a}
    surveys = {}
    for tag, attributes in archive.elements("xl/workbook.xml"):
        if tag == "sheet":
            target = links.get(next((v for key, v in attributes.items() if _local(key) == "id"), ""), "")
            path = "xl/" + target.removeprefix("/").removeprefix("xl/")
            surveys[attributes["name"]] = _survey_sheet(archive, attributes["name"], path, looks)
    return surveys


def _looks(styles: list[tuple[str, Attributes]]) -> dict[str, str]:
    """Style number to look, for the number formats that change what a cell says."""
    formats = dict(_BUILT_IN_FORMATS)
    codes: list[str] = []
    section = ""
    for tag, attributes in styles:
        if tag in ("numFmts", "cellXfs", "cellStyleXfs", "dxfs"):
            section = tag
        elif tag == "numFmt" and section == "numFmts":
            formats[attributes["numFmtId"]] = attributes["formatCode"]
        elif tag == "xf" and section == "cellXfs":
            codes.append(formats.get(attributes.get("numFmtId", ""), ""))
    return {str(number): look for number, code in enumerate(codes) if (look := _look(code))}


def _look(code: str) -> str | None:
    bare = re.sub(r'"[^"]*"|[\\_*].', "", code)
    if "%" in bare:
        return PERCENT
    if bound := re.match(r'["\\]?([<>])', code):
        return bound[1]
    return bare if re.fullmatch("00+", bare) else None


@lru_cache(maxsize=1024)
def _column_index(letters: str) -> int:
    index = 0
    for letter in letters.upper():
        index = index * 26 + ord(letter) - ord("A") + 1
    if not (0 < len(letters) < 5 and letters.isalpha()):
        raise ValueError(letters)
    return index - 1


def _survey_sheet(archive: _Archive, name: str, path: str, looks: dict[str, str]) -> WorkbookSurvey:
    survey = WorkbookSurvey()
    row = column = -1
    cell: Attributes = {}

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal row, column, cell
        tag = _local(tag)
        if tag == "c":
            cell = attributes
            if reference := cell.get("r"):
                letters = reference.rstrip("0123456789")
                row, column = int(reference[len(letters) :]) - 1, _column_index(letters)
            else:
                column += 1
        elif tag in ("v", "is"):
            # Cells that are only formatted cost nothing, however far away they are.
            if row >= survey.height or column >= survey.width:
                archive.grow(name, survey, row + 1, column + 1)
            if cell.get("t") == "e":
                archive.on_next_text(lambda error: survey.looks.append((row, column, error)))
            elif looks and (look := looks.get(cell.get("s", ""))):
                survey.looks.append((row, column, look))
        elif tag == "row":
            row, column = int(attributes.get("r", row + 2)) - 1, -1
        elif tag == "f" and cell.get("t", "n") == "n" and row >= 0:
            survey.looks.append((row, column, UNCALCULATED))

    archive.parse(path, start)
    return survey


def _survey_ods(archive: _Archive) -> dict[str, WorkbookSurvey]:
    surveys: dict[str, WorkbookSurvey] = {}
    name, survey = "", WorkbookSurvey()
    row = rows = column = 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal name, survey, row, rows, column
        if tag == "table:table":
            name, row, rows = attributes.get("table:name", ""), 0, 0
            survey = surveys[name] = WorkbookSurvey()
        elif tag == "table:table-row":
            row, rows, column = row + rows, int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            first = column
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "table:formula" in attributes or any(key.startswith("office:") for key in attributes):
                archive.grow(name, survey, row + rows, column)
                if look := {"percentage": PERCENT, "time": DURATION}.get(
                    attributes.get("office:value-type", "")
                ):
                    spots = ((r, c) for r in range(row, row + rows) for c in range(first, column))
                    survey.looks.extend((*spot, look) for spot in spots)
        elif tag == "text:s" and int(attributes.get("text:c", 1)) > 10_000:
            raise ValueError("spaces")

    archive.parse("content.xml", start)
    return surveys
