"""The operator's path, by keys and clicks, on a real file."""

import json
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import pytest
from PySide6.QtCore import QLocale, QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.board import advising
from harvest_desktop.plant.plant import Plant
from tests.builders import with_prior
from tests.records.helpers import BERLIN, PRODUCT, sample
from tests.ui.gestures import (
    cells,
    click,
    click_row,
    click_tab,
    clicking,
    press,
    settle,
    type_in,
    typing,
    until,
)

pytest_plugins = ["tests.records.fixtures"]

KNOWN = with_prior(PRODUCT)
RUN = [(0, 1.5, 2), (6, 2.4, 3.3), (12, 4.1, 5.2), (18, 6.4, 8.9), (24, 10.8, 14), (30, 17, 27)]


def start(plant, rows=(), name="B-1", age=None, product=KNOWN, zone=BERLIN):
    stored = plant.products.find(product.name) or plant.products.add(product)
    age = (rows[-1][0] if rows else 0) if age is None else age
    batch = plant.batches.start(stored.id, name, "R1", plant.now() - timedelta(hours=age), zone)
    plant.samples.add_many(batch.id, [sample(*row) for row in rows])
    return batch.id


def enter(window, *texts):
    """Two texts start at the protein, three at the time."""
    fields = window.batches.entry.fields
    click(fields.time if len(texts) == 3 else fields.levels["protein"])
    type_in(window, *texts)


def stored(plant, batch):
    return [(s.hours, str(s.protein), str(s.impurity)) for s in plant.samples.measured(batch, "").samples]


def headline(window):
    return window.batches.panel.headline.text()


def choose_sample(window):
    click_tab(window.batches.turns, 1)
    QApplication.processEvents()
    click_row(window.batches.samples, 0)


