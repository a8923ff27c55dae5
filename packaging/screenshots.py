"""Draw the manual's pictures from the demo plant: .venv/bin/python packaging/screenshots.py"""

import csv
import tempfile
from collections.abc import Callable
from pathlib import Path
from unittest import mock

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from harvest_desktop.bundled import MANUAL, RESOURCES
from harvest_desktop.files.product_file import read_product
from harvest_desktop.plant.access import identity
from harvest_desktop.program.demo_cultures import simulated_readings
from harvest_desktop.ui.application import Application
from harvest_desktop.ui.importing.first_file import FirstFileDialog
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.theme import apply_theme


def wait_until(done: Callable[[], object]) -> None:
    while True:
        loop = QEventLoop()
        QTimer.singleShot(300, loop.quit)
        loop.exec()
        if done():
            return


def save(window: QWidget, name: str) -> None:
    wait_until(lambda: not any(worker.busy for worker in window.findChildren(Worker)))
    window.grab().save(str(MANUAL / "pictures" / f"{name}.png"))


def write_runs(file: Path) -> Path:
    product = read_product(RESOURCES / "demo" / "antibody.toml")
    with file.open("w", newline="", encoding="utf-8") as stream:
        table = csv.writer(stream)
        table.writerow(["Run", "Day", *(channel.title for channel in product.channels)])
        for name in (f"B-{number:04}" for number in range(101, 119)):
            for day in range(15):
                readings = simulated_readings(product, name, 24 * day)
                table.writerow([name, day, *(readings.get(key, "") for key in product.keys)])
    return file


def main() -> None:
    application = Application(["screenshots", "-platform", "offscreen"])
    apply_theme(application.qt, dark=False)
    with mock.patch.object(identity, "system_user", lambda: "demo"), tempfile.TemporaryDirectory() as folder:
        window = application.open_demo()
        assert window
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.resize(1366, 740)
        save(window, "board")
        window.board.open_week()
        save(window, "week")
        window.session.batch_wanted.emit(window.session.plant.batches.named("B-0105")[0])
        for page in ("batches", "history", "model"):
            window.show_page(page)
            save(window, page)
        dialog = FirstFileDialog(window, window.session, write_runs(Path(folder, "Simulated runs.csv")))
        dialog.resize(1280, 660)
        dialog.show()
        save(dialog, "draft")
        for card in dialog.cards:
            if limit := {"viability": "70", "ammonia": "12"}.get(card.attribute.key):
                card.limit.selectAll()
                QTest.keyClicks(card.limit, limit)
        save(dialog, "draft")
        # A draft that replays badly is stored only when it is confirmed a second time.
        while dialog.product_id is None:
            dialog.confirm.click()
            wait_until(lambda: not any(worker.busy for worker in dialog.findChildren(Worker)))
        window.session.changed.emit()
        window.analysis.show_product(dialog.product_id)
        window.show_page("verdict")
        save(window, "verdict")
    application.close()


if __name__ == "__main__":
    main()
