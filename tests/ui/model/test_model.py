import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QApplication

from harvest_desktop.analysis import data_value
from harvest_desktop.analysis.data_value import DataValue, Shortfall
from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.learning import LearningBasis, standings
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.analysis import AnalysisPage
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.model import inclusion, learned, more_data
from harvest_desktop.ui.model.panel import time_left
from tests.builders import paper_batch
from tests.ui.gestures import cells_in, click, click_row, click_tab, settle


def store(plant, product_id, names, periods=6, ended=True):
    rng = np.random.default_rng(0)
    with plant.transaction():
        for name in names:
            stored = plant.batches.start(product_id, name)
            samples = paper_batch(rng, periods).samples
            plant.samples.add_many(stored.id, [NewSample(s.hours, s.protein, s.impurity) for s in samples])
            if ended:
                plant.outcomes.imported(stored.id)


@pytest.fixture
def plant(tmp_path, case_study):
    with Plant.open(tmp_path) as opened:
        store(opened, opened.products.add(case_study).id, [f"B{number}" for number in range(1, 7)])
        opened.products.add(replace(case_study, name="Unrun"))
        yield opened


@pytest.fixture
def product_id(plant):
    return plant.products.find("Case study").id


@pytest.fixture
def page(qtbot, plant, monkeypatch):
    monkeypatch.setattr(data_value, "SIMULATED_BATCHES", 250)
    monkeypatch.setattr(LearningBasis, "finished", property(lambda basis: basis.history[:4]))
    shown = AnalysisPage(Session(plant))
    shown.show_view("model")
    qtbot.addWidget(shown)
    shown.resize(911, 430)
    shown.show()
    settle(shown)
    yield shown.model


@pytest.fixture
def view(page):
    def open_view(title, wait=True):
        number = [page.tabs.tabText(n) for n in range(page.tabs.count())].index(title)
        click_tab(page.tabs, number)
        if wait:
            settle(page)
        return page.panel

    return open_view


def test_growth_and_certainty_state_what_the_advice_knows(page, view, plant, product_id):
    history = plant.advice.history(product_id)
    mean = np.mean([np.log(each.samples[-1].protein.value / 1.5) / 6 for each in history])
    card = page.growth.cards["protein"]
    assert f"Protein grows about {np.expm1(mean):.0%} per 6 h" in card.sentence.text()
    assert (
        "“One steady rate”. Set in the product's settings. From 36 steps between samples in 6 batches"
        in card.note.text()
    )
    # Model risk is 1 / (36 + 1) of the variance.
    assert view("How sure").cards["impurity"].sentence.text().startswith("Impurity: 2.7% of the uncertainty")


def test_more_data_gives_an_amount(view):
    card = view("More data").card
    assert card.isVisible()
    assert "a batch (" in card.sentence.text()


def test_more_data_shows_rough_bars_while_it_simulates(view, monkeypatch):
    gate, shortfalls = threading.Event(), {1: Shortfall(30, 1), 6: Shortfall(20, 1)}
    whole = DataValue(100, 6, shortfalls, "", Shortfall(5, 1))

    def simulate(_product, _history, _watch, so_far):
        so_far(replace(whole, simulated=3))
        gate.wait(60)
        return whole

    def look():
        for panel in QApplication.activeWindow().findChildren(more_data.MoreDataPanel):
            if panel.card.isVisible() and not gate.is_set():
                seen.append((panel.card.sentence.text()[:25], panel.cancel.isVisible()))
                gate.set()

    monkeypatch.setattr(more_data, "data_value", simulate)
    seen, timer = [], QTimer(interval=5, timeout=look)
    timer.start()
    panel = view("More data")
    timer.stop()
    assert seen == [("Still simulating: 3 of 30", True)]
    assert panel.card.sentence.text().startswith("More runs would pay") and not panel.cancel.isVisible()


def test_every_check_shows_words_and_a_plot_by_keyboard(qtbot, view):
    panel = view("Checks")
    assert cells_in(panel.table, 0)[-1] == "Backtest"
    for check in panel.table.rows:
        assert panel.question.text() == check.question
        assert [card.isVisible() for card in panel.cards].count(True) == len(check.findings)
        assert check.findings[0].advice in panel.cards[0].advice.text()
        assert bool(panel.cards[0].chart.plotItem.items) == (check.title != "No drift")
        qtbot.keyClick(panel.table, Qt.Key.Key_Down)


@pytest.mark.parametrize(
    ("seconds", "percent", "said"), [(20, 10, "About 3 min left."), (2, 1, ""), (60, 0, ""), (60, 90, "")]
)
def test_a_long_calculation_says_how_long_it_will_take(seconds, percent, said):
    assert time_left(seconds, percent) == said


def test_a_product_without_batches_says_what_to_do_in_every_view(qtbot, page, view):
    qtbot.keyClick(page.product, Qt.Key.Key_Down)
    assert not page.growth.cards["protein"].isVisible()
    assert "Nothing is known yet" in view("Growth").cards["protein"].sentence.text()
    assert "Nothing is known yet" in view("How sure").cards["protein"].sentence.text()
    assert "Import some" in view("More data").calculation.message.text()
    assert "too few data" in view("Checks").summary.text()
    assert "no batch yet" in view("Which batches count").calculation.message.text()
    assert page.window().size().toTuple() == (911, 430)


