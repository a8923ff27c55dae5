"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from harvest_desktop.files.cells import (
    MOST_CELL_LENGTH,
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_ROWS,
    STRIDE,
    Row,
    Sheet,
    quoted,
    too_long_a_cell,
    too_many_columns,
    too_many_rows,
)
from harvest_desktop.files.options import Choice, Place, Problem, Question, note, refusal
from harvest_desktop.files.values.titles import roles_named
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

CEDEX_MARK = "#ARC-FILE#"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "gbk", "cp949", "cp850", "mac-roman")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_WESTERN = re.compile("[À-ÿµ°²³±–—‘’“”„€\xa0§®©™·‰…œŒ«»´]{1,2}")
_BINARY = re.compile("[\x01-\x08\x0e-\x19]")
_SEPARATORS = ("\t", ";", ",", "|")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*(?=[\r\n]|\Z)", re.MULTILINE)
# How programs keep a spreadsheet from turning 007 into 7.
_AS_TEXT = re.compile(r'^="([^"]*)"$')
_MARKUP = re.compile(r"\s*<(\?xml|!doctype|html|table)", re.IGNORECASE)


def decode(name: str, content: bytes, encoding: str | None) -> tuple[str, tuple[Problem, ...]]:
    """The text, with a note where the encoding had to be inferred."""
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if content.startswith(codecs.BOM_UTF8):
        encoding = None
    if codec := marked or encoding or _unmarked_utf16(content):
        try:
            return content.decode(codec), ()
        except LookupError:
            raise refusal(Place(name), tr("“{name}” is not a known encoding.", name=codec)) from None
        except UnicodeError:
            message = tr("It is not valid {encoding} text: it may be damaged or cut short.", encoding=codec)
            raise refusal(Place(name), message) from None
    text = content.decode("utf-8-sig", errors="surrogateescape")
    _require_text(name, text)
    strays = {run: _western(run) for run in set(_STRAY_BYTES.findall(text))}
    if not strays:
        return text, ()
    doubtful = {run for run, letters in strays.items() if not _WESTERN.fullmatch(letters)}
    position = next(m.start() for m in _STRAY_BYTES.finditer(text) if not doubtful or m[0] in doubtful)
    place = Place(name, row=text.count("\n", 0, position) + 1)
    if doubtful:
        raise _ask_encoding(place, content, text, position)
    text = _STRAY_BYTES.sub(lambda match: strays[match[0]], text)
    message = tr(
        "This is not UTF-8, so it is read as Western European (Windows-1252): “{text}”.",
        text=quoted(_word_at(text, position)),
    )
    return text, (note(place, message),)


def codec_of(start: bytes, encoding: str | None) -> str:
    """The encoding of a file that is read piece by piece, as far as its start shows it."""
    marks = (*_BYTE_ORDER_MARKS, (codecs.BOM_UTF8, "utf-8-sig"))
    marked = next((codec for mark, codec in marks if start.startswith(mark)), None)
    if codec := marked or encoding or _unmarked_utf16(start):
        return codec
    # The last character may be cut in two.
    return "cp1252" if _STRAY_BYTES.search(start.decode(errors="surrogateescape")[:-3]) else "utf-8"


def _western(strays: str) -> str:
    return strays.encode(errors="surrogateescape").decode("cp1252", errors="replace")


def _word_at(text: str, position: int) -> str:
    before = re.split(r"[\r\n\t,;]", text[max(0, position - 20) : position])[-1]
    return before + re.split(r"[\r\n\t,;]", text[position : position + 20])[0]


def _ask_encoding(place: Place, content: bytes, text: str, position: int) -> Question:
    word = _word_at(text, position).encode(errors="surrogateescape")
    choices = []
    for codec in _CODE_PAGES:
        try:
            content.decode(codec)
        except UnicodeError:
            continue
        choices.append(Choice("encoding", codec, quoted(word.decode(codec, errors="ignore"))))
    return Question(place, tr("This is not UTF-8, and the file does not say its encoding."), choices)


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(2, len(start) / 4) or min(even, odd) > len(start) / 20:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _require_text(name: str, text: str) -> None:
    start = text[:4000]
    if start.startswith("%PDF") or len(_BINARY.findall(start)) > len(start) / 50:
        raise refusal(Place(name), tr("This is not a table. CSV, TSV, xlsx, xls and ods files can be read."))


