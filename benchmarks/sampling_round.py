"""Checking and storing a sampling round, beside its reactors' advices: python -m benchmarks.sampling_round

In the second round every sample is surprising, so each is compared with all the other reactors.
"""

import tempfile
import time
from datetime import timedelta
from pathlib import Path

from harvest_desktop import use_one_math_thread
from harvest_desktop.bundled import RESOURCES
from harvest_desktop.files.product_file import read_product
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.board import entering
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.entering import Query, Typed
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from harvest_desktop.program.demo_cultures import simulated_readings

EARLIER = 12


def fill(plant, reactors, product=None):
    """Returns the round that is due."""
    product = product or read_product(RESOURCES / "demo" / "antibody.toml")
    product_id, now, entries = plant.products.add(product).id, plant.now(), []
    for number in range(-EARLIER, reactors):
        name, days = f"B-{number + 100:04}", 14 if number < 0 else 4 + number % 8
        batch = plant.batches.start(
            product_id, name, f"R{number}", now - timedelta(days=days + 20 * (number < 0))
        )
        ages = range(0, 24 * days, 24)
        plant.samples.add_many(
            batch.id, (NewSample(h, readings=simulated_readings(product, name, h)) for h in ages)
        )
        if number < 0:
            plant.outcomes.imported(batch.id)
        else:
            entries.append((batch.id, simulated_readings(product, name, 24 * days)))
    return entries


def checked(plant, entries):
    """An earlier release, which has no round, checks one sample at a time."""
    if not hasattr(entering, "review_round"):
        return [entering.review(plant, each) for each in entries]
    return entering.review_round(plant, entries, entering.Surroundings())


def measure(reactors, factor):
    with tempfile.TemporaryDirectory() as folder, Plant.open(Path(folder)) as plant:
        with plant.transaction():
            due = fill(plant, reactors)
        entries = [
            Typed(
                key,
                NewSample(
                    readings={**levels, "protein": Reading(levels["protein"].value * factor)},
                    drawn_at=plant.now(),
                ),
            )
            for key, levels in due
        ]
        started = time.process_time()
        found = checked(plant, entries)
        entering.store_typed(
            plant, [each.answers[-1][1] if isinstance(each, Query) else each for each in found]
        )
        stored = time.process_time()
        with_advice(plant)
        return stored - started, time.process_time() - stored


def main():
    use_one_math_thread()
    measure(2, 1)
    for title, factor in (("Ordinary samples", 1), ("Every titer twice too high", 2)):
        for reactors in (6, 15, 60):
            taken, advices = measure(reactors, factor)
            print(
                f"{title}, {reactors} reactors: {taken:.2f} s, {1000 * taken / reactors:.0f} ms a reactor, "
                f"{taken / advices:.2f} of their advices (target: at most 1)"
            )


if __name__ == "__main__":
    main()
