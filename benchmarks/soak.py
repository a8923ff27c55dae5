"""Kill a writing process at random moments, and check after each kill that nothing acknowledged is lost.

    python -m benchmarks.soak --kills 200

This is the death of a process. A power cut also depends on the disk honouring fsync, which it cannot test.
"""

import argparse
import gzip
import io
import itertools
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path

from harvest_desktop.cli.main import harvest
from harvest_desktop.files.product_file import write_product
from harvest_desktop.keyed import IMPURITY
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.alerts import AlertCause
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.repositories.probes import block_of
from harvest_desktop.plant.values import NewSample

PRODUCT = Product(
    "Soak", 6, 48, Channel("Protein", "g", 30), Channel("Impurity", "g", 50), Costs(10, 1, 2, 880)
)
PRODUCT = replace(
    PRODUCT, attributes=(*PRODUCT.attributes, Attribute("Oxygen", "%", key="oxygen", probe=True))
)
IMPORT_BATCHES, IMPORT_SAMPLES, PROBE_READINGS = 3, 8, 30
OLD_FILES = Path(__file__).parents[1] / "tests/records/formats"
OLD_FORMATS = (1, 2)
# One kill in this many hits an upgrade. A plant serves for so many, since each is followed by a full verify.
UPGRADE_EVERY, KILLS_A_PLANT = 4, 50
ROUND_ENDS = "round"


@dataclass
class Tally:
    acknowledged: Counter = field(default_factory=Counter)
    inside_transaction: int = 0
    faults: list[str] = field(default_factory=list)


def say(kind: str, step: int) -> None:
    print(kind, step, flush=True)


def write_until_killed(folder: Path, life: int) -> None:
    """Each kind of entry in turn, acknowledged on standard output once it is stored."""
    command = ["--data", folder, "import", folder / "product.toml"]
    with Plant.open(folder) as plant:
        product, start = plant.products.all()[0].id, plant.now() - timedelta(days=1)
        typed, other = (
            plant.batches.start(product, f"{name} {life}", f"R{name}{life}", start).id for name in ("A", "B")
        )
        plant.probe_tags.save([ProbeTag(f"oxygen {life}", f"RA{life}", "oxygen")])
        [tag] = plant.probe_tags.of(f"RA{life}")
        for step in itertools.count(1):
            sample = plant.samples.add(
                typed, NewSample(step / 10, Reading(step), awaited=frozenset({IMPURITY}))
            )
            say("entry", step)
            plant.samples.complete(sample.id, {IMPURITY: Reading(1)})
            say("result", step)
            plant.samples.move(plant.samples.of(typed)[-1].id, other, "Soak")
            say("move", step)
            plant.notes.add(typed, str(step))
            say("note", step)
            plant.alerts.follow({typed: AlertCause(str(step), "soon", f"{life} {step}")})
            plant.alerts.acknowledge(plant.alerts.open(), "Soak")
            say("alert", step)
            plant.bookings.book(typed, start + timedelta(hours=30, minutes=step), f"Soak {step}")
            say("booking", step)
            first = int(start.timestamp()) + step * PROBE_READINGS
            plant.probes.add(
                tag, block_of(range(first, first + PROBE_READINGS), [step] * PROBE_READINGS), "Soak"
            )
            say("probe", step)
            plant.planned_batches.plan(
                product, f"planned {life} {step}", f"R{life} {step}", start + timedelta(days=3)
            )
            say("plan", step)
            names = [f"import {life} {step} {part}" for part in range(IMPORT_BATCHES)]
            rows = [f"{name},{hours},1,2" for name in names for hours in range(IMPORT_SAMPLES)]
            table = folder / f"{life} {step}.csv"
            table.write_text("\n".join(["batch,hours,protein,impurity", *rows]))
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                harvest.main(list(map(str, [*command, table])), standalone_mode=False)
            say("import", step)
            if step % 2:
                plant.imports.undo(plant.imports.latest()[0].id, "Soak")
                say("undo", step)
            say(ROUND_ENDS, step)


def faults_after(plant: Plant, life: int, said: set[tuple[str, int]]) -> list[str]:
    product = plant.products.all()[0].id
    typed, other = (plant.batches.find(product, f"{name} {life}").id for name in ("A", "B"))
    here, there = plant.samples.of(typed), plant.samples.of(other)
    notes = [note.text for note in plant.notes.of(typed)]
    alerts = [row[0] for row in plant.ledger.rows("SELECT text FROM alerts WHERE event = 'acknowledged'")]
    undone = [row[0] for row in plant.ledger.rows("SELECT files FROM imports WHERE undoes IS NOT NULL")]
    bookings = [entry.entered.reason for entry in plant.bookings.of(typed)]
    probed = Counter(value for _, values in plant.probes.readings(typed).values() for value in values)
    planned = [batch.name for batch in plant.planned_batches.all()]
    faults = [f"probe {step:g} is half stored" for step, count in probed.items() if count != PROBE_READINGS]
    for step in range(1, max(step for _, step in said) + 2):
        samples = [sample for sample in (*here, *there) if sample.protein == Reading(step)]
        parts = (plant.batches.find(product, f"import {life} {step} {n}") for n in range(IMPORT_BATCHES))
        found = [(len(plant.samples.of(batch.id)), batch.outcome) for batch in parts if batch]
        is_whole = found == [(IMPORT_SAMPLES, "imported")] * IMPORT_BATCHES
        holds = {
            "entry": len(samples) == 1,
            "result": any(sample.impurity and not sample.awaited for sample in samples),
            "move": any(sample in there for sample in samples),
            "note": str(step) in notes,
            "alert": f"{life} {step}" in alerts,
            "booking": f"Soak {step}" in bookings,
            "probe": step in probed,
            "plan": f"planned {life} {step}" in planned,
            # An undoing may be stored a moment before it is acknowledged.
            "import": is_whole or f"{life} {step}.csv" in undone,
            "undo": not found,
        }
        faults += [f"{kind} {step} was lost" for kind, ok in holds.items() if (kind, step) in said and not ok]
        if found and not is_whole:
            faults.append(f"import {step} is half stored")
    return [*faults, *plant.audit.verify().findings]