def test_a_calculation_can_be_cancelled_and_run_again(view, page, monkeypatch):
    real, free = learned.knowledge, threading.Event()
    monkeypatch.setattr(learned, "knowledge", lambda *arguments: free.wait(30) and real(*arguments))
    panel = view("How sure", wait=False)
    click(panel.calculation.cancel)
    free.set()
    settle(page)
    assert (panel.result, panel.calculation.message.text()) == (None, "Cancelled.")
    click(panel.calculation.again)
    settle(page)
    assert panel.cards["protein"].isVisible()


def test_results_outlast_other_changes_but_not_their_own_batches(page, view, plant, product_id):
    kept = view("Checks").result
    store(plant, plant.products.find("Unrun").id, ["U1"])
    page.session.changed.emit()
    settle(page)
    assert page.checks.result is kept
    store(plant, product_id, ["B7"])
    page.session.changed.emit()
    settle(page)
    assert page.checks.cards[0].note.text().endswith("42 values")
    assert "7 batches" in view("Growth").cards["protein"].note.text()


def test_leaving_a_batch_out_and_taking_it_back(qtbot, page, view, answer, plant, product_id):
    def give_reason(dialog):
        click(dialog.confirm)
        assert "Give a reason" in dialog.problem.text()
        qtbot.keyClicks(dialog.reason, "Probe <b>drifted</b>")
        qtbot.keyClick(dialog.reason, Qt.Key.Key_Return)

    panel = view("Which batches count")
    assert not panel.leave.isEnabled() and "Choose a batch" in panel.leave.toolTip()
    click_row(panel.table, 1)
    answer(give_reason)
    click(panel.leave)
    settle(page)
    assert "B5" not in [each.id for each in plant.advice.history(product_id)]
    assert panel.sentence.text() == "The next batch learns from 5 of 6 batches. Left out: 1."
    qtbot.keyClicks(panel.search, "probe")
    assert cells_in(panel.table, 2) == ["No: left out"]
    assert cells_in(panel.table, 3)[0].startswith("Probe <b>drifted</b>")

    assert "back in" in panel.leave.text()
    answer(give_reason)
    click(panel.leave)
    settle(page)
    assert len(page.basis.history) == 6


def test_marking_and_withdrawing_a_process_change(qtbot, page, view, answer):
    def mark(dialog):
        qtbot.keyClicks(dialog.reason, "New medium")
        dialog.weight.selectAll()
        qtbot.keyClicks(dialog.weight, "25")
        click(dialog.confirm)

    def withdraw(dialog):
        qtbot.keyClicks(dialog.reason, "Same medium after all")
        click(dialog.confirm)

    panel = view("Which batches count")
    click_row(panel.table, 1)
    answer(mark)
    click(panel.change)
    settle(page)
    assert cells_in(panel.table, 2) == ["In full"] * 2 + ["25%"] * 4
    assert "2 batches since the process change" in view("Checks").scope.text()
    view("Which batches count")
    answer(withdraw)
    click(panel.change)
    settle(page)
    assert cells_in(panel.table, 2) == ["In full"] * 6


def test_records_that_cannot_be_read_hide_the_table_until_they_can(page, view, monkeypatch):
    def locked(*_):
        raise HarvestError("The records are locked.")

    panel = view("Which batches count")
    for owner, name, retry in (
        (inclusion, "standings", lambda: click(panel.calculation.again)),
        (LearningBasis, "of", page.refresh_if_stale),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, locked)
            page.session.changed.emit()
            settle(page)
        assert not panel.table.isVisible() and "locked" in panel.calculation.message.text()
        retry()
        settle(page)
        assert panel.table.isVisible()


def test_marks_need_a_supervisor(page, view, plant):
    plant.sign_in.turn_on("sue", "Sue", "a long password")
    plant.sign_in.leave()
    page.session.changed.emit()
    panel = view("Which batches count")
    click_row(panel.table, 0)
    for control in (panel.leave, panel.change):
        assert not control.isEnabled() and "Sign in" in control.toolTip()


def test_every_batch_has_its_cause_and_the_basis_is_the_advices_history(plant, product_id):
    store(plant, product_id, [f"N{number}" for number in range(200)], periods=1)
    store(plant, product_id, ["Running"], ended=False)
    fresh = plant.batches.start(product_id, "Fresh")
    plant.marks.set_left_out(plant.batches.find(product_id, "N7").id, True, "Contaminated")
    plant.marks.mark_process_change(plant.batches.find(product_id, "B3").id, 0, "New vessel")
    causes = {each.batch.name: each.cause for each in standings(plant, product_id)}
    assert [causes[name] for name in ("Fresh", "Running", "N7", "N0", "B3", "B2")] == [
        "no samples",
        "counts",
        "left out",
        "counts",
        "too old",
        "process change",
    ]
    basis = LearningBasis.of(plant, product_id)
    assert basis.history == plant.advice.request(fresh.id).history
    assert basis.finished == basis.history[:-1]
