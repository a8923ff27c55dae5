"""Random acts against a simple model: nothing that was acknowledged is lost, and the chain verifies."""

import copy
import random
from collections import Counter
from datetime import timedelta

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_text
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.reader import understand
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.alerts import CALM, AlertCause
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.values import NewSample
from tests.records.helpers import BERLIN, PRODUCT, give_advice

pytest_plugins = ["tests.records.fixtures"]


class Model:
    """By batch name: the protein values in force (each is unique), the notes, and how its alert stands."""

    def __init__(self):
        self.values, self.notes, self.alerts, self.imports, self.advice = {}, Counter(), {}, [], {}


class Acts:
    """Each act changes the model only after the plant has taken it."""

    def __init__(self, plant, time, seed):
        self.plant, self.time, self.rng, self.model = plant, time, random.Random(seed), Model()
        self.product, self.backups, self.number = plant.products.add(PRODUCT).id, [], 0
        self.start()
        self.start()

    def fresh(self):
        self.number += 1
        return self.number

    def a_batch(self):
        return self.rng.choice(self.plant.batches.running())

    def a_sample(self):
        batch = self.a_batch()
        if not (samples := self.plant.samples.of(batch.id)):
            raise InputError("None yet.")
        return batch, self.rng.choice(samples)

    def start(self):
        name = f"B{self.fresh()}"
        self.plant.batches.start(self.product, name, "R", self.time() - timedelta(hours=30), BERLIN)
        self.model.values[name] = set()

    def enter(self):
        batch, value = self.a_batch(), self.fresh()
        awaited = frozenset({"impurity"} if value % 2 else ())
        sample = NewSample(self.rng.uniform(0, 30), readings={"protein": Reading(value)}, awaited=awaited)
        stored = self.plant.samples.add(batch.id, sample)
        if value % 5:
            self.model.values[batch.name].add(value)
        else:
            self.plant.samples.withdraw(stored)

    def complete(self):
        self.plant.samples.complete(self.a_sample()[1].id, {"impurity": Reading(1)})

    def correct(self):
        (batch, sample), value = self.a_sample(), self.fresh()
        self.plant.samples.correct(sample.id, NewSample(sample.hours, Reading(value)), "Misread")
        self.model.values[batch.name] ^= {sample.protein.value, value}

    def void(self):
        batch, sample = self.a_sample()
        self.plant.samples.void(sample.id, "Wrong vial")
        self.model.values[batch.name].remove(sample.protein.value)

    def move(self):
        (batch, sample), other = self.a_sample(), self.a_batch()
        self.plant.samples.move(sample.id, other.id, "Wrong label")
        self.model.values[batch.name].remove(sample.protein.value)
        self.model.values[other.name].add(sample.protein.value)

    def advise(self):
        batch = self.a_sample()[0]
        self.model.advice[give_advice(self.plant, batch.id).id] = self.plant.advice.request(batch.id)

    def note(self):
        batch, text = self.a_batch(), f"Note {self.fresh()}"
        self.plant.notes.add(batch.id, text)
        self.model.notes[batch.name, text] += 1

    def alert(self):
        chosen, cause = self.a_batch(), self.rng.choice([CALM, AlertCause("harvest", "soon", "Harvest")])
        self.plant.alerts.follow(
            {each.id: cause if each == chosen else None for each in self.plant.batches.running()}
        )
        if cause == CALM:
            self.model.alerts.pop(chosen.id, None)
        else:
            self.model.alerts.setdefault(chosen.id, "raised")

    def acknowledge(self):
        self.plant.alerts.acknowledge(self.plant.alerts.open(), "Kim")
        self.model.alerts = dict.fromkeys(self.model.alerts, "acknowledged")

    def bring_in(self):
        """A new batch, and one more sample for one that runs."""
        new, known, values = f"H{self.fresh()}", self.a_batch().name, (self.fresh(), self.fresh())
        hours = self.rng.uniform(0, 30)
        text = f"batch,hours,protein,impurity\n{new},0,{values[0]},1\n{known},{hours:.4f},{values[1]},1\n"
        found = understand(load_text("pasted", text), ReadOptions(units={"protein": "g"}), PRODUCT)
        run_import(self.plant, PRODUCT, [found], Decisions())
        self.model.values[new] = {values[0]}
        self.model.values[known].add(values[1])
        added = next(
            s
            for s in self.plant.samples.of(self.plant.batches.named(known)[0])
            if s.protein.value == values[1]
        )
        self.model.imports.append((self.plant.imports.latest()[0].id, new, known, added))

    def undo_import(self):
        if not self.model.imports:
            raise InputError("None yet.")
        number, new, known, added = self.model.imports[-1]
        is_untouched = self.plant.samples.get(added.id) == added
        self.plant.imports.undo(number, "Wrong file")
        del self.model.values[new], self.model.imports[-1]
        self.model.values[known] -= {added.protein.value} if is_untouched else set()

    def back_up(self):
        self.plant.backups.save_as(file := self.plant.folder.parent / f"copy{self.fresh()}.sqlite3")
        self.backups.append((file, copy.deepcopy(self.model)))

    def restore(self):
        if not self.backups:
            raise InputError("None yet.")
        file, model = self.rng.choice(self.backups)
        restoring.restore(self.plant, self.plant.folder, file, "Test")
        self.model = copy.deepcopy(model)

    def jump(self):
        self.time.move(hours=self.rng.choice([-3, -1, 0.1, 5, 9000]))

    def reopen(self):
        self.plant.close()
        self.plant = Plant.open(self.plant.folder)

    def agree(self):
        plant, batches = self.plant, self.plant.batches.all()
        assert {
            b.name: {s.protein.value for s in plant.samples.of(b.id)} for b in batches
        } == self.model.values
        assert (
            Counter((b.name, note.text) for b in batches for note in plant.notes.of(b.id)) == self.model.notes
        )
        assert {alert.batch_id: alert.state for alert in plant.alerts.open()} == self.model.alerts


WEIGHTS = {"enter": 6, "start": 0.5, "restore": 0.5, "bring_in": 2} | dict.fromkeys(
    (
        "complete",
        "correct",
        "void",
        "move",
        "advise",
        "note",
        "alert",
        "acknowledge",
        "undo_import",
        "back_up",
        "jump",
        "reopen",
    ),
    1,
)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_acknowledged_is_lost(empty, time, seed):
    acts, taken = Acts(empty, time, seed), Counter()
    try:
        for name in acts.rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=150):
            try:
                getattr(acts, name)()
                taken[name] += 1
            except InputError:
                taken["refused"] += 1
            acts.agree()
        assert acts.plant.audit.verify().findings == ()
        assert {number: acts.plant.advice.inputs(number) for number in acts.model.advice} == acts.model.advice
        assert len(taken) > 13 and taken["refused"] < 70
    finally:
        acts.plant.close()
