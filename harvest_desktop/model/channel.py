"""What is measured of a product: its protein and its attributes, each with the rule of its limit."""

import math
import re
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import KW_ONLY, dataclass, replace
from itertools import chain, count, islice
from operator import itemgetter
from typing import Literal

from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import LARGEST_READING, Batch, Bound, ChannelKey, Reading
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.probes import PROBE_WINDOW_HOURS
from harvest_desktop.text import amount, exact, figure, tr

AtLimit = Literal["fail", "harvest"]
NO_LIMIT = math.inf
MOST_HOURS = 100_000
# So many readings in so few hours come from an instrument, whether or not it is marked as a probe.
_STREAM_READINGS, _STREAM_HOURS = 8, 2.0

# e to this power per period is beyond any culture: such a prior is a percentage typed as a log growth.
LARGEST_LOG_GROWTH = 10


def require(
    field: str, value: float, low: float, high: float = LARGEST_READING, *, above: bool = False
) -> None:
    if not math.isfinite(value):
        raise InputError(tr("Must be a finite number."), field)
    if above and value <= low:
        raise InputError(tr("Must be above {low}, not {value}.", low=figure(low), value=exact(value)), field)
    if value < low:
        raise InputError(
            tr("Must be at least {low}, not {value}.", low=figure(low), value=exact(value)), field
        )
    if value > high:
        raise InputError(
            tr("Must be at most {high}, not {value}.", high=f"{high:g}", value=exact(value)), field
        )


# An attribute's key is a column's title in sample tables and exports, so it cannot be one of theirs.
RESERVED_KEYS = frozenset(
    ("batch", "hours", "time", "date", "inoculated", "protein", "bioreactor", "product", "source", "label")
) | {"entered_by", "entered_at", "reason"}


def key_from(name: str, taken: Collection[str]) -> ChannelKey:
    """A key for a new attribute."""
    stem = "_".join(re.findall(r"[^\W_]+", name.casefold()))[:32].removesuffix("_unit") or "attribute"
    keys = chain([stem], (f"{stem}_{number}" for number in count(2)))
    return next(key for key in keys if key not in RESERVED_KEYS and key not in taken)


def path_of(role: ChannelKey) -> str:
    """A channel's section in the product file."""
    return role if role in (PROTEIN, IMPURITY) else f"attributes.{role}"


