"""What was measured: readings, samples and batches."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from harvest_desktop.errors import InputError
from harvest_desktop.text import exact, tr

Role = Literal["protein", "impurity"]
ROLES: tuple[Role, Role] = ("protein", "impurity")
Bound = Literal["", "<", ">"]

# Beyond any assay in any unit, yet safe to multiply and to take logarithms of.
LARGEST_READING = 1e30

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def parse_number(text: str) -> float:
    """A typed number with either decimal mark and no thousands separator."""
    cleaned = text.strip()
    if _NUMBER.fullmatch(cleaned) and math.isfinite(value := float(cleaned.replace(",", "."))):
        return value
    raise InputError(tr("“{text}” is not a number. Type it like 2.45 or 2,45.", text=cleaned))


@dataclass(frozen=True, slots=True)
class Reading:
    """One result. With a bound, the true level is somewhere below or above `value`."""

    value: float
    bound: Bound = ""

    def __post_init__(self) -> None:
        if self.value < 0:
            raise InputError(tr("A measurement cannot be negative: {value}.", value=exact(self.value)))
        if not self.value < LARGEST_READING:
            raise InputError(tr("{value} is too large for a measurement.", value=self.value))

    @classmethod
    def parse(cls, text: str) -> "Reading | None":
        """Read `2.45`, `2,45`, `<0.05` or `> 500`; empty text is not measured."""
        text = text.strip()
        if not text:
            return None
        bound: Bound = "<" if text[0] in "<≤" else ">" if text[0] in ">≥" else ""
        return cls(parse_number(text[1:].removeprefix("=") if bound else text), bound)

    @property
    def usable(self) -> bool:
        """Whether a growth rate can start or end here."""
        return not self.bound and self.value > 0

    def reaches(self, limit: float) -> bool:
        return self.bound != "<" and self.value >= limit

    def __str__(self) -> str:
        return self.bound + exact(self.value)


@dataclass(frozen=True, slots=True)
class Sample:
    """Results at one time, in hours since inoculation. `None` is not measured."""

    hours: float
    protein: Reading | None = None
    impurity: Reading | None = None

    def reading(self, role: Role) -> Reading | None:
        return self.protein if role == "protein" else self.impurity


@dataclass(frozen=True, slots=True)
class Batch:
    """Samples sorted by time; several at one time are repeat measurements.

    `weight`, above 0 and at most 1, is how much later batches learn from this one.
    """

    id: str
    samples: tuple[Sample, ...] = ()
    weight: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", tuple(sorted(self.samples, key=lambda sample: sample.hours)))

    def until(self, hours: float) -> "Batch":
        """The batch as it was known at that age."""
        return Batch(self.id, tuple(s for s in self.samples if s.hours <= hours), self.weight)

    @property
    def times(self) -> list[float]:
        return sorted({sample.hours for sample in self.samples})

    def reaches(self, role: Role, limit: float) -> bool:
        return any((reading := s.reading(role)) and reading.reaches(limit) for s in self.samples)
