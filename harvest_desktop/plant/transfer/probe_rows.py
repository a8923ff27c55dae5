"""The rows of a table of samples that hold only probes' values. They are readings, and not samples."""

from collections import defaultdict
from collections.abc import Sequence

from harvest_desktop.files.options import Place, Problem
from harvest_desktop.files.tables.entries import Entry, FileBatch
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.channel import MOST_HOURS
from harvest_desktop.model.clock import hours_between
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.common import CLOCK_GRACE
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.transfer.import_matching import BatchPlan, seconds
from harvest_desktop.text import tr


@needs(Permission.VIEW)
def plan_probe_rows(
    plant: Plant, product: Product, file: str, batch: FileBatch, target: BatchPlan, problems: list[Problem]
) -> Sequence[Entry]:
    """Add the new readings to `target`. Returns the other rows, and those whose times are impossible."""
    probes, start = set(product.keys) - set(product.sampled), target.inoculated
    if not (probes and (batch.states_hours or start)):
        return batch.entries
    oldest = hours_between(start, plant.now() + CLOCK_GRACE) if start else MOST_HOURS
    samples, found = [], defaultdict[ChannelKey, list[tuple[int, float]]](list)
    for entry in batch.entries:
        drawn = None if batch.states_hours else entry.drawn
        age = hours_between(start, drawn) if start and drawn else entry.hours or 0
        values = {key: each.value for key, each in entry.readings.items() if key in probes and not each.bound}
        if entry.key or not values or len(values) < len(entry.readings) or not 0 <= age <= oldest:
            samples.append(entry)
            continue
        for key, value in values.items():
            found[key].append((seconds(age), value))
    for key, pairs in found.items():
        new, differing = block_of(*zip(*pairs, strict=True)), 0
        if target.stored:
            new, differing = plant.probes.unstored((target.stored.id, key), new)
        if len(new):
            target.probe_readings.append((file, key, new))
        if differing:
            text = tr(
                "Batch {batch} has other readings of {name} at {count} of these times. The stored ones stay.",
                batch=target.name,
                name=product.channel(key).name,
                count=differing,
            )
            problems.append(Problem(Place(file), text))
    return samples
