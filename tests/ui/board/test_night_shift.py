"""A night shift with several reactors, by keys and clicks, on a real file."""

import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.kit.dialogs import tell
from harvest_desktop.ui.kit.theme import colours
from harvest_desktop.ui.trust.idle import IdleWatch
from tests.builders import antibody, readings
from tests.plant.board.reactors import CALM, RIPE, RUNAWAY, start, start_a_fast_and_a_calm_one
from tests.records.helpers import add_people, sample
from tests.ui.gestures import (
    cells,
    click,
    click_row,
    click_tab,
    clicking,
    key_in,
    press,
    saying,
    settle,
    type_in,
    typing,
    until,
)

pytest_plugins = ["tests.records.fixtures"]
Key = Qt.Key


def again(window):
    """After a dialog, which takes the keyboard with it."""
    window.activateWindow()
    until(window.isActiveWindow)
    settle(window)


def ground(window, number):
    board = window.board.list
    box = board.visualItemRect(board.item(number))
    return board.viewport().grab().toImage().pixelColor(box.left() + 8, box.top() + 8).name()


@pytest.fixture
def six(empty):
    with empty.transaction():
        return [start(empty, f"R{n}", age=24, product=antibody()) for n in (1, 2, 3, 4, 5, 10)]


def test_the_board_opens_first_and_its_order_and_colours_follow_urgency(open_window, empty):
    for reactor, rows in (("R1", CALM), ("R2", RIPE), ("R3", RUNAWAY)):
        start(empty, reactor, rows)
    window = open_window(empty, page=None)
    assert [row.place for row in window.board.list.rows] == ["R3", "R2", "R1"]
    assert [ground(window, n) for n in range(3)] == [
        colours().bad_soft,
        colours().warn_soft,
        colours().surface,
    ]
    press(window, Key.Key_Down)
    press(window, Key.Key_Return)
    settle(window)
    panel = window.batches.panel
    assert (window.batches.title.text(), panel.headline.text()) == ("B-R2", "Harvest by 18:00")
    QTest.keyClicks(panel.other_time, "in 9 h")
    assert (
        panel.price.text().startswith("22:00 earns about ")
        and "less than the advised time" in panel.price.text()
    )


def test_a_runaway_is_not_told_to_wait_without_a_new_sample(open_window, empty):
    start_a_fast_and_a_calm_one(empty)
    window = open_window(empty, page=None)
    press(window, Key.Key_Return)
    settle(window)
    panel = window.batches.panel
    assert (panel.headline.text(), panel.detail.text()[:16]) == ("At risk", "Sample again now")
    assert panel.reason.text().endswith("only if a new sample shows no worse.")


def test_twelve_reactors_fit_a_plant_pc_under_an_alert(open_window, empty):
    with empty.transaction():
        start(empty, "R12", RIPE)
        for number in range(1, 12):
            start(empty, f"R{number}")
    window = open_window(empty, (1366, 700), page=None)
    board = window.board.list
    assert window.alerts.isVisible() and board.viewport().rect().contains(
        board.visualItemRect(board.item(11))
    )


def test_an_alert_is_noticed_from_anywhere_until_someone_acknowledges_it(
    open_window, empty, answer, monkeypatch, time
):
    calls = []
    monkeypatch.setattr(QApplication, "alert", lambda *_: calls.append("flash"))
    monkeypatch.setattr(QApplication, "beep", lambda: calls.append("sound"))
    batch = start(empty, "R2", RIPE[:5], age=30)
    window = open_window(empty, page="history")
    assert not window.alerts.isVisible()
    with Plant.open(empty.folder) as other:
        other.samples.add(batch, sample(*RIPE[5]))
    for _ in range(3):
        window.tick()
        settle(window)
    assert (window.alerts.text.text(), calls) == ("R2 B-R2: Harvest by 18:00", ["flash", "sound"])
    assert window.alerts.isVisible() and window.windowTitle().startswith("(1!)")
    time.move(seconds=15)
    window.tick()
    assert calls[2:] == ["flash"]
    answer(typing("Kim"))
    press(window, Key.Key_F4)
    window.close()
    reopened = open_window(empty)
    assert (reopened.alerts.calling, "Acknowledged by Kim" in reopened.alerts.text.text()) == (0, True)


