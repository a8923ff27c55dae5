"""What the demo's window has that a real plant's does not."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QMenu, QMessageBox, QPushButton

from harvest_desktop.program.demo import Demo
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import reporting
from harvest_desktop.ui.kit.widgets import Notice, action, button, tooltip
from harvest_desktop.ui.window import MainWindow


def add_demo_controls(window: MainWindow, demo: Demo) -> None:
    session = window.session

    def play() -> None:
        due = [each for each in window.monitor.rows if not each.status.span and each.due_at]
        first = min(due, key=lambda each: each.due_at or session.plant.now(), default=None)
        record = window.batches.record if window.batches.isVisible() else None
        if batch := record.batch if record else first and first.running.batch:
            with reporting(window, tr("Play forward")):
                demo.play_forward(session.plant, batch.id)
            session.changed.emit()

    def wait() -> None:
        demo.pass_time(1)
        with reporting(window, tr("Let an hour pass")):
            demo.read_probes(session.plant)
        session.changed.emit()

    def show_values() -> None:
        box = window.findChild(QMessageBox, "lab") or QMessageBox(window)
        box.setObjectName("lab")
        box.setWindowTitle(tr("Simulated laboratory results"))
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText("\n".join(demo.lab_values(session.plant)))
        box.setModal(False)
        box.show()

    badge = Notice(tr("Simulated"), "warn")
    badge.setWordWrap(False)
    badge.setToolTip(tooltip(tr("All of this plant is simulated. It is thrown away when its window closes.")))
    forward, training = button(tr("&Play forward"), play), QPushButton(tr("Train"))
    forward.setObjectName("play")
    forward.setToolTip(tooltip(tr("Move the demo's clock on to the next sample, and take it.")))
    training.setProperty("role", "menu")
    training.setMenu(menu := QMenu(training))
    menu.addAction(action(window, tr("Let an hour pass"), wait, "F11"))
    menu.addAction(action(window, tr("Show the laboratory's results"), show_values, "F12"))
    window.addActions(menu.actions())
    for each in (badge, forward, training):
        window.extras.addWidget(each)
