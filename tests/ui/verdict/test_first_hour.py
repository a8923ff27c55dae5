"""A supervisor's first hour: from a workbook to a verdict, a review, and second thoughts."""

import json

import pytest
import xlsxwriter
from pypdf import PdfReader
from PySide6.QtCore import QPointF, Qt
from PySide6.QtTest import QTest

from harvest_desktop.files.product_file import product_to_toml
from tests.analysis.lab_file import lab_rows
from tests.plant.board.reactors import CALM, start
from tests.ui.gestures import (
    cells,
    click,
    click_button,
    click_tab,
    clicking,
    press,
    settle,
    type_in,
    type_over,
    typing,
    until,
)

pytest_plugins = ["tests.records.fixtures"]


def menu_item(window, text):
    [found] = [
        a
        for menu in window.menuBar().actions()
        for a in menu.menu().actions()
        if a.text().replace("&", "") == text
    ]
    return found


@pytest.fixture
def workbook(tmp_path, pick):
    with xlsxwriter.Workbook(file := tmp_path / "Our runs.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(lab_rows()):
            sheet.write_row(number, 0, row)
    return pick(file)


def drag(card, level):
    chart, box = card.chart, card.chart.plotItem.getViewBox()
    start, end = (
        chart.mapFromScene(box.mapViewToScene(QPointF(72, y))) for y in (card.attribute.limit, level)
    )
    for act, spot in (
        (QTest.mouseMove, start),
        (QTest.mousePress, start),
        (QTest.mouseMove, (start + end) / 2),
        (QTest.mouseMove, end),
        (QTest.mouseRelease, end),
    ):
        act(chart.viewport(), spot) if act is QTest.mouseMove else act(
            chart.viewport(), Qt.MouseButton.LeftButton, pos=spot
        )
        # The chart's scene drops moves that follow each other too fast.
        QTest.qWait(15)


def test_two_clicks_lead_from_a_workbook_to_a_verdict(
    open_window, empty, workbook, answer, pick, harvest, tmp_path
):
    window = open_window(empty)

    def confirm(dialog):
        until(lambda: dialog.suggestion)
        settle(dialog)
        card = dialog.cards[0]
        assert card.stopped.text() == "It would have stopped 1 of 6 runs."
        drag(card, 96)
        assert (card.stopped.text(), card.attribute.limit) == (
            "It would have stopped 6 of 6 runs.",
            pytest.approx(96, abs=1),
        )
        type_over(card.limit, "70")
        click(dialog.confirm)

    answer(confirm)
    click(window.welcome.bring_in)
    page = window.analysis.verdict
    until(lambda: page.verdict and page.by_batch.advice.text())
    [stored] = empty.products.all()
    assert (
        stored.name,
        stored.product.channel("viability").limit,
        any(b.failed for b in empty.batches.all()),
    ) == ("Our runs", 70, False)
    assert page.headline.text() == "No better than what was done; a simple rule does about as well"
    assert "Costs are assumed" in page.remarks.text() and cells(page.table)[0][1].endswith(" mg/L")

    (tmp_path / "p.toml").write_text(product_to_toml(stored.product))
    by_command = json.loads(harvest("backtest", tmp_path / "p.toml", workbook, "--json")[1])["strategies"]
    assert {name: score.reward for name, score in page.verdict.comparison.strategies.items()} == {
        name: each["reward"] for name, each in by_command.items()
    }
    pick(tmp_path / "verdict.pdf")
    click(page.pdf_button)
    until((tmp_path / "verdict.pdf").exists)
    settle(window)
    [sheet] = PdfReader(tmp_path / "verdict.pdf").pages
    assert page.headline.text() in sheet.extract_text() and "F6" in sheet.extract_text()

    answer(typing("2", "100", "60000", "EUR"))
    click(page.costs_button)
    costs = empty.products.all()[0].product.costs
    assert (costs.assumed, costs.period_cost, costs.failure_cost, costs.currency) == (
        False,
        1200,
        60000,
        "EUR",
    )

    answer(typing("Wrong file"))
    menu_item(window, "Undo an import…").trigger()
    settle(window)
    assert empty.batches.all() == [] and "no finished batch" in page.calculation.message.text()


def test_a_verdict_can_be_cancelled(open_window, filled, monkeypatch):
    def endless(_runs, _history, watch):
        while True:
            watch.check()

    monkeypatch.setattr("harvest_desktop.ui.verdict.page._judge", endless)
    window = open_window(filled)
    window.show_page("verdict")
    until(window.analysis.verdict.calculation.cancel.isVisible)
    click(window.analysis.verdict.calculation.cancel)
    settle(window)
    assert window.analysis.verdict.calculation.message.text() == "Cancelled."


def test_after_a_slow_verdict_the_second_look_waits_to_be_asked(open_window, filled, monkeypatch):
    monkeypatch.setattr("harvest_desktop.ui.verdict.page._QUICK_SECONDS", 0)
    window = open_window(filled, page="verdict")
    page = window.analysis.verdict
    assert page.verdict and page.again.text().startswith("Would the verdict stand")
    click(page.look_button)
    assert page.look_button.text() == "Stop"
    settle(window)
    assert page.again.text() == " ".join(page.second.sentences) and not page.look_button.isVisible()


def test_the_review_is_stepped_through_and_signed_without_the_list(open_window, empty, time, answer):
    for reactor in ("R1", "R2"):
        empty.outcomes.fail(start(empty, reactor, CALM), time(), "Contaminated")
    corrected = start(empty, "R3", CALM)
    empty.samples.void(empty.batches.record(corrected).samples[0].id, "Wrong vial")
    window = open_window(empty, page="history")
    page = window.history
    click_tab(page.tabs, 3)
    settle(window)
    assert [row[-1] for row in cells(page.review.table)] == ["failed"] * 2

    click(page.review.start)
    for place in ("1 of 2", "2 of 2"):
        assert window.batches.review.place.text() == place
        answer(lambda dialog: click(dialog.confirm))
        press(window, Qt.Key.Key_Return)
    click(window.batches.all_button)
    settle(window)
    assert (page.review.table.rows, {batch.review for batch in empty.batches.finished(9)}) == ([], {"signed"})


def test_a_lower_limit_shows_what_it_does_to_a_running_batch_first(open_window, empty, answer):
    start(empty, "R1", CALM)
    window = open_window(empty)

    def lower(dialog):
        click_tab(dialog.form.tabBar(), 2)
        type_over(dialog.form.attributes.editors[0].limit, "3")
        dialog.reason.setFocus()
        answer(warned)
        type_in(dialog, "Tighter")
        answer(clicking("Discard them"))
        dialog.reject()

    def warned(box):
        assert box.text() == "B-R1 in R1 is running: “Continue” would become “Failed”."
        click_button(box, "Go back")

    answer(lower)
    click(window.settings_button)
    assert empty.products.all()[0].revision == 1
