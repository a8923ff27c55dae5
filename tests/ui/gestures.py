"""What a person does at the window."""

import time

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication

from harvest_desktop.ui.kit.jobs import Worker


def until(done, seconds=60):
    """Unlike QTest's waits, a Qt event loop lets the worker threads have the interpreter."""
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline, "waited in vain"
        loop = QEventLoop()
        QTimer.singleShot(3, loop.quit)
        loop.exec()


def settle(window):
    QApplication.processEvents()
    until(lambda: not any(worker.busy for worker in window.findChildren(Worker)))
    QApplication.processEvents()


def press(widget, key, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(widget.window().focusWidget() or widget, key, modifier)


def type_in(widget, *texts):
    """From where the focus is: type over, Tab, type over, Enter. None leaves a field as it is."""
    for place, text in enumerate(texts):
        if place:
            press(widget, Qt.Key.Key_Tab)
        if text is not None:
            press(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
            press(widget, Qt.Key.Key_Backspace)
            QTest.keyClicks(widget.window().focusWidget(), text)
    press(widget, Qt.Key.Key_Return)


def typing(*texts):
    return lambda dialog: type_in(dialog, *texts)


def click(widget):
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=widget.rect().center())


def clicking(text):
    def respond(dialog):
        [found] = [b for b in dialog.findChildren(QAbstractButton) if b.text().replace("&", "") == text]
        click(found)

    return respond


def click_row(view, row, modifier=Qt.KeyboardModifier.NoModifier):
    middle = view.visualRect(view.model().index(row, 0)).center()
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, modifier, middle)


def click_tab(bar, number):
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(number).center())


def cells(table):
    model = table.model()
    return [[model.index(r, c).data() for c in range(model.columnCount())] for r in range(model.rowCount())]
