"""Samples as a file gives them, each with the place where it stands."""

from dataclasses import dataclass, field, replace
from datetime import datetime, tzinfo
from typing import Any

from harvest_desktop.files.options import SampleKey
from harvest_desktop.files.values.titles import substance_of, weighed_as
from harvest_desktop.files.values.units import converter
from harvest_desktop.keyed import takes_the_pair
from harvest_desktop.model.batch import ROLES, Batch, Bound, ChannelKey, Reading, Readings, Sample
from harvest_desktop.model.clock import local_zone
from harvest_desktop.model.product import Product


@takes_the_pair("batch hours drawn protein impurity sheet row inoculated bioreactor product key", readings="")
@dataclass(slots=True, kw_only=True, unsafe_hash=True)
class Entry:
    """One row. Moments are in UTC, and `zone` is the one they were given in.

    In a `FileBatch`, `hours` is always set. It is never changed, but a frozen class is slow to make.
    """

    batch: str
    hours: float | None
    drawn: datetime | None
    readings: Readings
    sheet: str
    row: int
    inoculated: datetime | None = None
    bioreactor: str = ""
    product: str = ""
    key: SampleKey | None = None
    zone: tzinfo | None = field(default=None, compare=False)

    def reading(self, role: ChannelKey) -> Reading | None:
        return self.readings.get(role)

    @property
    def when(self) -> float:
        """Its age, or else its clock time in hours: enough to order the rows of a batch."""
        return self.hours if self.hours is not None else self.drawn.timestamp() / 3600 if self.drawn else 0.0

    def _replace(self, **changes: Any) -> "Entry":
        # Several times as fast as `dataclasses.replace`, and every row with a clock time comes through here.
        twin = object.__new__(Entry)
        for name in self.__slots__:
            setattr(twin, name, changes.pop(name) if name in changes else getattr(self, name))
        return replace(twin, **changes) if changes else twin


@dataclass(frozen=True)
class FileBatch:
    """`start_assumed`: the file has only clock times, so hours count from its first row.

    `name_assumed`: no column names it, so it is named after a caption, a sheet or the file.
    """

    id: str
    entries: tuple[Entry, ...]
    inoculated: datetime | None
    start_assumed: bool
    states_hours: bool
    bioreactor: str
    name_assumed: bool = False

    def batch(self) -> Batch:
        zone = next((entry.zone for entry in reversed(self.entries) if entry.zone), None)
        start = self.inoculated and self.inoculated.astimezone(zone or local_zone())
        samples = tuple(Sample(entry.hours or 0.0, readings=entry.readings) for entry in self.entries)
        return Batch(self.id, samples, start=start)


def channel_roles(product: Product | None) -> tuple[ChannelKey, ...]:
    """What is looked for in a file: a product's channels, or else those of the plain form."""
    return product.keys if product else ROLES


class Targets:
    """The unit that each channel is converted to: the product's, or else the first that the file states."""

    def __init__(self, product: Product | None, *, convert: bool = True) -> None:
        self._convert = convert
        self.units = {role: product.channel(role).unit if product else "" for role in channel_roles(product)}
        # What a product's mass of ammonia is a mass of.
        self._weighed_as = {
            each.key: weighed_as(each.name) or "ammonia"
            for each in (product.channels if product else ())
            if substance_of(each) == "ammonia"
        }
        self.converted: dict[tuple[ChannelKey, str], str] = {}
        self.unstated: set[ChannelKey] = set()

    def reading(self, role: ChannelKey, value: float, bound: Bound, unit: str, substance: str) -> Reading:
        if not unit:
            self.unstated.add(role)
        elif self._convert:
            target = self.units[role] = self.units[role] or unit
            convert = converter(unit, target, substance, self._weighed_as.get(role, ""))
            if convert is not float:
                self.converted[role, unit] = target
                value = convert(value)
        return Reading(value + 0.0, bound)