def choose(window, name):
    listed = window.batches.list
    click_row(listed, next(n for n in range(listed.count()) if listed.item(n).text().startswith(name)))


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, a calculation stays in the middle of its work."""
    gate, brief = threading.Event(), advising._brief
    gate.set()

    def slow(request, watch):
        while not gate.wait(0.002):
            watch.check()
        return brief(request, watch)

    monkeypatch.setattr(advising, "_brief", slow)
    return gate


def test_a_batch_from_start_to_harvest_survives_a_restart(
    open_window, empty, time, answer, harvest, tmp_path
):
    empty.products.add(KNOWN)
    window = open_window(empty)
    answer(typing("B-7", None, "R2", None))
    click(window.batches.first_button)
    assert headline(window) == "No sample yet"
    said = []
    for hours, protein, impurity in RUN:
        time.move(hours=6 if hours else 0)
        type_in(window, str(protein), str(impurity))
        settle(window)
        said.append(headline(window))
    assert said[:5] == ["Continue"] * 5 and said[5].startswith("Harvest by ")
    answer(typing("17.2", "27.5"))
    click(window.batches.end_button)
    assert headline(window) == "Harvested"
    window.close()

    with Plant.open(empty.folder) as again:
        reopened = open_window(again)
        record = reopened.batches.record
        assert (record.batch.name, record.batch.bioreactor, record.batch.followed) == ("B-7", "R2", True)
        assert record.batch.final_protein == Reading(17.2)
        assert [row[2] for row in cells(reopened.batches.samples)] == [str(p) for _, p, _ in reversed(RUN)]
        reopened.close()

    (tmp_path / "p.toml").write_text(product_to_toml(KNOWN))
    harvest("--data", empty.folder, "export", "-o", tmp_path / "s.csv")
    _, out, _ = harvest("advise", tmp_path / "p.toml", tmp_path / "s.csv", "--replay", "--json")
    replayed = [(line["action"], line["waiting_gain"]) for line in map(json.loads, out.splitlines())]
    assert replayed == [(s.advice.action, pytest.approx(s.advice.waiting_gain)) for s in record.advice]


@pytest.mark.parametrize("locale", ["de_DE", "en_US"])
def test_either_decimal_mark_in_any_locale(open_window, empty, locale, request):
    before = QLocale()
    request.addfinalizer(lambda: QLocale.setDefault(before))
    QLocale.setDefault(QLocale(locale))
    batch = start(empty)
    window = open_window(empty)
    enter(window, "0,2.1", "1")
    assert "“0,2.1” is not a number" in window.batches.entry.problem.text()
    assert (stored(empty, batch), window.batches.entry.fields.levels["impurity"].text()) == ([], "1")
    enter(window, "0.5", "0,5")
    assert stored(empty, batch) == [(0, "0.5", "0.5")]


def test_digits_survive_a_correction_and_an_untouched_field_is_missing(open_window, empty, answer):
    wide = replace(KNOWN, impurity=replace(KNOWN.impurity, limit=1e5))
    batch = start(empty, product=wide, age=1)
    window = open_window(empty)
    answer(clicking("Not measured"))
    enter(window, "0.004", "")
    assert stored(empty, batch) == [(1, "0.004", "None")]
    for texts in [(None, "15995.2", ""), (None, None, "Checked")]:
        choose_sample(window)
        answer(typing(*texts))
        click(window.batches.correct_button)
        assert stored(empty, batch) == [(1, "0.004", "15995.2")]


def test_a_correction_needs_a_reason_and_keeps_the_old_value_in_view(open_window, empty, answer):
    batch = start(empty, RUN)
    window = open_window(empty)
    assert headline(window).startswith("Harvest by ")

    def correct(dialog):
        type_in(dialog, None, "17")
        assert "reason" in dialog.problem.text()
        type_in(dialog, "Misread")

    answer(correct)
    choose_sample(window)
    press(window, Qt.Key.Key_Return)
    settle(window)
    assert [row[3:6:2] for row in cells(window.batches.samples)[:2]] == [
        ["17", "Corrected: Misread"],
        ["27", "Earlier value"],
    ]
    assert headline(window) == "Continue"
    answer(typing("Wrong vial"))
    choose_sample(window)
    click(window.batches.void_button)
    assert len(stored(empty, batch)) == len(RUN) - 1


def test_a_slipped_decimal_point_asks_once_and_enter_does_not_agree(open_window, empty, answer):
    batch = start(empty, RUN[:2], age=12)
    window = open_window(empty)
    answer(lambda box: press(box, Qt.Key.Key_Return))
    enter(window, "0.41", "5.2")
    assert (len(stored(empty, batch)), window.batches.entry.fields.levels["protein"].text()) == (2, "0.41")
    answer(clicking("Store as typed"))
    click(window.batches.entry.add_button)
    assert stored(empty, batch)[-1] == (12, "0.41", "5.2")


def test_a_slip_in_a_correction_is_asked_about_too(open_window, empty, answer):
    batch = start(empty, RUN[:3])
    window = open_window(empty)

    def correct(dialog):
        answer(clicking("Go back"))
        type_in(dialog, "41", None, "Misread")
        assert stored(empty, batch)[-1] == (12, "4.1", "5.2")
        dialog.reject()

    answer(correct)
    choose_sample(window)
    click(window.batches.correct_button)


def test_scrolling_changes_no_field(open_window, empty, answer):
    start(empty, RUN[:2])
    empty.products.add(replace(KNOWN, name="Other"))
    window = open_window(empty)

    def scroll_over(dialog):
        QTest.keyClicks(dialog.inoculated, "08:00")
        for field in dialog.fields.values():
            for turn in (120, -120, -120):
                place, none = QPointF(5, 5), (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
                wheel = QWheelEvent(
                    place, place, QPoint(), QPoint(0, turn), *none, Qt.ScrollPhase.NoScrollPhase, False
                )
                QApplication.sendEvent(field, wheel)
        assert (dialog.product.currentText(), dialog.inoculated.text()) == (KNOWN.name, "08:00")
        dialog.reject()

    answer(scroll_over)
    click(window.batches.new_button)


def test_harvesting_against_the_advice_takes_a_reason(open_window, empty, answer):
    batch = start(empty, RUN[:3])
    window = open_window(empty)

    def end(dialog):
        assert "The advice is to continue" in dialog.departure.text()
        type_in(dialog, "4.1", "5.2")
        assert empty.batches.get(batch).running
        type_in(dialog, "<b>Reactor needed</b>")

    answer(end)
    click(window.batches.end_button)
    assert empty.batches.get(batch).followed is False
    reason = window.batches.panel.reason
    assert (reason.text(), reason.textFormat()) == ("<b>Reactor needed</b>", Qt.TextFormat.PlainText)


def test_a_batch_at_the_limit_is_recorded_as_failed(open_window, empty, answer):
    batch = start(empty, RUN, age=36)
    window = open_window(empty)
    answer(clicking("Store as typed"))
    enter(window, "25", "50")
    settle(window)
    assert (headline(window), window.batches.end_button.text()) == ("Failed", "Record f&ailure…")
    answer(typing("Over the limit"))
    click(window.batches.end_button)
    assert empty.batches.get(batch).outcome == "failed"


def test_old_advice_never_looks_current(open_window, empty, time):
    start(empty, RUN[:2])
    window = open_window(empty)
    seen = []
    for hours in (5, 1.1, 2):
        time.move(hours=hours)
        window.tick()
        seen.append((headline(window), window.batches.panel.basis.text()))
    assert seen == [("Continue", ""), ("Sample due", ""), ("Sample overdue", "OUT OF DATE")]


def test_too_little_data_is_called_a_rule_of_thumb(open_window, empty):
    start(empty, RUN[:1], product=PRODUCT)
    assert open_window(empty).batches.panel.basis.text() == "RULE OF THUMB"


def test_a_harvest_between_samples_has_a_clock_time_and_a_chart(open_window, empty):
    start(empty, RUN, product=replace(KNOWN, harvest_step_hours=1))
    window = open_window(empty)
    delay = window.batches.desk.cases[window.batches.record.batch.id].advice.harvest_in_hours
    assert 0 < delay < 6
    assert headline(window).startswith(f"Harvest {12 + delay:.0f}:30 to 1")
    assert window.batches.panel.detail.text().startswith("Starts in ")
    click(window.batches.panel.details_button)
    click_tab(window.batches.panel.explanation.tabBar(), 1)
    assert window.batches.panel.explanation.reward.isVisible()


def test_a_clock_change_counts_and_unclear_times_are_asked(open_window, empty, answer):
    product = empty.products.add(KNOWN)
    batch = empty.batches.start(product.id, "B", "R1", datetime(2026, 10, 24, 8, tzinfo=BERLIN), BERLIN).id
    window = open_window(empty)
    answer(clicking("The second, 02:30 CET"))
    enter(window, "2026-10-25 02:30", "7", "9")
    enter(window, "2026-10-25 08:00", "11", "14")
    assert [hours for hours, *_ in stored(empty, batch)] == [19.5, 25]
    assert [row[0] for row in cells(window.batches.samples)] == ["2026-10-25 08:00", "2026-10-25 02:30 +0100"]
    enter(window, "2026-03-29 02:30", "1", "1")
    assert "clocks" in window.batches.entry.problem.text()
    assert len(stored(empty, batch)) == 2


def test_an_evening_in_new_york_keeps_its_date(open_window, empty, time, harvest):
    time.time = datetime(2026, 6, 2, 3, tzinfo=UTC)
    start(empty, age=2, zone=ZoneInfo("America/New_York"))
    window = open_window(empty)
    enter(window, "22:30", "1.5", "2")
    assert cells(window.batches.samples)[0][0] == "2026-06-01 22:30 EDT"
    assert "2026-06-01 22:30" in window.batches.charts.charts["protein"].read_out(1.5, 1.5)
    assert "2026-06-01 22:30:00-04:00" in harvest("--data", empty.folder, "export")[1]
    assert clock.now() - timedelta(minutes=30) == window.batches.record.samples[0].drawn_at


def test_a_locked_database_keeps_what_was_typed(open_window, empty, monkeypatch):
    batch = start(empty, RUN[:1], age=6)
    window = open_window(empty)
    with closing(sqlite3.connect(empty.file, isolation_level=None)) as other, monkeypatch.context() as patch:
        patch.setattr(empty, "job", partial(empty.job, busy_seconds=0.05))
        other.execute("BEGIN EXCLUSIVE")
        enter(window, "2.4", "3.3")
        assert "locked" in window.batches.entry.problem.text()
    press(window, Qt.Key.Key_Return)
    assert stored(empty, batch)[-1] == (6, "2.4", "3.3")


def test_advice_and_half_typed_values_stay_with_their_batch(open_window, empty, gate):
    start(empty, RUN[:5], "A", age=30)
    start(empty, RUN[:2], "B")
    window = open_window(empty)
    choose(window, "A")
    gate.clear()
    type_in(window, "17", "27")
    assert headline(window) == "Calculating…"
    assert not window.batches.panel.reason.isVisible()
    QTest.keyClicks(window.focusWidget(), "9")
    choose(window, "B")
    gate.set()
    settle(window)
    assert (headline(window), window.batches.entry.fields.levels["protein"].text()) == ("Continue", "")
    choose(window, "A")
    assert (headline(window)[:10], window.batches.entry.fields.levels["protein"].text()) == (
        "Harvest by",
        "9",
    )


def test_a_result_from_before_a_correction_is_neither_shown_nor_stored(open_window, empty, gate, answer):
    batch = start(empty, RUN[:5], age=30)
    window = open_window(empty)
    gate.clear()
    enter(window, "17", "27")
    choose_sample(window)
    answer(typing(None, "17", "Misread"))
    click(window.batches.correct_button)
    gate.set()
    settle(window)
    assert headline(window) == "Continue"
    assert [s.advice.action for s in empty.advice.of(batch)] == ["continue", "continue"]


def test_a_calculation_can_be_cancelled_and_tried_again(open_window, empty, gate):
    start(empty, RUN[:1], age=6)
    window = open_window(empty)
    gate.clear()
    enter(window, "2.4", "3.3")
    click(window.batches.panel.cancel)
    settle(window)
    assert headline(window) == "No advice"
    gate.set()
    click(window.batches.panel.retry)
    until(lambda: headline(window) == "Continue")


def test_a_fault_in_the_solver_shows_no_advice(open_window, empty, monkeypatch):
    start(empty, RUN[:2])
    monkeypatch.setattr(advising, "_brief", lambda *_: 1 / 0)
    window = open_window(empty)
    assert headline(window) == "No advice"
    assert "ZeroDivisionError" in window.batches.panel.detail.text()


def test_a_sample_imported_by_a_command_reaches_the_open_window(open_window, empty, harvest, tmp_path):
    start(empty, RUN[:5], age=30)
    window = open_window(empty)
    (tmp_path / "p.toml").write_text(product_to_toml(KNOWN))
    (tmp_path / "s.csv").write_text("batch,hours,protein,impurity\nB-1,30,17,27\n")
    assert harvest("--data", empty.folder, "import", tmp_path / "p.toml", tmp_path / "s.csv")[0] == 0
    window.tick()
    settle(window)
    assert headline(window).startswith("Harvest by ")


def test_a_slip_in_a_final_value_is_asked_about(open_window, empty, answer):
    batch = start(empty, RUN)
    window = open_window(empty)

    def end(dialog):
        answer(clicking("Go back"))
        type_in(dialog, "172", "27.5")
        press(dialog, Qt.Key.Key_Escape)

    answer(end)
    window.batches.end_button.setFocus()
    press(window, Qt.Key.Key_Return)
    assert empty.batches.get(batch).running


def test_a_typed_sample_is_not_dropped_unasked(open_window, empty, answer):
    start(empty, RUN)
    window = open_window(empty)
    QTest.keyClicks(window.focusWidget(), "25")
    click(window.batches.end_button)
    assert "not stored yet" in window.batches.entry.problem.text()
    answer(clicking("Go back"))
    press(window, Qt.Key.Key_Q, Qt.KeyboardModifier.ControlModifier)
    assert window.is_open
    answer(clicking("Close all the same"))
    window.activateWindow()
    until(window.isActiveWindow)
    press(window, Qt.Key.Key_Q, Qt.KeyboardModifier.ControlModifier)
    assert not window.is_open


def test_a_bioreactor_in_use_is_asked_about(open_window, empty, answer):
    start(empty, RUN)
    window = open_window(empty)

    def fill(dialog):
        answer(clicking("Start all the same"))
        type_in(dialog, "B-2", None, "r1")

    answer(fill)
    click(window.batches.new_button)
    assert len(empty.batches.running()) == 2


def test_what_a_sample_now_would_be_worth_is_one_click_away(open_window, empty):
    product = replace(KNOWN, costs=replace(KNOWN.costs, sample_cost=2))
    start(empty, RUN[:2], age=9, product=product)
    window = open_window(empty)
    settle(window)
    worth = window.batches.panel.sample_worth
    click(worth.button)
    until(lambda: worth.answer.text().startswith("A sample now"))
    assert worth.answer.isVisible() and "would not pay" in worth.answer.text()
    enter(window, "3.1", "4.2")
    settle(window)
    assert not worth.answer.isVisible()
