"""Hebrew and Arabic in reports. ReportLab sets every letter to the right of the one before."""

import unicodedata
from collections.abc import Iterator
from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, Paragraph

from harvest_desktop.files.output.pdf_fonts import markup, width_of


def runs_leftward(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in text)


def _joined(text: str) -> str:
    """Arabic letters take their form from their neighbours."""
    from arabic_reshaper import ArabicReshaper

    return ArabicReshaper({"delete_harakat": False, "support_ligatures": True}).reshape(text)


def _reordered(line: str, paragraph: str) -> str:
    # This one of the library's two also mirrors brackets.
    from bidi.algorithm import get_base_level, get_display

    # It does not know the invisible marks that isolate a phrase.
    line = "".join(letter for letter in line if unicodedata.category(letter) != "Cf")
    return str(get_display(line, base_dir="LR"[get_base_level(paragraph)]))


def as_seen(line: str) -> str:
    """One line's letters from left to right."""
    return _reordered(_joined(line), line) if runs_leftward(line) else line


class TwoWayText(Flowable):
    """Lines are broken before they are turned round, or the text would be read from its last line up."""

    def __init__(self, text: str, bold: bool, style: ParagraphStyle, whole: str = "") -> None:
        """`whole` is the paragraph that this is a part of, and gives the direction."""
        super().__init__()
        self._text, self._bold, self.style, self._whole = _joined(text), bold, style, whole or text
        self._set: Any = None

    def _lines(self, width: float) -> Iterator[str]:
        line, used = "", 0.0
        for word in self._text.split():
            too_long = width_of(word, self.style.fontSize, self._bold) > width
            for piece in (*word, " ") if too_long else (word, " "):
                needed = width_of(piece, self.style.fontSize, self._bold)
                if used + needed > width - 1 and line and piece != " ":
                    yield line.strip()
                    line, used = "", 0.0
                line, used = line + piece, used + needed
        yield line.strip()

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        lines = (markup(_reordered(line, self._whole), self._bold) for line in self._lines(width))
        self._set = Paragraph("<br/>".join(lines), self.style)
        self.width, self.height = self._set.wrap(width, height)
        return self.width, self.height

    def split(self, width: float, height: float) -> list[Flowable]:
        lines, fitting = list(self._lines(self.width or width)), int(height // self.style.leading)
        parts = filter(None, (lines[:fitting], lines[fitting:]) if fitting > 0 else ())
        return [TwoWayText(" ".join(part), self._bold, self.style, self._whole) for part in parts]

    def draw(self) -> None:
        self._set.drawOn(self.canv, 0, 0)
