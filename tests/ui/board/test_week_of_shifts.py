"""Bookings, late results and disturbed rounds, by keys and clicks."""

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractScrollArea

from harvest_desktop.plant.plant import Plant
from tests.builders import readings
from tests.plant.board.reactors import at, draw, fed_batch
from tests.plant.simulated.cultures import product
from tests.plant.simulated.shift import SimulatedPlant
from tests.ui.gestures import click, click_button, clicking, key_in, press, settle, type_in, typing, until

pytest_plugins = ["tests.records.fixtures"]
Key = Qt.Key


def again(window):
    window.activateWindow()
    until(window.isActiveWindow)
    window.tick()
    settle(window)


def test_a_harvest_is_booked_moved_and_cancelled(open_window, empty, time, answer):
    at(time, "Wed 09:10")
    batch = fed_batch(empty, "R1", 10, ammonia=11.3)
    window = open_window(empty)
    panel = window.batches.panel
    assert not any(area.verticalScrollBar().isVisible() for area in panel.findChildren(QAbstractScrollArea))
    answer(lambda dialog: press(dialog, Key.Key_Return))
    click(panel.book_button)
    again(window)
    assert panel.headline.text() == "Harvest booked 13:10"

    def move(dialog):
        type_in(dialog, "Thu 08:00")
        settle(dialog)
        assert (
            "less than the advised time" in dialog.price.text() and "Give a reason" in dialog.problem.text()
        )
        type_in(dialog, "No crew")

    answer(move)
    click(panel.book_button)
    again(window)
    assert panel.detail.text().startswith("Move the booking of Thu 08:00")
    answer(lambda dialog: (QTest.keyClicks(dialog.reason, "Too risky"), click(dialog.cancel_booking)))
    click(panel.book_button)
    assert [each.entered.reason for each in empty.bookings.of(batch)] == ["", "No crew", "Too risky"]


def test_a_time_that_beats_the_advice_is_called_better(open_window, empty, time):
    at(time, "Sat 09:00")
    fed_batch(empty, "R1", 13, ammonia=11.2)
    panel = open_window(empty).batches.panel
    QTest.keyClicks(panel.other_time, "10:00")
    assert (
        "much better than the advice" in panel.price.text()
        and "outside the plant's rule" in panel.price.text()
    )


def test_an_open_window_notices_a_missed_slot(open_window, empty, time):
    at(time, "Wed 09:00")
    fed_batch(empty, "R1", 13, ammonia=11.3)
    window = open_window(empty)
    at(time, "Wed 19:30")
    again(window)
    assert window.batches.panel.detail.text().startswith("Next allowed Thu 06:00")
    assert window.monitor.rows[0].running.advice.harvest_at.startswith("2026-11-05T06:00")


def test_an_open_window_notices_that_the_clock_is_set_right(open_window, empty, time):
    at(time, "Wed 09:10")
    fed_batch(empty, "R1", 10, ammonia=11.3)
    window = open_window(empty)
    time.move(days=31)
    again(window)
    assert window.batches.panel.headline.text().startswith("Missed")
    at(time, "Wed 10:30")
    again(window)
    assert window.batches.panel.headline.text() == "Harvest at 13:10"


def test_late_results_and_a_final_value_are_typed_in_one_list(open_window, empty, time, answer):
    at(time, "Mon 09:00")
    running, ending = fed_batch(empty, "R1", 2), fed_batch(empty, "R2", 2)
    at(time, "Tue 09:00")
    draw(empty, running, ["protein"], viability=93, ammonia=4.6)
    at(time, "Tue 10:00")
    window = open_window(empty)
    window.session.batch_wanted.emit(ending)
    answer(typing(None, None, None, None, "Reactor needed"))
    click(window.batches.end_button)
    again(window)
    press(window, Key.Key_F3)
    key_in(window, 3.4)
    window.close()
    window = open_window(empty)
    press(window, Key.Key_F3)
    assert [line.texts[1].text() for line in window.board.lab.lines] == ["Titer", "Final Titer"]
    key_in(window, "", 3.3, "")
    assert (empty.samples.of(running)[1].protein.value, empty.batches.get(ending).finals) == (
        3.4,
        readings(protein=3.3),
    )
    assert window.board.lab_button.text() == "At the lab: 0 (F3)"


def test_a_round_keeps_its_focus_ticks_and_one_time(open_window, empty, time, answer):
    at(time, "Mon 09:00")
    first, second = (fed_batch(empty, reactor, 2, protein__lab_hours=None) for reactor in ("R2", "R3"))
    at(time, "Tue 09:00")
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    grid = window.board.round
    click(grid.time)
    key_in(window, "10 min ago", "", 93, 4.6)
    click(grid.lines[0].at_the_lab)
    click(field := grid.lines[1].fields.levels["protein"])
    QTest.keyClicks(field, "3.")
    time.move(minutes=21)
    with Plant.open(empty.folder) as other:
        fed_batch(other, "R1", 1)
    again(window)
    assert (len(grid.lines), window.focusWidget()) == (3, field)
    key_in(window, 4, 92, 4.5)
    window.close()
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    assert [line.at_the_lab.isChecked() for line in window.board.round.lines] == [False, True, False]
    click(window.board.round.store_button)
    one, other = (empty.samples.of(batch)[-1] for batch in (first, second))
    assert (one.drawn_at, one.awaited) == (other.drawn_at, {"protein"})
    assert (other.drawn_at, other.protein.value) == (time().replace(hour=7, minute=50), 3.4)

    window.session.batch_wanted.emit(second)
    answer(clicking("Only that of B-R3 in R3"))
    press(window, Key.Key_F8)
    settle(window)
    assert [len(empty.samples.of(batch)) for batch in (first, second)] == [2, 1]


def test_a_batch_that_starts_while_a_question_is_open_disturbs_nothing(open_window, empty, time, answer):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R2", 2)
    at(time, "Tue 09:00")
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    key_in(window, 93)

    def meanwhile(question):
        with Plant.open(empty.folder) as other:
            fed_batch(other, "R1", 1)
        window.tick()
        click_button(question, "Still at the lab")

    answer(meanwhile)
    click(window.board.round.store_button)
    assert empty.samples.of(batch)[-1].awaited == {"protein", "ammonia"}


def test_the_window_agrees_with_the_simulated_plant(open_window, tmp_path, time):
    sim = SimulatedPlant(tmp_path, time, product(max_hours=120), seed=3, reactors=2)
    with Plant.open(sim.plant.folder) as own:
        window = open_window(own)

        def compare(sim):
            window.tick()
            settle(window)
            assert [row.status for row in window.monitor.rows] == [row.status for row in sim.rows.values()]
            if shown := sim.rows.get(window.batches.shown_batch):
                assert window.batches.panel.headline.text() == shown.status.headline

        sim.observers.append(compare)
        assert sim.run(days=2)["harvest"]
        window.close()
