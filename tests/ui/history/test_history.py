import pytest
from pypdf import PdfReader
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from tests.ui.gestures import (
    cells,
    cells_in,
    click,
    click_header,
    click_row,
    click_tab,
    press,
    settle,
    type_in,
    typing,
    until,
)

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def page(open_window, filled):
    window = open_window(filled)
    click(window.batches.all_button)
    settle(window)
    return window.history


def names(page):
    return cells_in(page.browser.table, 0)


def test_search_filter_and_sort(page):
    assert names(page) == ["B-2", "B-1", "007"]
    click_header(page.browser.table, 0)
    assert names(page) == ["007", "B-1", "B-2"]
    QTest.keyClicks(page.filters.search, "b-")
    until(lambda: names(page) == ["B-1", "B-2"])
    QTest.keyClicks(page.filters.state, "Harv")
    until(lambda: names(page) == ["B-1"])
    click(page.filters.first)
    type_in(page, "2026-10-26")
    until(lambda: names(page) == [])
    type_in(page, "yesterday")
    assert "not a date" in page.filters.problem.text()


def test_chosen_batches_are_overlaid(page):
    click_row(page.browser.table, 0)
    click_row(page.browser.table, 2, Qt.KeyboardModifier.ControlModifier)
    assert [batch.id for batch in page.browser.overlaid] == ["B-2", "007"]


def test_a_finished_batch_opens_in_the_one_view_with_its_log_and_report(page, answer, tmp_path, pick):
    pick(tmp_path / "report")
    window = page.window()
    click_row(page.browser.table, 1)
    press(page, Qt.Key.Key_Return)
    batch = window.batches
    assert batch.isVisible() and batch.title.text() == "B-1"
    assert "Reactor needed" in batch.panel.reason.text()
    click_tab(batch.turns, 2)
    settle(window)
    assert cells_in(batch.card.log.advice, 2) == ["Continue"]
    assert {"Typing slip", "Wrong vial", "New medium"} <= set(cells_in(batch.card.log.decisions, 3))
    answer(typing("Contaminated"))
    batch.commands.leave_out.trigger()
    assert "out of date" in batch.review.sentence.text()
    batch.commands.report.trigger()
    settle(window)
    assert "Contaminated" in cells_in(batch.card.log.decisions, 3)
    press(window, Qt.Key.Key_F, Qt.KeyboardModifier.ControlModifier)
    settle(window)
    assert page.filters.search.hasFocus()
    assert cells(page.browser.table)[1][4] == "Harvested, left out"
    assert "Batch report: B-1" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()


def test_results_say_it_in_a_sentence(page):
    click_tab(page.tabs, 1)
    settle(page)
    assert page.results.sentence.text() == (
        "1 of 2 finished batches failed. A harvest gave 21.5 g on average. The advice was followed in 0 of 1."
    )
    assert page.results.over_time.read_out(1, 0) == "B-1\n21.5 g"


def test_another_site_is_compared_from_its_backup(page, filled, tmp_path, answer, pick):
    filled.backups.save_as(backup := tmp_path / "Oss.sqlite3")
    before = backup.read_bytes()
    pick(backup)
    click_tab(page.tabs, 2)
    click(page.comparison.add_button)
    settle(page)
    here, there = cells(page.comparison.table)
    assert (here[2], there[2]) == ("This site", "Oss")
    assert here[3:] == there[3:]
    assert backup.read_bytes() == before

    backup.write_text("no database")
    said = []
    answer(lambda box: (said.append(box.text()), box.accept()))
    click(page.comparison.add_button)
    settle(page)
    assert "Oss.sqlite3" in said[0]