def old_plant(folder: Path, version: int) -> Path:
    folder.mkdir(parents=True)
    (folder / "part").write_bytes(gzip.decompress((OLD_FILES / f"format-{version}.sqlite3.gz").read_bytes()))
    return (folder / "part").rename(folder / "harvest.sqlite3")


def upgrade_until_killed(folder: Path) -> None:
    for step, version in enumerate(itertools.cycle(OLD_FORMATS), 1):
        Plant.open(old_plant(folder / str(version) / str(step), version).parent).close()
        say("upgrade", step)
        say(ROUND_ENDS, step)


def samples_in(plant: Plant) -> list:
    return [plant.samples.of(batch.id) for batch in plant.batches.all()]


def faults_after_upgrade(folder: Path, version: int) -> list[str]:
    with Plant.open_read_only(old_plant(folder / "untouched", version)) as plant:
        wanted, faults = samples_in(plant), []
    for file in folder.glob("[0-9]*/harvest.sqlite3"):
        Plant.open(file.parent, create=False).close()
        for each in (file, file.with_name(f"before-upgrade-from-format-{version}.sqlite3")):
            with Plant.open_read_only(each) as plant:
                faults += plant.audit.verify().findings
                faults += [f"{each.name} is not whole"] * (samples_in(plant) != wanted)
    return faults


def killed_at_random(arguments: list[object], chance: random.Random) -> set[tuple[str, int]] | None:
    """What the writer acknowledged; None if it ended by itself."""
    with subprocess.Popen(
        [sys.executable, __file__, *map(str, arguments)], stdout=subprocess.PIPE, text=True
    ) as writer:
        lines, ends = [], []
        # One round loads the importer, and the next shows how long a round takes on this disk.
        while len(ends) < 2 and (line := writer.stdout.readline()):
            lines.append(line)
            ends += [time.perf_counter()] * line.startswith(ROUND_ENDS)
        time.sleep(chance.uniform(0, 2 * (ends[-1] - ends[0])) if ends else 0)
        if len(ends) < 2 or writer.poll() is not None:
            return None
        writer.kill()
        words = (line.split() for line in (*lines, *writer.stdout) if line.endswith("\n"))
        return {(kind, int(step)) for kind, step in words}


def soak(root: Path, kills: int, seed: int = 0) -> Tally:
    chance, tally = random.Random(seed), Tally()
    for life in range(kills):
        is_upgrade = life % UPGRADE_EVERY == UPGRADE_EVERY - 1
        folder = root / (f"upgrade {life}" if is_upgrade else f"plant {life // KILLS_A_PLANT}")
        if not (is_upgrade or folder.exists()):
            with Plant.open(folder) as plant:
                plant.products.add(PRODUCT)
            write_product(PRODUCT, folder / "product.toml")
        said = killed_at_random(["--upgrade", folder] if is_upgrade else ["--write", folder, life], chance)
        if said is None:
            tally.faults.append(f"kill {life}: the writer ended by itself")
            continue
        tally.acknowledged.update(kind for kind, _ in said if kind != ROUND_ENDS)
        tally.inside_transaction += any(folder.rglob("harvest.sqlite3-journal"))
        if is_upgrade:
            faults = [fault for old in OLD_FORMATS for fault in faults_after_upgrade(folder / str(old), old)]
            shutil.rmtree(folder)
        else:
            with Plant.open(folder, create=False) as plant:
                faults = faults_after(plant, life, said)
        tally.faults += [f"kill {life}: {fault}" for fault in faults]
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--on", type=Path, metavar="DIR", help="a folder on the disk to test")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    parser.add_argument("--upgrade", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.upgrade:
        upgrade_until_killed(options.upgrade)
    if options.write:
        write_until_killed(Path(options.write[0]), int(options.write[1]))
    with tempfile.TemporaryDirectory(dir=options.on) as folder:
        tally = soak(Path(folder), options.kills, options.seed)
    print(f"{options.kills} kills, {tally.inside_transaction} of them leaving an unfinished transaction")
    print("Acknowledged:", ", ".join(f"{kind} {count}" for kind, count in sorted(tally.acknowledged.items())))
    print(f"{len(tally.faults)} faults", *tally.faults, sep="\n")
    return bool(tally.faults)


if __name__ == "__main__":
    sys.exit(main())
