"""A small plant with one of every kind of record, on a clock that the tests move."""

import sqlite3
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.planning.advice import Advice, Outlook
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.repositories.alerts import AlertCause
from harvest_desktop.plant.repositories.plans import PlanEntry
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.values import NewSample
from tests.builders import antibody, readings

NOON = datetime(2026, 10, 25, 12, tzinfo=UTC)
BERLIN = ZoneInfo("Europe/Berlin")
PASSWORD = "correct horse"
PRODUCT = Product(
    "Antigen A",
    6,
    48,
    Channel("Protein", "g", 30),
    Channel("Impurity", "g", 50),
    Costs(10, 1, 2, 880),
    "constant",
)


class Clock:
    def __init__(self):
        self.time = NOON

    def __call__(self):
        return self.time

    def move(self, **amount):
        self.time += timedelta(**amount)


def sample(hours, protein=1.0, impurity=2.0):
    return NewSample(hours, Reading(protein), Reading(impurity))


def running_batch(plant, name="B-1", age=12, hours=(0, 6, 12)):
    product = plant.products.find(PRODUCT.name) or plant.products.add(PRODUCT)
    started = None if age is None else plant.now() - timedelta(hours=age)
    batch = plant.batches.start(product.id, name, "R1", started, BERLIN)
    plant.samples.add_many(batch.id, [sample(h, 1.5 + h / 4, 2 + h / 3) for h in hours])
    return batch.id


def give_advice(plant, batch, action="continue", protein=25.0, **figures):
    request = plant.advice.request(batch)
    outlook = Outlook(36, 30, 42, protein, 30.0, 180, 0.01)
    last = request.batch.times[-1]
    advice = Advice(request.batch.id, last, action, "model", "Because.", outlook=outlook, **figures)
    return plant.advice.store(batch, request, advice)


def add_people(plant):
    """Turns sign-in on, leaves the supervisor signed in, and returns the recovery code."""
    code = plant.sign_in.turn_on("sue", "Test Supervisor", PASSWORD)
    plant.accounts.add("olli", "Test Operator", "operator", PASSWORD)
    return code


def fill(plant):
    old = running_batch(plant, "007", age=None)
    plant.samples.add(
        old, NewSample(18, Reading(0.05, "<"), Reading(500, ">"), source="läufe.csv", label="S1")
    )
    plant.outcomes.imported(old)
    plant.marks.set_left_out(old, True, "Contaminated")
    done = running_batch(plant, "B-1", age=30)
    plant.marks.mark_process_change(done, 0.5, "New medium")
    give_advice(plant, done)
    first, second, _ = plant.samples.of(done)
    plant.samples.correct(second.id, sample(6, 3.25, 4), "Typing slip")
    plant.samples.void(first.id, "Wrong vial")
    plant.outcomes.harvest(done, plant.now(), Reading(21.5), Reading(33), "Reactor needed")
    plant.marks.sign_review(done, "Reviewed")
    running_batch(plant, "B-2")
    plant.settings.set("import.mapping", {"protein": "Titer"})


def fill_format_2(plant):
    """What the second format added, on a product of its own."""
    product = plant.products.add(antibody()).id
    batch = plant.batches.start(product, "M-1", "R7", plant.now() - timedelta(hours=30), BERLIN).id
    plant.samples.add(
        batch,
        NewSample(24, readings=readings(viability=97.5, ammonia="<0.5"), awaited=frozenset({"protein"})),
    )
    plant.notes.add(batch, "Foam at the probe")
    plant.alerts.follow({batch: AlertCause("sample", "soon", "R7 M-1: Result overdue")})
    plant.alerts.acknowledge(plant.alerts.open(), "Kim")
    with plant.transaction():
        first = plant.ledger.next_id
        plant.outcomes.imported(plant.batches.start(product, "M-0").id)
        plant.imports.note(first, product, ["old.csv"], "New batches: 1.")
    plant.imports.undo(plant.imports.latest()[0].id, "Wrong file")


def fill_format_3(plant):
    """What the third format added. It follows `fill_format_2`."""
    [batch] = plant.batches.named("M-1")
    plant.bookings.book(batch, plant.now() + timedelta(days=11), "Crew free")
    plant.planned_batches.plan(
        plant.batches.get(batch).product_id, "M-2", "R7", plant.now() + timedelta(days=14), BERLIN
    )
    plant.plans.store("centrifuge", None, {batch: PlanEntry(plant.now())})
    plant.products.add(antibody(name="With a probe", attributes__cells__probe=True))
    plant.probe_tags.save([ProbeTag("R1.VCD", "R1", "cells")])
    plant.probes.add(plant.probe_tags.of("R1")[0], block_of([60, 120], [0.5, 0.75]), "historian.csv")


def behind_the_back(file, *statements):
    """Run SQL as someone with a database tool would, putting the guards back afterwards."""
    with closing(sqlite3.connect(file, isolation_level=None)) as connection:
        connection.execute("PRAGMA synchronous = OFF")
        triggers = connection.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
        drops = [f"DROP TRIGGER {name}" for name, _ in triggers]
        connection.executescript(
            ";".join(["BEGIN", *drops, *statements, *(sql for _, sql in triggers), "COMMIT"])
        )


def scribble(file, table):
    """Overwrite the first page of a table, as a failing disk might."""
    with closing(sqlite3.connect(file)) as connection:
        [page] = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    with file.open("r+b") as stream:
        stream.seek((page - 1) * 4096)
        stream.write(b"\xa5" * 4096)


def python(code, folder):
    command = [sys.executable, "-c", code, str(folder)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def last_entry(plant):
    return next(plant.audit.entries([plant.audit.count()]))


def restore(folder, file, user=None):
    with restoring.open_authority(folder, file) as authority:
        if user:
            authority.sign_in.enter(user, PASSWORD)
        return restoring.restore(authority, folder, file, "Test")


@contextmanager
def importing(plant, name="Imported"):
    """Another thread is in the middle of storing a batch, until the function that this yields is called."""
    begun, may_end = threading.Event(), threading.Event()

    def work():
        with plant.clone() as other, other.transaction():
            running_batch(other, name)
            begun.set()
            may_end.wait(60)

    thread = threading.Thread(target=work)
    thread.start()
    try:
        assert begun.wait(60)
        yield may_end.set
    finally:
        may_end.set()
        thread.join()
