"""Twelve reactors with four probes each, read every minute for two weeks: python -m benchmarks.probes

All readings are simulated. The baseline is the same plant before it has any. The exit status is 1 if a
target is missed.
"""

import math
import os
import random
import shutil
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.board import clocks, longest_stall
from harvest_desktop import prepare_process
from harvest_desktop.model import clock
from harvest_desktop.model.channel import Attribute
from harvest_desktop.planning.advisor import advise
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.entering import Typed, store_typed
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.transfer.inbox_folder import watch_folder
from harvest_desktop.plant.transfer.probe_feed import ProbeFeed
from harvest_desktop.plant.values import NewSample
from tests.builders import antibody, readings

REACTORS, PROBES, DAYS = [f"R{n}" for n in range(1, 13)], ("capacitance", "oxygen", "co2", "base"), 14
# The readings of the last hours arrive as they would in a plant: while the program follows the file.
LIVE_HOURS, ADVISED_HOURS = 12, 3
START = datetime(2026, 6, 1, 8, tzinfo=UTC)
MOST_BYTES, MOST_STALL_MS, MOST_WAIT_SECONDS, MOST_RATIO = 20, 100, 2, 2


def fill(plant: Plant) -> list[int]:
    product = antibody(growth="auto", calendar=None, min_hours=360, max_hours=480)
    probes = [Attribute(key, "", key=key, probe=True) for key in PROBES]
    stored = plant.products.add(replace(product, attributes=(*product.attributes, *probes)))
    batches, chance = [], random.Random(1)
    for reactor in REACTORS:
        batches.append(plant.batches.start(stored.id, f"B-{reactor}", reactor, START).id)
        pace = chance.uniform(0.9, 1.1)
        days = [(day, pace * chance.gauss(1, 0.02)) for day in range(DAYS)]
        levels = [
            (d, readings(protein=(0.2 + d / 4) * k, viability=99 - d * k, ammonia=1 + d / 3 * k))
            for d, k in days
        ]
        plant.samples.add_many(batches[-1], [NewSample(24 * day, readings=each) for day, each in levels])
    plant.probe_tags.save([ProbeTag(f"{r}.{key}.PV", r, key) for r in REACTORS for key in PROBES])
    return batches


def write_readings(file: Path, minutes: range) -> int:
    chance = random.Random(minutes.start)
    with file.open("a") as stream:
        stream.write("" if minutes.start else "Tag,Timestamp,Value,Quality\n")
        for minute in minutes:
            at, level = START + timedelta(minutes=minute), 20 + 10 * math.sin(minute / 7000)
            stream.writelines(
                f"{reactor}.{key}.PV,{at:%Y-%m-%d %H:%M:%S}Z,{level + chance.gauss(0, 0.5):.3f},Good\n"
                for reactor in REACTORS
                for key in PROBES
            )
    return len(minutes) * len(REACTORS) * len(PROBES)


def advice_seconds(plants: list[Plant], batch: int) -> list[float]:
    """From the records to the advice, for the batch that has all the others as its history.

    The plants take turns, since a shared machine's speed changes from minute to minute.
    """

    def once(plant: Plant) -> float:
        started = time.process_time()
        advise(plant.advice.request(batch))
        return time.process_time() - started

    rounds = [[once(plant) for plant in plants] for _ in range(9)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]


