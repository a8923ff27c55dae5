import math
from dataclasses import replace

import pytest
from PySide6.QtCore import Qt

from harvest_desktop.analysis.simulation import boundaries
from harvest_desktop.analysis.simulation.questions import QUESTIONS, answer
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.what_if.page import WhatIfPage
from tests.ui.gestures import click, settle, type_over

STEADY = [(6 * k, 1.5 * 1.6**k * (1 + 0.1 * (k % 2)), 2 * 1.5**k * (1 + 0.1 * (k % 3))) for k in range(6)]
SLOWING = [(6 * k, 20 * math.exp(-3 * 0.6**k), 2 * 1.4**k) for k in range(8)]


def store(plant, product_id, name, rows):
    batch = plant.batches.start(product_id, name)
    plant.samples.add_many(batch.id, [NewSample(h, Reading(p), Reading(i)) for h, p, i in rows])


@pytest.fixture
def page(qtbot, tmp_path, case_study):
    """With three products: one with a history, one without, and one whose growth slows."""
    with Plant.open(tmp_path / "data") as plant:
        steady, _, slowing = (plant.products.add(replace(case_study, name=name)).id for name in "ABC")
        store(plant, steady, "A-1", STEADY)
        for number in range(3):
            store(plant, slowing, f"C-{number}", SLOWING)
        view = WhatIfPage(Session(plant))
        qtbot.addWidget(view)
        view.resize(911, 420)
        view.show()
        qtbot.waitUntil(view.run_button.isEnabled)
        yield view
        view.reader.close()
        view.worker.close()


def test_every_question_is_answered_from_the_history(qtbot, page, monkeypatch):
    monkeypatch.setattr(boundaries, "_MOST_PERIODS_LEFT", 2)
    assert [page.form.fields[key].text() for key in ("start.protein", "growth.protein", "history")] == [
        "1.5",
        "63.1",
        "5",
    ]
    type_over(page.form.fields["batches"], "2")
    sentences = []
    for _ in QUESTIONS:
        assert page.result is None
        click(page.run_button)
        settle(page)
        assert page.result.isVisible()
        assert page.result.charts
        assert page.result.tables[0].rows
        assert "one steady growth rate" in page.result.note.text()
        sentences.append(page.result.sentence.text())
        qtbot.keyClick(page.question, Qt.Key.Key_Down)
    assert len(set(sentences)) == len(QUESTIONS)
    qtbot.keyClick(page.question, Qt.Key.Key_Home)
    assert page.result.sentence.text() == sentences[0]
    assert page.width() == 911


def test_stated_percentages_become_log_rates(qtbot, page, case_study):
    qtbot.keyClick(page.product, Qt.Key.Key_Down)
    settle(page)
    assert "State it here" in page.form.hint.text()
    for quantity, text in (("start", "1,5"), ("growth", "60"), ("spread", "15")):
        type_over(page.form.fields[f"{quantity}.protein"], text)
        type_over(page.form.fields[f"{quantity}.impurity"], text)
    type_over(page.form.fields["batches"], "10")
    qtbot.keyClick(page.form.fields["batches"], Qt.Key.Key_Return)
    settle(page)
    stated = Scenario(case_study, (1.5, 1.5), (math.log1p(0.6),) * 2, (math.log1p(0.15),) * 2)
    assert page.result.tables[0].rows == answer("strategies", stated, Design(10, 10)).tables[0].rows


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("start.impurity", "50", "below its limit of 50"),
        ("growth.protein", "fast", "not a number"),
        ("spread.protein", "-100", "above -100%"),
        ("history", "2.5", "whole number"),
        ("batches", "1", "needs 2 to"),
    ],
)
def test_a_bad_field_is_pointed_at(page, key, text, cause):
    type_over(page.form.fields[key], text)
    click(page.run_button)
    assert cause in page.problem.text()
    assert page.form.fields[key].property("invalid")
    assert not page.worker.busy


def test_progress_and_cancel(qtbot, page):
    type_over(page.form.fields["batches"], "5000")
    click(page.run_button)
    qtbot.waitUntil(lambda: page.bar.value() > 0, timeout=60_000)
    assert "running" in page.run_button.toolTip()
    click(page.cancel_button)
    settle(page)
    assert page.result is None
    assert page.run_button.isEnabled()
    assert not page.bar.isVisible()


def test_an_answer_goes_when_its_inputs_change(page):
    def answered():
        click(page.run_button)
        settle(page)
        return page.result

    def change_records(rows):
        store(page.session.plant, page.product.currentData(), f"A-{len(rows)}", rows)
        page.session.changed.emit()
        settle(page)

    type_over(page.form.fields["batches"], "2")
    shown = answered()
    page.session.changed.emit()
    settle(page)
    assert page.result is shown
    change_records(STEADY)
    assert page.result is None
    assert page.form.fields["history"].text() == "10"

    click(page.run_button)
    type_over(page.form.fields["growth.protein"], "70")
    settle(page)
    assert page.result is None
    assert page.form.stated

    shown = answered()
    change_records(STEADY[:3])
    assert page.result is shown
    assert page.form.fields["growth.protein"].text() == "70"


def test_slowing_growth_is_warned_of(qtbot, page):
    assert not page.warning.isVisible()
    qtbot.keyClick(page.product, Qt.Key.Key_End)
    settle(page)
    assert page.warning.isVisible()
    assert "not describe the growth of Protein well" in page.warning.text()
