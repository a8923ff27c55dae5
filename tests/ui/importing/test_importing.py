from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QApplication, QWidget

from harvest_desktop.model.product import Channel
from harvest_desktop.plant.plant import Plant
from harvest_desktop.ui.importing.controls import ImportControls
from harvest_desktop.ui.importing.dialog import ImportDialog
from harvest_desktop.ui.kit.session import Session
from tests.files.analyzer_files import cedex
from tests.ui.gestures import click, click_row, settle

HEAD = "batch,hours,protein,impurity\n"
EXPORT = cedex(
    ("2026-03-02 09:00:00", "B-7_D1", "", "IGGHD", "mg/L", "", "1357"),
    ("2026-03-02 09:10:00", "Flask", "", "NH3B", "mmol/L", "", "2.5"),
)


@pytest.fixture
def session(tmp_path, case_study):
    product = replace(
        case_study, protein=Channel("mAb", "g/L", 30), impurity=Channel("Ammonia", "mmol/L", 50)
    )
    with Plant.open(tmp_path / "data") as plant:
        plant.products.add(product)
        opened = Session(plant)
        opened.zone = ZoneInfo("UTC")
        yield opened


@pytest.fixture
def running(session):
    return session.plant.batches.start(
        session.plant.products.all()[0].id, "B-7", "", datetime(2026, 3, 1, tzinfo=UTC)
    )


@pytest.fixture
def dropped(qtbot, session, tmp_path):
    def drop(**files):
        dialog = ImportDialog(session)
        qtbot.addWidget(dialog)
        dialog.show()
        data = QMimeData()
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8", newline="")
        data.setUrls([QUrl.fromLocalFile(tmp_path / f"{name}.csv") for name in files])
        buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        dialog.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, *buttons))
        return read(qtbot, dialog)

    return drop


@pytest.fixture
def controls(qtbot, session):
    window = QWidget()
    qtbot.addWidget(window)
    made = ImportControls(session, window)
    window.show()
    yield made
    made.close()


def read(qtbot, dialog):
    qtbot.waitUntil(lambda: dialog.preview is not None)
    return dialog


def confirm(dialog):
    click(dialog.confirm)
    settle(dialog)


def test_warnings_stand_before_notes_and_name_the_tab(dropped):
    long = "Lot,Hours,Analyte,Value,Unit,Status\nA,0,IgG,900,mg/L,\nA,0,NH3,2,mM,\n"
    assert dropped(runs=long).tabs.tabText(3) == "Notes (2)"
    dialog = dropped(runs=long + "A,6,NH3,9,mM,Retracted\n")
    model = dialog.problems.model()
    assert [model.index(row, 0).data() for row in range(model.rowCount())] == ["Warning", "Note", "Note"]
    assert dialog.tabs.tabText(3) == "Warnings (1)"


def stored(session):
    return [
        f"{b.name},{s.hours:g},{s.protein or ''},{s.impurity or ''}"
        for b, s in session.plant.samples.stream()
    ]


def trigger(controls, word):
    next(action for action in controls.actions if word in action.text().replace("&", "")).trigger()


def test_one_answer_serves_several_files_and_is_remembered(qtbot, session, dropped):
    table = "Date;mAb;Ammonia\n03/01/2026;1,5;2\n04/01/2026;2,5;3\n"
    dialog = dropped(B1=table, B2=table)
    assert not dialog.confirm.isEnabled() and "question" in dialog.confirm.toolTip()
    assert [button.text() for button in dialog.question.buttons[:2]] == [
        "Day first: 3 January 2026",
        "Month first: 1 March 2026",
    ]
    click(dialog.question.buttons[0])
    read(qtbot, dialog)
    assert stored(session) == []
    with qtbot.waitSignal(session.changed):
        confirm(dialog)
    assert stored(session) == ["B1,0,1.5,2", "B1,24,2.5,3", "B2,0,1.5,2", "B2,24,2.5,3"]
    again = dropped(B3=table)
    assert again.confirm.isEnabled() and not again.question.isVisible()


def test_a_column_and_its_unit_are_chosen_by_keyboard(qtbot, session, dropped):
    dialog = dropped(runs="batch,hours,X,Y,impurity\nA,0,1,1500,2\n")
    qtbot.keyClick(dialog.mapping.columns["protein"], Qt.Key.Key_D)
    read(qtbot, dialog)
    qtbot.keyClicks(dialog.mapping.units["protein"], "mg/L")
    qtbot.keyClick(dialog.mapping.units["protein"], Qt.Key.Key_Return)
    assert not dialog.confirm.isEnabled()
    confirm(read(qtbot, dialog))
    assert stored(session) == ["A,0,1.5,2"]


