"""What the demo's window has that a real plant's does not."""

from harvest_desktop.program.demo import Demo
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import reporting
from harvest_desktop.ui.kit.widgets import Notice, button, tooltip
from harvest_desktop.ui.window import MainWindow


def add_demo_controls(window: MainWindow, demo: Demo) -> None:
    def play() -> None:
        if record := window.batches.record:
            with reporting(window, tr("Play forward")):
                demo.play_forward(window.session.plant, record.batch.id)
            window.session.changed.emit()
            window.session.batch_wanted.emit(record.batch.id)

    badge = Notice(tr("Simulated"), "warn")
    badge.setWordWrap(False)
    badge.setToolTip(tooltip(tr("All of this plant is simulated. It is thrown away when its window closes.")))
    forward = button(tr("&Play forward"), play)
    forward.setObjectName("play")
    forward.setToolTip(tooltip(tr("Move the demo's clock on to the chosen batch's next sample.")))
    window.extras.addWidget(badge)
    window.extras.addWidget(forward)
    window.session.batch_wanted.emit(window.session.plant.batches.running()[-1].id)