def watch_window(folder: Path, inbox: Path, batch: int, last_second: float) -> tuple[float, list[int], float]:
    """While the window takes the file in: the seconds that takes, its longest stall, and a sample's wait."""
    from PySide6.QtCore import QTimer

    from harvest_desktop.ui.application import Application
    from harvest_desktop.ui.kit.jobs import Worker
    from tests.ui.gestures import settle, until

    application = Application(["probes", "-platform", "offscreen"])
    window = application.open_window(plant := Plant.open(folder))
    until(lambda: window.monitor.desk.started)
    settle(window)
    watch_folder(plant, folder / "backups")
    window.session.changed.emit()
    settle(window)
    beats, waits, started, typist = [], [], time.perf_counter(), Worker(window)

    def type_a_sample() -> None:
        typed, before = (
            Typed(batch, NewSample(24 * (DAYS - 1), readings=readings(cells=10))),
            time.perf_counter(),
        )

        def stored(_samples: object) -> None:
            waits.append(time.perf_counter() - before)
            window.session.changed.emit()

        if not typist.busy:
            typist.submit(plant.job(store_typed, [typed]), stored, print)

    def is_advised() -> bool:
        ages = [row.running.advice.hours if row.running.advice else 0 for row in window.monitor.rows]
        return min(ages) > (last_second - START.timestamp()) / 3600 - 0.5

    watch_folder(plant, inbox)
    window.session.changed.emit()
    QTimer(window, interval=2, timeout=lambda: beats.append(clocks())).start()
    (typing := QTimer(window, interval=1500, timeout=lambda: len(waits) < 8 and type_a_sample())).start()
    until(is_advised, 600)
    typing.stop()
    seconds = time.perf_counter() - started
    settle(window)
    application.close()
    return seconds, longest_stall(beats), max(waits)


def main() -> int:
    prepare_process()
    minutes = DAYS * 1440 - LIVE_HOURS * 60
    now = START + timedelta(minutes=minutes)
    clock.now = lambda: now
    with tempfile.TemporaryDirectory() as scratch:
        os.environ |= dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME"), scratch)
        folder, file = Path(scratch, "data"), Path(scratch, "inbox", "historian.csv")
        file.parent.mkdir()
        count = write_readings(file, range(minutes))
        with Plant.open(folder) as plant:
            batches = fill(plant)
            with_advice(plant)
            size = plant.file.stat().st_size
        before = shutil.copytree(folder, Path(scratch, "before"))
        seconds, (stall, own), wait = watch_window(folder, file.parent, batches[0], now.timestamp())
        with Plant.open(folder) as plant, Plant.open(before) as bare:
            without, probed = advice_seconds([bare, plant], batches[-1])
            at_once, ratio = (plant.file.stat().st_size - size) / count, probed / without
            (feed := ProbeFeed()).follow(plant, [file])
            sizes, live = [plant.file.stat().st_size], 0
            for minute in range(minutes, minutes + LIVE_HOURS * 60):
                now = START + timedelta(minutes=minute)
                live += write_readings(file, range(minute, minute + 1))
                feed.follow(plant, [file])
            sizes.append(plant.file.stat().st_size)
            for _ in range(2 * ADVISED_HOURS + 1):
                sizes.append(plant.file.stat().st_size)
                minute, now = minute + 30, now + timedelta(minutes=30)
                write_readings(file, range(minute - 29, minute + 1))
                feed.follow(plant, [file])
                with_advice(plant)
            advised = (plant.file.stat().st_size - sizes[3]) / (ADVISED_HOURS * live / LIVE_HOURS)
    followed = (sizes[1] - sizes[0]) / live
    print(
        f"{count + live:,} readings. The window took in {count:,} and renewed all advice in {seconds:.0f} s."
    )
    print(
        f"Bytes a reading: {at_once:.1f} from a whole file, {followed:.1f} as it grows (target: {MOST_BYTES})"
    )
    print(f"With the advice of every half hour and its inputs: {advised:.0f}")
    print(f"Longest stall: {stall} ms, {own} ms in processor time (target: {MOST_STALL_MS})")
    print(f"Longest wait of a typed sample: {wait:.2f} s (target: {MOST_WAIT_SECONDS})")
    print(
        f"An advice: {without:.2f} s without probes, {ratio:.2f} times that with them (target: {MOST_RATIO})"
    )
    figures = (max(at_once, followed), float(stall), wait, ratio)
    return int(any(map(float.__gt__, figures, (MOST_BYTES, MOST_STALL_MS, MOST_WAIT_SECONDS, MOST_RATIO))))


if __name__ == "__main__":
    sys.exit(main())
