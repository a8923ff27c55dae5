"""The parts of a plant, as they were made from the whole plant."""

from typing import Any

from harvest_desktop.keyed import Keyed
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.access import accounts, sign_in
from harvest_desktop.plant.common import reading_columns
from harvest_desktop.plant.maintenance import audit, backups
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories import advice, batches, marks, outcomes, products, samples, settings
from harvest_desktop.records.acts import Act

CLOCK_WENT_BACK, CLOCK_FAR_AHEAD = Act.CLOCK_WENT_BACK, Act.CLOCK_FAR_AHEAD
# What format 2 wrote into reasons.
IMPORT_UNDONE, MOVED_TO = "Import undone: ", " (moved to batch "


class _SameKind(type):
    """Takes the instances of its base for its own."""

    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, cls.__bases__[0])


def _from_plant(part: type, attribute: str) -> type:
    def the_plants_own(_cls: type, plant: Plant) -> Any:
        return getattr(plant, attribute)

    return _SameKind(part.__name__, (part,), {"__new__": the_plants_own})


Accounts = _from_plant(accounts.Accounts, "accounts")
Audit = _from_plant(audit.Audit, "audit")
Backups = _from_plant(backups.Backups, "backups")
Batches = _from_plant(batches.Batches, "batches")
Marks = _from_plant(marks.Marks, "marks")
Outcomes = _from_plant(outcomes.Outcomes, "outcomes")
Products = _from_plant(products.Products, "products")
Samples = _from_plant(samples.Samples, "samples")
Settings = _from_plant(settings.Settings, "settings")
SignIn = _from_plant(sign_in.SignIn, "sign_in")
StoredAdvices = _from_plant(advice.StoredAdvices, "advice")


class WholePlantPart:
    def __init__(self, plant: Plant) -> None:
        self._plant, self._ledger = plant, plant.ledger


def level_columns(protein: Reading | None, impurity: Reading | None) -> dict[str, object]:
    columns = reading_columns(Keyed({"protein": protein, "impurity": impurity}))
    return {name: value for name, value in columns.items() if name != "attributes"}
