"""How the records scale: the same work on a small and a large simulated plant, side by side.

    python -m benchmarks.records [SMALL LARGE]

Exit status 1 if a ratio passes its bound.
"""

import gc
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

from harvest_desktop.files.product_file import write_product
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample

PRODUCT = Product(
    "Scale", 6, 48, Channel("Protein", "g", 30), Channel("Impurity", "g", 50), Costs(10, 1, 2, 880)
)
SAMPLES_PER_BATCH = 7
REPEATS = 9
# Ten times the batches may take this much more than ten times as long and still count as linear.
LINEAR_SLACK = 1.3
CONSTANT_BOUND = 2.0


def write_history(file: Path, batches: int) -> None:
    """Counting down, so that both plants end in the same batches and learn from the same history."""
    lines = ["batch,hours,protein,impurity"]
    for number in range(batches, 0, -1):
        chance, protein, impurity = random.Random(number), 1.5, 2.0
        for step in range(SAMPLES_PER_BATCH):
            lines.append(f"H{number},{6 * step},{protein:.4f},{impurity:.4f}")
            protein *= math.exp(chance.gauss(0.488, 0.144))
            impurity *= math.exp(chance.gauss(0.488, 0.144))
    file.write_text("\n".join(lines))


def seconds(work: Callable[..., object], *arguments: object) -> float:
    gc.collect()
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def command(folder: Path, *arguments: object) -> None:
    line = [sys.executable, "-m", "harvest_desktop.cli", "--data", folder, *arguments]
    subprocess.run(list(map(str, line)), check=True, stdout=subprocess.DEVNULL)


def start_batch(plant: Plant) -> None:
    batch = plant.batches.start(plant.products.all()[0].id, "Live", "R1", plant.now() - timedelta(hours=12))
    plant.samples.add(batch.id, NewSample(0, Reading(1.5), Reading(2)))


def add_sample(plant: Plant) -> None:
    plant.samples.add(plant.batches.running()[-1].id, NewSample(12, Reading(4), Reading(5)))


def get_advice(plant: Plant) -> None:
    from harvest_desktop.planning.advisor import advise

    batch = plant.batches.running()[-1].id
    request = plant.advice.request(batch)
    plant.advice.store(batch, request, advise(request))


def open_window(folder: Path) -> float:
    """From opening the file to the first painted window."""
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from PySide6.QtCore import QEvent
    from PySide6.QtWidgets import QApplication

    from harvest_desktop.ui.kit.session import Session
    from harvest_desktop.ui.window import MainWindow

    application = QApplication.instance() or QApplication([])
    start = time.perf_counter()
    with Plant.open(folder) as plant:
        window = MainWindow(Session(plant))
        window.show()
        application.processEvents()
        window.grab()
        taken = time.perf_counter() - start
        window.close()
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return taken


def measure(root: Path, sizes: list[int]) -> dict[str, list[list[float]]]:
    """Seconds by task and plant. The plants take turns, so that a busy computer slows both alike."""
    times: dict[str, list[list[float]]] = {}

    def note(task: str, side: int, taken: float) -> None:
        times.setdefault(task, [[], []])[side].append(taken)

    write_product(PRODUCT, root / "product.toml")
    folders = [root / str(size) for size in sizes]
    for side, folder in enumerate(folders):
        write_history(root / "history.csv", sizes[side])
        note("import", side, seconds(command, folder, "import", root / "product.toml", root / "history.csv"))
        note("verify", side, seconds(command, folder, "verify"))
    with ExitStack() as stack:
        plants = [stack.enter_context(Plant.open(folder)) for folder in folders]
        for side, plant in enumerate(plants):
            start_batch(plant)
            note("back up", side, seconds(plant.backups.make_daily))
        for _ in range(REPEATS):
            for side, plant in enumerate(plants):
                note("list all batches", side, seconds(plant.batches.all))
                note("add a sample", side, seconds(add_sample, plant))
                note("get advice", side, seconds(get_advice, plant))
    for _ in range(REPEATS):
        for side, folder in enumerate(folders):
            note("open the window", side, open_window(folder))
    print("File size, MB:", *(f"{plant.file.stat().st_size / 1e6:.0f}" for plant in plants))
    return times


def main() -> int:
    sizes = [int(size) for size in sys.argv[1:]] or [2000, 20000]
    with tempfile.TemporaryDirectory() as root:
        times = measure(Path(root), sizes)
    print(f"{'seconds, by batches':<20}{sizes[0]:>10}{sizes[1]:>10}{'ratio':>8}{'bound':>8}")
    missed = False
    for task, sides in times.items():
        small, large = map(statistics.median, sides)
        constant = task in ("add a sample", "get advice", "open the window")
        bound = CONSTANT_BOUND if constant else LINEAR_SLACK * sizes[1] / sizes[0]
        missed |= large / small > bound
        print(f"{task:<20}{small:>10.4f}{large:>10.4f}{large / small:>8.1f}{bound:>8.1f}")
    return missed


if __name__ == "__main__":
    sys.exit(main())
