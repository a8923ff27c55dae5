"""What a workbook's cell says to a person: its number under its format, and its text under its fonts.

Rounding is the one part of a format that is not followed: a number keeps all its digits.
"""

import operator
import re
from collections.abc import Callable, Iterable
from datetime import datetime, timedelta
from functools import lru_cache, partial
from typing import Any, NamedTuple

from harvest_desktop.files.cells import (
    DAY_ZERO,
    DAYS_TO_1904,
    DURATION_ZERO,
    Blank,
    Cell,
    Padded,
    Percent,
    Shown,
)
from harvest_desktop.text import exact

NumberLook = Callable[[float], Cell]
TextLook = Callable[[str], str]

# The formats that a workbook gives only by number. Those of East Asia and Thailand stand for their kind.
BUILT_IN_FORMATS = {
    **dict.fromkeys((2, 4), "0.00"),
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), *range(27, 32), 36, *range(50, 59), *range(71, 75), 81), "yyyy-mm-dd"),
    **dict.fromkeys((*range(18, 22), *range(32, 36), 45, 47, 75, 76, 78, 80), "hh:mm"),
    **dict.fromkeys((22, 77), "yyyy-mm-dd hh:mm"),
    **dict.fromkeys((46, 79), "[h]:mm"),
}
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|a/p|e[+-]0+|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[\d.]+(?:e[+-]?\d+)?)\]", re.IGNORECASE)
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?", "general")
# Brackets, currency signs and padding say nothing about a number.
_TELLING = re.compile(r"[^\W_]|[<>≤≥%]")
_MULTIPLE = re.compile(r"[kmb]|mio\.?|million|[x×*]? ?(10\^?|e\+?)0?[369]|[x×*]? ?10[³⁶⁹]", re.IGNORECASE)
_RAISED = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
_TAKES_A_POWER = re.compile(r"((?<![\d.,])10|\b[cdmµ]?m)$")
_DAYS_OF_A_DURATION = 366
# A currency token holds a text, and after it perhaps the number or name of a locale.
_CURRENCY = re.compile(r"\[\$(.*?)(-[0-9A-F]{2,}|-|-x-.*|-[a-z]{2,3}(-[a-z]+)+(,.*)?)?\]", re.IGNORECASE)
# Thousands that are set apart by a literal sign, so that it shows in every locale.
_GROUPED = re.compile(r"[0#?]{1,3}([., '’\xa0][0#?]{3})+")
# Excel's limit.
_LONGEST_CODE = 255


class TextRun(NamedTuple):
    text: str
    struck: bool = False
    raised: bool = False


def text_of_runs(runs: Iterable[TextRun]) -> str:
    """Without what is struck out, and without footnote marks. A power stays, as in 10⁶."""
    text = struck = ""
    for run in runs:
        if run.struck:
            struck += run.text
        elif not run.raised or not text.strip():
            text += run.text
        elif _TAKES_A_POWER.search(text) or run.text.startswith(("-", "−")):
            text += run.text.translate(_RAISED)
    return Blank(struck, "struck") if struck.strip() and not text.strip() else text


def struck_out(cell: Cell) -> Cell:
    return cell if cell == "" else Blank(cell, "struck")


def dressed(value: float, thousands: int, before: str, after: str) -> Cell:
    """A number that is shown divided by 1000 so many times, between two texts."""
    if thousands and _MULTIPLE.fullmatch(after.strip()):
        after = ""
    elif thousands:
        value = float(f"{value / 1000**thousands:.15g}")
    before, after = (text if _TELLING.search(text) else "" for text in (before, after))
    if not before and after.strip() == "%":
        return Percent(value)
    return Shown(before + exact(value) + after) if before or after else value


def dated(days: float, from_1904: bool, has_date: bool, has_time: bool) -> Cell:
    """A spreadsheet's day number. Under a year, it is no date but a time of day or a duration."""
    try:
        span = timedelta(milliseconds=round(days * 86_400_000))
        if days >= _DAYS_OF_A_DURATION:
            moment = DAY_ZERO + span + timedelta(days=DAYS_TO_1904 * from_1904)
            return moment if has_time or moment.time() != datetime.min.time() else moment.date()
        if not has_time:
            return (DURATION_ZERO + span).date()
        if days < 0:
            return span
        return (DURATION_ZERO + span).time() if span.days == 0 and not has_date else DURATION_ZERO + span
    except (OverflowError, ValueError):
        return days


def _duration(days: float) -> Cell:
    return timedelta(milliseconds=round(days * 86_400_000)) if abs(days) < 1e6 else days


def _literal(token: str) -> str:
    if currency := _CURRENCY.fullmatch(token):
        return currency[1]
    if token[0] in "_*[" or token in (",", "@"):
        return ""
    return token[1:-1] if token[0] == '"' else token[-1]


