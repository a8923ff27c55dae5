"""What counts as a wrong password, for how long, and who the author is without one."""

import argon2
import pytest

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access import lock_out
from harvest_desktop.plant.access.identity import system_user
from harvest_desktop.plant.access.lock_out import MOST_FAILURES
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import passwords
from harvest_desktop.records.errors import ReadOnlyError
from tests.records.helpers import PASSWORD, add_people, last_entry

pytest_plugins = ["tests.records.fixtures"]


def guess(plant, times=MOST_FAILURES):
    for _ in range(times):
        with pytest.raises(InputError):
            plant.sign_in.enter("olli", "guess")


@pytest.mark.parametrize("days_ahead", [1, 365])
def test_a_lock_out_from_a_clock_that_ran_ahead_ends(filled, time, days_ahead):
    add_people(filled)
    time.move(days=days_ahead)
    guess(filled)
    time.move(days=-days_ahead, minutes=15)
    assert filled.sign_in.enter("olli", PASSWORD)


def test_a_read_only_view_counts_attempts_across_openings(filled, time):
    add_people(filled)
    file = filled.backups.make_daily()
    for _ in range(MOST_FAILURES):
        with Plant.open_read_only(file) as view:
            guess(view, 1)
    with Plant.open_read_only(file) as view:
        with pytest.raises(InputError, match="locked"):
            view.sign_in.enter("olli", PASSWORD)
        time.move(minutes=15)
        for _ in range(2):
            guess(view, MOST_FAILURES - 1)
            assert view.sign_in.enter("olli", PASSWORD)


def test_attempts_count_also_where_they_cannot_be_noted(filled, monkeypatch):
    add_people(filled)
    monkeypatch.setattr(lock_out.platformdirs, "user_state_path", lambda *_, **__: filled.file)
    with Plant.open_read_only(filled.file) as view:
        guess(view)
        with pytest.raises(InputError, match="locked"):
            view.sign_in.enter("olli", PASSWORD)


def test_a_second_window_enters_nothing_but_its_attempts_and_exports_are_recorded(filled):
    add_people(filled)
    with Plant.open_view(filled.folder) as view:
        guess(view)
        assert filled.accounts.find("olli").locked_until
        view.sign_in.enter("sue", PASSWORD)
        with view.clone() as job:
            job.audit.table([1, 2], "trail.csv")
            with pytest.raises(ReadOnlyError):
                job.settings.set("a", 1)
    assert (last_entry(filled).user, last_entry(filled).new) == ("sue", "entries: 2; to: trail.csv")


@pytest.mark.parametrize(
    "error", [argon2.exceptions.VerificationError("Memory allocation error"), MemoryError()]
)
def test_a_check_that_could_not_be_made_is_no_wrong_password(filled, monkeypatch, error):
    def starve(*_):
        raise error

    code = add_people(filled)
    entries = filled.audit.count()
    monkeypatch.setattr(type(passwords.hasher), "verify", starve)
    with pytest.raises(HarvestError, match="could not be checked"):
        filled.sign_in.enter("olli", PASSWORD)
    with pytest.raises(HarvestError, match="could not be checked"):
        filled.sign_in.recover(code, "sue", PASSWORD)
    assert (filled.accounts.find("olli").failures, filled.audit.count()) == (0, entries)


def test_the_author_does_not_come_from_the_environment(tmp_path, monkeypatch):
    real = system_user()
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME"):
        monkeypatch.setenv(name, "the.boss")
    with Plant.open(tmp_path) as plant:
        plant.settings.set("a", 1)
        assert last_entry(plant).user == real != "the.boss"
