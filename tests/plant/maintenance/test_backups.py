import os
import shutil
import sys

import pytest

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.maintenance import health, restoring
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records.errors import DamagedError, ReadOnlyError
from harvest_desktop.watch import Cancelled, Watch
from tests.records.helpers import (
    PASSWORD,
    add_people,
    behind_the_back,
    files_in,
    last_entry,
    restore,
    running_batch,
    sample,
    scribble,
)

pytest_plugins = ["tests.records.fixtures"]


def concerns(plant):
    return {concern.kind: concern.text for concern in health.concerns(plant)}


def test_a_backup_of_open_records_restores_into_a_new_folder(filled, tmp_path):
    seal = filled.backups.save_as(tmp_path / "a #1 100%.bak")
    assert restore(tmp_path / "new", tmp_path / "a #1 100%.bak").kept is None
    with Plant.open(tmp_path / "new") as new:
        assert list(new.samples.stream()) == list(filled.samples.stream())
        assert new.audit.verify(expected_seal=seal).intact


def test_restore_keeps_what_it_replaces_and_open_connections_follow(filled):
    file = filled.backups.make_daily()
    running_batch(filled, "after the backup")
    seal = filled.audit.seal()
    kept = restore(filled.folder, file).kept
    assert filled.changed_elsewhere()
    assert [batch.name for batch in filled.batches.running()] == ["B-2"]
    [entry] = filled.audit.entries([filled.audit.count()])
    assert (entry.action, entry.old) == ("Backup restored", f"seal: {seal}; kept as: {kept.name}")
    running_batch(filled, "after the restore")
    assert filled.audit.verify().intact
    assert restore(filled.folder, kept).kept != kept
    assert "after the backup" in [batch.name for batch in filled.batches.running()]


@pytest.mark.parametrize("damage", ["header", "page", "cut"])
def test_damaged_records_are_kept_and_replaced_by_the_latest_good_backup(filled, time, tmp_path, damage):
    filled.backups.configure(tmp_path / "elsewhere", 5)
    good = filled.backups.make_daily()
    time.move(days=1)
    scribble(filled.backups.make_daily(), "samples")
    filled.close()
    data = filled.file.read_bytes()
    if damage == "page":
        scribble(filled.file, "samples")
    else:
        filled.file.write_bytes(b"\xa5" * 100 + data[100:] if damage == "header" else data[:9000])
    broken = filled.file.read_bytes()
    assert restoring.latest_good_backup(filled.folder) == good
    assert restore(filled.folder, good).kept.read_bytes()[100:] == broken[100:]
    with Plant.open(filled.folder) as mended:
        assert mended.audit.verify().intact


def test_a_bad_backup_is_not_restored(filled):
    file = filled.backups.make_daily()
    behind_the_back(file, "UPDATE samples SET protein = 9 WHERE hours = 18")
    before = filled.file.read_bytes()
    with pytest.raises(DamagedError, match="Batch 007, sample at 18 h"):
        restore(filled.folder, file)
    with pytest.raises(InputError, match="live database"):
        restore(filled.folder, filled.file)
    assert filled.file.read_bytes() == before
    assert sorted(path.name for path in filled.folder.iterdir()) == [
        "backup-status.json",
        "backups",
        "harvest.sqlite3",
    ]


@pytest.mark.parametrize("damaged", [False, True])
def test_a_backup_from_before_sign_in_does_not_get_round_it(filled, damaged):
    file = filled.backups.make_daily()
    add_people(filled)
    filled.close()
    if damaged:
        scribble(filled.file, "samples")
    with pytest.raises(NotAllowedError):
        restore(filled.folder, file)
    with Plant.open_read_only(file) as old, pytest.raises(NotAllowedError):
        restoring.restore(old, filled.folder, file, "Test")
    with restoring.open_authority(filled.folder, file) as authority:
        authority.sign_in.enter("sue", PASSWORD)
        assert restoring.restore(authority, filled.folder, file, "Test").kept.exists()