def test_pasted_cells_become_a_running_batch(qtbot, session, answer):
    dialog = ImportDialog(session)
    qtbot.addWidget(dialog)
    with qtbot.waitActive(dialog):
        dialog.show()
        dialog.activateWindow()
    QApplication.clipboard().setText("Batch\tHours\tTiter\tAmmonia\n007\t6\t2,45\tn.d.\n")
    qtbot.keyClick(dialog, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    read(qtbot, dialog).tabs.setCurrentWidget(dialog.batches)
    click_row(dialog.batches.table, 0)
    click(dialog.batches.still_running)
    answer(lambda form: (qtbot.keyClicks(form.time, "2026-03-01 08:00"), click(form.confirm)))
    click(dialog.batches.set_start)
    confirm(read(qtbot, dialog))
    (batch,) = session.plant.batches.running()
    assert stored(session) == ["007,6,2.45,"] and batch.inoculated_at == datetime(2026, 3, 1, 8, tzinfo=UTC)


def test_an_error_is_shown_at_its_row_and_stops_the_import(qtbot, session, dropped):
    dialog = dropped(runs=HEAD + "A,0,1,2\nA,6,<b>x</b>,3\n")
    assert not dialog.confirm.isEnabled() and dialog.problems.isVisible()
    click_row(dialog.problems, 0)
    qtbot.keyClick(dialog.problems, Qt.Key.Key_Return)
    assert dialog.cells.isVisible() and dialog.cells.currentIndex().row() == 2
    assert "not a number" in dialog.cells.model().index(2, 1).data()
    qtbot.keyClick(dialog.mapping.skip, Qt.Key.Key_Space)
    confirm(read(qtbot, dialog))
    assert stored(session) == ["A,0,1,2"]


def test_a_repeat_is_nothing_new_and_a_change_needs_a_reason(qtbot, session, dropped):
    confirm(dropped(runs=HEAD + "A,0,1,2\n"))
    assert "Nothing is new" in dropped(runs=HEAD + "A,0,1,2\n").summary.text()
    dialog = dropped(runs=HEAD + "A,0,1.2,2\n")
    assert dialog.changes.isVisible() and not dialog.confirm.isEnabled()
    qtbot.keyClicks(dialog.reason, "Assay repeated")
    confirm(dialog)
    assert stored(session) == ["A,0,1.2,2"]


def test_an_unreadable_file_says_why_and_can_be_removed(qtbot, dropped):
    dialog = dropped(good=HEAD + "A,0,1,2\n", bad="")
    assert "bad.csv: The file is empty" in dialog.refusal.text() and not dialog.confirm.isEnabled()
    click(dialog.remove)
    assert read(qtbot, dialog).confirm.isEnabled()


def test_analyzer_samples_get_their_batch_and_draw_time(qtbot, session, running, dropped, answer):
    dialog = dropped(archive=EXPORT)
    assert [entry.batch for entry in dialog.samples.table.rows] == ["B-7", ""]
    click_row(dialog.samples.table, 1)
    answer(
        lambda form: (
            qtbot.keyClicks(form.batch, "B-7"),
            qtbot.keyClicks(form.drawn, "30 h"),
            click(form.confirm),
        )
    )
    click(dialog.samples.assign)
    confirm(read(qtbot, dialog))
    assert stored(session) == ["B-7,30,,2.5", "B-7,33,1.357,"]


def test_closing_while_reading_stores_nothing(qtbot, session, dropped):
    dialog = dropped(runs=HEAD + "A,0,1,2\n")
    dialog.add([HEAD + "B,0,1,2\n" * 50_000])
    qtbot.keyClick(dialog, Qt.Key.Key_Escape)
    assert not dialog.isVisible() and stored(session) == []


def test_the_inbox_accepts_with_one_click(qtbot, session, running, controls, tmp_path, answer, pick):
    (folder := tmp_path / "exports").mkdir()
    (folder / "archive.txt").write_text(EXPORT, newline="")
    assert not controls.inbox_button.isVisible()
    pick(folder)
    trigger(controls, "Watch an")
    qtbot.waitUntil(lambda: controls.inbox_button.text() == "Inbox (2)")

    def work_through(dialog):
        click(dialog.take)
        settle(dialog)
        assert stored(session) == ["B-7,33,1.357,"]
        qtbot.waitUntil(lambda: len(dialog.table.rows) == 1)
        click_row(dialog.table, 0)
        answer(lambda form: (qtbot.keyClick(form.batch, Qt.Key.Key_Down), click(form.confirm)))
        click(dialog.assign)
        qtbot.waitUntil(dialog.take.isEnabled)
        click(dialog.take)

    answer(work_through)
    click(controls.inbox_button)
    qtbot.waitUntil(lambda: controls.inbox_button.text() == "Inbox")
    assert len(stored(session)) == 2
    trigger(controls, "Stop watching")
    assert not controls.inbox_button.isVisible()


def test_export_and_template(harvest, controls, dropped, tmp_path, answer, pick):
    confirm(dropped(runs=HEAD + "007,0,1,<2\n"))
    for word, name in (("Export", "out.xlsx"), ("template", "empty.csv")):
        pick(tmp_path / name)
        answer(lambda form: click(form.confirm))
        trigger(controls, word)
    assert harvest("read", tmp_path / "out.xlsx")[1] == HEAD + "007,0,1,<2\n"
    assert (tmp_path / "empty.csv").read_text("utf-8-sig") == "batch,hours,protein (g/L),impurity (mmol/L)\n"
