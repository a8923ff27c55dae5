"""The dialog that drafts a product from a file."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from harvest_desktop.ui.importing.first_file import FirstFileDialog
from harvest_desktop.ui.kit.chart import Chart
from harvest_desktop.ui.kit.session import Session
from tests.analysis.lab_file import lab_rows
from tests.ui.gestures import click, click_button, settle, type_over

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def started(qtbot, empty, tmp_path):
    qtbot.addWidget(window := QWidget())

    def start(rows):
        (file := tmp_path / "runs.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        dialog = FirstFileDialog(window, Session(empty), file)
        dialog.show()
        settle(dialog)
        return dialog

    return start


def choose(qtbot, box, steps):
    for _ in range(steps):
        qtbot.keyClick(box, Qt.Key.Key_Down)
    settle(box.window())


def imported(dialog, plant):
    click(dialog.confirm)
    settle(dialog)
    return [stored.product for stored in plant.products.all()]


def test_the_product_is_chosen_on_its_curves_and_a_column_is_added(qtbot, empty, started):
    rows = [(run, h, 1 + h / 90, 1 + h, 0.1 + h / 50) for run in "AB" for h in range(0, 60, 10)]
    dialog = started([("Run", "Hours", "RQ", "Valine (g/L)", "Acetate (g/L)"), *rows])
    assert len(dialog.findChildren(Chart)) == 3 and not dialog.confirm.isEnabled()
    click_button(dialog, "Valine (g/L)")
    settle(dialog)
    assert dialog.unused.names.text() == "Not used: RQ"
    type_over(dialog.cards[0].limit, "7")
    choose(qtbot, dialog.unused.add, 1)
    assert not dialog.unused.isVisible()
    [product] = imported(dialog, empty)
    assert (product.protein.name, product.keys[1:]) == ("Valine", ("acetate", "rq"))
    assert (product.channel("acetate").limit, product.channel("rq").has_limit) == (7, False)


def test_crashed_runs_can_count_as_lost(qtbot, empty, started):
    dialog = started(lab_rows())
    assert dialog.crashes.isVisible() and "F4" in dialog.crashes.text()
    choose(qtbot, dialog.lost, 1)
    imported(dialog, empty)
    assert [batch.name for batch in empty.batches.all() if batch.failed] == ["F4"]


def test_limits_with_which_the_replay_does_badly_are_warned_of_before_anything_is_stored(empty, started):
    dialog = started(lab_rows())
    type_over(dialog.cards[0].limit, "97")
    assert imported(dialog, empty) == [] and "gives away" in dialog.notice.text()
    assert imported(dialog, empty)[0].channel("viability").limit == 97


def test_a_column_of_the_early_runs_only_is_drawn_too(started):
    rows = [(f"R{run}", h, 1 + h, 2 + h if run < 2 else "") for run in range(25) for h in (0, 10, 20)]
    dialog = started([("Run", "Hours", "Valine (g/L)", "Lysine (g/L)"), *rows])
    drawn = {chart.accessibleName(): len(chart.plotItem.items) for chart in dialog.findChildren(Chart)}
    assert drawn == {"Valine (g/L)": 20, "Lysine (g/L)": 2}
