"""The open plant, shared by every view of one window."""

from PySide6.QtCore import QObject, Signal

from harvest_desktop.model import clock
from harvest_desktop.plant.plant import Plant
from harvest_desktop.ui.kit.jobs import waiting_turn


class Session(QObject):
    """Whoever changes the records, or who is signed in, emits `changed`; views then read afresh."""

    changed = Signal()
    batch_wanted = Signal(int)  # show this batch in the Batches view
    review_wanted = Signal(int, list)  # the same, as one of these batches to step through
    results_wanted = Signal(int)  # show the results at the lab, from those of this batch on
    stored = Signal(list, str)  # samples that were just typed, which can be undone, and a word on them
    said = Signal(str)  # a passing word for the status bar

    def __init__(self, plant: Plant, demo: bool = False) -> None:
        super().__init__()
        self.plant = plant
        plant.ledger.while_waiting = waiting_turn
        self.demo = demo
        self.zone = clock.local_zone()
