"""Results at the laboratory: which are awaited, by when, and storing them when they come."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading, Sample
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.common import GRACE_HOURS
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.departures import ON_TIME_PERIODS
from harvest_desktop.plant.values import StoredBatch, StoredSample
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_LEAST_LAB_HOURS = 4.0
_UNHURRIED_PERIODS = 3


def usual_delay(product: Product, key: ChannelKey) -> float:
    """The hours that a result takes. With no `lab_hours`, one that decides the harvest is wanted soon."""
    channel = product.channel(key)
    if channel.lab_hours is not None:
        return channel.lab_hours
    if channel in (product.limited or (product.protein,)):
        return max(2 * product.lead_hours, ON_TIME_PERIODS * product.period_hours, _LEAST_LAB_HOURS)
    return _UNHURRIED_PERIODS * product.period_hours


@dataclass(frozen=True)
class AwaitedResult:
    """One value at the laboratory, drawn at the age `hours`. With no `sample_id` it is a final value."""

    batch: StoredBatch
    channel: Channel
    hours: float
    expected_hours: float
    sample_id: int | None

    @property
    def key(self) -> ChannelKey:
        return self.channel.key

    @property
    def identity(self) -> tuple[int, int | None, ChannelKey]:
        return self.batch.id, self.sample_id, self.key

    @property
    def name(self) -> str:
        return self.channel.name if self.sample_id else tr("Final {name}", name=self.channel.name)

    @property
    def drawn_at(self) -> datetime | None:
        return self.batch.time_at(self.hours)

    def is_overdue(self, now: datetime) -> bool:
        start = self.batch.inoculated_at
        age = clock.hours_between(start, now) if start else self.batch.hours or 0.0
        return age > self.expected_hours + GRACE_HOURS


def _results(
    batch: StoredBatch, product: Product, hours: float, keys: Iterable[ChannelKey], sample_id: int | None
) -> list[AwaitedResult]:
    channels = (each for each in product.channels if each.key in keys)
    return [
        AwaitedResult(batch, each, hours, hours + usual_delay(product, each.key), sample_id)
        for each in channels
    ]


def awaited_of(batch: StoredBatch, product: Product, samples: Iterable[StoredSample]) -> list[AwaitedResult]:
    """What these samples of one batch await."""
    return [each for s in samples if s.awaited for each in _results(batch, product, s.hours, s.awaited, s.id)]


@needs(Permission.VIEW)
def awaited_results(plant: Plant) -> list[AwaitedResult]:
    """All that is at the laboratory, for running and finished batches, in the order of drawing."""
    with plant.ledger.reading():
        products, found = {each.id: each.product for each in plant.products.all()}, []
        for sample in plant.samples.at_the_lab():
            batch = plant.batches.get(sample.batch_id)
            found += awaited_of(batch, products[batch.product_id], [sample])
        for batch_id, outcome in plant.outcomes.at_the_lab():
            batch = plant.batches.get(batch_id)
            found += _results(batch, products[batch.product_id], outcome.hours or 0.0, outcome.awaited, None)
    return sorted(
        found,
        key=lambda each: (each.drawn_at.timestamp() // 60 if each.drawn_at else 0, each.batch.bioreactor),
    )


@needs(Permission.VIEW)
def doubts_about_results(
    plant: Plant, results: Sequence[tuple[AwaitedResult, Reading]], watch: Watch = UNWATCHED
) -> list[str]:
    """Why a person should look at these results once more before they are stored."""
    from harvest_desktop.planning.explain.plausibility import doubts_about

    requests, found = (
        {key: plant.advice.measurements(key) for key in {each.batch.id for each, _ in results}},
        [],
    )
    for number, (each, reading) in enumerate(results):
        watch.report(number / len(results))
        doubts = doubts_about(requests[each.batch.id], Sample(each.hours, readings={each.key: reading}))
        found += [f"{each.batch.label}: {doubt}" for doubt in doubts]
    return found


@needs(Permission.ENTER)
def store_results(
    plant: Plant, results: Sequence[tuple[AwaitedResult, Reading]], _watch: Watch = UNWATCHED
) -> list[StoredSample]:
    """Store all or none. Returns the samples as they then stand; final values are not among them."""
    with plant.transaction():
        waiting = {each.identity for each in awaited_results(plant)}
        grouped: dict[tuple[int, int | None], dict[ChannelKey, Reading]] = {}
        for each, reading in results:
            if each.identity not in waiting:
                message = tr(
                    "{name} of {batch} is no longer awaited. Nothing was stored.",
                    name=each.name,
                    batch=each.batch.label,
                )
                raise InputError(message)
            grouped.setdefault((each.batch.id, each.sample_id), {})[each.key] = reading
        samples = []
        for (batch_id, sample_id), readings in grouped.items():
            if sample_id:
                samples.append(plant.samples.complete(sample_id, readings))
            else:
                plant.outcomes.complete(batch_id, readings)
        return samples


@needs(Permission.ENTER)
def give_up(plant: Plant, result: AwaitedResult, reason: str) -> None:
    """Note that a result will not come."""
    if result.sample_id:
        plant.samples.stop_awaiting(result.sample_id, result.key, reason)
    else:
        plant.outcomes.stop_awaiting(result.batch.id, result.key, reason)
