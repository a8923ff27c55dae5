import csv
import os
import sqlite3
from contextlib import closing

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from harvest_desktop.errors import InputError
from harvest_desktop.planning.advisor import advise
from harvest_desktop.plant.access.lock_out import MOST_FAILURES
from harvest_desktop.plant.maintenance import health
from harvest_desktop.records.errors import read_only
from harvest_desktop.ui.kit.dialogs import ReasonDialog, run
from harvest_desktop.ui.trust import audit_viewer, backups, idle
from harvest_desktop.ui.trust.checks import recompute_advice, sign_review
from harvest_desktop.ui.trust.opening import LOCK_FILE, open_plant_or_explain
from tests.records.helpers import PASSWORD, add_people, behind_the_back, running_batch, scribble
from tests.ui.gestures import click_button, clicking, saying, settle, submitting, type_on

pytest_plugins = ["tests.records.fixtures"]


def noting(codes):
    def respond(dialog):
        codes.append(dialog.code.text())
        QTest.keyClick(dialog, Qt.Key.Key_Escape)
        assert dialog.isVisible()
        type_on(dialog, " ")

    return respond


def test_turn_on_sign_in_add_an_operator_and_hand_over(show, filled, answer, qtbot):
    window = show()
    assert not window.trust.lock.isEnabled()
    assert "Sign-in is off" in window.trust.lock.toolTip()

    def manage(dialog):
        answer(submitting("olli", "R&D <b>Operator", "", PASSWORD, PASSWORD))
        click_button(dialog, "Add…")
        assert [account.name for account in dialog.table.rows] == ["olli", "sue"]
        QTest.keyClick(dialog.idle, Qt.Key.Key_Down)
        click_button(dialog, "Close")

    answer(submitting("sue", "Test Supervisor", PASSWORD, PASSWORD))
    answer(noting([]))
    answer(manage)
    window.trust.accounts.trigger()
    assert (window.trust.user_button.text(), filled.sign_in.idle_minutes) == ("Test Supervisor", 15)

    def hand_over(dialog):
        type_on(dialog, "olli", "a wrong one")
        assert ("is wrong" in dialog.problem.text(), filled.user) == (True, "sue")
        type_on(dialog, PASSWORD)

    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    answer(hand_over)
    window.entry.setFocus()
    QTest.keyClick(window.entry, Qt.Key.Key_F9)
    assert (filled.user, window.trust.user_button.text()) == ("olli", "R&&D <b>Operator")
    for control in (window.trust.accounts, window.trust.restore):
        assert (control.isEnabled(), "Only a supervisor" in control.toolTip()) == (False, True)


def test_managing_an_account(show, filled, answer):
    add_people(filled)
    for _ in range(MOST_FAILURES):
        with pytest.raises(InputError):
            filled.sign_in.enter("olli", "guess")

    def manage(dialog):
        click_button(dialog, "Unlock")
        assert not dialog.unlock.isEnabled()
        assert filled.accounts.find("olli").locked_until is None
        answer(submitting("a new password", "a new password", "Forgot it"))
        click_button(dialog, "Reset password…")
        with filled.clone() as other:
            other.sign_in.enter("olli", "a new password")
        answer(submitting("", "", " ", "Left the company"))
        click_button(dialog, "Change…")
        assert dialog.table.rows[0].disabled
        answer(submitting("Training PC", PASSWORD))
        click_button(dialog, "Turn off sign-in…")
        assert not dialog.isVisible()

    answer(manage)
    show().trust.accounts.trigger()
    assert not filled.sign_in.required


def test_recovery_then_a_change_of_password(show, filled, answer):
    codes = [add_people(filled)]
    filled.sign_in.leave()
    window = show()
    answer(clicking("Forgot password…"))
    answer(submitting(codes[0], "sue", "a new password", "a new password"))
    answer(noting(codes))
    click_button(window.trust.banner, "Sign in…")
    assert (filled.user, len(set(codes)), window.trust.banner.isVisible()) == ("sue", 2, False)

    def change(dialog):
        type_on(dialog, "a new password", "the third one", "the third on")
        assert "differ" in dialog.problem.text()
        type_on(dialog, "e")

    answer(change)
    window.trust.password.trigger()
    assert filled.sign_in.confirm("the third one")


