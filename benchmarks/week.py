"""One window through simulated days of entries on four bioreactors: python -m benchmarks.week [DAYS]

It starts with as much history as an advice can use, so that each day can stand beside the first.
Linux only, since it reads the process's memory and threads from /proc.
"""

import gc
import math
import random
import re
import statistics
import sys
import tempfile
import time
from datetime import timedelta
from itertools import count
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, QTimer
from PySide6.QtWidgets import QProgressBar

from benchmarks.records import command, write_history
from harvest_desktop.bundled import RESOURCES
from harvest_desktop.cli.output import print_table
from harvest_desktop.model import clock
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES
from harvest_desktop.plant.plant import Plant
from harvest_desktop.ui.application import Application
from tests.ui.gestures import click, clicking, settle, type_in

REACTORS = ("R1", "R2", "R3", "R4")
STEP = timedelta(hours=1.5)


def from_proc(name):
    return int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


class Shift:
    """Visits one bioreactor after another, and does there what the window advises."""

    def __init__(self, application, folder):
        self.time, self.rng, self.numbers, self.levels = clock.now(), random.Random(1), count(1), {}
        self.plant = Plant.open(folder, now=lambda: self.time)
        write_history(folder / "history.csv", MOST_HISTORY_BATCHES)
        command(folder, "import", RESOURCES / "demo/antigen.toml", folder / "history.csv")
        self.qt, self.window = application.qt, application.open_window(self.plant)
        self.page, self.answers = self.window.batches, []
        self.entry_seconds, self.advice_seconds = [], []
        QTimer(self.window, interval=5, timeout=self.answer).start()

    def answer(self):
        dialog = self.qt.activeModalWidget()
        if dialog and not dialog.findChild(QProgressBar):
            type_in(dialog, *self.answers.pop()) if self.answers else clicking("Store as typed")(dialog)

    def visit(self, reactor):
        self.time += STEP
        for _ in range(STEP.seconds // 60):
            self.window.tick()
        running = {batch.bioreactor: batch.id for batch in self.plant.batches.running()}
        if reactor in running:
            self.window.session.batch_wanted.emit(running[reactor])
            self.levels[reactor] = [x * math.exp(self.rng.gauss(0.488, 0.144)) for x in self.levels[reactor]]
        else:
            self.answers.append((f"B-{next(self.numbers)}", None, reactor))
            self.page.commands.new_batch()
            self.levels[reactor] = [1.5, 2]
        settle(self.window)
        self.page.entry.setFocus()
        values = [f"{level:.3g}" for level in self.levels[reactor]]
        started = time.perf_counter()
        type_in(self.window, *values)
        self.entry_seconds.append(time.perf_counter() - started)
        settle(self.window)
        self.advice_seconds.append(time.perf_counter() - started)
        action = self.page.desk.cases[self.page.record.batch.id].advice.action
        if action != "continue":
            self.answers.append(("Lost",) if action == "failed" else values)
            click(self.page.end_button)

    def day(self):
        self.entry_seconds, self.advice_seconds = [], []
        for _ in range(4):
            for reactor in REACTORS:
                self.visit(reactor)
            for page in ("board", "history", "model", "batches"):
                self.window.show_page(page)
                settle(self.window)
        self.qt.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        # The window does this in a pause, and a simulated day has none.
        gc.collect()
        return [
            f"{from_proc('VmRSS') / 1000:.0f}",
            str(from_proc("Threads")),
            str(len(self.window.findChildren(QObject))),
            *(f"{1000 * statistics.median(s):.0f}" for s in (self.entry_seconds, self.advice_seconds)),
        ]


def main():
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 7
    application = Application(["week", "-platform", "offscreen"])
    with tempfile.TemporaryDirectory() as folder:
        shift = Shift(application, Path(folder))
        rows = [[str(day + 1), *shift.day()] for day in range(days)]
        batches, verdict = len(shift.plant.batches.all()), shift.plant.audit.verify()
        application.close()
    print_table(["day", "MB", "threads", "Qt objects", "entry ms", "advice and map ms"], rows)
    print(f"{batches} batches, {verdict.entries} entries, {'intact' if verdict.intact else 'DAMAGED'}")


if __name__ == "__main__":
    main()
