"""Words and figures for people. Qt's lupdate collects every `tr("...")`; the window installs the lookup."""

import math
import re
from collections.abc import Callable

_UNREADABLE = 1e15

_translate: Callable[[str], str] = str


def install_translator(translate: Callable[[str], str]) -> None:
    global _translate
    _translate = translate


def tr(text: str, /, **values: object) -> str:
    """The translated text with its `{placeholders}` filled in."""
    translated = _translate(text)
    return translated.format(**values) if values else translated


def QT_TR_NOOP(text: str) -> str:
    """Marks a fixed text for lupdate, under the name that it knows, to be `translated` when it is shown."""
    return text


def translated(marked: str) -> str:
    return _translate(marked)


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def figure(value: float, digits: int = 3) -> str:
    """A number rounded to significant digits, never losing whole digits. Only the absurd get an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:.0f}"
    if not 1 / _UNREADABLE < abs(value) < _UNREADABLE:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def amount(value: float, unit: str, digits: int = 3) -> str:
    """Long numbers are grouped by spaces, since a comma or a point could be taken for a decimal mark."""
    text = figure(value, digits)
    if 10_000 <= abs(value) < _UNREADABLE:
        whole, point, decimals = text.partition(".")
        text = f"{int(whole):,}".replace(",", "\N{NO-BREAK SPACE}") + point + decimals
    return f"{text} {unit}".strip()


def percent(fraction: float) -> str:
    """A chance or share that never rounds to a certainty."""
    if fraction < 0.001:
        return "<0.1%"
    if 0.99 < fraction <= 1:
        return ">99%"
    return f"{100 * fraction:.{1 if fraction < 0.1 else 0}f}%"


def natural_order(name: str) -> list[tuple[int, str]]:
    """As one walks past the reactors: R2 before R10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [(len(part), part) if place % 2 else (0, part) for place, part in enumerate(parts)]