def _date_look(tokens: list[str], from_1904: bool) -> NumberLook | None:
    codes = "".join(token for token in map(str.lower, tokens) if re.fullmatch(r"[ymdhs]|\[[hms]+\]", token))
    # Digits belong in a time only as parts of a second, so `0.0 h` and `0 mg/L` are numbers.
    first_digit = next((n for n, token in enumerate(tokens) if token.lower() in _DIGITS), None)
    before_digits = "".join(tokens[:first_digit]).lower()
    if not codes or (first_digit is not None and not re.search(r"s]?\\?[.,]$", before_digits)):
        return None
    has_time, has_date = bool(re.search("[hs]", codes)), bool(re.search("y|md|dm", codes))
    if "[" in codes:
        return _duration
    look = partial(dated, from_1904=from_1904, has_date=has_date, has_time=has_time)
    if has_time and "d" in codes and not has_date:
        return lambda days: _duration(days) if days < _DAYS_OF_A_DURATION else look(days)
    return look


def _masked(tokens: list[str], value: float) -> str:
    """A whole number's digits laid into a pattern such as `"K-"000` or `00-000`."""
    digits, parts = list(str(int(value))), []
    first = next(number for number, token in enumerate(tokens) if token in _DIGITS)
    for number, token in reversed(list(enumerate(tokens))):
        if token not in _DIGITS:
            parts.append(_literal(token))
        elif digits:
            parts.append("".join(digits) if number == first else digits.pop())
        elif token == "0":
            parts.append("0")
    return Shown("".join(reversed(parts)).strip())


class _Padding:
    """The look of a format with a fixed number of decimals."""

    def __init__(self, decimals: int) -> None:
        self._decimals, self._padded = (
            decimals,
            type("Padded", (Padded,), {"__slots__": (), "decimals": decimals}),
        )

    def __call__(self, value: float) -> Cell:
        ends_in_zero = not value.is_integer() and round(value, self._decimals - 1) == value
        return self._padded(value) if ends_in_zero else value


def _section_look(tokens: list[str], from_1904: bool) -> NumberLook:
    if look := _date_look(tokens, from_1904):
        return look
    places = [n for n, token in enumerate(tokens) if token.lower() in _DIGITS or token[1:3] in ("+0", "-0")]
    if not places:
        text = "".join(map(_literal, tokens)).strip()
        if "@" in tokens or (text and not _TELLING.search(text)):
            return float
        return (lambda _: Shown(text)) if text else (lambda value: Blank(value, "unshown"))
    lead, body, tail = tokens[: places[0]], tokens[places[0] : places[-1] + 1], tokens[places[-1] + 1 :]
    before, after = "".join(map(_literal, lead)).removesuffix("."), "".join(map(_literal, tail)).lstrip(".")
    thousands = len(tail) - len("".join(token[0] for token in tail).lstrip(","))
    if "%" in tokens:
        return lambda value: dressed(float(f"{value * 100:.15g}"), 0, before, after)
    is_mask = not thousands and not {".", ",", "/"} & set(body) and len(body[-1]) == 1
    is_mask = is_mask and not _GROUPED.fullmatch("".join(map(_literal, body)))
    if is_mask and (body.count("0") > 1 or set(body) - set(_DIGITS)):
        return lambda value: (
            _masked(tokens, value) if value >= 0 and value.is_integer() else dressed(value, 0, before, after)
        )
    if not thousands and not _TELLING.search(before + after):
        decimals = re.fullmatch(r"[#0,]*\.(0{2,9})", "".join(body))
        return _Padding(len(decimals[1])) if decimals else float
    return lambda value: dressed(value, thousands, before, after)


def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[: 2 * _LONGEST_CODE]):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


@lru_cache(maxsize=512)
def text_look(code: str) -> TextLook | None:
    """What a format writes around a text, as `"K-"@` does. None if it leaves the text as it is."""
    tokens = next((each for each in _sections(code) if "@" in each), ["@"])
    at = tokens.index("@")
    before, after = ("".join(map(_literal, part)) for part in (tokens[:at], tokens[at + 1 :]))
    if not _TELLING.search(before + after):
        return None
    return lambda text: before + text + after if text else text


def changes_meaning(look: NumberLook) -> bool:
    """Whether a format does more to a number than round it."""
    return look is not float and not isinstance(look, _Padding)


@lru_cache(maxsize=512)
def number_look(code: str, from_1904: bool) -> NumberLook:
    """The sections of a format are for positive, negative and zero, unless they state conditions."""
    sections = [each for each in _sections(code)[:3] if "@" not in each] or [["general"]]
    conditions = [next(filter(None, map(_CONDITION.fullmatch, each)), None) for each in sections]
    looks = [
        # A lone colour or condition leaves the number as it is.
        float
        if (each or not sections[1:]) and all(re.fullmatch(r"\[(?![hms]+\]).*", t, re.I) for t in each)
        else _section_look(each, from_1904)
        for each in sections
    ]
    if not any(map(changes_meaning, looks)) or not (looks[1:] or conditions[0]):
        return looks[0]
    usual = [(operator.gt if looks[2:] else operator.ge, 0.0), (operator.lt, 0.0)]
    tests = [
        (COMPARISONS[stated[1]], float(stated[2])) if stated else default
        for stated, default in zip(conditions[: max(1, len(looks) - 1)], usual, strict=False)
    ]
    otherwise = looks[-1] if looks[1:] else float

    def look(value: float) -> Cell:
        fitting = (each for each, (test, edge) in zip(looks, tests, strict=False) if test(value, edge))
        return next(fitting, otherwise)(value)

    return look