def test_idle_lock_keeps_what_was_typed(show, filled, qtbot, monkeypatch):
    add_people(filled)
    window = show()
    window.entry.setFocus()
    timer = window.trust.idle._timer
    before = timer.id()
    window.session.changed.emit()
    assert timer.id() == before, "the program's own work is no sign of a person"
    QTest.keyClick(window.windowHandle(), Qt.Key.Key_7)
    assert timer.id() != before
    monkeypatch.setattr(idle, "MINUTE_MS", 1)
    with qtbot.waitSignal(window.trust.idle.idle):
        window.session.changed.emit()
    assert (filled.user, window.entry.text(), QApplication.activeModalWidget()) == (None, "7", None)
    assert list(window.trust.banner.texts) == ["locked"]
    assert next(filled.audit.entries([filled.audit.count()])).reason == "Idle"


def test_idle_lock_over_a_form_lets_the_next_person_finish_it(show, filled, answer, qtbot):
    add_people(filled)
    window, sample = show(), filled.samples.of(filled.batches.running()[0].id)[0]

    def walk_away(form):
        QTest.keyClicks(form.reason, "Wrong vial")
        answer(clicking("Cancel"))
        window.trust.idle.idle.emit()
        QApplication.processEvents()
        click_button(form, "Void")
        assert "Sign in first" in form.problem.text()
        answer(submitting("olli", PASSWORD))
        QTest.keyClick(form.windowHandle(), Qt.Key.Key_F9)
        qtbot.waitUntil(lambda: filled.user == "olli")
        click_button(form, "Void")

    answer(walk_away)
    assert run(ReasonDialog(window, "Void", "Void", "", lambda why: filled.samples.void(sample.id, why)))
    entered = filled.samples.get(sample.id).entered
    assert (entered.by, entered.reason) == ("olli", "Wrong vial")


def test_audit_viewer_pages_filters_and_exports(show, filled, answer, qtbot, monkeypatch, tmp_path, pick):
    monkeypatch.setattr(audit_viewer, "PAGE", 20)
    pick(file := tmp_path / "trail.csv")
    total = filled.audit.count()

    def look(viewer):
        qtbot.waitUntil(lambda: len(viewer.table.rows) == 20)
        assert viewer.table.rows[0].id == total
        click_button(viewer, "Older")
        assert [entry.id for entry in viewer.table.rows] == list(range(total - 20, 0, -1))
        QTest.keyClicks(viewer.since, "tomorrow")
        qtbot.waitUntil(lambda: "Type a day" in viewer.table.empty)
        viewer.since.clear()
        QTest.keyClicks(viewer.batch, "B-1")
        QTest.keyClicks(viewer.words, "slip")
        qtbot.waitUntil(lambda: len(viewer.table.rows) == 1)
        viewer.table.selectRow(0)
        assert "Old value: protein: 3\nNew value: protein: 3.25" in viewer.detail.toPlainText()
        click_button(viewer, "Export…")
        settle(viewer)
        click_button(viewer, "Close")

    answer(look)
    show().trust.audit.trigger()
    assert [row["reason"] for row in csv.DictReader(file.read_text("utf-8-sig").splitlines())] == [
        "Typing slip"
    ]


def reading(verdict, detail):
    def respond(dialog):
        assert verdict in dialog.verdict.text()
        assert detail in dialog.details.toPlainText()
        click_button(dialog, "Close")

    return respond


def test_verify_names_an_edited_record(show, filled, answer):
    window = show()
    answer(reading("intact", filled.audit.seal()))
    window.trust.verify.trigger()
    settle(window)
    behind_the_back(filled.file, "UPDATE samples SET impurity = 1 WHERE hours = 18")
    answer(reading("changed outside", "Batch 007, sample at 18 h"))
    window.trust.verify.trigger()
    settle(window)


def test_recompute_and_sign(show, filled, answer):
    add_people(filled)
    window, (_, done, running) = show(), filled.batches.all()
    request = filled.advice.request(running.id)
    answer(reading("same action and figures", "Batch B-2 at 12 h"))
    recompute_advice(window.session, filled.advice.store(running.id, request, advise(request)).id, window)
    settle(window)
    answer(reading("differ", "outlook"))
    recompute_advice(window.session, filled.advice.latest(done.id).id, window)
    settle(window)
    answer(submitting("", "Fine", PASSWORD))
    sign_review(window.session, done.id, window)
    review = filled.marks.reviews(done.id)[-1]
    assert (review.signer, review.entered.reason) == ("Test Supervisor", "Fine")


def test_a_failed_daily_backup_shows_until_a_good_folder_is_chosen(
    show, filled, answer, qtbot, monkeypatch, tmp_path
):
    monkeypatch.setattr(backups, "FIRST_LOOK_MS", 0)
    (tmp_path / "file").touch()
    filled.backups.configure(tmp_path / "file" / "below", 7)
    banner = show().trust.banner
    qtbot.waitUntil(lambda: "failed" in banner.texts.get("backup", ""))

    def mend(dialog):
        dialog.folder.selectAll()
        type_on(dialog, str(tmp_path / "share"))

    answer(mend)
    click_button(banner, "Backups…")
    settle(banner.window())
    assert (len(list((tmp_path / "share").iterdir())), banner.isVisible()) == (1, False)