def test_daily_backups_rotate_by_day_and_spare_other_files(filled, time, tmp_path):
    filled.backups.configure(tmp_path / "share", 2)
    (tmp_path / "share").mkdir()
    others = {tmp_path / "share" / name for name in ("harvest-2020-01-01-000000Z-0123abcd.sqlite3", "notes")}
    for other in others:
        other.touch()
    made = []
    for _ in range(3):
        time.move(hours=24)
        assert filled.backups.due()
        made.append(filled.backups.make_daily())
        assert not filled.backups.due()
    time.move(minutes=1)
    made.append(filled.backups.make_daily())
    assert set((tmp_path / "share").iterdir()) == others | set(made[1:])


def test_a_missing_old_or_failed_backup_is_a_concern(filled, time, tmp_path):
    assert "no backup" in concerns(filled)["backup"]
    filled.backups.make_daily()
    assert not concerns(filled)
    time.move(hours=49)
    assert "is old" in concerns(filled)["backup"]
    (tmp_path / "file").touch()
    filled.backups.configure(tmp_path / "file" / "below", 5)
    with pytest.raises(HarvestError):
        filled.backups.make_daily()
    assert "failed" in concerns(filled)["backup"]
    filled.backups.configure(tmp_path / "good", 5)
    filled.backups.make_daily()
    assert not concerns(filled)


def test_a_copy_that_fails_its_check_pushes_out_no_good_one(filled, time):
    filled.backups.configure(filled.backups.folder, 1)
    good = filled.backups.make_daily()
    behind_the_back(filled.file, "DELETE FROM samples WHERE hours = 18")
    time.move(days=1)
    with pytest.raises(DamagedError, match="failed its check"):
        filled.backups.make_daily()
    assert {path.name for path in good.parent.iterdir()} == {good.name, "harvest-failed-check.sqlite3"}


