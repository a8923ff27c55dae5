"""What a data folder with no product shows."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from harvest_desktop.text import tr
from harvest_desktop.ui.kit.widgets import button, card, column, label, row


class Welcome(QWidget):
    def __init__(
        self, demo: Callable[[], object], set_up: Callable[[], object], bring_in: Callable[[], object]
    ) -> None:
        super().__init__()
        self.demo = button(tr("Open the &demo"), demo)
        self.set_up = button(tr("&Set up a product…"), set_up)
        self.bring_in = button(tr("Start from a fi&le…"), bring_in, primary=True)
        offers = (
            (
                tr("Your own runs"),
                tr("Drop a spreadsheet of past runs here, and see whether the advice would have helped."),
                self.bring_in,
            ),
            (
                tr("Look around"),
                tr("A simulated plant with batches in mid-run. It lives apart from your records."),
                self.demo,
            ),
            (
                tr("Your product"),
                tr("No runs on file? Type in its schedule and limits. Costs are optional."),
                self.set_up,
            ),
        )
        cards = [
            card(label(title, "heading"), label(text, "muted", wrap=True), None, go, margin=16, spacing=10)
            for title, text, go in offers
        ]
        for each in cards:
            each.setFixedWidth(250)
        heading = label(tr("Welcome to Harvest Desktop"), "headline")
        intro = label(tr("It learns from your batches and advises when to harvest. You decide."), "muted")
        for each in (heading, intro):
            each.setAlignment(Qt.AlignmentFlag.AlignCenter)
        layout = column(
            None, heading, intro, row(None, *cards, None, spacing=14), None, spacing=18, margin=16
        )
        layout.setStretch(0, 20)
        layout.setStretch(4, 30)
        self.setLayout(layout)
