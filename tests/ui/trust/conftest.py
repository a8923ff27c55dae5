import pytest
from PySide6.QtWidgets import QLineEdit, QMainWindow

from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.kit.widgets import column, holder
from harvest_desktop.ui.trust.controls import TrustControls


@pytest.fixture
def show(qtbot, filled):
    """A bare window with the controls and one entry field."""
    made = []

    def show(plant=filled, demo=False):
        window = QMainWindow()
        qtbot.addWidget(window)
        window.session = Session(plant, demo)
        window.trust = trust = TrustControls(window.session, window)
        window.entry = QLineEdit()
        window.menuBar().addMenu("Records").addActions(trust.actions)
        window.setCentralWidget(holder(column(trust.user_button, trust.banner, window.entry)))
        with qtbot.waitActive(window):
            window.show()
        made.append(window)
        return window

    yield show
    for window in made:
        window.trust.close()
