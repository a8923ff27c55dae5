"""What was measured: readings, samples and batches."""

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from datetime import datetime
from typing import Literal

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed, takes_the_pair
from harvest_desktop.text import exact, figure, tr

# The key of a channel: the protein's, or an attribute's.
ChannelKey = str
# The two channels of the paper, and of the plain form.
ROLES: tuple[ChannelKey, ChannelKey] = (PROTEIN, IMPURITY)
Bound = Literal["", "<", ">"]

# Beyond any assay in any unit, yet safe to multiply and to take logarithms of.
LARGEST_READING = 1e30

_TYPED_LENGTH = 9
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

    def reaches(self, limit: float, lower: bool = False) -> bool:
        return (
            self.bound != ">" and self.value <= limit if lower else self.bound != "<" and self.value >= limit
        )

    @property
    def brief(self) -> str:
        """For people: a calculated value loses its long tail, and a typed one no digit."""
        return str(self) if len(exact(self.value)) <= _TYPED_LENGTH else self.bound + figure(self.value, 5)

    def __str__(self) -> str:
        return self.bound + exact(self.value)


# By channel. What was not measured is absent.
Readings = Mapping[ChannelKey, Reading]
# Ages with a probe's medians, from `probes.half_hour_medians`.
ProbeSeries = tuple[tuple[float, float], ...]


@takes_the_pair("hours protein impurity", readings="")
@dataclass(frozen=True, slots=True)
class Sample:
    """The results of one sample, which was drawn `hours` after inoculation.

    `awaited` names the values that are still at the laboratory. `arrived` gives the age at which a result
    became known, where the records tell; only replays read it.
    """

    hours: float
    _: KW_ONLY
    readings: Readings = field(default_factory=Keyed)
    awaited: frozenset[ChannelKey] = frozenset()
    arrived: Mapping[ChannelKey, float] | None = field(default=None, compare=False)

    def reading(self, role: ChannelKey) -> Reading | None:
        return self.readings.get(role)


@dataclass(frozen=True, slots=True)
class Batch:
    """Samples sorted by time; several at one time are repeat measurements.

    `weight`, above 0 and at most 1, is how much later batches learn from this one. `start` is the time of
    inoculation in the batch's own zone, where that is known. `probes` holds the medians of online signals.
    """

    id: str
    samples: tuple[Sample, ...] = ()
    weight: float = 1.0
    start: datetime | None = field(default=None, compare=False)
    probes: Mapping[ChannelKey, ProbeSeries] = field(default_factory=Keyed)

    def __post_init__(self) -> None:
        object.__setattr__(self, "probes", Keyed((key, each or None) for key, each in self.probes.items()))
        object.__setattr__(self, "samples", tuple(sorted(self.samples, key=lambda sample: sample.hours)))

    def until(self, hours: float) -> "Batch":
        """The batch with only what was measured by that age."""
        probes = {key: tuple(pair for pair in each if pair[0] <= hours) for key, each in self.probes.items()}
        return replace(self, samples=tuple(s for s in self.samples if s.hours <= hours), probes=probes)

    @property
    def latest_hours(self) -> float:
        """The age of the latest result, a probe's too. The batch must have a sample."""
        return max([self.samples[-1].hours, *(probe[-1][0] for probe in self.probes.values())])

    @property
    def times(self) -> list[float]:
        return sorted({sample.hours for sample in self.samples})

    def measured(self, role: ChannelKey) -> list[tuple[float, Reading]]:
        """One channel's results, each with its age."""
        return [(s.hours, reading) for s in self.samples if (reading := s.readings.get(role))]

    def reaches(self, role: ChannelKey, limit: float) -> bool:
        return any(reading.reaches(limit) for _, reading in self.measured(role))