def split_text(name: str, text: str, watch: Watch) -> Sheet:
    text = text.replace("\x00", "").removeprefix("\ufeff").removesuffix("\x1a")
    if not text.strip():
        raise refusal(Place(name), tr("The file is empty."))
    if _MARKUP.match(text):
        message = tr("This is a web page or XML, not a table. Open it in a spreadsheet and save it as xlsx.")
        raise refusal(Place(name), message)
    if "```" in text[:100]:
        text = _CODE_FENCE.sub("", text)
    if declared := _SEPARATOR_LINE.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[:50_000])
    lines = max(text.count("\n"), text.count("\r")) + (not text.endswith(("\n", "\r")))
    if lines > MOST_ROWS or text.count(separator) + lines > MOST_CELLS:
        raise refusal(Place(name), too_many_rows())
    rows = _rows(name, text, separator, watch)
    if '="' in text:
        rows = [[_AS_TEXT.sub(r"\1", str(cell)) for cell in row] for row in rows]
    return Sheet(name, "", rows, separator, ends_mid_line=not text.endswith(("\n", "\r")))


def _rows(name: str, text: str, separator: str, watch: Watch) -> list[Row]:
    rows: list[Any] = []
    # A StringIO would take four bytes for each character.
    stream = io.BytesIO(content := text.encode(errors="surrogatepass"))
    # An open quotation mark swallows every line after it, so a last line of our own must come out alone.
    end = "\x00"
    with io.TextIOWrapper(stream, "utf-8", "surrogatepass", newline="") as lines:
        try:
            for row in csv_rows(chain(lines, [end]), separator, CEDEX_MARK not in text[:200]):
                if len(rows) % STRIDE == 0:
                    watch.report(stream.tell() / len(content))
                if len(row) > MOST_COLUMNS:
                    raise refusal(Place(name, row=len(rows) + 1), too_many_columns())
                rows.append(row)
        except (csv.Error, ValueError):
            message = too_long_a_cell() + " " + tr("Is a quotation mark never closed?")
            raise refusal(Place(name, row=len(rows) + 1), message) from None
    if rows.pop() != [end]:
        raise refusal(Place(name, row=len(rows) + 1), tr("A quotation mark is opened and never closed."))
    if max(map(len, chain.from_iterable(rows)), default=0) > MOST_CELL_LENGTH:
        index = next(n for n, row in enumerate(rows) if any(len(cell) > MOST_CELL_LENGTH for cell in row))
        raise refusal(Place(name, row=index + 1), too_long_a_cell())
    return rows


def csv_rows(lines: Iterator[str], separator: str, has_quotes: bool = True) -> Iterator[Any]:
    if separator == " ":
        lines = (line.strip(" ") for line in lines)
    quoting: Any = csv.QUOTE_MINIMAL if has_quotes else csv.QUOTE_NONE
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, quoting=quoting)


def _separator(start: str) -> str:
    """The one that brings out the most known titles, and then the most rows of equal length."""

    if before_mark := re.search(f'([{"".join(_SEPARATORS)}])"?{CEDEX_MARK}', start[:200]):
        return before_mark[1]

    def merit(separator: str) -> tuple[int, int]:
        rows = [row for row in islice(csv_rows(io.StringIO(start, newline=""), separator), 80) if row[1:]]
        known = max((len(roles_named(row)) for row in rows), default=0)
        return known if known > 1 else 0, max(Counter(map(len, rows)).values(), default=0)

    best = max(_SEPARATORS, key=merit)
    if not merit(best)[0] and merit(" ")[0] > 2 and merit(" ")[1] > merit(best)[1]:
        return " "
    return best
