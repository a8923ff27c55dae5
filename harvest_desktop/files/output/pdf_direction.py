"""Hebrew and Arabic in reports. ReportLab sets every letter to the right of the one before."""

import re
import unicodedata
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from reportlab.lib.styles import ParagraphStyle
from reportlab.platypus import Flowable, Paragraph

from harvest_desktop.files.output.pdf_fonts import markup, width_of

_LEFTWARD, _MARK = ("R", "AL"), "\u200e"
# Letters that run leftward and rightward, and marks on a letter.
_KINDS = {"R": "R", "AL": "R", "L": "L", "NSM": "M"}


def runs_leftward(text: str) -> bool:
    return not text.isascii() and any(unicodedata.bidirectional(letter) in _LEFTWARD for letter in text)


def _joined(text: str) -> str:
    """Arabic letters take their form from their neighbours."""
    from arabic_reshaper import ArabicReshaper

    return ArabicReshaper({"delete_harakat": False, "support_ligatures": True}).reshape(text)


def _is_leftward_sentence(text: str) -> bool:
    """It starts with such letters, and is mostly of them. A name at its start does not make it one."""
    kinds = [kind for kind in map(unicodedata.bidirectional, text) if kind in ("L", *_LEFTWARD)]
    return bool(kinds) and kinds[0] != "L" and 2 * kinds.count("L") < len(kinds)


def _names_closed(line: str) -> str:
    """With a left-to-right mark after each leftward name, lest it take in the figures after it."""
    kinds = "".join(_KINDS.get(unicodedata.bidirectional(letter), " ") for letter in line)
    ends = [0, *(name.end() for name in re.finditer(r"R([^L]*R)?M*", kinds)), len(line)]
    return _MARK.join(line[start:end] for start, end in pairwise(ends))


def _reordered(line: str, paragraph: str) -> str:
    # This one of the library's two also mirrors brackets.
    from bidi.algorithm import get_display

    # It does not know the invisible marks that isolate a phrase.
    line = "".join(letter for letter in line if unicodedata.category(letter) != "Cf")
    if _is_leftward_sentence(paragraph):
        return str(get_display(line, base_dir="R"))
    return str(get_display(_names_closed(line), base_dir="L")).replace(_MARK, "")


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
