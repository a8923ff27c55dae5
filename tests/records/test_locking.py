"""Waiting for the lock, and telling the truth about a commit."""

import sqlite3
import sys
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import backup, database, errors, locking
from harvest_desktop.watch import making_way
from tests.records.helpers import importing, python, running_batch, sample

pytest_plugins = ["tests.records.fixtures"]

# With the fixtures' patience, a foreign lock is given up on well before this many tries.
MANY_TRIES = 12
IMPORT = """
import pathlib, sys
from harvest_desktop.plant.plant import Plant
with Plant.open(pathlib.Path(sys.argv[1])) as plant, plant.transaction():
    plant.settings.set("imported", True)
    print(flush=True); input()
"""


def after_many_tries(act):
    tries = count(1)
    return locking.pausing(lambda: next(tries) == MANY_TRIES and act())


@pytest.mark.parametrize("is_killed", [False, True])
def test_an_entry_outwaits_an_import_in_another_process(filled, is_killed):
    batch = filled.batches.running()[0].id
    with python(IMPORT, filled.folder) as other:
        other.stdout.readline()
        with after_many_tries(lambda: (other.kill() if is_killed else None, other.communicate("\n"))):
            stored = filled.samples.add(batch, sample(1))
    assert stored in filled.samples.of(batch)
    assert (filled.settings.get("imported", False), filled.audit.verify().intact) == (not is_killed, True)
    # The mark of a killed program makes nobody wait for a foreign lock.
    with closing(sqlite3.connect(filled.file)) as foreign, pytest.raises(errors.BusyError):
        foreign.execute("BEGIN IMMEDIATE")
        filled.samples.add(batch, sample(2))


def test_an_entry_outwaits_an_import_in_another_thread_unless_told_not_to(filled):
    batch = filled.batches.running()[0].id
    with importing(filled) as finish:
        with filled.ledger.without_waiting():
            filled.samples.add(batch, sample(3))
        with after_many_tries(finish):
            filled.samples.add(batch, sample(1))
    assert [each.hours for each in filled.samples.of(batch)] == [0, 1, 6, 12]
    assert list(filled.folder.iterdir()) == [filled.file]


def test_nobody_waits_for_their_own_work(filled):
    with filled.clone(0.01) as other, filled.transaction(), pytest.raises(errors.BusyError):
        other.settings.set("a", 1)


def test_an_entry_goes_in_while_a_backup_crawls_to_its_share(filled, tmp_path, monkeypatch):
    batch, copy, steps = filled.batches.running()[0].id, database.copy, []

    def crawl(source, target, watch):
        if target.execute("PRAGMA database_list").fetchone()[2].endswith(".part"):
            # A step of a copy holds its source like this.
            with closing(source.execute("SELECT * FROM audit")) as step, filled.clone(0.01) as operator:
                step.fetchone()
                steps.append(operator.samples.add(batch, sample(1)))
        copy(source, target, watch)

    monkeypatch.setattr(backup.database, "copy", crawl)
    filled.backups.save_as(tmp_path / "share.sqlite3")
    assert len(steps) == 1 and steps[0] in filled.samples.of(batch)


class Faltering:
    """A connection whose commit reports a disk error, before or after the point of no return."""

    def __init__(self, real, does_commit, stays_readable):
        self._real, self._does_commit, self._stays_readable, self._failed = (
            real,
            does_commit,
            stays_readable,
            False,
        )

    def __getattr__(self, name):
        return getattr(self._real, name)

    def execute(self, query, *values):
        if query == "COMMIT":
            self._real.execute("COMMIT" if self._does_commit else "ROLLBACK")
            self._failed = True
        elif self._stays_readable or not self._failed:
            return self._real.execute(query, *values)
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorcode = sqlite3.SQLITE_IOERR_DELETE
        raise error


@pytest.mark.parametrize(
    ("does_commit", "stays_readable", "words"),
    [(True, True, None), (False, True, "Nothing was saved"), (True, False, "may have been saved")],
)
def test_no_message_denies_a_stored_entry(filled, does_commit, stays_readable, words):
    with filled.clone() as other:
        other.ledger._connection = Faltering(other.ledger.connection, does_commit, stays_readable)
        if words:
            with pytest.raises(errors.StorageError, match=words):
                other.settings.set("a", 1)
        else:
            other.settings.set("a", 1)
    assert filled.settings.get("a") == (1 if does_commit else None)


def test_opening_never_touches_the_journal(filled, monkeypatch):
    looked, stat = [], Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **how: looked.append(path.name) or stat(path, **how))
    Plant.open(filled.folder).close()
    Plant.open_read_only(filled.file).close()
    assert set(looked) == {filled.file.name}


def test_a_file_that_a_copier_held_at_opening_takes_entries_later(filled, monkeypatch):
    connect = database.connect
    with monkeypatch.context() as held:
        held.setattr(
            database, "connect", lambda path, mode, *rest: connect(path, mode.replace("rw", "ro"), *rest)
        )
        plant = Plant.open(filled.folder)
    with plant:
        plant.settings.set("a", 1)
    assert filled.settings.get("a") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="copies a file that is locked")
def test_a_journal_that_cannot_be_rolled_back_is_named(filled, tmp_path):
    with closing(sqlite3.connect(filled.file, isolation_level=None)) as writer:
        writer.executescript("PRAGMA cache_size = 1; BEGIN; CREATE TABLE t AS SELECT zeroblob(500000)")
        for ending in ("", "-journal"):
            (tmp_path / f"copy{ending}").write_bytes(Path(f"{filled.file}{ending}").read_bytes())
    with pytest.raises(errors.JournalError, match=r"copy-journal\. Keep the journal with the database"):
        Plant.open_read_only(tmp_path / "copy")
    assert (tmp_path / "copy-journal").exists()


def test_a_reader_makes_way_for_the_window_but_never_while_it_holds_the_write_lock(empty):
    batch, rests = running_batch(empty), []
    token = making_way.set(lambda: rests.append(empty.ledger.writing))
    try:
        with empty.transaction():
            empty.samples.of(batch)
        empty.samples.of(batch)
    finally:
        making_way.reset(token)
    assert rests and not any(rests)
