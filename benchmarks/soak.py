"""Kill a writing process at random moments, and check after each kill that nothing acknowledged is lost.

    python -m benchmarks.soak --kills 200

This is the death of a process. A power cut also depends on the disk honouring fsync, which it cannot test.
"""

import argparse
import io
import itertools
import random
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path

from harvest_desktop.cli.main import harvest
from harvest_desktop.files.product_file import write_product
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample

PRODUCT = Product(
    "Soak", 6, 48, Channel("Protein", "g", 30), Channel("Impurity", "g", 50), Costs(10, 1, 2, 880)
)
IMPORT_BATCHES, IMPORT_SAMPLES = 3, 8


@dataclass
class Tally:
    entries: int = 0
    imports: int = 0
    inside_transaction: int = 0
    faults: list[str] = field(default_factory=list)


def write_until_killed(folder: Path, life: int) -> None:
    """Typed samples and `harvest import` in turn, each acknowledged on standard output once stored."""
    table = folder / "table.csv"
    command = ["--data", folder, "import", folder / "product.toml", table]
    with Plant.open(folder) as plant:
        product = plant.products.all()[0].id
        typed = plant.batches.start(product, f"typed {life}").id
        for step in itertools.count(1):
            plant.samples.add(typed, NewSample(step, Reading(step)))
            print("entry", step, flush=True)
            names = [f"import {life} {step} {part}" for part in range(IMPORT_BATCHES)]
            rows = [f"{name},{hours},1,2" for name in names for hours in range(IMPORT_SAMPLES)]
            table.write_text("\n".join(["batch,hours,protein,impurity", *rows]))
            with redirect_stdout(io.StringIO()):
                harvest.main(list(map(str, command)), standalone_mode=False)
            print("import", step, flush=True)


def faults_after(plant: Plant, life: int, entries: list[int], imports: list[int]) -> list[str]:
    product = plant.products.all()[0].id
    typed = plant.batches.find(product, f"typed {life}")
    stored = {sample.protein for sample in plant.samples.of(typed.id)} if typed else set()
    faults = [f"entry {step} was lost" for step in entries if Reading(step) not in stored]
    for step in range(1, len(entries) + 2):
        parts = (plant.batches.find(product, f"import {life} {step} {n}") for n in range(IMPORT_BATCHES))
        found = [(len(plant.samples.of(batch.id)), batch.outcome) for batch in parts if batch]
        if (found or step in imports) and found != [(IMPORT_SAMPLES, "imported")] * IMPORT_BATCHES:
            faults.append(f"import {step} is lost or half stored")
    return [*faults, *plant.audit.verify().findings]


def soak(folder: Path, kills: int, seed: int = 0) -> Tally:
    chance, tally = random.Random(seed), Tally()
    with Plant.open(folder) as plant:
        plant.products.add(PRODUCT)
    write_product(PRODUCT, folder / "product.toml")
    for life in range(kills):
        command = [sys.executable, __file__, "--write", str(folder), str(life)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            assert writer.stdout
            # One round loads the importer, and the next shows how long a round takes on this disk.
            first = [writer.stdout.readline() for _ in range(2)]
            start = time.perf_counter()
            first += [writer.stdout.readline() for _ in range(2)]
            time.sleep(chance.uniform(0, 2 * (time.perf_counter() - start)))
            if not all(first) or writer.poll() is not None:
                tally.faults.append(f"kill {life}: the writer ended by itself")
            writer.kill()
            said = [line.split() for line in (*first, *writer.stdout) if line.endswith("\n")]
        entries, imports = ([int(n) for word, n in said if word == kind] for kind in ("entry", "import"))
        tally.entries += len(entries)
        tally.imports += len(imports)
        tally.inside_transaction += any(folder.glob("*-journal"))
        with Plant.open(folder, create=False) as plant:
            tally.faults += [f"kill {life}: {fault}" for fault in faults_after(plant, life, entries, imports)]
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--on", type=Path, metavar="DIR", help="a folder on the disk to test")
    parser.add_argument("--write", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        write_until_killed(Path(options.write[0]), int(options.write[1]))
    with tempfile.TemporaryDirectory(dir=options.on) as folder:
        tally = soak(Path(folder), options.kills, options.seed)
    print(f"{options.kills} kills, {tally.inside_transaction} of them leaving an unfinished transaction")
    print(f"{tally.entries} entries and {tally.imports} imports acknowledged")
    print(f"{len(tally.faults)} faults", *tally.faults, sep="\n")
    return bool(tally.faults)


if __name__ == "__main__":
    sys.exit(main())
