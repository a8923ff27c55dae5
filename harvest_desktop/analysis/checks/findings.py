"""What a check gives: a verdict in words, what to do about it, and the picture that shows it."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from harvest_desktop.model.student import Array
from harvest_desktop.text import figure, tr

# A dozen tests are shown at once. At the usual 5%, every other sound product would fail one.
LEVEL = 0.01
FEWEST_VALUES = 8


class CheckVerdict(IntEnum):
    """A check on two channels takes the higher of their verdicts."""

    HOLDS = 0
    TOO_FEW = 1
    HANDLED = 2
    LOOK = 3

    @property
    def word(self) -> str:
        return (tr("✓ Holds"), tr("? Too few data"), tr("✓ Allowed for"), tr("! Look into it"))[self]


@dataclass(frozen=True)
class Line:
    name: str
    x: Array
    y: Array


@dataclass(frozen=True)
class Picture:
    """Labelled points, the line that they should follow, and the one that they do follow."""

    x_title: str
    y_title: str
    x: Array
    y: Array
    labels: tuple[str, ...]
    expected: Line
    found: Line | None = None
    flagged: np.ndarray | None = None
    flag_name: str = ""
    in_days: bool = False  # x holds ages in hours, to be shown in days


@dataclass(frozen=True)
class Finding:
    subject: str
    verdict: CheckVerdict
    sentence: str
    advice: str
    picture: Picture | None = None
    figures: str = ""
    p: float | None = None


@dataclass(frozen=True)
class Check:
    title: str
    question: str
    findings: tuple[Finding, ...]

    @property
    def verdict(self) -> CheckVerdict:
        return max(finding.verdict for finding in self.findings)


def level_line(name: str, x: Array, y: float) -> Line:
    return Line(name, np.array([x.min(), x.max()]), np.array([y, y]))


def batch_count(count: int) -> str:
    return tr("1 batch") if count == 1 else tr("{count} batches", count=count)


def too_few(subject: str, lack: str) -> Finding:
    return Finding(subject, CheckVerdict.TOO_FEW, lack, tr("Run or import more batches, then look again."))


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {figure(p, 2)}"
