"""What holds for the window as a whole."""

import re
from collections import Counter

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QMenu, QMenuBar, QTabBar, QWidget

from harvest_desktop.bundled import MANUAL
from harvest_desktop.plant.reporting.history import decisions
from harvest_desktop.program.demo import Demo
from harvest_desktop.ui.demo import add_demo_controls
from harvest_desktop.ui.manual import Manual
from tests.ui.gestures import click, click_tab, clicking, press, settle, until

pytest_plugins = ["tests.records.fixtures"]


def views(window):
    """Brings each view of each page to the front in turn."""
    for name in ("board", "batches", "history", "verdict", "model", "what_if", "studies"):
        window.show_page(name)
        settle(window)
        yield
        for bar in window.findChildren(QTabBar):
            if bar.property("role") in ("pages", "views"):
                continue
            for tab in range(bar.count() if bar.isVisible() else 0):
                if bar.isTabVisible(tab):
                    click_tab(bar, tab)
                    settle(window)
                    yield


def unreachable_or_unnamed(top):
    faults = []
    for widget in top.findChildren(QWidget):
        if not (widget.isVisible() and widget.isEnabled()) or widget.objectName().startswith("qt_"):
            continue
        takes_tab = widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value
        named = widget.accessibleName() or QAccessible.queryAccessibleInterface(widget).text(
            QAccessible.Text.Name
        )
        if takes_tab and not named and not widget.focusProxy():
            faults.append(f"no name: {widget!r} in {widget.parent()!r}")
        if isinstance(widget, QAbstractButton) and widget.text() and not takes_tab:
            faults.append(f"no Tab: {widget.text()}")
    texts = [each.text() for each in top.findChildren(QAbstractButton) if each.isVisible()]
    texts += [menu.text() for bar in top.findChildren(QMenuBar) for menu in bar.actions()]
    letters = Counter(found[1].casefold() for text in texts if (found := re.search(r"&(\w)", text)))
    return faults + [f"Alt+{letter} twice" for letter, count in letters.items() if count > 1]


def test_every_view_fits_a_plant_pc_at_150_percent_and_names_its_controls(open_window, filled):
    window = open_window(filled, (911, 480))
    for _ in views(window):
        assert unreachable_or_unnamed(window) == []
        assert window.size().toTuple() == (911, 480)


@pytest.mark.parametrize(
    "item", ["New batch", "Product settings", "Import", "Export", "Audit trail", "Backups", "Accounts"]
)
def test_every_dialog_opens_from_a_menu_and_names_its_controls(open_window, filled, answer, item):
    window = open_window(filled)
    actions = [each for menu in window.menuBar().findChildren(QMenu) for each in menu.actions()]

    def look(dialog):
        settle(dialog)
        assert unreachable_or_unnamed(dialog) == []
        press(dialog, Qt.Key.Key_Escape)

    answer(look)
    next(each for each in actions if each.text().replace("&", "").startswith(item)).trigger()


def test_first_start_leads_to_a_product(open_window, empty, answer):
    window = open_window(empty)
    titles = []
    answer(clicking("Set up a product…"))
    answer(lambda dialog: (titles.append(dialog.windowTitle()), dialog.reject()))
    QTest.keyClick(window, Qt.Key.Key_N, Qt.KeyboardModifier.ControlModifier)
    assert titles == ["Product settings"]


def test_f1_opens_the_manual_at_the_page_in_use(open_window, filled):
    window = open_window(filled)
    QTest.keyClick(window, Qt.Key.Key_F1)
    manual = window.findChild(Manual)
    assert manual.isVisible()
    assert manual.text.toPlainText().startswith((MANUAL / "operators.md").read_text("utf-8")[2:10])


def test_every_link_in_the_manual_leads_somewhere():
    for page in [*MANUAL.glob("*.md"), MANUAL.parent / "README.md"]:
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_demo_shows_continue_and_harvest_and_plays_forward(open_window, tmp_path):
    demo = Demo(tmp_path)
    demo.fill()
    with demo.open() as plant:
        window = open_window(plant)
        add_demo_controls(window, demo)
        settle(window)
        states = {row.place: row.status.state for row in window.monitor.rows}
        assert (len(states), states["R1"], states["R2"], states["R3"]) == (
            6,
            "harvest",
            "continue",
            "at the lab",
        )
        window.session.batch_wanted.emit(plant.batches.named("A-0412")[0])
        before = len(window.batches.record.samples)
        play = window.findChild(QAbstractButton, "play")
        until(play.isVisible)
        click(play)
        assert len(window.batches.record.samples) == before + 1
        assert plant.audit.verify().intact
        probed = plant.batches.named("B-0109")
        assert [entry.action for entry in decisions(plant, probed)] == ["Batch started"]
        window.close()
