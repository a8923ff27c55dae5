"""Real processes, locks, limits and files."""

import random
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from benchmarks.soak import soak
from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import errors
from tests.records.helpers import python, running_batch, sample

pytest_plugins = ["tests.records.fixtures"]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits and permissions")

TRY_AN_ENTRY = """
import os, sys, pathlib
from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.maintenance import health
from harvest_desktop.plant.plant import Plant
folder = pathlib.Path(sys.argv[1])
def attempt(action):
    try:
        print(action())
    except HarvestError as error:
        print(type(error).__name__)
"""


def test_killed_while_writing(tmp_path):
    tally = soak(tmp_path, kills=4)
    kinds = ("entry", "result", "move", "alert", "booking", "probe", "plan", "undo", "upgrade")
    assert min(tally.acknowledged[kind] for kind in kinds) >= 2
    assert tally.faults == []


def test_a_reader_recovers_from_a_writer_killed_with_pages_on_disk(filled):
    code = """
import sqlite3, sys
c = sqlite3.connect(sys.argv[1], isolation_level=None)
c.execute("PRAGMA cache_size = 1")
c.executescript("BEGIN; DELETE FROM batch_index; CREATE TABLE t AS SELECT zeroblob(500000)")
print(flush=True); input()
"""
    size = filled.file.stat().st_size
    with python(code, filled.file) as writer:
        writer.stdout.readline()
        writer.kill()
    assert filled.file.stat().st_size > size
    with Plant.open_read_only(filled.file) as reader:
        assert reader.audit.verify().intact


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN EXCLUSIVE", "BEGIN; SELECT * FROM audit"])
def test_locked_by_another_process_then_retried(filled, lock):
    batch, entries = filled.batches.running()[0].id, filled.audit.count()
    code = f"""
import sqlite3, sys
c = sqlite3.connect(sys.argv[1])
c.executescript({lock!r})
print(flush=True); input()
"""
    with python(code, filled.file) as holder:
        holder.stdout.readline()
        with pytest.raises(errors.BusyError, match="locked"):
            filled.samples.add(batch, sample(1))
        assert not filled.changed_elsewhere()
        if "EXCLUSIVE" in lock:
            with pytest.raises(errors.BusyError):
                filled.backups.save_as(filled.folder / "copy")
        holder.communicate("\n")
    filled.samples.add(batch, sample(1))
    assert filled.audit.verify().entries == entries + 1


def test_programs_that_start_and_write_at_once_share_one_chain(tmp_path):
    code = f"""{TRY_AN_ENTRY}
print(flush=True); input()
with Plant.open(folder, busy_seconds=30) as plant:
    for n in range(10):
        plant.settings.set(str(os.getpid()), n)
"""
    with python(code, tmp_path) as first, python(code, tmp_path) as second:
        for writer in (first, second):
            writer.stdout.readline()
        for writer in (first, second):
            print(file=writer.stdin, flush=True)
    with Plant.open(tmp_path) as plant:
        verdict = plant.audit.verify()
    assert (verdict.entries, verdict.findings) == (20, ())


def test_a_full_database_loses_nothing_and_works_again(filled):
    entries = filled.audit.count()
    filled.ledger.rows("PRAGMA max_page_count = 1")
    with pytest.raises(errors.FullError, match="full"):
        running_batch(filled, "large", hours=[n / 100 for n in range(500)])
    assert filled.samples.of(filled.batches.running()[-1].id) == []
    filled.ledger.rows("PRAGMA max_page_count = 100000")
    filled.samples.add(filled.batches.running()[-1].id, sample(1))
    verdict = filled.audit.verify()
    assert (verdict.entries, verdict.findings) == (entries + 2, ())


@posix
def test_the_system_refusing_to_grow_files(filled):
    code = f"""{TRY_AN_ENTRY}
import resource
size = (folder / "harvest.sqlite3").stat().st_size
with Plant.open(folder) as plant:
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    attempt(lambda: plant.settings.set("large", "x" * 100_000))
    attempt(lambda: plant.settings.get("large"))
    resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
    attempt(plant.backups.make_daily)
    attempt(lambda: Plant.open(folder / "new"))
"""
    with python(code, filled.folder) as child:
        assert child.stdout.read().split() == ["StorageError", "None", "StorageError", "StorageError"]
    assert filled.audit.verify().intact
    assert [*(filled.folder / "new").iterdir(), *filled.backups.folder.iterdir()] == []
    assert "may be full" in filled.backups.status().error


@posix
@pytest.mark.parametrize(("folder_mode", "file_mode"), [(0o555, 0o666), (0o777, 0o444)])
def test_a_read_only_folder_or_file(filled, folder_mode, file_mode):
    # Permission bits do not bind root, so the child gives up its privileges, after its imports.
    code = f"""{TRY_AN_ENTRY}
import pwd
if os.getuid() == 0:
    os.setuid(65534)
with Plant.open(folder) as plant:
    attempt(plant.audit.count)
    attempt(lambda: health.check_writable(plant))
    attempt(lambda: plant.settings.set("a", 1))
"""
    data = filled.file.read_bytes()
    with tempfile.TemporaryDirectory() as name:
        (file := Path(name) / filled.file.name).write_bytes(data)
        file.chmod(file_mode)
        file.parent.chmod(folder_mode)
        with python(code, name) as child:
            assert child.stdout.read().split() == [str(filled.audit.count()), *["ReadOnlyError"] * 2]
        assert (file.read_bytes(), list(file.parent.iterdir())) == (data, [file])


def run_sql(file, script):
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(script)


def foreign(file):
    file.unlink()
    run_sql(file, "PRAGMA journal_mode = WAL; CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("spoil", "error"),
    [
        (lambda file: file.write_bytes(b""), errors.DamagedError),
        (lambda file: file.write_bytes(b"batch,hours\n" * 500), errors.DamagedError),
        (lambda file: file.write_bytes(file.read_bytes()[:50_000]), errors.DamagedError),
        (lambda file: run_sql(file, "DELETE FROM head"), errors.DamagedError),
        (lambda file: run_sql(file, "PRAGMA user_version = 99"), errors.NewerError),
        (foreign, errors.ForeignError),
    ],
)
def test_a_file_that_cannot_be_used_is_left_as_it_is(filled, spoil, error):
    filled.close()
    spoil(filled.file)
    before = filled.file.read_bytes()
    with pytest.raises(error, match="left as it is"):
        Plant.open(filled.folder)
    assert {path: path.read_bytes() for path in filled.folder.iterdir()} == {filled.file: before}


def test_random_damage_gives_a_finding_or_changes_nothing(filled):
    # Some builds of SQLite leave old bytes in unused space, where damage rightly goes unnoticed.
    filled.ledger.connection.executescript("PRAGMA secure_delete = ON; VACUUM")
    records = [filled.batches.record(batch.id) for batch in filled.batches.all()]
    filled.close()
    data, chance, found = filled.file.read_bytes(), random.Random(1), 0
    used = [place for place, byte in enumerate(data) if byte]
    for _ in range(150):
        spoiled = bytearray(data)
        spoiled[chance.choice(used)] ^= chance.randrange(1, 256)
        filled.file.write_bytes(spoiled)
        try:
            with Plant.open_read_only(filled.file) as plant:
                if plant.audit.verify().intact:
                    assert [plant.batches.record(batch.id) for batch in plant.batches.all()] == records
                    continue
        except HarvestError:
            pass
        found += 1
    assert found > 100
