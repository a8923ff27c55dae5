"""The board of a large plant, beside an empty one: python -m benchmarks.board [FINISHED [FOLDER]]

Each start is a process of its own, timed from launch to its first drawing. A stall is the longest time for
which the window then answers nothing, while it works out all advice, takes a round and shows each page.
"""

import gc
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

RUNNING, ROUNDS = 24, 5


def clocks():
    return time.perf_counter(), time.thread_time()


def longest_stall(beats):
    """In ms by the clock, and in the GUI thread's processor time, which other programs do not lengthen."""
    return [
        round(1000 * max(after - before for before, after in pairwise(each)))
        for each in zip(*beats, strict=True)
    ]


def fill(folder, finished):
    from benchmarks.records import command, write_history
    from harvest_desktop.bundled import RESOURCES
    from harvest_desktop.plant.plant import Plant
    from harvest_desktop.plant.values import NewSample
    from harvest_desktop.program.demo_cultures import simulated_readings

    folder.mkdir(parents=True)
    write_history(folder / "history.csv", finished)
    command(folder, "import", RESOURCES / "demo/antigen.toml", folder / "history.csv")
    with Plant.open(folder) as plant, plant.transaction():
        [stored] = plant.products.all()
        for number in range(RUNNING):
            name, age = f"B-{number}", 6 * (number * 5 % 6)
            batch = plant.batches.start(
                stored.id, name, f"R{number + 1}", plant.now() - timedelta(hours=age + 1)
            )
            samples = (
                NewSample(h, readings=simulated_readings(stored.product, name, h))
                for h in range(0, age + 1, 6)
            )
            plant.samples.add_many(batch.id, samples)


def watch_window(folder, launched, whole):
    """In the child process."""
    from harvest_desktop import prepare_process

    prepare_process()
    from PySide6.QtCore import QTimer

    from harvest_desktop.ui.application import Application
    from harvest_desktop.ui.trust.opening import open_plant_or_explain

    application = Application(["board", "-platform", "offscreen"])
    window = application.open_window(open_plant_or_explain(folder))
    window.grab()
    found = {"drawn": time.time() - launched}
    if whole:
        from harvest_desktop.plant.board.entering import Typed
        from harvest_desktop.plant.values import NewSample
        from harvest_desktop.ui.batches.fields import store
        from harvest_desktop.ui.kit.jobs import start_steps
        from tests.ui.gestures import settle, until

        beats, order = [], []
        QTimer(window, interval=2, timeout=lambda: beats.append(clocks())).start()
        window.monitor.desk.updated.connect(order.append)

        def take_a_round():
            rows = (row.running for row in window.monitor.rows)
            typed = [Typed(r.batch.id, NewSample(r.batch.hours, readings=r.latest)) for r in rows]
            yield from store(window.session, typed)
            window.session.changed.emit()

        steps = {"all advice": lambda: None, "a round": lambda: start_steps(window, take_a_round())}
        steps |= {
            page: lambda page=page: window.show_page(page)
            for page in ("batches", "history", "model", "what_if", "board")
        }
        for name, step in steps.items():
            beats[:] = [clocks()]
            step()
            until(lambda: len(beats) > 20)
            settle(window)
            found[name] = longest_stall(beats)
            if name == "all advice":
                urgent = [row.running.batch.id for row in window.monitor.rows if row.status.urgency != "none"]
                found["places"] = sorted(list(dict.fromkeys(order)).index(key) + 1 for key in urgent)
        started = clocks()
        gc.collect()
        found["a full garbage collection, which waits for a pause"] = longest_stall([started, clocks()])
    application.close()
    print(json.dumps(found))


def start(folder, whole=False):
    line = [
        sys.executable,
        "-m",
        "benchmarks.board",
        "--child",
        str(folder),
        str(time.time()),
        "whole" * whole,
    ]
    return json.loads(subprocess.run(line, check=True, stdout=subprocess.PIPE, env=os.environ).stdout)


def main():
    if sys.argv[1:2] == ["--child"]:
        watch_window(Path(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
        return
    finished = int(sys.argv[1]) if sys.argv[1:] else 20_000
    with tempfile.TemporaryDirectory() as scratch:
        empty, large = Path(scratch, "empty"), Path(sys.argv[2] if sys.argv[2:] else Path(scratch, "large"))
        if not large.exists():
            fill(large, finished)
        found = start(large, whole=True)
        rounds = [[start(folder)["drawn"] for folder in (empty, large)] for _ in range(ROUNDS)]
    bare, full = map(statistics.median, zip(*rounds, strict=True))
    print(f"Start-up: empty {bare:.2f} s, {RUNNING} running and {finished} finished {full:.2f} s")
    print(f"Ratio: {full / bare:.2f} (target: at most 1.5)")
    print(f"The urgent batches were worked out in places {found.pop('places')} of {RUNNING}.")
    del found["drawn"]
    print("Longest stall (target: under 100 ms), by the clock and in the window's own processor time:")
    for name, (wall, own) in found.items():
        print(f"  {name}: {wall} ms, {own} ms")


if __name__ == "__main__":
    main()
