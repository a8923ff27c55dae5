"""Batches of the paper's product in each state that the board tells apart."""

from datetime import UTC, datetime, timedelta

from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.urgency import board_rows, causes_of
from harvest_desktop.plant.values import NewSample
from tests.builders import antibody, readings, with_prior
from tests.plant.simulated.cultures import product
from tests.records.helpers import BERLIN, PRODUCT, sample

KNOWN = with_prior(PRODUCT)
RIPE = [(0, 1.5, 2), (6, 2.4, 3.3), (12, 4.1, 5.2), (18, 6.4, 8.9), (24, 10.8, 14), (30, 17, 27)]
CALM, RUNAWAY, LOST = RIPE[:2], [*RIPE[:5], (30, 17, 47)], [*RIPE[:5], (30, 17, 55)]


def start(plant, reactor, rows=(), age=None, product=KNOWN):
    stored = plant.products.find(product.name) or plant.products.add(product)
    age = (rows[-1][0] if rows else 0) if age is None else age
    batch = plant.batches.start(
        stored.id, f"B-{reactor}", reactor, plant.now() - timedelta(hours=age), BERLIN
    )
    plant.samples.add_many(batch.id, [sample(*row) for row in rows])
    return batch.id


def start_a_fast_and_a_calm_one(plant, **changes):
    """Both are to continue, but the ammonia of one has left that of three earlier batches behind."""
    product = plant.products.add(
        antibody(
            growth="auto",
            attributes__ammonia__prior=None,
            min_hours=None,
            calendar=None,
            costs__failure_cost=0,
            **changes,
        )
    ).id
    for name, ammonia in (("E-1", 4.1), ("E-2", 3.9), ("E-3", 4.0), ("Calm", 4.0), ("Fast", 6.4)):
        batch = plant.batches.start(product, name, name, plant.now() - timedelta(hours=145), BERLIN).id
        for day, level in enumerate((1, 1.5, 2, 2.5, 3, 3.5, ammonia)):
            levels = readings(protein=0.1 * 1.7**day, viability=98, ammonia=level)
            plant.samples.add(batch, NewSample(24 * day, readings=levels))
        if name.startswith("E"):
            plant.outcomes.imported(batch)


def at(time, text):
    """Set the clock to a time such as `Fri 09:10`, in the week from Monday 2 November 2026 or the next."""
    day, clock_time, *week = text.split()
    days = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun").index(day) + 7 * len(week)
    time.time = (
        datetime.fromisoformat(f"2026-11-{2 + days:02} {clock_time}").replace(tzinfo=BERLIN).astimezone(UTC)
    )
    return time.time


def fed_batch(plant, reactor, day, viability=95, ammonia=4, **settings):
    """A batch of the simulated product on that day of its run, with a sample drawn now."""
    wanted = product(**{"max_hours": 336} | settings)
    stored = plant.products.find(wanted.name) or plant.products.add(wanted)
    batch = plant.batches.start(
        stored.id, f"B-{reactor}", reactor, plant.now() - timedelta(days=day), BERLIN
    ).id
    levels = readings(protein=3, viability=viability, ammonia=ammonia)
    plant.samples.add(batch, NewSample(24 * day, readings=levels))
    return batch


def draw(plant, batch, awaited=(), **levels):
    sample = NewSample(readings=readings(**levels), drawn_at=plant.now(), awaited=frozenset(awaited))
    return plant.samples.add(batch, sample)


def board(plant):
    rows = board_rows(with_advice(plant), plant.now())
    plant.alerts.follow(causes_of(rows))
    return rows
