import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QLocale, QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from harvest_desktop.files.product_file import read_product, write_product
from harvest_desktop.model.belief import Belief
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from harvest_desktop.ui.kit.session import Session
from harvest_desktop.ui.settings.dialog import SettingsDialog
from harvest_desktop.ui.settings.rows import Rows
from tests.builders import TEN_RATES, antibody, paper_batch, with_prior
from tests.ui.gestures import await_input, click, click_tab, clicking, settle, type_on, type_over


class Supervisor:
    """Keys and clicks on the dialog."""

    def __init__(self, qtbot, dialog):
        self.qtbot, self.dialog, self.form = qtbot, dialog, dialog.form
        self.tabs = dialog.form.tabBar()

    def rows_of(self, key):
        return next(rows for rows in self.form.findChildren(Rows) if key in rows.fields)

    def field(self, key):
        return self.rows_of(key).fields[key]

    def type(self, key, text):
        field = self.field(key)
        click_tab(self.tabs, next(n for n in range(5) if self.form.widget(n).isAncestorOf(field)))
        self.open_line(field)
        assert field.isVisible()
        type_over(field, text)

    def open_line(self, widget):
        for editor in (self.form.attributes.protein, *self.form.attributes.editors):
            if editor.details.isAncestorOf(widget) and not editor.more.isChecked():
                click(editor.more)
                QApplication.processEvents()

    def problem(self, key):
        return self.rows_of(key).problems[key].text()

    def save(self, reason="Reviewed"):
        self.qtbot.keyClicks(self.dialog.reason, reason)
        self.qtbot.keyClick(self.dialog.reason, Qt.Key.Key_Return)
        await_input()

    def preview(self):
        settle(self.dialog.preview)
        return self.dialog.preview.shown


