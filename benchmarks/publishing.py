"""Publishing large records while samples are stored: python -m benchmarks.publishing [FINISHED [FOLDER]]

One window stores a sample each second, first with no publishing and then while its publisher makes one copy
after another. A sample is timed as the window stores it, until the window has the answer.
"""

import statistics
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.board import fill
from benchmarks.records import seconds
from harvest_desktop import prepare_process
from harvest_desktop.plant.board.entering import Typed
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.plant.maintenance.publishing import publish, publish_to, read_publication
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.application import Application
from harvest_desktop.ui.batches.fields import store
from harvest_desktop.ui.kit.jobs import start_steps
from harvest_desktop.ui.trust.publishing import Publisher
from tests.ui.gestures import settle, until

SAMPLES = 48


def store_samples(window, meanwhile):
    """The seconds that each took."""
    taken = []

    def one(running):
        started, sample = time.perf_counter(), NewSample(running.batch.hours, readings=running.latest)
        yield from store(window.session, [Typed(running.batch.id, sample)])
        taken.append(time.perf_counter() - started)
        window.session.changed.emit()

    def is_over(count, end):
        return len(taken) > count and time.monotonic() > end

    for number in range(SAMPLES):
        meanwhile()
        rows = window.monitor.rows
        start_steps(window, one(rows[number % len(rows)].running))
        until(partial(is_over, number, time.monotonic() + 1))
    return taken


def measure(application, folder, share):
    window = application.open_window(plant := Plant.open(folder))
    publisher, copies = window.findChild(Publisher), set()

    def keep_publishing():
        publisher.look()
        copies.add((found := read_publication(share)) and found.sha256)

    publish_to(plant, None)
    settle(window)
    plain = store_samples(window, lambda: None)
    publish_to(plant, share)
    busy = store_samples(window, keep_publishing)
    until(lambda: not publisher.worker.busy, 600)
    assert not publisher.error, publisher.error
    application.close()
    for name, taken in (("With no publishing", plain), (f"During {len(copies)} copies", busy)):
        median, longest = 1000 * statistics.median(taken), 1000 * max(taken)
        print(f"{name}, a sample is stored in {median:.0f} ms, and at most in {longest:.0f} ms.")


def main():
    prepare_process()
    finished = int(sys.argv[1]) if sys.argv[1:] else 20_000
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as share:
        folder = Path(sys.argv[2] if sys.argv[2:] else Path(scratch, "large"))
        if not folder.exists():
            fill(folder, finished)
        measure(Application(["publishing", "-platform", "offscreen"]), folder, Path(share))
        with Plant.open(folder) as plant:
            publish(plant)
            plant.notes.add(plant.batches.running()[0].id, "A change")
            changed, unchanged = seconds(publish, plant), seconds(publish, plant)
            print(f"Publishing {plant.file.stat().st_size / 1e6:.0f} MB takes {changed:.1f} s.")
        print(f"With nothing new it takes {unchanged:.1f} s.")
        print(f"Fetching the copy takes {seconds(PublishedCopy(Path(share), Path(scratch)).fetch):.1f} s.")


if __name__ == "__main__":
    main()