def test_the_dialog_of_a_red_alert_does_not_take_the_bars_white_letters(open_window, empty, answer):
    start(empty, "R2", RUNAWAY)
    window, letters = open_window(empty), []

    def look(dialog):
        letters.extend(each.palette().windowText().color() for each in dialog.findChildren(QLabel))
        typing("Kim")(dialog)

    assert window.alerts.text.palette().windowText().color().lightness() > 200
    answer(look)
    press(window, Key.Key_F4)
    assert letters and max(each.lightness() for each in letters) < 150


def test_a_locked_window_shows_an_alert_but_cannot_answer_it(open_window, empty):
    start(empty, "R2", RUNAWAY)
    add_people(empty)
    empty.sign_in.name = None
    window = open_window(empty)
    assert (
        window.alerts.isVisible(),
        window.alerts.acknowledge_button.isEnabled(),
        len(empty.alerts.open()),
    ) == (True, False, 1)


def test_f9_in_a_dialog_acts_on_its_own_window(open_window, empty, answer, tmp_path):
    with Plant.open(tmp_path / "other") as other:
        windows, asked = [open_window(plant) for plant in (empty, other)], []
        for number, window in enumerate(windows):
            [watch] = window.findChildren(IdleWatch)
            watch.sign_in_wanted.disconnect()
            watch.sign_in_wanted.connect(lambda number=number: asked.append(number))

        def f9(dialog):
            until(dialog.isActiveWindow)
            QTest.keyClick(dialog.windowHandle(), Key.Key_F9)
            dialog.accept()

        for window in windows:
            answer(f9)
            tell(window, "Title", "Text")
        assert asked == [0, 1]
        windows[1].close()


def test_a_round_of_six_reactors_takes_two_keys_beyond_its_values(open_window, empty, six, answer):
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    key_in(window, *(value for n in range(6) for value in (f"0.1{n}", 98 - n, f"1,{n}")))
    press(window, Key.Key_Return)
    assert [empty.samples.of(batch)[0].readings for batch in six] == [
        readings(protein=f"0.1{n}", viability=98 - n, ammonia=f"1.{n}") for n in range(6)
    ]
    assert window.board.list.isVisible()
    answer(saying("B-R1 in R1, B-R2 in R2, ", "Withdraw all"))
    press(window, Key.Key_F8)
    settle(window)
    assert [[s.void for s in empty.samples.of(batch, with_voided=True)] for batch in six] == [[True]] * 6


