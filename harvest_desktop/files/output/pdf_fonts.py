"""Fonts for reports, chosen letter by letter so that a name in any script is never printed as blanks."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import groupby
from pathlib import Path
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFError, TTFont

_WINDOWS = Path(os.environ.get("WINDIR", "C:/Windows")) / "Fonts"
_LINUX = Path("/usr/share/fonts")
# The last pair comes with ReportLab and covers Western European text.
_FAMILIES = (
    (_WINDOWS / "arial.ttf", _WINDOWS / "arialbd.ttf"),
    (_LINUX / "truetype/dejavu/DejaVuSans.ttf", _LINUX / "truetype/dejavu/DejaVuSans-Bold.ttf"),
    (_LINUX / "dejavu-sans-fonts/DejaVuSans.ttf", _LINUX / "dejavu-sans-fonts/DejaVuSans-Bold.ttf"),
    ("Vera.ttf", "VeraBd.ttf"),
)
_OTHER_SCRIPTS = (
    *(_WINDOWS / name for name in ("seguisym.ttf", "msyh.ttc", "msgothic.ttc", "malgun.ttf", "Nirmala.ttf")),
    _LINUX / "truetype/wqy/wqy-zenhei.ttc",
    _LINUX / "truetype/droid/DroidSansFallbackFull.ttf",
)
_STAND_INS = {"→": "->", "μ": "µ"}


@cache
def _load(file: Path | str) -> TTFont | None:
    with suppress(TTFError, OSError):
        font = TTFont(Path(file).stem, str(file))
        pdfmetrics.registerFont(font)
        return font
    return None


@cache
def base_font(bold: bool = False) -> TTFont:
    return next(font for family in _FAMILIES if (font := _load(family[bold])))


def _candidates(bold: bool) -> Iterator[TTFont]:
    yield base_font(bold)
    yield from filter(None, map(_load, _OTHER_SCRIPTS))


@cache
def _font_for(letter: str, bold: bool) -> str | None:
    return next((font.fontName for font in _candidates(bold) if font.face.charToGlyph.get(ord(letter))), None)


def width_of(text: str, size: float, bold: bool = False) -> float:
    """In points, as `markup` prints it."""
    base = base_font(bold).fontName
    return sum(
        pdfmetrics.stringWidth(letter if font else _stand_in(letter), font or base, size)
        for letter in text
        for font in [_font_for(letter, bold)]
    )


def _stand_in(letter: str) -> str:
    return _STAND_INS.get(letter, f"[U+{ord(letter):04X}]")


def markup(text: str, bold: bool = False) -> str:
    """Plain text as a ReportLab paragraph. A letter that no font has is written like [U+4E2D]."""
    pieces = []
    for font, letters in groupby(" ".join(text.split()), lambda letter: _font_for(letter, bold)):
        if font is None:
            pieces += [escape(_stand_in(letter)) for letter in letters]
        else:
            pieces.append(f'<font name="{font}">{escape("".join(letters))}</font>')
    return "".join(pieces)
