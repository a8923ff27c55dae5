"""Which values of a running batch are due, and at what age. Only drawing a value moves its time."""

import math
from collections.abc import Collection

from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.sampling import REPEAT_WITHIN_PERIODS
from harvest_desktop.planning.sampling_plan import SamplingPlan
from harvest_desktop.plant.board.running import RunningBatch
from harvest_desktop.plant.repositories.departures import ON_TIME_PERIODS


def _drawn_hours(running: RunningBatch) -> dict[ChannelKey, float]:
    return {key: sample.hours for sample in running.samples for key in (*sample.readings, *sample.awaited)}


def due_hours(running: RunningBatch) -> dict[ChannelKey, float]:
    """For each value that is sampled, the age at which it is next due: by the routine, or as advised."""
    product, advice, drawn = running.product, running.advice, _drawn_hours(running)
    due = SamplingPlan(product, running.batch.start).due(Batch(running.batch.name), drawn)
    if advice and advice.action == "continue" and advice.next_sample_in_hours is not None:
        same = REPEAT_WITHIN_PERIODS * product.period_hours
        advised = min(advice.hours + advice.next_sample_in_hours, running.owed_sample_hours or math.inf)
        # A probe can make the advice later than a sample whose results it has not seen.
        known = min(advice.hours, running.sampled_hours)
        for key in due:
            hours, is_regular = drawn.get(key), not product.channel(key).every_hours
            if hours is not None and is_regular and hours <= known + same:
                due[key] = advised if hours >= advice.hours - same else min(due[key], advised)
    # Many plants measure no titer while there is next to none, so the first is not insisted on early.
    others = [due[key] for key in product.weighed if key in due and key in drawn]
    if PROTEIN not in drawn and others and min(others) < product.max_hours / 2:
        due[PROTEIN] = min(others)
    return due


def next_sample(running: RunningBatch) -> tuple[float, tuple[ChannelKey, ...]]:
    """The age at which a value that the advice weighs is next due, and those values."""
    due, product = due_hours(running), running.product
    weighed = {key: due[key] for key in product.weighed if key in due}
    first = min(weighed.values())
    return first, tuple(
        key for key, at in weighed.items() if at <= first + ON_TIME_PERIODS * product.period_hours
    )


def wanted_at(running: RunningBatch, age_hours: float) -> tuple[ChannelKey, ...]:
    """The values that a sample drawn at this age should have. An extra sample need have none of them."""
    product, due = running.product, due_hours(running)
    soon = age_hours + ON_TIME_PERIODS * product.period_hours
    is_first = not running.samples and not product.sampling.from_hours
    return tuple(
        channel.key
        for channel in map(product.channel, due)
        if (is_first or due[channel.key] <= soon)
        and (
            channel.key in running.usual
            or channel.every_hours
            or channel.lab_hours
            or channel in product.limited
            or (channel.key == PROTEIN and due[PROTEIN] < age_hours)
        )
    )


def to_type_at(running: RunningBatch, age_hours: float) -> tuple[ChannelKey, ...]:
    """The values that Enter steps through: those wanted or else the usual, without any that go to the lab."""
    product, wanted = running.product, wanted_at(running, age_hours)
    keys = [
        key
        for key in product.sampled
        if key in wanted or (key in running.usual and not product.channel(key).every_hours)
    ]
    return tuple(key for key in keys if not product.channel(key).lab_hours) or tuple(keys) or running.usual


def likely_at_the_lab(
    running: RunningBatch, age_hours: float, typed: Collection[ChannelKey]
) -> list[ChannelKey]:
    """The values that "At the lab" stands for, beside those that are typed. A person can then change each."""
    product = running.product
    missing = [key for key in wanted_at(running, age_hours) or running.usual if key not in typed]
    slow = [key for key in missing if product.channel(key).lab_hours]
    needed = [key for key in missing if key in product.weighed]
    return (slow or needed or missing) if typed else missing
