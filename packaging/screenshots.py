"""Draw the manual's pictures from the demo plant: .venv/bin/python packaging/screenshots.py"""

import os

from PySide6.QtCore import QEventLoop, Qt, QTimer

from harvest_desktop.bundled import MANUAL
from harvest_desktop.ui.application import Application
from harvest_desktop.ui.kit.jobs import Worker
from harvest_desktop.ui.kit.theme import apply_theme
from harvest_desktop.ui.window import MainWindow


def save(window: MainWindow, name: str) -> None:
    while True:
        loop = QEventLoop()
        QTimer.singleShot(300, loop.quit)
        loop.exec()
        if not any(worker.busy for worker in window.findChildren(Worker)):
            break
    window.grab().save(str(MANUAL / "pictures" / f"{name}.png"))


def main() -> None:
    os.environ["LOGNAME"] = "demo"
    application = Application(["screenshots", "-platform", "offscreen"])
    apply_theme(application.qt, dark=False)
    window = application.open_demo()
    assert window
    window.setWindowState(Qt.WindowState.WindowNoState)
    window.resize(1366, 740)
    (MANUAL / "pictures").mkdir(exist_ok=True)
    save(window, "batches")
    for page, name in ((1, "history"), (2, "model")):
        window.tabs.setCurrentIndex(page)
        save(window, name)
    application.close()


if __name__ == "__main__":
    main()
