"""Samples as a file gives them, each with the place where it stands."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from harvest_desktop.files.options import SampleKey
from harvest_desktop.files.values.units import converter
from harvest_desktop.model.batch import ROLES, Batch, Bound, Reading, Role, Sample
from harvest_desktop.model.product import Product


class Entry(NamedTuple):
    """One row. Moments are in UTC. In a `FileBatch`, `hours` is always set."""

    batch: str
    hours: float | None
    drawn: datetime | None
    protein: Reading | None
    impurity: Reading | None
    sheet: str
    row: int
    inoculated: datetime | None = None
    bioreactor: str = ""
    product: str = ""
    key: SampleKey | None = None

    def reading(self, role: Role) -> Reading | None:
        return self.protein if role == "protein" else self.impurity


@dataclass(frozen=True)
class FileBatch:
    """`start_assumed`: the file has only clock times, so hours count from its first row."""

    id: str
    entries: tuple[Entry, ...]
    inoculated: datetime | None
    start_assumed: bool
    states_hours: bool
    bioreactor: str

    def batch(self) -> Batch:
        return Batch(self.id, tuple(Sample(e.hours or 0.0, e.protein, e.impurity) for e in self.entries))


class Targets:
    """The unit that each channel is converted to: the product's, or else the first that the file states."""

    def __init__(self, product: Product | None, *, convert: bool = True) -> None:
        self._convert = convert
        self.units = {role: product.channel(role).unit if product else "" for role in ROLES}
        self.converted: dict[tuple[Role, str], str] = {}

    def reading(self, role: Role, value: float, bound: Bound, unit: str, substance: str) -> Reading:
        if unit and self._convert:
            target = self.units[role] = self.units[role] or unit
            convert = converter(unit, target, substance)
            if convert is not float:
                self.converted[role, unit] = target
                value = convert(value)
        return Reading(value + 0.0, bound)
