"""What the board needs of each running batch, read quickly however large the records are."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import zip_longest

from harvest_desktop.model import clock
from harvest_desktop.model.batch import ChannelKey, Reading
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.probes import SILENT_AFTER_HOURS
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import METHOD, Advice
from harvest_desktop.planning.commitments import LineUse
from harvest_desktop.planning.explain.findings import Code
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.departures import ON_TIME_PERIODS
from harvest_desktop.plant.repositories.notice import closing_hours, notice_of
from harvest_desktop.plant.values import NO_NOTICE, Booking, HarvestNotice, StoredBatch, StoredSample
from harvest_desktop.text import tr

# A chance of losing the batch from which its row is amber.
NOTABLE_RISK = 0.1
_RECENT_SAMPLES = 24
_SAMPLES_FOR_USUAL = 4
_OLD_PERIODS = 1.25
_UNTIL_THE_CHANCE = (Code.RULE_LOSES_BATCH, Code.RULE_RISKS_BATCH)
_NAME_A_TIME = (Code.CALLED_WHILE_CLOSED, *_UNTIL_THE_CHANCE)
# What an advice rests on. Advice, alerts and notes are not among them.
_INPUTS = "('products', 'batches', 'samples', 'outcomes', 'exclusions', 'process_changes', 'bookings')"
_PROBES = "('probe_tags', 'probe_readings', 'imports')"


def reactor_and_batch(batch: StoredBatch) -> str:
    return (
        tr("{batch} in {reactor}", batch=batch.label, reactor=batch.bioreactor)
        if batch.bioreactor
        else batch.label
    )


@dataclass(frozen=True)
class RunningBatch:
    """A running batch with all that its status is worked out from.

    `advice` is on record, and from the batch's present samples, booking and settings. `problem` says why
    there is none, and `stamp` changes whenever those do. `samples` are the latest, with any at the lab.
    """

    batch: StoredBatch
    product: Product
    stamp: int
    samples: tuple[StoredSample, ...]
    advice: Advice | None = None
    problem: str = ""
    zone_warning: str = ""
    booking: Booking | None = None
    notice: HarvestNotice = NO_NOTICE
    line_taken: tuple[LineUse, ...] = ()
    # The start that the plan of its harvest line gives it.
    planned_at: datetime | None = None
    # Each probe's age at its last reading, and the median of its last half hour.
    probes: Mapping[ChannelKey, tuple[float, float]] = field(default_factory=dict)
    # The codes of the advice's cautions that the clock has overtaken.
    outdated: frozenset[str] = frozenset()
    # The age of an early sample that an advice before this one asked for, and that nobody has drawn.
    owed_sample_hours: float | None = None

    @property
    def booked_hours(self) -> float | None:
        start = self.batch.inoculated_at
        return clock.hours_between(start, self.booking.starts_at) if self.booking and start else None

    @property
    def is_booking_questioned(self) -> bool:
        return bool(self.advice and self.advice.booking and not self.advice.booking.keep)

    @cached_property
    def latest_harvest(self) -> float:
        """The last age at which the window and the calendar allow a harvest to start."""
        latest = self.product.max_hours
        last = HarvestTimes(self.product, self.batch.start, latest).last_open(latest)
        return last if last and last >= self.product.min_hours else latest

    @cached_property
    def closing_hours(self) -> float:
        """The age from which the advised harvest is no longer allowed, and fresh advice is needed."""
        return (
            closing_hours(self.product, self.batch.start, self.advice, self.line_taken)
            if self.advice
            else math.inf
        )

    @cached_property
    def _last_values(self) -> Mapping[ChannelKey, tuple[float, Reading]]:
        found = {
            key: (sample.hours, value) for sample in self.samples for key, value in sample.readings.items()
        }
        for key, (hours, level) in self.probes.items():
            if key not in found or hours > found[key][0]:
                found[key] = hours, Reading(max(level, 0.0))
        return found

    @cached_property
    def measured_hours(self) -> Mapping[ChannelKey, float]:
        """The age that each of the `latest` values is from."""
        return {key: hours for key, (hours, _) in self._last_values.items()}

    def silent_probes(self, now: datetime) -> tuple[str, ...]:
        """A caution for each probe that has fallen silent since the advice, which names the others itself."""
        advised = self.advice.hours if self.advice else 0.0
        text = tr("The probe for {name} has been silent since {age}. Check the probe and its file.")
        return tuple(
            text.format(name=self.product.channel(key).name, age=self.product.age(hours, 4))
            for key, (hours, _) in self.probes.items()
            if advised - hours <= SILENT_AFTER_HOURS < self.age(now) - hours
        )

    def value_age(self, key: ChannelKey, now: datetime) -> float | None:
        """The hours since a value was drawn, if it is well behind the latest sample or a period old."""
        if key not in self.measured_hours:
            return None
        hours, period = self.measured_hours[key], self.product.period_hours
        is_behind = max((s.hours for s in self.samples[-1:]), default=0) - hours > ON_TIME_PERIODS * period
        return self.age(now) - hours if is_behind or self.age(now) - hours > _OLD_PERIODS * period else None

    @cached_property
    def latest(self) -> Mapping[ChannelKey, Reading]:
        return {key: value for key, (_, value) in self._last_values.items()}

    @property
    def at_the_lab(self) -> list[StoredSample]:
        return [sample for sample in self.samples if sample.awaited]

    @cached_property
    def sampled_hours(self) -> float:
        """The age of the latest sample that has values. With a probe, the advice can be of a later age."""
        return max((sample.hours for sample in self.samples if sample.counts), default=-math.inf)

    @property
    def has_values(self) -> bool:
        return any(sample.counts for sample in self.samples)

    @cached_property
    def usual(self) -> tuple[ChannelKey, ...]:
        """What a sample of this batch normally has. At first, all that the advice weighs."""
        last = [{*sample.readings, *sample.awaited} for sample in self.samples[-_SAMPLES_FOR_USUAL:]]
        last += [set(self.product.weighed)] * (_SAMPLES_FOR_USUAL - len(last))
        often = (role for role in self.product.sampled if 2 * sum(role in had for had in last) > len(last))
        return tuple(often) or tuple(key for key in self.product.weighed if key in self.product.sampled)

    def used(self, channel: Channel) -> float | None:
        """How much of the way to its limit the latest value has come."""
        reading = self.latest.get(channel.key)
        return channel.used(reading.value) if reading and channel.has_limit else None

    @property
    def nearest(self) -> Channel | None:
        """The limit that drives the advice. Of an attribute with two, the first that is not reached yet."""
        product, advice = self.product, self.advice
        key = advice.nearest_limit if advice else None
        if advice and advice.action != "failed" and product.failing:
            risks = {each.key: advice.risks.get(each.key) or 0 for each in product.failing}
            # A limit that is about to lose the batch matters more than one that has called for harvest.
            if (advice.loss_risk or 0) >= NOTABLE_RISK:
                key = max(product.failing, key=lambda each: (risks[each.key], self.used(each) or 0)).key
        limits = [each for each in product.limited if each.key == key] or product.limited
        if not (found := max(limits, key=lambda each: self.used(each) or 0, default=None)):
            return None
        return found.calling if found.calling and (self.used(found.calling) or 0) < 1 else found

    def age(self, now: datetime) -> float:
        """With no inoculation time, the clock stands at the latest sample."""
        start = self.batch.inoculated_at
        return clock.hours_between(start, now) if start else self.batch.hours or 0.0

    def pressure(self, now: datetime) -> float:
        """A guess at urgency before there is an advice: how near the batch is to any end."""
        return max(
            self.age(now) / self.product.max_hours, *(self.used(each) or 0 for each in self.product.channels)
        )

    def at(self, now: datetime) -> "RunningBatch":
        """Without the cautions that name a harvest time which has passed by now."""
        if not (self.advice and any(each.code in _NAME_A_TIME for each in self.advice.findings)):
            return self
        times = HarvestTimes(self.product, self.batch.start, self.age(now), self.line_taken)
        ready = self.advice.hours + self.product.lead_hours
        closes, chance = times.opening(ready)[1], times.first_chance(ready)
        passed = {Code.CALLED_WHILE_CLOSED} if self.age(now) > closes else set()
        passed |= {*_UNTIL_THE_CHANCE} if self.age(now) > chance > ready else set()
        return replace(self, outdated=frozenset(passed))

    @property
    def cautions(self) -> tuple[str, ...]:
        advice = self.advice
        # An advice of an earlier release has cautions with no findings.
        pairs = zip_longest(advice.cautions, advice.findings) if advice else ()
        standing = (text for text, found in pairs if not (found and found.code in self.outdated))
        return (*standing, *filter(None, [self.zone_warning]))


@needs(Permission.VIEW)
def stamp_of(plant: Plant, batch_id: int) -> int:
    query = (
        "SELECT max(last_change, (SELECT max(id) FROM products WHERE product = i.product)) "
        "FROM batch_index i WHERE batch = ?"
    )
    return int(plant.ledger.value(query, batch_id) or 0)


@needs(Permission.VIEW)
def inputs_changed(plant: Plant, since: int) -> tuple[bool, bool, int]:
    """Since that audit entry: whether any advice may have changed, whether people acted; and the last."""
    query = (
        f"SELECT max(fact IN {_INPUTS} OR fact IN {_PROBES} OR fact = 'plans'), "
        "max(coalesce(fact, '') NOT IN ('advice', 'histories', 'alerts', 'probe_readings', 'plans')) "
        "FROM audit WHERE id > ?"
    )
    last = plant.ledger.value("SELECT max(id) FROM audit") or 0
    if not 0 < since <= last:
        return True, True, last
    inputs, acts = plant.ledger.rows(query, since)[0]
    return bool(inputs), bool(acts), last


def _read(plant: Plant, batch: StoredBatch, product: Product) -> RunningBatch:
    stamp, stored = stamp_of(plant, batch.id), plant.advice.latest(batch.id)
    stands = stored and stored.id > stamp and stored.advice.method == METHOD
    zone, warning = plant.ledger.value("SELECT zone FROM batch_index WHERE batch = ?", batch.id), ""
    if zone != batch.zone.key:
        warning = tr(
            "This computer does not know the time zone {zone}, so UTC is used. Correct the batch's details.",
            zone=zone,
        )
    return RunningBatch(
        batch,
        product,
        stamp,
        tuple(plant.samples.recent(batch.id, _RECENT_SAMPLES, product.sampled)),
        stored.advice if stored and stands else None,
        zone_warning=warning,
        booking=plant.bookings.current(batch.id),
        notice=notice_of(stored, product) if stored else NO_NOTICE,
        line_taken=plant.plans.line_taken(batch.id) if product.harvest_line else (),
        planned_at=plant.plans.start_of(batch.id) if product.harvest_line else None,
        probes=plant.probes.recent(batch.id) if product.sampled != product.keys else {},
        owed_sample_hours=plant.advice.owed_sample_hours(batch.id)
        if product.sampled != product.keys
        else None,
    )


@needs(Permission.VIEW)
def running_batch(plant: Plant, batch_id: int) -> RunningBatch:
    with plant.ledger.reading():
        batch = plant.batches.get(batch_id)
        return _read(plant, batch, plant.products.get(batch.product_id).product)


@needs(Permission.VIEW)
def running_batches(plant: Plant) -> list[RunningBatch]:
    with plant.ledger.reading():
        batches = plant.batches.running()
        products = {key: plant.products.get(key).product for key in {batch.product_id for batch in batches}}
        return [_read(plant, batch, products[batch.product_id]) for batch in batches]
