"""Nothing that a person must read is cut off, also at 1366x768 and 150%."""

from dataclasses import replace

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication, QLineEdit

from harvest_desktop.ui.kit import dialogs
from harvest_desktop.ui.kit.widgets import Notice, column, holder, scroll_to, scrolling
from tests.ui.batches.test_batches import KNOWN, RUN, start
from tests.ui.gestures import click, type_on, until

pytest_plugins = ["tests.records.fixtures"]


def is_whole(widget):
    return widget.visibleRegion().boundingRect() == widget.rect()


def test_the_list_wraps_a_long_advice(open_window, empty):
    start(empty, RUN)
    listed = open_window(empty, (911, 480)).batches.list
    item = listed.currentItem()
    heights = []
    for headline in ("Continue", "Missed: harvest by Thursday 03:00"):
        item.setText(f"B-1\n{headline}\nAntigen")
        QApplication.processEvents()
        heights.append(listed.visualItemRect(item).height())
    assert heights[1] >= heights[0] + listed.fontMetrics().height()


def test_the_reason_needs_no_scrolling_and_the_rest_is_under_details(open_window, empty):
    start(empty, RUN, product=replace(KNOWN, min_hours=12))
    window = open_window(empty, (911, 464))
    panel = window.batches.panel
    assert panel.reason.text() and is_whole(panel.reason) and is_whole(panel.book_button)
    assert panel.book_button.y() == panel.details_button.y()
    click(panel.details_button)
    assert "The plant's rule is to harvest from 12 h to 48 h." in panel.explanation.why.text()
    assert panel.other_time.isVisible() and panel.book_button.isVisible()


def test_a_form_grows_with_its_warning_and_scrolls_only_where_the_screen_ends(qtbot, monkeypatch):
    monkeypatch.setattr(dialogs, "_room_on_screen", lambda _widget: QSize(895, 464))
    qtbot.addWidget(form := dialogs.FormDialog(None, "End batch", "Record"))
    form.form.addRow(warning := Notice())
    form.add("first", "First", QLineEdit())
    with qtbot.waitActive(form):
        form.show()
    warning.say("This is earlier than the advised harvest. " * 4)
    until(lambda: is_whole(warning) and warning.height() >= warning.heightForWidth(warning.width()))
    for number in range(20):
        form.add(str(number), "Value", last := QLineEdit())
    until(lambda: form.height() == 464 and last.isVisible())
    form.submit = lambda: False
    type_on(form, *[None] * 21)
    assert (form.focusWidget(), is_whole(form.confirm)) == (last, True)
    assert not last.visibleRegion().isEmpty()


def test_a_field_is_scrolled_to_with_its_frame(qtbot):
    fields = [QLineEdit() for _ in range(20)]
    qtbot.addWidget(area := scrolling(holder(column(*fields))))
    area.resize(200, 150)
    with qtbot.waitActive(area):
        area.show()
    field = fields[10]
    field.setFocus()
    area.verticalScrollBar().setValue(field.y() + 3)
    assert not is_whole(field)
    scroll_to(area, field)
    assert is_whole(field)