def test_an_old_backup_shows_and_is_renewed_but_never_in_the_demo(show, filled, time, qtbot, monkeypatch):
    filled.backups.make_daily()
    time.move(days=3)
    assert "is old" in show().trust.banner.texts["backup"]
    monkeypatch.setattr(backups, "FIRST_LOOK_MS", 0)
    demo = show(demo=True).trust
    assert (demo.banner.texts, demo.daily.worker.busy, demo.back_up.isEnabled()) == ({}, False, False)
    banner = show().trust.banner
    qtbot.waitUntil(lambda: not banner.texts)
    assert filled.backups.status().made_at == time()


def test_the_clock_warning_can_be_hidden(show, time):
    time.move(hours=-2)
    banner = show().trust.banner
    assert "clock is behind" in banner.texts["clock"]
    click_button(banner, "Hide")
    assert not banner.isVisible()


def test_look_at_a_backup_then_restore_it(show, filled, answer, qtbot, pick):
    add_people(filled)
    pick(filled.backups.make_daily())
    running_batch(filled, "later")
    window = show()
    with qtbot.waitSignal(window.trust.window_wanted) as wanted:
        window.trust.look.trigger()
    filled.held.enter_context(copy := wanted.args[0])
    other = show(copy).trust
    assert (list(other.banner.texts), other.restore.isEnabled()) == (["read-only"], False)
    answer(submitting("Wrong import"))
    answer(saying("kept as"))
    window.trust.restore.trigger()
    settle(window)
    assert ([batch.name for batch in filled.batches.running()], filled.user) == (["B-2"], None)


def test_a_read_only_folder_offers_a_look(filled, answer, monkeypatch):
    def refuse(_plant):
        raise read_only(filled.file)

    # The real refusal is in tests/records/test_faults.py: it needs a process that is not root.
    monkeypatch.setattr(health, "check_writable", refuse)
    answer(saying("read-only", "Look read-only"))
    with open_plant_or_explain(filled.folder) as plant:
        assert (plant.read_only, (filled.folder / LOCK_FILE).exists()) == (True, False)


def test_a_second_window_is_read_only_until_the_first_closes(filled, answer):
    with open_plant_or_explain(filled.folder) as first:
        os.utime(filled.folder / LOCK_FILE, (1e9, 1e9))
        answer(saying("Another Harvest Desktop window", "Look read-only"))
        with open_plant_or_explain(filled.folder) as second:
            assert (first.read_only, second.read_only) == (False, True)
    (filled.folder / LOCK_FILE).touch()
    os.utime(filled.folder / LOCK_FILE, (1e9, 1e9))
    with open_plant_or_explain(filled.folder) as after_a_power_cut:
        assert not after_a_power_cut.read_only


@pytest.mark.parametrize("damage", ["page", "whole"])
def test_a_damaged_file_offers_the_latest_good_backup(filled, answer, damage):
    add_people(filled)
    good = filled.backups.make_daily()
    filled.close()
    scribble(filled.file, "samples") if damage == "page" else filled.file.write_bytes(b"\xa5" * 9000)
    broken = filled.file.read_bytes()
    answer(saying(good.name, "Quit"))
    assert (open_plant_or_explain(filled.folder), filled.file.read_bytes()) == (None, broken)
    for step in (
        saying(good.name, "Restore it…"),
        submitting("sue", PASSWORD),
        submitting(""),
        saying("kept as"),
    ):
        answer(step)
    with open_plant_or_explain(filled.folder) as plant:
        assert plant.audit.verify().intact


@pytest.mark.parametrize(
    ("pragma", "words"), [("user_version", "newer"), ("application_id", "another program")]
)
def test_a_newer_or_foreign_file_is_explained(filled, answer, pragma, words):
    with closing(sqlite3.connect(filled.file)) as connection:
        connection.execute(f"PRAGMA {pragma} = 99")
    answer(saying(words))
    assert open_plant_or_explain(filled.folder) is None


def test_a_vanished_database_is_not_silently_replaced_by_an_empty_one(filled, answer, pick):
    pick(filled.backups.make_daily())
    filled.close()
    filled.file.unlink()
    answer(saying("is gone", "Quit"))
    assert (open_plant_or_explain(filled.folder), filled.file.exists()) == (None, False)
    for step in (saying("is gone", "Restore a backup…"), submitting(""), saying("Restored")):
        answer(step)
    with open_plant_or_explain(filled.folder) as plant:
        assert len(plant.batches.all()) == 3
