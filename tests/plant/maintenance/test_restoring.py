"""A restore turns back the batches, and none of the guards."""

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.plant.access.lock_out import MOST_FAILURES
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import schema
from tests.records.helpers import (
    PASSWORD,
    add_people,
    behind_the_back,
    last_entry,
    restore,
    running_batch,
    sample,
    scribble,
)

pytest_plugins = ["tests.records.fixtures"]


def people(plant):
    return [(each.name, each.role, each.disabled) for each in plant.accounts.all()]


@pytest.mark.parametrize("damaged_table", [None, "samples"])
def test_a_backup_from_before_sign_in_leaves_it_on(filled, tmp_path, damaged_table):
    file = filled.backups.make_daily()
    add_people(filled)
    filled.sign_in.set_idle_minutes(3)
    filled.backups.configure(tmp_path / "share", 7)
    before = people(filled)
    filled.close()
    if damaged_table:
        scribble(filled.file, damaged_table)
    assert restore(filled.folder, file, "sue").warnings == ()
    with Plant.open(filled.folder) as plant:
        assert (plant.user, people(plant), plant.sign_in.idle_minutes) == (None, before, 3)
        assert (plant.backups.folder, plant.backups.days_kept) == (tmp_path / "share", 7)
        assert (last_entry(plant).user, plant.audit.verify().findings) == ("sue", ())
        assert plant.sign_in.enter("olli", PASSWORD).role == "operator"


def test_no_leaver_old_password_spent_code_or_unlocked_account_comes_back(filled):
    spent = add_people(filled)
    boss = filled.accounts.add("boss", "Boss", "supervisor", PASSWORD)
    file = filled.backups.make_daily()
    filled.accounts.change(filled.accounts.find("olli").id, "Test Operator", "operator", True, "Left")
    filled.accounts.change(boss.id, "Boss", "operator", False, "Moved")
    current = filled.sign_in.recover(spent, "sue", "a new password")
    for _ in range(MOST_FAILURES):
        with pytest.raises(InputError):
            filled.sign_in.enter("boss", "guess")
    before = people(filled)
    restoring.restore(filled, filled.folder, file, "Test")
    assert people(filled) == before
    for name, words in (("olli", "disabled"), ("sue", "is wrong"), ("boss", "locked")):
        with pytest.raises(InputError, match=words):
            filled.sign_in.enter(name, PASSWORD)
    with pytest.raises(InputError, match="not the current"):
        filled.sign_in.recover(spent, "sue", PASSWORD)
    filled.sign_in.enter("sue", "a new password")
    assert filled.sign_in.recover(current, "sue", PASSWORD)


def test_a_restore_from_elsewhere_signs_everybody_out(filled):
    add_people(filled)
    file, batch = filled.backups.make_daily(), filled.batches.running()[0].id
    for _ in range(2):
        filled.sign_in.enter("olli", PASSWORD)
        restore(filled.folder, file, "sue")
        with filled.clone() as job, pytest.raises(NotAllowedError, match="Sign in"):
            job.samples.add(batch, sample(1))
        assert filled.user is None


@pytest.mark.parametrize("loss", ["gone", "header", "promoted", "policy removed"])
def test_where_the_accounts_cannot_be_kept_it_is_said_and_recorded(filled, loss):
    file = filled.backups.make_daily()
    add_people(filled)
    filled.close()
    match loss:
        case "gone":
            filled.file.unlink()
        case "header":
            filled.file.write_bytes(b"\xa5" * 100 + filled.file.read_bytes()[100:])
        case "promoted":
            behind_the_back(filled.file, "UPDATE accounts SET role = 'supervisor'")
        case "policy removed":
            behind_the_back(filled.file, "DELETE FROM policies")
    restored = restore(filled.folder, file, "sue" if loss == "promoted" else None)
    assert "sign-in is off" in restored.warnings[0]
    with Plant.open(filled.folder) as plant:
        assert people(plant) == []
        assert "sign-in as in the backup: no" in last_entry(plant).new


@pytest.mark.parametrize("was_used", [False, True])
def test_moving_to_a_new_computer_keeps_sign_in(filled, tmp_path, was_used):
    add_people(filled)
    with Plant.open(tmp_path / "new") as new:
        if was_used:
            new.settings.set("a", 1)
        restored = restore(new.folder, filled.backups.make_daily())
        assert (new.sign_in.required, people(new)) == (True, people(filled))
    assert any("olli, sue" in warning for warning in restored.warnings)
    assert any("another plant" in warning for warning in restored.warnings) == was_used


def test_another_plants_backup_is_named_and_brings_no_account(filled, tmp_path):
    add_people(filled)
    with Plant.open(tmp_path / "other") as other:
        other.sign_in.turn_on("stranger", "A Stranger", PASSWORD)
        running_batch(other, "theirs")
        file = other.backups.make_daily()
    [warning] = restoring.plan_restore(filled, filled.folder, file).warnings
    assert restoring.restore(filled, filled.folder, file, "Test").warnings == (warning,)
    assert "another plant" in warning and "of another plant: yes" in last_entry(filled).new
    assert people(filled) == [
        ("olli", "operator", False),
        ("stranger", "supervisor", True),
        ("sue", "supervisor", False),
    ]
    assert filled.audit.verify().intact


def test_an_upgrade_replaces_no_earlier_safety_copy(filled, tmp_path, monkeypatch):
    with Plant.open(tmp_path / "given up") as other:
        other.settings.set("a", 1)
        other.backups.save_as(
            earlier := filled.folder / f"before-upgrade-from-format-{len(schema.MIGRATIONS)}.sqlite3"
        )
    data = earlier.read_bytes()
    monkeypatch.setattr(
        schema, "MIGRATIONS", (*schema.MIGRATIONS, ("CREATE INDEX later ON samples (label)",))
    )
    Plant.open(filled.folder).close()
    with Plant.open_read_only(earlier.with_stem(f"{earlier.stem}-2")) as kept:
        assert (len(kept.batches.all()), earlier.read_bytes()) == (3, data)


def test_the_latest_backup_goes_by_its_entries_across_clock_jumps_and_restores(filled, time):
    first = filled.backups.make_daily()
    time.move(days=400)
    running_batch(filled, "a year ahead")
    filled.backups.make_daily()
    time.move(days=-399)
    later = filled.backups.make_daily()
    assert restoring.latest_good_backup(filled.folder) == later
    restore(filled.folder, first)
    time.move(days=-5)
    after_the_restore = filled.backups.make_daily()
    first.touch()
    assert restoring.latest_good_backup(filled.folder) == after_the_restore
