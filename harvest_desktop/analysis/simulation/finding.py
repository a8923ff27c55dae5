"""The one shape of every study's result: a sentence, figures and tables. Front ends only lay it out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class StudySeries:
    """`colour` is a place in the palette. `low` and `high` bound a band around a line."""

    name: str
    colour: int
    x: Sequence[float]
    y: Sequence[float]
    kind: Literal["line", "dashed", "dotted line", "bars"] = "line"
    low: Sequence[float] = ()
    high: Sequence[float] = ()


@dataclass(frozen=True)
class Figure:
    """`title` names the vertical axis. A `ranking` has one bar per series, and may be laid on its side."""

    title: str
    x_title: str
    series: Sequence[StudySeries]
    ticks: Sequence[tuple[float, str]] = ()
    bar_width: float = 0.7
    ranking: bool = False


@dataclass(frozen=True)
class StudyTable:
    """The first column holds names and the others figures."""

    caption: str
    titles: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class StudyFinding:
    """`note` says what was assumed. `data` has the tables' figures unrounded, for JSON."""

    sentence: str
    figures: Sequence[Figure]
    tables: Sequence[StudyTable]
    note: str
    data: dict[str, Any]


@dataclass(frozen=True)
class Digits:
    """Writes amounts with equal decimals, so that a column lines up: four digits of the largest."""

    largest: float
    unit: str = ""

    def __call__(self, value: float, more: int = 0) -> str:
        whole = math.floor(math.log10(self.largest)) + 1 if self.largest > 1e-9 else 1
        return f"{value:z.{max(0, 4 + more - whole)}f}"

    def with_unit(self, value: float) -> str:
        return f"{self(value)} {self.unit}".strip()

    def with_error(self, value: float, error: float) -> str:
        return f"{self(value)} ± {self(error)}"

    def titled(self, title: str) -> str:
        return f"{title} ({self.unit})" if self.unit else title
