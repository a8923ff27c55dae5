"""Mapping a historian's tags in the window."""

import pytest
from PySide6.QtCore import Qt

from harvest_desktop.plant.transfer.inbox_folder import watch_folder
from tests.plant.transfer.historian import Historian, start
from tests.ui.gestures import cells, click, click_row, settle, type_over, until

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def historian(tmp_path):
    made = Historian(tmp_path / "exports")
    made.write(-60, 0, tags=("R1.CO2", "AI-2041", "R1.Stirrer"))
    return made


def counts(plant, *batches):
    return [len(plant.probes.readings(batch).get("co2", [[]])[0]) for batch in batches]


def test_a_dropped_file_has_its_tags_mapped_and_its_readings_imported(
    qtbot, open_window, empty, historian, answer
):
    batches = start(empty, "R1"), start(empty, "R2")
    window = open_window(empty)

    def map_tags(dialog):
        settle(dialog)
        assert [[row[0], *row[2:4], row[5]] for row in cells(dialog.table)] == [
            ["AI-2041", "", "Not used", ""],
            ["R1.CO2", "R1", "CO2 (%)", "B-R1"],
            ["R1.Stirrer", "R1", "Not used", ""],
        ]
        click_row(dialog.table, 0)
        qtbot.keyClick(dialog.probe, Qt.Key.Key_Down)
        click(dialog.confirm)
        settle(dialog)
        assert "“AI-2041” needs a reactor" in dialog.notice.text() and empty.probe_tags.all() == {}
        type_over(dialog.reactor.lineEdit(), "R2")
        assert cells(dialog.table)[0][5] == "B-R2"
        click(dialog.confirm)

    answer(lambda _import_dialog: answer(map_tags))
    window.imports.open_import([historian.path])
    settle(window)
    assert counts(empty, *batches) == [60, 60] and empty.imports.latest()[0].files == "historian.csv"


def test_the_inbox_asks_for_tags_once_and_then_follows_the_file(open_window, empty, historian, answer, time):
    batch = start(empty, "R1")
    watch_folder(empty, historian.path.parent)
    window = open_window(empty)
    button = window.imports.inbox_button
    until(lambda: button.text() == "Inbox !")

    def map_tags(inbox):
        assert "Press Probe tags" in inbox.notices.text()
        answer(lambda dialog: (settle(dialog), click(dialog.confirm)))
        click(inbox.tags)
        inbox.reject()

    answer(map_tags)
    click(button)
    until(lambda: button.text() == "Inbox" and counts(empty, batch) == [60])
    time.move(minutes=30)
    historian.write(0, 30)
    window.session.changed.emit()

    def is_renewed():
        window.monitor.tick()
        return (advice := window.monitor.row(batch).running.advice) and advice.hours == 48.5

    until(is_renewed)
