"""Numbers as people and programs write them: either decimal mark, thousands, bounds and units."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

from harvest_desktop.errors import InputError
from harvest_desktop.files.cells import Cell, Percent, Shown, cell_text, quoted
from harvest_desktop.files.options import Choice, Place, Problem, Question, ReadOptions
from harvest_desktop.files.values.units import is_known
from harvest_desktop.model.batch import Bound
from harvest_desktop.text import exact, tr

_NOT_MEASURED = re.compile(
    r"[-–—−_.?/]*|n\.? ?[/.]?[adtmrqs]\.?|#n/a|#nv|nan|null|none|missing|pending|tbd|no (sample|data|result)"
    r"|not (measured|detected|determined|tested|available|done)|b\.?(l\.?q|q\.?l|d\.?l|l\.?d|loq|lod)\.?"
    r"|(< ?|below )?(l?lo[dq]|dl|ql)",
    re.IGNORECASE,
)
_PARTS = re.compile(
    r"(?P<bound>[<>≤≥]?)=? *(?P<sign>[+-]?)(?P<digits>[.,]?\d(?:[\d.,]|[ '’](?=\d))*)"
    r"(?P<exponent>[eE][+-]?\d{1,3})? *(?P<unit>.*)",
    re.ASCII,
)
_TIMES_TEN = re.compile(r"(?<=\d) ?[x×*·] ?10\^([+-]?\d{1,2})$")
_PLAIN = re.compile(r"\d+(\.\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}([, '’]\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}([. '’]\d{3})+)(,\d*)?"),
}
_BOUNDS: dict[str, Bound] = {"": "", "<": "<", "≤": "<", ">": ">", "≥": ">"}
_ROWS_OF_EVIDENCE = 50_000

Number = tuple[float, Bound, str]


def is_not_measured(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_NOT_MEASURED.fullmatch(cell_text(cell)))


def _parts(cell: str) -> re.Match[str] | None:
    text = cell_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", re.sub("[⁰¹²³⁴-⁹]+", r"^\g<0>", text)).replace("−", "-")
    if "10^" in text:
        text = _TIMES_TEN.sub(r"e\1", text)
    parts = _PARTS.fullmatch(text) if len(text) < 100 else None
    if parts and (unit := parts["unit"]) and not is_known(unit):
        # What a number format writes after a number is its unit, known or not.
        return parts if isinstance(cell, Shown) and re.match(r"[^\W\d]|°", unit) else None
    return parts


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        parts = _parts(cell)
        return bool(parts and any(form.fullmatch(parts["digits"]) for form in _WRITTEN_WITH.values()))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def read_number(cell: Cell, mark: str = ".") -> Number | None:
    """Value, bound and the unit written in the cell; None if not measured. `mark` settles `1,357`."""
    if isinstance(cell, str):
        if type(cell) is Shown:
            mark = "."
        if mark == "." and _PLAIN.fullmatch(cell):
            return float(cell), "", ""
        if parts := _parts(cell):
            digits = parts["digits"]
            for decimal in "." if parts["exponent"] and "," not in digits else (mark, ".", ","):
                if _WRITTEN_WITH[decimal].fullmatch(digits):
                    digits = re.sub(rf"[^\d{decimal}]", "", digits).replace(",", ".")
                    value = float(parts["sign"] + digits + (parts["exponent"] or ""))
                    return value, _BOUNDS[parts["bound"]], parts["unit"]
        elif is_not_measured(cell):
            return None
    elif isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell), "", "%" if isinstance(cell, Percent) else ""
    else:
        raise InputError(tr("“{text}” is a date, a time or a truth value, not a number.", text=quoted(cell)))
    raise InputError(tr("“{text}” is not a number.", text=quoted(cell)))


def _marked(cells: Iterable[tuple[int, Cell]]) -> Iterator[tuple[int, str, str]]:
    """Row, digits and the decimal mark that they prove; no mark if they can be read both ways."""
    for index, cell in cells:
        if type(cell) is str and ("." in cell or "," in cell) and (parts := _parts(cell)):
            digits = parts["digits"]
            if _TWO_WAYS.fullmatch(digits):
                yield index, digits, digits[-4] if parts["exponent"] else ""
            elif len(marks := [m for m, form in _WRITTEN_WITH.items() if form.fullmatch(digits)]) == 1:
                yield index, digits, marks[0]


def decimal_marks(
    columns: list[list[tuple[int, Cell]]],
    other_cells: Iterable[Cell],
    point_is_usual: bool,
    options: ReadOptions,
    place: Callable[[int], Place],
    warnings: list[Problem],
) -> list[str]:
    """The decimal mark of each column of (row index, cell), from the nearest evidence there is."""
    if options.decimal:
        return ["." if options.decimal == "point" else ","] * len(columns)
    if point_is_usual and not any("," in c for column in columns for _, c in column if isinstance(c, str)):
        return ["."] * len(columns)
    proven: list[set[str]] = [set() for _ in columns]
    doubtful: list[dict[str, tuple[int, str]]] = [{} for _ in columns]
    for column, marks, doubts in zip(columns, proven, doubtful, strict=True):
        for index, digits, mark in _marked(column):
            if mark:
                marks.add(mark)
            else:
                doubts.setdefault(digits[-4], (index, digits))
    nearby = set().union(*proven)
    if not nearby and any(doubtful):
        nearby = {mark for *_, mark in _marked(enumerate(islice(other_cells, _ROWS_OF_EVIDENCE))) if mark}
        nearby = nearby or ({"."} if _always_three_decimals(columns) else set())
    chosen = []
    for marks, doubts in zip(proven, doubtful, strict=True):
        evidence = marks or nearby
        if point_is_usual and "." in doubts:
            evidence = evidence | {"."}
        mark = min(evidence) if len(evidence) == 1 else "."
        for sign, (index, digits) in doubts.items():
            if len(evidence) != 1:
                raise _ask_mark(place(index), digits)
            if sign != mark:
                message = tr(
                    "“{text}” is read as {number}, going by the decimal mark of the other numbers.",
                    text=digits,
                    number=digits.replace(sign, ""),
                )
                warnings.append(Problem(place(index), message))
        chosen.append(mark)
    return chosen


def _always_three_decimals(columns: list[list[tuple[int, Cell]]]) -> bool:
    """Whether two whole columns are written like 1.357, as a fixed format does and thousands do not."""

    def fixed(column: list[tuple[int, Cell]]) -> bool:
        texts = [cell_text(cell) for _, cell in column if not is_not_measured(cell)]
        return len(texts) > 2 and all(re.fullmatch(r"[<>]? ?\d+\.\d{3}", text) for text in texts)

    return sum(map(fixed, columns)) > 1


def _ask_mark(place: Place, digits: str) -> Question:
    def outcome(mark: str) -> str:
        number = read_number(digits, mark)
        return tr("it is {number}", number=exact(number[0]) if number else "")

    return Question(
        place,
        tr("“{text}” can be a decimal number or have a thousands separator.", text=digits),
        [Choice("decimal", "comma", outcome(",")), Choice("decimal", "point", outcome("."))],
    )
