"""What a person does at the window."""

import time

from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QCheckBox
from shiboken6 import isValid

from harvest_desktop.ui.kit.jobs import Worker, _Stepper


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


def await_input():
    """QTest hands keys straight to a widget, so it must itself wait while the window holds input back."""

    shown = [top for top in QApplication.topLevelWidgets() if top.isVisible()]

    def is_held():
        steppers = (each for top in filter(isValid, shown) for each in top.findChildren(_Stepper))
        return any(each.step and each.step.is_quick for each in steppers)

    until(lambda: not is_held())


def press(widget, key, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(widget.window().focusWidget() or widget, key, modifier)
    await_input()


def type_over(field, text):
    QTest.keyClick(field, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(field, Qt.Key.Key_Backspace)
    QTest.keyClicks(field, text)


def _tab_through(widget, texts, write, last):
    for place, text in enumerate(texts):
        if place:
            press(widget, Qt.Key.Key_Tab)
        if text is not None:
            write(widget.window().focusWidget(), text)
    press(widget, last)


def type_in(widget, *texts):
    """From where the focus is: type over, Tab, type over, Enter. None leaves a field as it is."""
    _tab_through(widget, texts, type_over, Qt.Key.Key_Return)


def type_on(widget, *texts, last=Qt.Key.Key_Return):
    """Like `type_in`, but clears no field first."""
    _tab_through(widget, texts, QTest.keyClicks, last)


def key_in(window, *values):
    for value in values:
        QTest.keyClicks(window.focusWidget(), str(value))
        press(window, Qt.Key.Key_Return)


def typing(*texts):
    return lambda dialog: type_in(dialog, *texts)


def submitting(*texts):
    """Types on in a form, which must accept it and close."""

    def respond(dialog):
        type_on(dialog, *texts)
        until(lambda: not any(each.step for each in dialog.findChildren(_Stepper)))
        assert not dialog.isVisible(), dialog.problem.text()

    return respond


def click(widget):
    assert widget.isVisible() and widget.isEnabled()
    spot = widget.rect().center()
    if isinstance(widget, QCheckBox):
        # A layout may stretch it beyond its text, where a click does nothing.
        spot.setX(8)
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=spot)
    await_input()


def click_button(within, text):
    buttons = within.findChildren(QAbstractButton)
    [found] = [each for each in buttons if each.isVisible() and each.text().replace("&", "") == text]
    click(found)


def clicking(text):
    return lambda dialog: click_button(dialog, text)


def saying(words, button="OK"):
    def respond(box):
        assert words in box.text()
        click_button(box, button)

    return respond


def click_header(table, number):
    header = table.horizontalHeader()
    spot = QPoint(header.sectionViewportPosition(number) + 9, header.height() // 2)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=spot)


def click_row(view, row, modifier=Qt.KeyboardModifier.NoModifier):
    middle = view.visualRect(view.model().index(row, 0)).center()
    QTest.mouseClick(view.viewport(), Qt.MouseButton.LeftButton, modifier, middle)


def click_tab(bar, number):
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(number).center())


def cells(table):
    model = table.model()
    return [[model.index(r, c).data() for c in range(model.columnCount())] for r in range(model.rowCount())]


def cells_in(table, column):
    return [row[column] for row in cells(table)]
