"""OpenDocument spreadsheets. Each cell holds its value and also the text that was shown for it."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from harvest_desktop.files.cells import DAY_ZERO, DAYS_TO_1904, Blank, Cell, Row, Shown, Source
from harvest_desktop.files.loading.archive import Archive, local
from harvest_desktop.files.loading.formats import TextRun, dated, dressed, struck_out, text_of_runs
from harvest_desktop.files.loading.sheets import SheetBuilder, never_calculated

CONTENT = "content.xml"
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_AROUND_NUMBER = re.compile(r"(\D*?)[-−]?(\d(?:[\d.,'’]|\s(?=\d{3}))*)([eE][+-]?\d+)?(.*)", re.DOTALL)
_GAPS = {"s": " ", "tab": "\t", "line-break": "\n"}
_MOST_COLUMNS = 16384

Properties = dict[str, str]


def _is_struck(style: Properties) -> bool:
    return style.get("style:text-line-through-style", "none") != "none"


def _is_raised(style: Properties) -> bool:
    return bool(re.match("super|[1-9]", style.get("style:text-position", "")))


def _number(value: float, shown: str) -> Cell:
    """The shown text tells how the value was scaled and what stands around it."""
    parts = _AROUND_NUMBER.fullmatch(shown)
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
        self._archive, self._builder = archive, SheetBuilder(archive.name)
        self._styles: dict[str, Properties] = {}
        self._column_styles: list[str] = []
        for style in archive.elements("styles.xml", "style"):
            self._add_style(style)

    def _add_style(self, style: Element) -> None:
        own = {key: value for part in style for key, value in part.items()}
        inherited = self._styles.get(style.get("style:parent-style-name", ""), {})
        self._styles[style.get("style:name", "?")] = inherited | own

    def source(self) -> Source:
        builder, sheets, index = self._builder, [], 0
        names = ("style", "null-date", "table-column", "table-row")
        for element in self._archive.elements(CONTENT, *names, around="table"):
            tag, is_hidden = local(element.tag), element.get("table:visibility", "visible") != "visible"
            if tag == "table-row":
                repeats = int(element.get("table:number-rows-repeated", 1))
                builder.put(index, self._row(element, index), repeats, hidden=is_hidden)
                index += repeats
            elif tag == "table-column":
                first = len(self._column_styles)
                count = min(int(element.get("table:number-columns-repeated", 1)), _MOST_COLUMNS - first)
                self._column_styles += [element.get("table:default-cell-style-name", "")] * count
                builder.hidden_columns.update(range(first, first + count * is_hidden))
            elif tag == "table":
                builder.name = element.get("table:name", "")
                style = self._styles.get(element.get("table:style-name", ""), {})
                sheets.append(builder.finish(hidden=style.get("table:display") == "false"))
                builder.start("")
                index, self._column_styles = 0, []
            elif tag == "style":
                self._add_style(element)
            else:
                builder.from_1904 = element.get("table:date-value", "").startswith("1904")
        if not sheets:
            raise ValueError("no table")
        return Source(self._archive.name, tuple(sheets))

    def _row(self, element: Element, index: int) -> Row:
        row: Row = []
        end = 0
        for cell in element:
            column, end = end, end + int(cell.get("table:number-columns-repeated", 1))
            if cell.tag != "table:table-cell" or not (len(cell) or cell.attrib):
                continue
            name = cell.get("table:style-name") or element.get("table:default-cell-style-name")
            style = self._styles.get(name or "".join(self._column_styles[column : column + 1]), {})
            value = self._cell(cell, style)
            if value == "" and not isinstance(value, Blank):
                continue
            self._builder.require_room(index + 1, end)
            row += [""] * (column - len(row)) + [value] * (end - column)
            down, across = (int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if down * across > 1:
                self._builder.merged.append((index, index + down, column, column + across))
        return row

    def _runs(self, element: Element, style: Properties) -> Iterator[TextRun]:
        if name := element.get("text:style-name"):
            style = style | self._styles.get(name, {})
        looks = _is_struck(style), _is_raised(style)
        yield TextRun(element.text or _GAPS.get(local(element.tag), ""), *looks)
        for part in element:
            yield from self._runs(part, style)
            yield TextRun(part.tail or "", *looks)

    def _cell(self, cell: Element, style: Properties) -> Cell:
        paragraphs = [part for part in cell if part.tag == "text:p"]
        kind = cell.get("office:value-type", "")
        if kind in ("", "string", "void") or cell.get("calcext:value-type") == "error":
            if not paragraphs and not kind and "table:formula" in cell.attrib:
                return never_calculated()
            runs = [run for each in paragraphs for run in (TextRun("\n"), *self._runs(each, style))]
            return text_of_runs(runs[1:] or [TextRun(cell.get("office:string-value", ""), _is_struck(style))])
        shown = "".join(paragraphs[0].itertext()).strip() if paragraphs else ""
        value = self._value(cell, kind, shown)
        if paragraphs and not shown:
            return Blank(value, "unshown")
        return struck_out(value) if _is_struck(style) else value

    def _value(self, cell: Element, kind: str, shown: str) -> Cell:
        from_1904 = self._builder.from_1904
        if kind == "boolean":
            return cell.get("office:boolean-value") == "true"
        if kind == "date":
            stored = cell.attrib["office:date-value"]
            moment = datetime.fromisoformat(stored).replace(tzinfo=None)
            days = (moment - DAY_ZERO) / timedelta(days=1) - DAYS_TO_1904 * from_1904
            return dated(days, from_1904, True, ":" in (shown or stored))
        if kind == "time" and (parts := _DURATION.fullmatch(cell.get("office:time-value", ""))):
            days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
            span = timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if parts[1] else 1)
            return span if 0 < span.days < 366 else dated(span / timedelta(days=1), from_1904, False, True)
        if (stored := cell.get("office:value", shown)) == shown and kind == "float":
            return float(stored)
        if shown.startswith(("#", "Err:")) and shown.strip("#"):
            return shown
        if kind == "percentage":
            return dressed(
                float(f"{float(stored) * 100:.15g}"), 0, "".join(re.findall("^[<>≤≥]", shown)), "%"
            )
        return _number(float(stored), shown)


def load_ods(archive: Archive) -> Source:
    return _OdsReader(archive).source()
