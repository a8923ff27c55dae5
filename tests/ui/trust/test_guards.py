"""The window beside imports, restores, sleep and other programs."""

import pytest
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from harvest_desktop.plant.maintenance import health
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import backup
from harvest_desktop.records.errors import BusyError, read_only
from harvest_desktop.ui.kit.dialogs import ReasonDialog, run
from harvest_desktop.ui.kit.jobs import run_steps, step
from harvest_desktop.ui.trust import idle
from harvest_desktop.ui.trust.opening import open_plant_or_explain
from tests.records.helpers import PASSWORD, add_people, importing, last_entry, restore, running_batch, sample
from tests.ui.gestures import (
    click,
    click_button,
    clicking,
    saying,
    settle,
    submitting,
    type_in,
    type_on,
    until,
)

pytest_plugins = ["tests.records.fixtures"]
# Less than these imports last, so that patience alone cannot pass a test.
little_patience = pytest.mark.parametrize("busy_seconds", [0.05])


def once_waiting(act):
    """That a timer gets to act shows that the window is alive."""

    def look():
        if (
            (dialog := QApplication.activeModalWidget())
            and hasattr(dialog, "note")
            and dialog.note.isVisible()
        ):
            timer.stop()
            act(dialog)

    timer = QTimer(interval=5, timeout=look)
    timer.start()
    return timer


@little_patience
def test_a_form_waits_for_an_import_and_a_second_enter_does_not_cancel(show, filled, answer):
    window, wrong = show(), filled.samples.of(filled.batches.running()[0].id)[0]

    def impatient(dialog):
        QTest.keyClick(dialog.windowHandle(), Qt.Key.Key_Return)
        QTest.keyClick(dialog.windowHandle(), Qt.Key.Key_Space)
        window.session.changed.emit()
        QTimer.singleShot(150, finish)

    with importing(filled) as finish:
        timer = once_waiting(impatient)
        answer(submitting("Wrong vial"))
        assert run(ReasonDialog(window, "Void", "Void", "", lambda why: filled.samples.void(wrong.id, why)))
    assert (timer.isActive(), filled.samples.get(wrong.id).void) == (False, True)
    assert [batch.name for batch in filled.batches.running()] == ["B-2", "Imported"]


@little_patience
def test_a_wait_can_be_given_up_with_nothing_stored(show, filled):
    _window, batch = show(), filled.batches.running()[0].id
    add = filled.job(lambda mine, _watch: mine.samples.add(batch, sample(1)))
    with importing(filled):
        _timer = once_waiting(lambda dialog: QTest.keyClick(dialog, Qt.Key.Key_Escape))
        with pytest.raises(BusyError, match="Nothing was saved"):
            filled.samples.add(batch, sample(1))
        _timer = once_waiting(clicking("Cancel"))
        assert run_steps(step("Storing", add)) is None
    assert (QApplication.activeModalWidget(), len(filled.samples.of(batch))) == (None, 3)


@little_patience
def test_a_sample_typed_during_an_import_is_stored_after_it(open_window, filled):
    batch = running_batch(filled, "B-3", age=18)
    window = open_window(filled)
    window.session.batch_wanted.emit(batch)
    window.batches.entry.fields.time.setFocus()
    with importing(filled) as finish:
        timer = once_waiting(lambda _dialog: finish())
        type_in(window, "18 h", "6", "8")
    settle(window)
    assert (timer.isActive(), [each.hours for each in filled.samples.of(batch)]) == (False, [0, 6, 12, 18])


@little_patience
def test_locking_during_an_import_is_recorded(show, filled):
    add_people(filled)
    window = show()
    with importing(filled) as finish:
        _timer = once_waiting(lambda _dialog: finish())
        window.trust.lock.trigger()
    assert (filled.user, last_entry(filled).action) == (None, "Signed out")


def test_a_locked_window_exports_nothing(open_window, filled, answer):
    add_people(filled)
    window = open_window(filled)
    QTest.keyClick(window, Qt.Key.Key_L, Qt.KeyboardModifier.ControlModifier)
    answer(saying("Sign in first"))
    QTest.keyClick(window, Qt.Key.Key_E, Qt.KeyboardModifier.ControlModifier)
    assert filled.user is None


@pytest.mark.parametrize("woken_by", ["key", "nothing"])
def test_time_asleep_counts_toward_the_idle_lock(show, filled, time, monkeypatch, woken_by):
    monkeypatch.setattr(idle, "LOOK_EVERY_MS", 600_000 if woken_by == "key" else 1)
    add_people(filled)
    window = show()
    window.entry.setFocus()
    for _ in range(2):
        time.move(minutes=9)
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_7)
    assert filled.user == "sue"
    time.move(minutes=10)
    if woken_by == "key":
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_8)
    until(lambda: filled.user is None, seconds=10)
    assert (window.entry.text(), last_entry(filled).reason) == ("77", "Idle")


def test_a_restore_by_a_command_locks_the_window_and_its_ways_out(show, filled):
    add_people(filled)
    window = show()
    restore(filled.folder, filled.backups.make_daily(), "sue")
    window.session.changed.emit()
    trust = window.trust
    assert (list(trust.banner.texts), trust.user_button.text()) == (["locked"], "Signed out")
    assert not any(each.isEnabled() for each in (trust.look, trust.back_up, trust.backups, trust.audit))


def test_another_plants_backup_takes_a_tick(show, filled, answer, pick, tmp_path):
    with Plant.open(tmp_path / "other") as other:
        other.settings.set("a", 1)
        pick(other.backups.make_daily())

    def confirm(dialog):
        assert "another plant" in dialog.warning.text()
        type_on(dialog, "New site")
        assert ("Tick the box" in dialog.problem.text(), len(filled.batches.all())) == (True, 3)
        click(dialog.meant)
        click_button(dialog, "Restore")

    answer(confirm)
    answer(saying("Restored"))
    window = show()
    window.trust.restore.trigger()
    settle(window)
    assert filled.batches.all() == []


def test_the_open_window_lets_go_of_a_ruined_file_and_works_on_after_the_restore(
    open_window, filled, answer, pick, monkeypatch
):
    def replace_unless_in_use(*paths, real=backup.replace_file):
        assert filled.ledger._connection is None, "Windows refuses to replace a file that is open"
        real(*paths)

    add_people(filled)
    pick(filled.backups.make_daily())
    window = open_window(filled)
    monkeypatch.setattr(backup, "replace_file", replace_unless_in_use)
    with filled.file.open("r+b") as stream:
        stream.write(b"\xa5" * 100)

    def sign_in(dialog):
        window.tick()
        window.session.changed.emit()
        settle(window)
        submitting("sue", PASSWORD)(dialog)

    for respond in (sign_in, submitting("Disk fault"), saying("kept as")):
        answer(respond)
    window.trust.restore.trigger()
    settle(window)
    assert list(window.trust.banner.texts) == ["locked"]
    filled.sign_in.enter("olli", PASSWORD)
    running_batch(filled, "afterwards")
    assert filled.audit.verify().intact


def test_records_that_a_copier_held_can_be_tried_again(filled, answer, monkeypatch):
    def held_once(_plant):
        monkeypatch.setattr(health, "check_writable", real)
        raise read_only(filled.file)

    real = health.check_writable
    monkeypatch.setattr(health, "check_writable", held_once)
    answer(saying("another program holds it", "Try again"))
    with open_plant_or_explain(filled.folder) as plant:
        assert not plant.read_only