@dataclass(frozen=True, slots=True)
class Channel:
    """One measured quantity. This base class is the protein, whose upper limit calls for harvest.

    Its result usually takes `lab_hours`, and with `every_hours` it is not measured in every sample.
    """

    name: str
    unit: str
    limit: float = NO_LIMIT
    prior: Belief | None = None
    _: KW_ONLY
    lab_hours: float | None = None
    every_hours: float | None = None

    key = PROTEIN
    lower = False
    at_limit = "harvest"
    from_hours = 0.0
    cost = 0.0
    probe = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def has_limit(self) -> bool:
        return self.limit != NO_LIMIT

    @property
    def fails(self) -> bool:
        """Whether its limit loses the batch."""
        return self.has_limit and self.at_limit == "fail"

    @property
    def in_outlook(self) -> bool:
        """Whether an advice's outlook gives its mean level at harvest, as for the paper's impurity."""
        return self.key == IMPURITY

    @property
    def side(self) -> int:
        """The way to the limit: 1 up, -1 down."""
        return -1 if self.lower else 1

    @property
    def unsafe_bound(self) -> Bound:
        """A result out of range on this side may be at the limit."""
        return "<" if self.lower else ">"

    @property
    def is_percent(self) -> bool:
        return self.unit.strip().startswith("%") and not 100 < self.limit < NO_LIMIT

    def amount(self, value: float, digits: int = 3) -> str:
        return figure(value, digits) + "%" if self.unit == "%" else amount(value, self.unit, digits)

    def written(self, reading: Reading) -> str:
        """As it was typed, with the unit."""
        return f"{reading.brief}%" if self.unit == "%" else f"{reading.brief} {self.unit}".strip()

    def reached(self, reading: Reading | None, hours: float) -> bool:
        """Whether this result, at this age, is at the limit. Nothing else decides that."""
        return reading is not None and hours >= self.from_hours and reading.reaches(self.limit, self.lower)

    def first_reached(self, batch: Batch) -> tuple[float, Reading] | None:
        """The age and the result at which a batch first reached the limit.

        A probe's reading, or one of a stream of readings, counts only together with those just before it.
        """
        measured = batch.measured(self.key)
        at_limit = (place for place, (hours, reading) in enumerate(measured) if self.reached(reading, hours))
        found = [measured[place] for place in islice((p for p in at_limit if self._counts(measured, p)), 1)]
        for hours, median in batch.probes.get(self.key, ()):
            if hours >= self.from_hours and self.side * (median - self.limit) >= 0:
                found.append((hours, Reading(max(median, 0.0))))
                break
        return min(found, key=itemgetter(0), default=None)

    def _counts(self, measured: list[tuple[float, Reading]], place: int) -> bool:
        """Whether a reading at the limit stands alone, or the median of its half hour is there too."""

        def since(hours: float) -> int:
            return bisect_right(measured, measured[place][0] - hours, key=itemgetter(0))

        times = {hours for hours, _ in measured[since(_STREAM_HOURS) : place + 1]}
        if not self.probe and len(times) < _STREAM_READINGS:
            return True
        latest = measured[max(min(since(PROBE_WINDOW_HOURS), place - 2), 0) : place + 1]
        over = sum(reading.reaches(self.limit, self.lower) for _, reading in latest)
        return over > max(len(latest) / 2, 1)

    def used(self, level: float) -> float:
        """How much of the way to the limit a level has come: from zero, from 100%, or as an inverse."""
        if not self.lower:
            return level / self.limit
        if self.is_percent and self.limit < 100:
            return max(100 - level, 0) / (100 - self.limit)
        return self.limit / level if level else math.inf

    def level_at(self, used: float) -> float:
        if not self.lower:
            return used * self.limit
        return 100 - used * (100 - self.limit) if self.is_percent and self.limit < 100 else self.limit / used

    def merged(self, repeats: list[float]) -> float:
        """Repeats count once: as the one nearest an attribute's limit, or else as their mean."""
        if self.key == PROTEIN or not self.has_limit:
            return sum(repeats) / len(repeats)
        return min(repeats) if self.lower else max(repeats)

    def check(self, role: ChannelKey) -> None:
        path = path_of(role)
        if not self.name.strip():
            raise InputError(tr("Needs a name."), f"{path}.name")
        if self.has_limit or self.lower or role == IMPURITY:
            require(f"{path}.{'lower_limit' if self.lower else 'limit'}", self.limit, 0, above=True)
        if self.lab_hours is not None:
            require(f"{path}.lab_hours", self.lab_hours, 0, MOST_HOURS)
        if self.every_hours is not None:
            require(f"{path}.every_hours", self.every_hours, 0, MOST_HOURS, above=True)
        if self.prior:
            require(f"{path}.prior.alpha", self.prior.alpha, -LARGEST_LOG_GROWTH, LARGEST_LOG_GROWTH)
            require(f"{path}.prior.nu", self.prior.nu, 0, above=True)
            require(f"{path}.prior.lambda", self.prior.lambda_, 0, above=True)
            require(f"{path}.prior.beta", self.prior.beta, 0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Attribute(Channel):
    """Anything measured beside the protein. Its limit holds from `from_hours` on; `cost` is per unit.

    Before a limit that loses the batch there can be a `harvest_limit`, which calls for harvest.
    A `probe` is an online signal, whose readings are not samples.
    """

    key: ChannelKey = IMPURITY
    lower: bool = False
    at_limit: AtLimit = "fail"
    from_hours: float = 0.0
    cost: float = 0.0
    harvest_limit: float | None = None
    probe: bool = False

    @property
    def calling(self) -> "Attribute | None":
        """The attribute with only its limit that calls for harvest, if it has one."""
        if self.harvest_limit is not None:
            return replace(self, limit=self.harvest_limit, at_limit="harvest", harvest_limit=None)
        return self if self.has_limit and self.at_limit == "harvest" else None

    def _check_harvest_limit(self, field: str) -> None:
        if self.harvest_limit is None:
            return
        require(field, self.harvest_limit, 0, above=True)
        if not self.fails:
            message = tr(
                "This goes before a limit that loses the batch. For one limit that calls for harvest, "
                'give limit or lower_limit with at_limit = "harvest".'
            )
            raise InputError(message, field)
        if self.side * (self.limit - self.harvest_limit) <= 0:
            text = (
                tr("Must be above {limit}, where the batch is lost.")
                if self.lower
                else tr("Must be below {limit}, where the batch is lost.")
            )
            raise InputError(text.format(limit=exact(self.limit)), field)
        if self.lower and self.is_percent and self.harvest_limit >= 100:
            raise InputError(tr("No percentage stays above 100."), field)

    def check(self, role: ChannelKey) -> None:
        Channel.check(self, role)
        path = path_of(role)
        if self.at_limit not in ("fail", "harvest"):
            raise InputError(tr('Must be "fail" or "harvest".'), f"{path}.at_limit")
        require(f"{path}.from_hours", self.from_hours, 0)
        require(f"{path}.cost", self.cost, 0)
        if self.lower and self.is_percent and self.limit >= 100:
            raise InputError(tr("No percentage stays above 100."), f"{path}.lower_limit")
        self._check_harvest_limit(f"{path}.harvest_limit")
        if self.probe and (self.every_hours or self.lab_hours):
            field = "every_hours" if self.every_hours else "lab_hours"
            raise InputError(tr("A probe is read all the time, and needs no laboratory."), f"{path}.{field}")
        if self.cost and (self.lower or not self.has_limit):
            field = "costs.impurity_cost" if role == IMPURITY else f"{path}.cost"
            raise InputError(tr("A cost per unit goes with an upper limit only."), field)
        for field, is_set in (("at_limit", self.at_limit != "fail"), ("from_hours", self.from_hours)):
            if is_set and not self.has_limit:
                raise InputError(tr("This needs a limit, and the attribute has none."), f"{path}.{field}")


def as_channel(role: Channel | ChannelKey) -> Channel:
    """A bare key stands for the paper's protein, or for something with an upper limit."""
    if isinstance(role, Channel):
        return role
    return Channel(role, "") if role == PROTEIN else Attribute(role, "", LARGEST_READING, key=role)
