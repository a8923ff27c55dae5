"""A typed sample is stored once, whatever the operator does meanwhile. Keys go by way of the window here."""

import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from harvest_desktop.ui.batches import fields
from harvest_desktop.ui.kit import jobs
from tests.ui.batches.test_batches import RUN, start, stored
from tests.ui.gestures import await_input, clicking, settle, until

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture(autouse=True)
def _no_progress_dialog(monkeypatch):
    """On a slow computer it would come up, and take the keys."""
    monkeypatch.setattr(jobs, "_SHOW_PROGRESS_AFTER_MS", 600_000)


def strike(window, keys):
    for key in keys:
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_Return if key == "\n" else key)


def test_a_second_enter_stores_nothing_more(open_window, empty):
    batch = start(empty, RUN[:1], age=6)
    window = open_window(empty)
    strike(window, "2.4\n3.3\n\n")
    window.batches.entry.add_button.click()
    settle(window)
    assert stored(empty, batch)[1:] == [(6, "2.4", "3.3")]


def test_keys_typed_ahead_go_to_the_next_sample(open_window, empty):
    batch = start(empty, RUN[:1], age=12)
    window = open_window(empty)
    window.batches.entry.fields.time.setFocus()
    strike(window, "6 h\n2.4\n3.3\n12 h\n4.1\n5.2\n")
    until(lambda: len(stored(empty, batch)) == 3)
    settle(window)
    assert stored(empty, batch)[1:] == [(6, "2.4", "3.3"), (12, "4.1", "5.2")]


@pytest.mark.parametrize("by", ["click", "shortcut"])
def test_a_click_or_a_shortcut_waits_for_the_job(open_window, empty, by):
    start(empty, RUN[:1], age=6)
    window, gate = open_window(empty), threading.Event()
    jobs.start_steps(window, jobs.step("Working", lambda _watch: gate.wait(60)))
    if by == "click":
        spot = window.tabs.mapTo(window, window.tabs.tabRect(0).center())
        QTest.mouseClick(window.windowHandle(), Qt.MouseButton.LeftButton, pos=spot)
    else:
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_F2)
    has_waited = window.batches.isVisible()
    gate.set()
    until(window.board.isVisible)
    settle(window)
    assert has_waited


def test_keys_typed_before_a_question_are_dropped(open_window, empty, answer):
    batch = start(empty, RUN[:2], age=12)
    window = open_window(empty)
    answer(clicking("Go back"))
    strike(window, "0.41\n5.2\n7\n")
    await_input()
    settle(window)
    assert (len(stored(empty, batch)), window.batches.entry.fields.levels["impurity"].text()) == (2, "5.2")


@pytest.mark.parametrize(("job", "is_stored"), [("review_round", False), ("store_typed", True)])
def test_closing_leaves_the_sample_either_stored_or_typed(open_window, empty, monkeypatch, job, is_stored):
    batch, reached, work = start(empty, RUN[:1], age=6), threading.Event(), getattr(fields, job)

    def until_closed(*arguments):
        result = work(*arguments)
        reached.set()
        until_stopped = arguments[-1].should_stop
        while not until_stopped():
            threading.Event().wait(0.002)
        return result

    monkeypatch.setattr(fields, job, until_closed)
    window = open_window(empty)
    strike(window, "2.4\n3.3\n")
    until(reached.is_set)
    window.close()
    typed = open_window(empty).batches.entry.fields.levels["protein"].text()
    assert (len(stored(empty, batch)), typed) == ((2, "") if is_stored else (1, "2.4"))


def test_undo_stands_only_beside_its_own_message_and_ends_with_the_plants_clock(open_window, empty, time):
    start(empty, RUN[:1], age=6)
    window = open_window(empty)
    bar, undo = window.statusBar(), window.undo
    strike(window, "2.4\n3.3\n")
    settle(window)
    assert (undo.button.isVisible(), bar.currentMessage()[:17]) == (True, "Stored the sample")
    window.session.said.emit("Backed up.")
    assert not undo.button.isVisible()
    bar.clearMessage()
    assert (undo.button.isVisible(), bar.currentMessage()[:17]) == (True, "Stored the sample")
    time.move(hours=1)
    window.session.changed.emit()
    assert (undo.button.isVisible(), undo.action.isEnabled(), bar.currentMessage()) == (False, False, "")
    settle(window)
