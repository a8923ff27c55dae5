"""What the Batches page shows as batches end, grow long, or take turns."""

from datetime import timedelta

import pytest
from PySide6.QtCore import Qt

from harvest_desktop.planning.solvers.boundary import Boundary
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.batches import page as batches_page
from harvest_desktop.ui.batches.explanation import map_words
from tests.builders import antibody, readings
from tests.plant.board.reactors import CALM, RIPE, start
from tests.records.helpers import BERLIN
from tests.ui.gestures import click, click_tab, press, settle, until

pytest_plugins = ["tests.records.fixtures"]


def opened(open_window, plant, name):
    window = open_window(plant)
    window.resize(1366, 740)
    window.session.batch_wanted.emit(plant.batches.named(name)[0])
    settle(window)
    return window


def test_the_page_stays_with_a_batch_that_has_just_ended(open_window, empty, answer):
    start(empty, "R1", CALM)
    start(empty, "R2", RIPE)
    window = opened(open_window, empty, "B-R2")
    answer(lambda dialog: (dialog.reason.setText("Shift ends"), press(dialog, Qt.Key.Key_Return)))
    click(window.batches.end_button)
    settle(window)
    assert (window.batches.record.batch.name, window.batches.record.batch.outcome) == ("B-R2", "harvested")
    assert "End batch B-R2" in window.statusBar().currentMessage()


def test_the_arrow_keys_choose_a_batch_as_soon_as_the_page_shows(open_window, empty):
    start(empty, "R1", RIPE)
    start(empty, "R2", CALM)
    window = open_window(empty, page="board")
    click_tab(window.tabs, 1)
    press(window, Qt.Key.Key_Down)
    assert window.batches.title.text() == "B-R2"


def test_the_tabs_get_their_room_back_in_a_wider_window(open_window, empty):
    start(empty, "R1", RIPE)
    window = open_window(empty, (911, 470))
    narrow = window.batches.turns.tabRect(0).width()
    window.resize(1366, 740)
    settle(window)
    assert window.batches.turns.tabRect(0).width() > narrow


def test_the_samples_get_the_room_that_the_charts_leave(open_window, empty):
    start(empty, "R1", RIPE)
    page = opened(open_window, empty, "B-R1").batches
    click_tab(page.turns, 1)
    settle(page)
    assert page.samples.height() > 2 * page.entry.height()


def test_nothing_of_the_batch_before_shows_while_a_long_one_is_read(open_window, empty, monkeypatch):
    start(empty, "R1", CALM[:2])
    long = start(empty, "R2", RIPE)
    monkeypatch.setattr(batches_page, "_QUICK_SAMPLES", 2)
    window = opened(open_window, empty, "B-R1")
    page = window.batches
    window.session.batch_wanted.emit(long)
    assert not (page.record or page.panel.isVisible() or page.entry.isVisible())
    until(page.panel.isVisible)
    assert (page.title.text(), len(page.samples.rows)) == ("B-R2", len(RIPE))


@pytest.mark.parametrize(
    ("levels", "far", "sides"),
    [((5, 40, 20), 0, ["left", "right"]), ((99, 75, 74), 100, ["left"]), ((40, 41, 40), 0, [])],
)
def test_the_map_explains_each_arm_that_it_has(levels, far, sides):
    words = map_words(Boundary((1, 2, 3), levels, far=far))
    assert [side for side in ("left", "right") if f"On the {side}" in words] == sides


def test_the_timing_of_a_last_chance_is_its_own(open_window, empty, time):
    time.move(days=(4 - time().weekday()) % 7, hours=8 - time().astimezone(BERLIN).hour)
    product = empty.products.add(antibody(min_hours=192)).id
    batch = empty.batches.start(product, "M-1", "R1", time() - timedelta(days=12), BERLIN).id
    empty.samples.add(batch, NewSample(288, readings=readings(protein=3, viability=95, ammonia=3)))
    page = opened(open_window, empty, "M-1").batches
    click(page.panel.details_button)
    assert "last open time" in page.desk.cases[batch].advice.reason
    assert page.panel.explanation.reward.read_out(6, 0).startswith("Harvest at 14:00")
