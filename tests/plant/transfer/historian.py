"""A product with a probe, and a made-up historian that writes its readings."""

from dataclasses import replace
from datetime import timedelta

from harvest_desktop.model.channel import Attribute
from harvest_desktop.plant.values import NewSample
from tests.builders import antibody, readings
from tests.records.helpers import BERLIN, NOON

CO2 = Attribute("CO2", "%", 20, key="co2", probe=True)
PROBED = replace(antibody(), attributes=(*antibody().attributes, CO2))


def start(plant, reactor):
    """A batch that is 48 h old at noon, with three samples."""
    product = plant.products.find(PROBED.name) or plant.products.add(PROBED)
    batch = plant.batches.start(product.id, f"B-{reactor}", reactor, NOON - timedelta(hours=48), BERLIN).id
    days = (
        NewSample(24 * n, readings=readings(protein=1 + n / 10, viability=98, ammonia=1)) for n in range(3)
    )
    plant.samples.add_many(batch, days)
    return batch


class Historian:
    def __init__(self, folder):
        folder.mkdir()
        self.path = folder / "historian.csv"

    def write(self, after, until, level=3, step=1, tags=("R1.CO2",)):
        """Append the readings between two minutes, counted from noon."""
        times = [NOON + timedelta(minutes=minute) for minute in range(after + step, until + 1, step)]
        head = "" if self.path.exists() else "Tag,Timestamp,Value,Quality\n"
        with self.path.open("a") as stream:
            stream.write(
                head + "".join(f"{tag},{at.isoformat()},{level},Good\n" for at in times for tag in tags)
            )
