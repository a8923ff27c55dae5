"""The styles of an OpenDocument spreadsheet. Its data styles become the format codes that xlsx has."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element

from harvest_desktop.files.loading.archive import local

DATA_STYLES = tuple(f"{kind}-style" for kind in ("number", "percentage", "currency", "date", "time", "text"))
_CODES = {
    "year": "yyyy",
    "month": "mm",
    "day": "dd",
    "day-of-week": "ddd",
    "hours": "hh",
    "minutes": "mm",
    "seconds": "ss",
    "scientific-number": "0.0E+00",
    "fraction": "# ?/?",
    "text-content": "@",
}
_MOST_DIGITS = 30


class Style(NamedTuple):
    """`code` is None without a data style. Each of `maps` is a condition, a style's name and a base cell."""

    code: str | None = None
    struck: bool = False
    raised: bool = False
    hidden: bool = False
    maps: tuple[tuple[str, str, str], ...] = ()


def _quoted(text: str | None) -> str:
    return '\\"'.join(f'"{part}"' if part else "" for part in (text or "").split('"'))


def _digits(number: Element) -> str:
    def count(name: str) -> int:
        return min(int(number.get(name, 0)), _MOST_DIGITS)

    if "number:decimal-places" not in number.attrib and count("number:min-integer-digits") < 2:
        return "General"
    inserts = {min(int(each.attrib["number:position"]), _MOST_DIGITS): each.text for each in number}
    whole = ("0" * count("number:min-integer-digits")).rjust(max(inserts, default=0) + 1, "#")
    code = "".join(digit + _quoted(inserts.get(len(whole) - at)) for at, digit in enumerate(whole, 1))
    decimals = count("number:decimal-places")
    least = count("number:min-decimal-places") if "number:min-decimal-places" in number.attrib else decimals
    thousands = (len(number.get("number:display-factor", "1").partition(".")[0]) - 1) // 3
    grouping = "#," if number.get("number:grouping") == "true" else ""
    return grouping + code + ("." + ("0" * least).ljust(decimals, "#") if decimals else "") + "," * thousands


def _section(style: Element) -> str:
    code, is_elapsed = "", style.get("number:truncate-on-overflow") == "false"
    for part in style:
        tag = local(part.tag)
        if tag == "number":
            code += _digits(part)
        elif tag in ("text", "currency-symbol"):
            text = "".join(part.itertext())
            is_percentage = local(style.tag) == "percentage-style"
            code += "%".join(map(_quoted, text.split("%"))) if is_percentage else _quoted(text)
        elif tag in _CODES:
            code, is_elapsed = code + (f"[{_CODES[tag]}]" if is_elapsed else _CODES[tag]), False
    return code or '""'


class OdsStyles:
    """Collects styles as they come, and gives each with what it inherits."""

    def __init__(self) -> None:
        self._styles: dict[str, Element] = {}
        self._data_styles: dict[str, Element] = {}
        self._resolved: dict[tuple[str, Style], Style] = {}

    def add(self, element: Element) -> None:
        known = self._styles if local(element.tag) == "style" else self._data_styles
        known[element.get("style:name", "?")] = element
        known.setdefault(element.get("style:display-name", "?"), element)
        self._resolved.clear()

    def _code(self, name: str) -> str | None:
        if (style := self._data_styles.get(name)) is None:
            return None
        sections = []
        for each in (part for part in style if local(part.tag) == "map"):
            if (other := self._data_styles.get(each.get("style:apply-style-name", ""))) is not None:
                condition = each.get("style:condition", "").removeprefix("value()").replace("!=", "<>")
                sections.append(f"[{condition}]{_section(other)}")
        return ";".join([*sections, _section(style)])

    def get(self, name: str, around: Style = Style()) -> Style:  # noqa: B008 - a tuple cannot change
        """`around` is the style of the cell or text that holds what has this one."""
        if (name, around) not in self._resolved:
            # Entered first, so that styles that inherit from each other come to an end.
            self._resolved[name, around] = around
            if (element := self._styles.get(name)) is not None:
                inherited = self.get(element.get("style:parent-style-name", ""), around)
                self._resolved[name, around] = self._over(inherited, element)
        return self._resolved[name, around]

    def _over(self, style: Style, element: Element) -> Style:
        own = {key: value for part in element for key, value in part.items()}
        line, position = own.get("style:text-line-through-style"), own.get("style:text-position")
        keys = ("style:condition", "style:apply-style-name", "style:base-cell-address")
        maps = ([part.get(key, "") for key in keys] for part in element if local(part.tag) == "map")
        return Style(
            self._code(element.get("style:data-style-name", "")) or style.code,
            style.struck if line is None else line != "none",
            style.raised if position is None else bool(re.match("super|[1-9]", position)),
            own.get("table:display") == "false",
            tuple((condition, name, base) for condition, name, base in maps),
        )
