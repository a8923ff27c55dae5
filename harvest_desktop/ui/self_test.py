"""The self-test's checks that need a window."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QEvent, QEventLoop, QTimer, qVersion
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.batch_report import batch_report
from harvest_desktop.program import self_test
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.jobs import Worker, run_steps, step
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.manual import Manual
from harvest_desktop.ui.window import MainWindow
from harvest_desktop.watch import Watch

_PATIENCE_SECONDS = 120
_PAGES = ("board", "batches", "history", "verdict", "model", "what_if", "studies")


def _wait_until(done: Callable[[], object]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not done():
        if time.monotonic() > deadline:
            raise HarvestError(tr("Nothing happened for {seconds} s.", seconds=_PATIENCE_SECONDS))
        loop = QEventLoop()
        QTimer.singleShot(20, loop.quit)
        loop.exec()


def _settle(window: MainWindow) -> None:
    _wait_until(lambda: not any(case.calculating for case in window.batches.desk.cases.values()))
    _wait_until(lambda: not any(worker.busy for worker in window.findChildren(Worker)))


@contextmanager
def _window_with_a_sample(folder: Path) -> Iterator[MainWindow]:
    """Qt only prints an error in a slot or in painting; here it has to fail the check."""
    errors: list[BaseException] = []
    hook, sys.excepthook = sys.excepthook, lambda _kind, error, _trace: errors.append(error)
    try:
        with Plant.open(folder) as plant:
            self_test.start_batch(plant)
            window = MainWindow(Session(plant, demo=True))
            try:
                window.show()
                _wait_until(window.windowHandle().isExposed)
                entry, sample = window.batches.entry, self_test.FIRST_SAMPLE
                entry.fields.time.setText("0 h")
                for role, reading in sample.readings.items():
                    entry.fields.levels[role].set_value(reading)
                entry.add_button.click()
                _settle(window)
                yield window
            finally:
                window.close()
                window.deleteLater()
                QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    finally:
        sys.excepthook = hook
        if errors:
            raise errors[0]


def _worker_thread(folder: Path) -> str:
    with _window_with_a_sample(folder) as window:
        [case] = window.batches.desk.cases.values()
        self_test.expect((case.problem, case.map_problem), (None, None))
        self_test.expect(window.batches.panel.headline.text(), tr("Continue"))
        return self_test.compare_gain(case.advice.waiting_gain if case.advice else None)


def _pages(folder: Path) -> str:
    with _window_with_a_sample(folder) as window:
        self_test.expect(window.windowIcon().pixmap(32).isNull(), False)
        for name in _PAGES:
            window.show_page(name)
            _settle(window)
            window.repaint()
        window.open_manual()
        self_test.expect([bool(each.text.toPlainText()) for each in window.findChildren(Manual)], [True])
        return tr(
            "{count} pages and the manual, with Qt {version} on the platform “{name}”",
            count=len(_PAGES),
            version=qVersion(),
            name=QApplication.platformName(),
        )


def _curve(_folder: Path) -> str:
    """With some releases of Qt, pyqtgraph draws the axes and leaves out every line."""
    chart, colour = Chart(tr("Self-test")), QColor("#ff00ff")
    try:
        chart.resize(240, 160)
        chart.show()
        chart.line([0, 1, 2], [1, 3, 2], colour.name(), 3)
        chart.frame((0, 2), (0, 4))
        image = chart.image(1)
    finally:
        chart.deleteLater()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    rows = range(image.height())
    columns = sum(any(image.pixel(x, y) == colour.rgb() for y in rows) for x in range(image.width()))
    seen = tr("a line is drawn across {count} of {width} pixels", count=columns, width=image.width())
    if columns < image.width() / 3:
        raise HarvestError(seen)
    return seen


def _report(folder: Path) -> str:
    with _window_with_a_sample(folder) as window:
        plant, file = window.session.plant, folder / "report.pdf"

        def write(mine: Plant, watch: Watch) -> Path:
            return batch_report(mine, mine.batches.running()[0].id, file, True, watch)

        run_steps(step(tr("Writing"), plant.job(write)))
        return self_test.check_pdf(file)


def window_checks() -> list[self_test.Check]:
    return [
        (tr("Advice from the worker thread"), _worker_thread),
        (tr("Window"), _pages),
        (tr("Chart"), _curve),
        (tr("PDF report from the window"), _report),
    ]