@pytest.mark.parametrize(
    "block",
    [
        "0.1\t98\t1\r\n0.2\t97\t2\r\n",
        "Reactor\tAmmonia\tTiter\tViability (%)\nr2\t2\t0.2\t97\nR1\t1\t0.1\t98",
    ],
    ids=["bare", "with titles and names"],
)
def test_a_block_of_cells_can_be_pasted(open_window, empty, six, block):
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    for text in (block, "1\t2\t3\t4\t5\t6\n"):
        QApplication.clipboard().setText(text)
        press(window, Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    assert "Nothing was pasted" in window.board.round.problem.text()
    click(window.board.round.store_button)
    assert [empty.samples.of(batch)[0].readings for batch in six[:2]] == [
        readings(protein=0.1, viability=98, ammonia=1),
        readings(protein=0.2, viability=97, ammonia=2),
    ]


def test_nothing_typed_is_lost_to_a_refusal_or_a_shutdown(open_window, empty, six, time):
    window = open_window(empty, page=None)
    press(window, Key.Key_F2)
    key_in(window, 0.1, 98, 1, "0..2", 97, 2)
    click(window.board.round.store_button)
    assert [len(empty.samples.of(batch)) for batch in six[:2]] == [1, 0]
    assert "is not a number" in window.board.round.lines[1].remark.text()
    assert window.focusWidget().text() == "0..2"
    window.close()
    time.move(hours=3)
    window = open_window(empty)
    listed = window.batches.list
    assert [
        listed.item(n).text()[:4] for n in range(listed.count()) if "not stored" in listed.item(n).text()
    ] == ["B-R2"]
    press(window, Key.Key_F2)
    line = window.board.round.lines[1]
    assert [field.text() for field in line.fields.all[1:4]] == ["0..2", "97", "2"]
    line.fields.all[1].setFocus()
    type_in(window, "0.2")
    click(window.board.round.store_button)
    assert empty.samples.of(six[1])[0].hours == 24


def test_enter_moves_on_and_a_late_result_completes_its_sample(open_window, empty, time):
    batch = start(empty, "R1", CALM, age=12)
    window = open_window(empty)
    entry = window.batches.entry
    key_in(window, 4.1)
    assert (len(empty.samples.of(batch)), window.focusWidget()) == (2, entry.fields.levels["impurity"])
    click(entry.lab_button)
    assert cells(window.batches.samples)[0][2:4] == ["4.1", "at the lab"]
    time.move(hours=2)
    click(entry.fields.levels["impurity"])
    QTest.keyClicks(window.focusWidget(), "5.2")
    assert entry.meaning.text() == "Completes the sample of 13:00."
    press(window, Key.Key_Return)
    assert [(row[1:4], row[-1]) for row in cells(window.batches.samples)][:2] == [
        (["12.0", "4.1", "5.2"], ""),
        (["6.0", "2.4", "3.3"], ""),
    ]


def test_a_typed_time_is_shown_before_it_is_stored(open_window, empty):
    start(empty, "R1", CALM, age=14)
    entry = open_window(empty).batches.entry
    QTest.keyClicks(entry.fields.time, "2 h")
    assert entry.meaning.text() == "Drawn 02:00, at 2 h. Or type “2 h ago”."
    QTest.keyClicks(entry.fields.time, " ago")
    assert entry.meaning.text() == "Drawn 11:00, at 12 h."


def test_a_sample_under_the_wrong_batch_is_mended_before_or_after_it_is_stored(open_window, empty, answer):
    first, second = start(empty, "R1", RIPE[:4], age=24), start(empty, "R2", CALM[:1], age=6)
    window = open_window(empty)
    window.session.batch_wanted.emit(first)
    answer(clicking("Store under B-R2 in R2"))
    key_in(window, 2.5, 3.2)
    assert [len(empty.samples.of(batch)) for batch in (first, second)] == [4, 2]
    again(window)
    window.session.batch_wanted.emit(second)
    click_tab(window.batches.turns, 1)
    settle(window)
    click_row(window.batches.samples, 0)
    answer(typing(None, "It was R1 after all"))
    click(window.batches.move_button)
    assert (
        empty.samples.of(first)[-1].hours,
        cells(window.batches.samples)[0][-1],
    ) == (24, "Moved to B-R1: It was R1 after all")


def test_a_note_reaches_the_chart_and_the_hand_over(open_window, empty, answer, pick, tmp_path):
    start(empty, "R1", RIPE)
    start(empty, "R2", CALM)
    window = open_window(empty)
    answer(typing("<b>Foam</b> at the probe"))
    click(window.batches.note_button)
    assert cells(window.batches.samples)[0][-1] == "<b>Foam</b> at the probe"
    assert "<b>Foam</b>" in window.batches.charts.protein.read_out(30, 0)
    again(window)
    press(window, Key.Key_F6)
    pick(tmp_path / "sheet.pdf")
    click(window.board.handover.save_button)
    settle(window)
    [page] = PdfReader(tmp_path / "sheet.pdf").pages
    for text in (window.board.handover.sheet.toPlainText(), page.extract_text()):
        assert all(
            part in text
            for part in ("<b>Foam</b> at the probe", "Harvest by 18:00", "19:00", "Not acknowledged")
        )


def test_a_zone_can_be_corrected_and_is_named_beside_each_time(open_window, empty, answer):
    start(empty, "R1", CALM)
    window = open_window(empty)
    answer(typing(None, None, None, "The site is in Tokyo", "Asia/Tokyo"))
    next(each for each in window.batches.more_button.menu().actions() if "details" in each.text()).trigger()
    settle(window)
    assert cells(window.batches.samples)[0][0].endswith("21:00 JST")
    assert "03:00 JST" in window.batches.panel.detail.text()


def test_the_nearest_limit_is_charted_and_the_others_are_a_click_away(open_window, empty):
    batch = start(empty, "R1", age=240, product=antibody(min_hours=None, calendar=None))
    empty.samples.add(batch, NewSample(240, readings=readings(protein=3, viability=95, ammonia=9, cells=12)))
    page = open_window(empty).batches
    assert (list(page.charts.charts), page.desk.cases[batch].boundary.role) == (
        ["protein", "ammonia"],
        "ammonia",
    )
    click(page.latest.tiles["viability"])
    settle(page.window())
    assert (page.charts.role, page.desk.cases[batch].boundary.role) == ("viability", "viability")
    page.charts.choice.setFocus()
    press(page, Key.Key_End)
    assert page.charts.role == "cells"
