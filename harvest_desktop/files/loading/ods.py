"""OpenDocument spreadsheets. Each cell holds its value, its style and the text that was shown for it."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from harvest_desktop.files.cells import (
    DAY_ZERO,
    DAYS_TO_1904,
    MOST_COLUMNS,
    Area,
    Blank,
    Cell,
    PastLimit,
    Row,
    Sheet,
    Shown,
    Source,
    area_of,
    column_letters,
    within_length,
)
from harvest_desktop.files.loading.archive import Archive, local
from harvest_desktop.files.loading.conditional import Rule
from harvest_desktop.files.loading.formats import (
    TextRun,
    changes_meaning,
    dated,
    dressed,
    number_look,
    struck_out,
    text_look,
    text_of_runs,
)
from harvest_desktop.files.loading.ods_styles import DATA_STYLES, OdsStyles, Style
from harvest_desktop.files.loading.sheets import SheetBuilder, never_calculated
from harvest_desktop.text import tr

CONTENT = "content.xml"
# A few bytes can repeat a row a million times.
MOST_REPEATED_CELLS = 100_000
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_AROUND_NUMBER = re.compile(r"(\D*?)[-−]?(\d(?:[\d.,'’]|\s(?=\d{3}))*)([eE][+-]?\d+)?(.*)", re.DOTALL)
_GAPS = {"s": " ", "tab": "\t", "line-break": "\n"}
# LibreOffice gives these conditions a second time, in the standard's own form.
_STANDARD_CONDITION = re.compile(r"[<>=!]|(not-)?between\(|formula-is\(")
_LONGEST_NUMBER = 100


def _comparisons(condition: str, cell: str) -> list[str]:
    """A style's condition as xlsx would write it for that cell."""
    text = re.sub(r"\[\.([$\w]+)\]", r"\1", condition.removeprefix("of:")).replace("!=", "<>")
    if between := re.fullmatch(r"cell-content-is-between\(([^,]*),([^,]*)\)", text):
        return [f"{cell}>={between[1]}", f"{cell}<={between[2]}"]
    formula = re.fullmatch(r"is-true-formula\((.*)\)", text)
    return [formula[1] if formula else text.replace("cell-content()", cell)]


def _number(value: float, shown: str) -> Cell:
    """For a cell with no data style: the shown text tells how it was scaled and what stands around it."""
    parts = _AROUND_NUMBER.fullmatch(shown[:_LONGEST_NUMBER])
    if parts is None:
        return Shown(shown) if re.search(r"[\w<>]", shown) else value
    before, digits, exponent, after = parts.groups()
    if value.is_integer() and re.fullmatch(r"0\d+", digits) and not after:
        return Shown(shown)
    whole = int(re.sub(r"\D", "", digits))
    last_group = len(re.split("[.,]", digits)[-1]) if re.search("[.,]", digits) else 0
    for thousands in range(4):
        size = abs(value) / 1000**thousands
        # Either mark may be the decimal one, and the text is rounded.
        fits = any(abs(size * 10**decimals - whole) <= 0.51 for decimals in (last_group, 0))
        if (fits or exponent) and not re.match(r"\W*\d", after):
            return dressed(value, thousands, before, after)
    return shown if re.search(r"[^\W\d]|[<>≤≥]|\d-\d", shown) else value


