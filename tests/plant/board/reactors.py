"""Batches of the paper's product in each state that the board tells apart."""

from datetime import timedelta

from tests.builders import with_prior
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