@pytest.fixture
def plant(tmp_path):
    with Plant.open(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def saved(plant, case_study):
    """Gives the product as it is stored now."""
    product_id = plant.products.add(case_study).id
    return lambda: plant.products.get(product_id).product


@pytest.fixture
def with_batches(plant, saved):
    rng = np.random.default_rng(0)
    for name in "ABC":
        stored = plant.batches.start(plant.products.all()[0].id, name)
        samples = paper_batch(rng, 6).samples
        plant.samples.add_many(stored.id, [NewSample(s.hours, s.protein, s.impurity) for s in samples])


@pytest.fixture
def session(plant):
    return Session(plant)


@pytest.fixture
def open_dialog(qtbot, session):
    dialogs = []

    def run():
        dialogs.append(dialog := SettingsDialog(None, session))
        dialog.resize(895, 432)
        with qtbot.waitActive(dialog):
            dialog.show()
        return Supervisor(qtbot, dialog)

    yield run
    for dialog in dialogs:
        dialog.done(0)
        dialog.deleteLater()


def test_a_new_product_by_keyboard(qtbot, open_dialog, plant, session, case_study):
    user = open_dialog()
    type_on(user.dialog, "Case study", "6", None, "48", None, "g", "30", None, last=Qt.Key.Key_Tab)
    assert user.dialog.preview.message.text().endswith("\nProduct")
    type_on(user.dialog, None, "g", None, "50", last=Qt.Key.Key_Tab)
    assert user.form.read()[0].costs.assumed
    user.type("costs.protein_value", "")
    user.field("costs.protein_value").setFocus()
    type_on(user.dialog, "10", "1", "2", "880", last=Qt.Key.Key_Tab)
    with qtbot.waitSignal(session.changed):
        user.save("")
    [stored] = plant.products.all()
    # What was left untouched is missing or its default, never 0.
    assert stored.product == replace(case_study, growth="auto")
    assert (stored.product.harvest_step_hours, stored.product.max_failure_risk) == (None, None)
    assert user.dialog.notice.text() == "Saved Case study as revision 1."
    assert (
        not user.dialog.save_button.isEnabled() and "Nothing has changed" in user.dialog.save_button.toolTip()
    )
    assert (user.dialog.width(), user.dialog.height()) == (895, 432)


def test_empty_fields_are_marked_only_on_saving(open_dialog, plant):
    user = open_dialog()
    type_on(user.dialog, "New", last=Qt.Key.Key_Tab)
    assert not user.problem("max_hours")
    assert "planned time" in user.form.hints[0].text()
    user.type("costs.protein_value", "10")
    click(user.dialog.save_button)
    assert user.problem("max_hours") == user.problem("costs.failure_cost") == "A value is needed."
    assert user.dialog.focusWidget() is user.field("period_hours")
    assert [user.form.tabText(n) for n in (0, 3)] == ["Product !", "Costs !"]
    assert not plant.products.all()


def test_each_bad_value_is_named_at_its_own_field(qtbot, open_dialog, saved, case_study):
    user = open_dialog()
    cases = [
        ("name", " ", "Needs a name"),
        ("period_hours", "0", "above 0"),
        ("max_hours", "6000", "largest is 400"),
        ("harvest_step_hours", "0.01", "at least"),
        ("lead_hours", "48", "shorter than"),
        ("max_failure_risk", "101", "at most 100%"),
        ("protein.limit", "0,2.1", "not a number"),
        ("impurity.limit", "-5", "above 0"),
        ("costs.failure_cost", "nan", "not a number"),
        ("costs.discount", "1.5", "at most 1"),
    ]
    for key, text, words in cases:
        before = user.field(key).text()
        user.type(key, text)
        assert words in user.problem(key)
        assert [other for other, *_ in cases if user.problem(other)] == [key]
        click(user.dialog.save_button)
        assert user.dialog.focusWidget() is user.field(key)
        qtbot.waitUntil(
            lambda key=key: user.field(key).visibleRegion().boundingRect() == user.field(key).rect()
        )
        user.type(key, before)
    assert saved() == case_study


@pytest.mark.parametrize("language", ["de_DE", "en_GB"])
def test_either_decimal_mark_in_any_locale(open_dialog, saved, language):
    before = QLocale()
    QLocale.setDefault(QLocale(language))
    try:
        user = open_dialog()
        user.type("lead_hours", "0,5")
        user.type("costs.impurity_cost", "0.5")
        user.save()
    finally:
        QLocale.setDefault(before)
    assert saved().lead_hours == saved().costs.impurity_cost == 0.5


def test_digits_survive_saving_reopening_and_saving_again(open_dialog, saved):
    user = open_dialog()
    typed = {"costs.impurity_cost": "0.004", "protein.limit": "15995.2", "max_failure_risk": "0.7"}
    user.open_line(user.form.priors["protein"])
    click(user.form.priors["protein"].wanted)
    typed |= {"protein.prior.growth": "12.3456", "protein.prior.spread": "0.004"}
    for key, text in typed.items():
        user.type(key, text)
    user.save()
    first = saved()
    assert (first.costs.impurity_cost, first.protein.limit, first.max_failure_risk) == (0.004, 15995.2, 0.007)
    user = open_dialog()
    assert {key: user.field(key).text() for key in typed} == typed
    user.type("name", "Renamed")
    user.save()
    assert saved() == replace(first, name="Renamed")


def test_the_wheel_changes_nothing(open_dialog, saved, case_study):
    user = open_dialog()
    for widget in (*user.form.fields.values(), user.form.growth, user.dialog.product):
        for turn in (-120, -120, 120):
            none = (
                Qt.MouseButton.NoButton,
                Qt.KeyboardModifier.NoModifier,
                Qt.ScrollPhase.NoScrollPhase,
                False,
            )
            QApplication.sendEvent(
                widget, QWheelEvent(QPointF(5, 5), QPointF(5, 5), QPoint(), QPoint(0, turn), *none)
            )
            assert user.form.read()[0] == case_study


def test_settings_that_are_probably_not_meant_get_a_warning(open_dialog, saved):
    user = open_dialog()
    user.type("costs.protein_value", "9,000")
    assert "“9,000” is read as 9." in user.dialog.notice.text()
    user.type("costs.protein_value", "9000")
    assert not user.dialog.notice.isVisible()
    user.type("costs.failure_cost", "40")
    assert "cheaper than harvesting" in user.dialog.notice.text()
    user.type("period_hours", "12")
    assert "per period did not: the cost of waiting" in user.dialog.notice.text()


def test_the_preview_follows_the_typing_and_never_outlives_it(open_dialog, plant, case_study):
    plant.products.add(with_prior(case_study))
    user = open_dialog()
    cautious = user.preview().boundary.impurity
    user.type("costs.failure_cost", "60")
    assert user.dialog.preview.shown is None
    assert np.mean(user.preview().boundary.impurity) > np.mean(cautious)
    user.type("protein.prior.growth", "100")
    fan = user.preview().fans["protein"]
    assert fan.median[-1] == pytest.approx(fan.median[0] * 2**8)
    user.type("impurity.limit", "")
    assert user.preview() is None
    assert user.dialog.preview.message.isVisible() and not user.dialog.preview.models.text()


def test_the_prior_in_plain_words_and_raw_parameters(open_dialog, saved):
    user = open_dialog()
    user.open_line(editor := user.form.priors["impurity"])
    click(editor.wanted)
    for key, text, words in (
        ("growth", "-100", "above -100%"),
        ("spread", "-1", "negative"),
        ("weight", "0", "above 0"),
    ):
        user.type(f"impurity.prior.{key}", text)
        assert words in user.problem(f"impurity.prior.{key}")
    for key, text in (("growth", "63"), ("spread", "15"), ("weight", "3")):
        user.type(f"impurity.prior.{key}", text)
    assert user.form.read()[0].impurity.prior == Belief.from_plain(math.log1p(0.63), math.log1p(0.15), 3)
    click(editor.advanced)
    for key, text in (("alpha", "0.488"), ("nu", "10"), ("lambda", "5"), ("beta", "0.093312")):
        user.type(f"impurity.prior.{key}", text)
    assert (editor.growth.text(), editor.weight.text()) == ("62.91", "10")
    user.save()
    assert (saved().protein.prior, saved().impurity.prior) == (None, TEN_RATES)
    user.open_line(user.form.priors["impurity"])
    click(user.form.priors["impurity"].wanted)
    user.save()
    assert saved().impurity.prior is None


def test_revisions_need_a_reason_show_their_changes_and_can_be_gone_back_to(
    qtbot, open_dialog, saved, plant, case_study
):
    user = open_dialog()
    user.type("impurity.limit", "45")
    user.save("")
    assert "Give a reason" in user.dialog.notice.text() and saved() == case_study
    assert user.dialog.focusWidget() is user.dialog.reason
    user.save("Tighter specification")
    click_tab(user.tabs, 5)
    revisions = user.dialog.revisions
    assert revisions.changes.text() == "Impurity, Limit: 50 → 45"
    assert not revisions.go_back.isEnabled()
    qtbot.keyClick(revisions.table, Qt.Key.Key_Down)
    click(revisions.go_back)
    user.save("")
    assert saved() == case_study
    assert [row.entered.reason for row in revisions.table.rows] == [
        "Back to revision 1",
        "Tighter specification",
        "",
    ]


def test_what_the_records_refuse_is_shown_at_its_field(open_dialog, with_batches, plant, case_study):
    plant.products.add(replace(case_study, name="Other"))
    user = open_dialog()
    user.type("protein.unit", "mg")
    user.save()
    assert "unit cannot change" in user.problem("protein.unit")
    user.type("protein.unit", "g")
    user.type("name", "OTHER")
    user.save()
    assert "already a product" in user.problem("name")


def test_unsaved_changes_are_not_lost_unasked(qtbot, open_dialog, saved, answer):
    user = open_dialog()
    user.type("max_hours", "60")
    answer(clicking("Go back"))
    qtbot.keyClick(user.dialog, Qt.Key.Key_Escape)
    assert user.dialog.isVisible() and user.field("max_hours").text() == "60"
    answer(clicking("Discard them"))
    click(user.dialog.new_button)
    assert user.dialog.focusWidget() is user.field("name")
    assert (user.field("max_hours").text(), saved().max_hours) == ("", 48)
    qtbot.keyClick(user.dialog, Qt.Key.Key_Escape)
    assert not user.dialog.isVisible()


def test_saving_follows_who_is_signed_in(open_dialog, saved, plant, session):
    plant.sign_in.turn_on("sue", "Sue", "a long password")
    plant.sign_in.leave()
    user = open_dialog()
    user.type("max_hours", "60")
    assert not user.dialog.save_button.isEnabled() and user.dialog.notice.text() == "Sign in first."
    plant.sign_in.enter("sue", "a long password")
    session.changed.emit()
    user.save()
    assert saved().max_hours == 60


def test_export_and_import_of_product_files(open_dialog, saved, plant, pick, tmp_path, case_study):
    user = open_dialog()
    path = pick(tmp_path / "product.toml")
    click(user.dialog.export_button)
    assert read_product(path) == case_study
    click(user.dialog.import_button)
    assert "saved already" in user.dialog.notice.text()

    write_product(changed := with_prior(case_study, max_failure_risk=0.05), path)
    click(user.dialog.import_button)
    assert "next revision of Case study" in user.dialog.notice.text() and saved() == case_study
    user.save()
    assert saved() == changed

    write_product(other := replace(changed, name="Other"), path)
    click(user.dialog.import_button)
    user.save()
    assert [stored.product for stored in plant.products.all()] == [changed, other]


def test_the_manuals_product_file_imports(open_dialog, pick, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text(encoding="utf-8")
    pick(tmp_path / "manual.toml").write_text(manual.split("```toml")[1].split("```")[0])
    user = open_dialog()
    click(user.dialog.import_button)
    product = user.form.read()[0]
    assert (product.min_hours, product.costs.failure_cost) == (288, 9000)
    assert [(each.key, each.limit) for each in product.limited] == [("viability", 70), ("ammonia", 12)]
    assert product.calendar.days == frozenset(range(5))


def test_a_bad_product_file_is_explained_and_changes_nothing(
    open_dialog, saved, pick, tmp_path, answer, case_study
):
    def read(box):
        assert "bad.toml: max_hour" in box.text() and "“max_hours”" in box.text()
        box.accept()

    user = open_dialog()
    pick(tmp_path / "bad.toml").write_text("max_hour = 3")
    answer(read)
    click(user.dialog.import_button)
    assert user.form.read()[0] == case_study


def test_a_new_products_priors_from_a_similar_product(
    qtbot, open_dialog, with_batches, plant, answer, case_study
):
    def borrow(dialog):
        assert "per 12 h" in dialog.offers["impurity"].text()
        qtbot.keyClick(dialog.source, Qt.Key.Key_Down)
        click(dialog.confirm)
        assert "nothing to take over" in dialog.problem.text()
        assert "neither a prior nor" in dialog.offers["protein"].text()
        qtbot.keyClick(dialog.source, Qt.Key.Key_Up)
        click(dialog.confirm)

    plant.products.add(replace(case_study, name="Unrun"))
    user = open_dialog()
    click(user.dialog.new_button)
    user.open_line(user.form.priors["protein"])
    click(user.form.priors["protein"].borrow)
    assert "how often samples are drawn" in user.dialog.notice.text()
    type_on(user.dialog, "12", None, "48", last=Qt.Key.Key_Tab)
    answer(borrow)
    click(user.form.priors["protein"].borrow)
    user.type("name", "Sister")
    for key in user.form.read()[1]:
        user.type(key, "30")
    user.save("")

    stored = plant.products.find("Sister")
    assert stored.entered.reason == "Prior from Case study"
    history = plant.advice.history(plant.products.find("Case study").id)
    for role in ("protein", "impurity"):
        rates = np.diff([[math.log(s.reading(role).value) for s in each.samples] for each in history])
        prior = stored.product.channel(role).prior
        assert (prior.alpha, prior.spread, prior.nu) == pytest.approx(
            (2 * rates.mean(), 2**0.5 * rates.std(), 3)
        )


def test_a_plants_rule_is_set_up_in_the_window(open_dialog, plant):
    user = open_dialog()
    type_on(user.dialog, "mAb", "1 d", None, "14 d", last=Qt.Key.Key_Tab)
    for place, limit in ((0, "70"), (1, "12")):
        user.form.attributes.add_button.menu().actions()[place].trigger()
        type_on(user.dialog, limit, last=Qt.Key.Key_Tab)
    for key, text in (("protein_value", "4000"), ("period_cost", "250"), ("failure_cost", "9000")):
        user.type(f"costs.{key}", text)
    user.type("min_hours", "15 d")
    assert "ends before it starts" in user.problem("min_hours")
    user.type("min_hours", "12 d")
    click_tab(user.tabs, 2)
    click(user.form.times.in_shifts)
    user.type("calendar.closed", "2026-12-25")
    user.save("")
    saved, wanted = plant.products.all()[0].product, antibody(calendar__closed=["2026-12-25"])
    assert saved.attributes == tuple(replace(each, prior=None) for each in wanted.limited)
    assert (saved.min_hours, saved.calendar, user.field("max_hours").text()) == (288, wanted.calendar, "14 d")
    offered = [each.text() for each in user.form.attributes.add_button.menu().actions() if each.isVisible()]
    assert "Viability" not in offered and "Lactate" in offered


EVERY_KEY = {
    "lead_hours": 4,
    "harvest_line": "Centrifuge 1",
    "harvest_hours": 10,
    "turnaround_hours": 36,
    "protein__volume": "volume",
    "protein__lab_hours": 48,
    "attributes__viability__at_limit": None,
    "attributes__viability__harvest_limit": 80,
    "attributes__ammonia__every_hours": 48,
    "attributes__cells__probe": True,
    "attributes__volume": {"name": "Volume", "unit": "L"},
    "costs__sample_cost": 40,
    "sampling": {"at": ["09:00", "21:30"], "days": ["Mon", "Sat"], "from_hours": 72}
    | {"shortest_hours": 2, "longest_hours": 48, "from": "06:00", "until": "22:00"},
}


def test_every_key_survives_the_dialog_and_is_named_at_its_field(open_dialog, plant):
    plant.products.add(product := antibody(**EVERY_KEY))
    user = open_dialog()
    assert user.form.read()[0] == product
    for key, text, words in (
        ("sampling.at", "9 o'clock", "time"),
        ("sampling.shortest_hours", "60", "longest gap"),
        ("attributes.viability.harvest_limit", "65", "above 70"),
        ("protein.lab_hours", "-1", "negative|at least"),
        ("harvest_hours", "0", "above 0"),
        ("costs.sample_cost", "-1", "at least"),
    ):
        before = user.field(key).text()
        user.type(key, text)
        assert re.search(words, user.problem(key)) and list(user.form.read()[1]) == [key]
        user.type(key, before)
    user.type("name", "Renamed")
    user.save()
    assert plant.products.all()[0].product == replace(product, name="Renamed")


def test_a_volume_and_chosen_sample_times_are_set_up_in_the_window(open_dialog, saved):
    user = open_dialog()
    [entry] = (each for each in user.form.attributes.add_button.menu().actions() if each.text() == "Volume")
    entry.trigger()
    click_tab(user.tabs, 1)
    click(user.form.sampling.chosen)
    user.type("sampling.shortest_hours", "1")
    user.type("costs.sample_cost", "2")
    user.save()
    assert (saved().volume, saved().sampling.shortest_hours, saved().costs.sample_cost) == ("volume", 1, 2)
    click_tab(user.tabs, 0)
    user.open_line(remove := user.form.attributes.editors[-1].remove_button)
    click(remove)
    assert user.form.read()[0].volume is None


def test_the_cost_of_waiting_follows_from_the_turnaround(open_dialog, with_batches, plant):
    user = open_dialog()
    user.type("turnaround_hours", "24")
    click_tab(user.tabs, 3)
    click(user.form.from_turnaround)
    finals = [batch.samples[-1].protein.value for batch in plant.advice.history(plant.products.all()[0].id)]
    # A usual batch takes 36 h and its reactor 24 h more, which is ten periods.
    assert user.form.read()[0].costs.period_cost == pytest.approx(
        10 * min(np.median(finals), 30) / 10, rel=0.01
    )