def test_a_backup_replaces_only_a_backup_and_a_cancelled_one_nothing(filled, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("mine")
    for target in (notes, filled.file, tmp_path):
        with pytest.raises(InputError):
            filled.backups.save_as(target)
    filled.backups.save_as(file := tmp_path / "copy")
    first = file.read_bytes()
    running_batch(filled, "more")
    with pytest.raises(Cancelled):
        filled.backups.save_as(file, Watch(should_stop=lambda: True))
    assert (file.read_bytes(), notes.read_text(), list(tmp_path.glob("*.part*"))) == (first, "mine", [])
    filled.backups.save_as(file)
    assert file.read_bytes() != first


def test_a_named_backup_replaces_no_safety_copy_and_no_other_records(filled, tmp_path):
    daily = filled.backups.make_daily()
    running_batch(filled, "only in the kept file")
    kept = restore(filled.folder, daily).kept
    shutil.copy(kept, renamed := tmp_path / "keep-this")
    with Plant.open(tmp_path / "other") as other:
        other.settings.set("a", 1)
        other.backups.save_as(theirs := tmp_path / "theirs")
    (sibling := tmp_path / "sibling").mkdir()
    shutil.copy(daily, sibling / "Harvest.SQLite3")
    targets = [daily, kept, renamed, theirs, other.file, sibling / "Harvest.SQLite3"]
    targets.append(filled.folder / "harvest.sqlite3-journal")
    if sys.platform != "win32":
        (tmp_path / "link").symlink_to(daily)
        targets.append(tmp_path / "link")
    before = files_in(tmp_path)
    for target in targets:
        with pytest.raises(InputError):
            filled.backups.save_as(target)
    assert files_in(tmp_path) == before


def test_named_backups_are_renewed_in_turn_and_after_a_restore(filled, tmp_path):
    daily = filled.backups.make_daily()
    for number, name in enumerate(["monday", "tuesday", "monday", "tuesday", "tuesday"]):
        if number == 4:
            restore(filled.folder, daily)
        seal = filled.backups.save_as(tmp_path / name)
        with Plant.open_read_only(tmp_path / name) as copy:
            assert copy.audit.seal() == seal
        assert (last_entry(filled).action, seal in last_entry(filled).new) == ("Backup made", True)


@pytest.mark.parametrize("was_used", [False, True])
def test_a_backup_folder_that_vanished_is_not_made_again(filled, tmp_path, was_used):
    (share := tmp_path / "mount" / "share").mkdir(parents=True)
    filled.backups.configure(share, 5)
    if was_used:
        filled.backups.make_daily()
    shutil.rmtree(share.parent)
    filled.backups.configure(share, 6)
    for back_up in (filled.backups.make_daily, lambda: filled.backups.save_as(share / "sub" / "copy")):
        with pytest.raises(HarvestError, match="is not there"):
            back_up()
    assert ("is not there" in concerns(filled)["backup"], share.parent.exists()) == (True, False)
    share.mkdir(parents=True)
    assert filled.backups.make_daily().parent == share


def test_the_empty_place_of_an_unmounted_share_takes_no_backup(filled, tmp_path, monkeypatch):
    filled.backups.configure(share := tmp_path.resolve() / "share", 5)
    with monkeypatch.context() as mounted:
        mounted.setattr(os.path, "ismount", lambda place: str(place) == str(share))
        filled.backups.make_daily().unlink()
    with pytest.raises(HarvestError, match="is not there"):
        filled.backups.make_daily()
    assert list(share.iterdir()) == []


def test_backups_from_a_clock_that_ran_ahead_are_the_first_to_go(filled, time):
    filled.backups.configure(filled.backups.folder, 2)
    made = []
    for days in (365, 1, -365, 1):
        time.move(days=days)
        made.append(filled.backups.make_daily())
    assert set(filled.backups.folder.iterdir()) == set(made[2:])


@pytest.mark.parametrize("days", [31, 3650])
def test_a_large_jump_forward_is_asked_about_and_recorded(filled, time, days):
    time.move(days=20)
    assert "clock" not in concerns(filled)
    time.move(days=days - 20)
    for _before_and_after_an_entry in range(2):
        assert f"{days} days earlier" in concerns(filled)["clock"]
        filled.settings.set("a", 1)
    assert next(filled.audit.entries([filled.audit.count() - 1])).old == "2026-10-25T12:00:00Z"
    time.move(days=1)
    assert "clock" not in concerns(filled)


def test_a_backup_opens_read_only(filled):
    file = filled.backups.make_daily()
    before = file.read_bytes()
    with Plant.open_read_only(file) as copy:
        assert copy.batches.all() == filled.batches.all()
        assert list(concerns(copy)) == ["read-only"]
        with pytest.raises(ReadOnlyError):
            copy.samples.add(copy.batches.running()[0].id, sample(1))
    assert file.read_bytes() == before


def test_a_clock_that_went_back_is_noticed_and_recorded(filled, time):
    time.move(seconds=-30)
    assert "clock" not in concerns(filled)
    time.move(hours=-3)
    assert "behind" in concerns(filled)["clock"]
    filled.settings.set("a", 1)
    filled.settings.set("a", 2)
    assert "went back" in concerns(filled)["clock"]
    verdict = filled.audit.verify()
    assert verdict.intact
    [note] = verdict.notes
    assert "from 2026-10-25T12:00:00Z to 2026-10-25T08:59:30Z" in note


@pytest.mark.skipif(sys.platform == "win32", reason="Windows is asked for the drive's type")
def test_a_network_folder_is_a_concern(filled, tmp_path, monkeypatch):
    monkeypatch.setattr(health, "MOUNTS", mounts := tmp_path / "mounts")
    mounts.write_text(
        f"/dev/a / ext4 rw\n//pc/x {tmp_path} cifs rw\n/dev/b {tmp_path}/own\\040disk ext4 rw\n"
    )
    assert "network drive" in concerns(filled)["network"]
    assert not health.on_network(tmp_path / "own disk" / "data")
    assert not health.on_network(tmp_path.parent)