class _OdsReader:
    def __init__(self, archive: Archive) -> None:
        self._archive, self._builder, self._styles = archive, SheetBuilder(archive.name), OdsStyles()
        self._column_styles: list[str] = []
        self._conditional: dict[tuple[str, str, str], list[Area]] = defaultdict(list)
        self._index = self._repeated = 0
        for style in archive.elements("styles.xml", "style", *DATA_STYLES):
            self._styles.add(style)

    def source(self) -> Source:
        sheets = []
        names = ("table-row", "table-column", "null-date", "conditional-format", "style", *DATA_STYLES)
        for element in self._archive.elements(CONTENT, *names, around="table"):
            is_hidden = element.get("table:visibility", "visible") != "visible"
            match local(element.tag):
                case "table-row":
                    self._add_row(element, is_hidden)
                case "table-column":
                    self._add_columns(element, is_hidden)
                case "table":
                    sheets.append(self._finished(element))
                case "null-date":
                    self._builder.from_1904 = element.get("table:date-value", "").startswith("1904")
                case "conditional-format":
                    self._add_other_conditions(element)
                case _:
                    self._styles.add(element)
        if not sheets:
            raise ValueError("no table")
        return Source(self._archive.name, tuple(sheets), tuple(self._builder.warnings))

    def _add_columns(self, element: Element, is_hidden: bool) -> None:
        first = len(self._column_styles)
        count = min(int(element.get("table:number-columns-repeated", 1)), MOST_COLUMNS - first)
        self._column_styles += [element.get("table:default-cell-style-name", "")] * count
        self._builder.hidden_columns.update(range(first, first + count * is_hidden))

    def _add_other_conditions(self, element: Element) -> None:
        first = element.get("calcext:target-range-address", "").rpartition(":")[0].rpartition(".")[2]
        for each in element:
            name = each.get("calcext:apply-style-name")
            if name and first and not _STANDARD_CONDITION.match(each.get("calcext:value", "")):
                self._conditional["", name, ""].append(area_of(first))

    def _finished(self, table: Element) -> Sheet:
        builder = self._builder
        builder.name = table.get("table:name", "")
        for (condition, name, base), areas in self._conditional.items():
            style = self._styles.get(name)
            look = number_look(style.code or "", builder.from_1904)
            if style.struck or changes_meaning(look):
                top, _, left, _ = area_of(base.rpartition(".")[2]) if base else areas[0]
                comparisons = _comparisons(condition, f"{column_letters(left)}{top + 1}")
                builder.rules.append(Rule(areas, (top, left), comparisons, look, style.struck))
        sheet = builder.finish(hidden=self._styles.get(table.get("table:style-name", "")).hidden)
        builder.start("")
        self._index, self._column_styles, self._conditional = 0, [], defaultdict(list)
        return sheet

    def _add_row(self, element: Element, is_hidden: bool) -> None:
        repeats = int(element.get("table:number-rows-repeated", 1))
        row = self._row(element, self._index, repeats)
        self._builder.put(self._index, row, repeats, hidden=is_hidden)
        self._index += repeats
        # One value may well have been filled down a whole column.
        if repeats > 1 and (filled := len(row) - row.count("")) > 1:
            self._repeated += filled * (repeats - 1)
        if self._repeated > MOST_REPEATED_CELLS:
            text = tr(
                "Its repeated rows hold more than {count:,} cells, the most that can be read.",
                count=MOST_REPEATED_CELLS,
            )
            raise PastLimit(text)

    def _row(self, element: Element, index: int, repeats: int) -> Row:
        row: Row = []
        end = 0
        for cell in element:
            column, end = end, end + int(cell.get("table:number-columns-repeated", 1))
            if cell.tag != "table:table-cell" or not (len(cell) or cell.attrib):
                continue
            name = cell.get("table:style-name") or element.get("table:default-cell-style-name")
            style = self._styles.get(name or "".join(self._column_styles[column : column + 1]))
            value = self._cell(cell, style)
            if value == "" and not isinstance(value, Blank):
                continue
            self._builder.require_room(index + 1, end)
            row += [""] * (column - len(row)) + [value] * (end - column)
            for condition in style.maps:
                self._conditional[condition].append((index, index + repeats, column, end))
            down, across = (int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                self._builder.merge((index, index + down, column, column + across))
        return row

    def _runs(self, element: Element, style: Style) -> Iterator[TextRun]:
        if name := element.get("text:style-name"):
            style = self._styles.get(name, style)
        gap = _GAPS.get(local(element.tag), "") * min(int(element.get("text:c", 1)), _LONGEST_NUMBER)
        yield TextRun(element.text or gap, style.struck, style.raised)
        for part in element:
            yield from self._runs(part, style)
            yield TextRun(part.tail or "", style.struck, style.raised)

    def _text(self, cell: Element, paragraphs: list[Element], style: Style) -> str:
        # Where a format adds to a text, the text itself is given apart.
        if (own := cell.get("office:string-value")) and cell.get("calcext:value-type") != "error":
            look = text_look(style.code or "")
            runs = [TextRun(look(own) if look else own, style.struck)]
        else:
            runs = [run for each in paragraphs for run in (TextRun("\n"), *self._runs(each, style))][1:]
        return within_length(text_of_runs(runs))

    def _cell(self, cell: Element, style: Style) -> Cell:
        paragraphs = [part for part in cell if part.tag == "text:p"]
        kind = cell.get("office:value-type", "")
        if kind in ("", "string", "void") or cell.get("calcext:value-type") == "error":
            if not paragraphs and not kind and "table:formula" in cell.attrib:
                return never_calculated()
            return self._text(cell, paragraphs, style)
        shown = within_length("".join(paragraphs[0].itertext()).strip()) if paragraphs else ""
        value = self._value(cell, kind, shown, style.code)
        if paragraphs and not shown and style.code is None:
            return Blank(value, "unshown")
        return struck_out(value) if style.struck and not isinstance(value, Blank) else value

    def _days(self, cell: Element, kind: str) -> float | None:
        """A date or a duration as the number that a spreadsheet holds for it."""
        if kind == "date":
            moment = datetime.fromisoformat(cell.attrib["office:date-value"]).replace(tzinfo=None)
            return (moment - DAY_ZERO) / timedelta(days=1) - DAYS_TO_1904 * self._builder.from_1904
        if kind == "time" and (parts := _DURATION.fullmatch(cell.get("office:time-value", ""))):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
            return (days + hours / 24 + minutes / 1440 + seconds / 86400) * (-1 if parts[1] else 1)
        return None

    def _value(self, cell: Element, kind: str, shown: str, code: str | None) -> Cell:
        from_1904 = self._builder.from_1904
        look = number_look(code or "", from_1904)
        if kind == "boolean":
            return cell.get("office:boolean-value") == "true"
        if (days := self._days(cell, kind)) is not None:
            if changes_meaning(look):
                return look(days)
            if kind == "date":
                return dated(days, from_1904, True, ":" in (shown or cell.attrib["office:date-value"]))
            return (
                timedelta(seconds=round(days * 86400, 3))
                if 1 <= days < 366
                else dated(days, from_1904, False, True)
            )
        if re.match(r"#[A-Z]{2}|#N/A|Err:", shown):
            return shown
        stored = float(cell.get("office:value", shown))
        if kind == "percentage" and not changes_meaning(look):
            return dressed(float(f"{stored * 100:.15g}"), 0, "".join(re.findall("^[<>≤≥]", shown)), "%")
        if code is not None:
            return look(stored)
        return stored if cell.get("office:value") == shown else _number(stored, shown)


def load_ods(archive: Archive) -> Source:
    return _OdsReader(archive).source()
