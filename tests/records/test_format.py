"""Every release must open the files of every earlier one, whole."""

import gzip
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from harvest_desktop import api
from harvest_desktop.bundled import MANUAL
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import schema
from tests.builders import antibody, readings
from tests.records.helpers import PASSWORD, PRODUCT, behind_the_back, files_in, sample

pytest_plugins = ["tests.records.fixtures"]

SEALS = {1: "29:4f259d371120b1fb026cddd4cdbf4314", 2: "40:e7bcc7ef6a3229179cb1e4290d84f64b"}
NEXT = ("ALTER TABLE samples ADD COLUMN note TEXT", "CREATE INDEX samples_note ON samples (note)")


def unpack(version, folder):
    packed = Path(__file__).with_name("formats") / f"format-{version}.sqlite3.gz"
    (file := folder / "harvest.sqlite3").write_bytes(gzip.decompress(packed.read_bytes()))
    return file


def version_of(file):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def assert_second_format(plant):
    record = plant.batches.record(plant.batches.named("M-1")[0])
    assert (record.product.product, record.notes[0].text) == (antibody(), "Foam at the probe")
    assert (record.samples[0].readings, record.samples[0].awaited) == (
        readings(viability=97.5, ammonia="<0.5"),
        {"protein"},
    )
    assert ([alert.person for alert in plant.alerts.open()], plant.imports.latest()[0].undone) == (
        ["Kim"],
        True,
    )


def assert_whole(plant, version):
    assert plant.audit.verify(expected_seal=SEALS[version]).findings == ()
    old, done, running = (
        plant.batches.record(batch.id) for batch in plant.batches.all() if batch.product_name == PRODUCT.name
    )
    if version >= 2:
        assert_second_format(plant)
    assert (old.product.product, old.batch.name, old.batch.left_out) == (PRODUCT, "007", True)
    assert old.samples[-1].impurity == Reading(500, ">")
    assert (done.samples[0].void, done.samples[1].earlier[0].protein) == (True, Reading(3))
    assert (done.outcome.protein, done.outcome.entered.reason) == (Reading(21.5), "Reactor needed")
    assert (done.advice[0].advice.outlook.protein, done.batch.review) == (25, "signed")
    assert plant.advice.inputs(done.advice[0].id).batch.times == [0, 6, 12]
    assert (done.process_change.weight, running.batch.zone.key) == (0.5, "Europe/Berlin")
    assert plant.settings.get("import.mapping") == {"protein": "Titer"}
    assert [account.role for account in plant.accounts.all()] == ["operator", "supervisor"]


def test_only_the_format_being_written_may_lack_its_fixture():
    assert SEALS.keys() >= set(range(1, len(schema.MIGRATIONS)))


def test_the_upgrade_tells_moves_and_undone_imports_by_their_acts_and_not_by_reasons(tmp_path, time):
    file = unpack("2-moved-and-undone", tmp_path)
    with Plant.open(tmp_path) as plant:
        one, other = (batch.id for batch in plant.batches.all())
        standing, undone = (each.id for each in plant.imports.latest())
        facts = [
            (sample.hours, sample.void, sample.moved_to, sample.moved_from, sample.undoes)
            for batch in (one, other)
            for sample in plant.samples.of(batch, with_voided=True)
        ]
        assert facts == [
            (0, True, None, None, None),
            (6, True, other, None, None),
            (12, True, None, None, None),
            (0, False, None, None, undone),
            (6, False, None, one, None),
            (9, True, None, None, undone),
            (10, False, None, None, None),
        ]
        plant.imports.undo(standing, "Wrong file")
        plant.samples.move(plant.samples.of(other)[1].id, one, "Back again")
        assert [sample.hours for sample in plant.samples.of(other)] == [0]
        assert plant.audit.verify().findings == ()
        behind_the_back(file, "UPDATE upgraded_samples SET moved_to = NULL")
        assert "upgraded_samples" in plant.audit.verify().findings[0]


@pytest.mark.parametrize("version", SEALS)
def test_reading_live_records_leaves_their_format(tmp_path, time, version):
    before = unpack(version, tmp_path).read_bytes()
    with pytest.raises(NotAllowedError):
        api.read_records(tmp_path, "samples")
    assert len(api.read_records(tmp_path, "outcomes", user="olli", password=PASSWORD)) >= 3
    assert files_in(tmp_path) == {tmp_path / "harvest.sqlite3": before}


@pytest.mark.parametrize("version", SEALS)
def test_every_format_opens_whole_and_takes_entries(tmp_path, time, version):
    unpack(version, tmp_path)
    with Plant.open(tmp_path) as plant:
        plant.sign_in.enter("olli", PASSWORD)
        plant.samples.add(plant.batches.named("B-2")[0], sample(3))
        assert_whole(plant, version)


def test_an_upgrade_first_keeps_a_copy_and_old_backups_still_restore(tmp_path, time, monkeypatch):
    file = unpack(1, tmp_path)
    before = file.read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, NEXT))
    with Plant.open_read_only(file) as plant:
        assert_whole(plant, 1)
    assert file.read_bytes() == before
    with Plant.open(tmp_path) as plant:
        assert_whole(plant, 1)
        kept = tmp_path / "before-upgrade-from-format-1.sqlite3"
        plant.sign_in.enter("sue", PASSWORD)
        restoring.restore(plant, tmp_path, kept, "Test")
        assert_whole(plant, 1)
    assert (version_of(kept), version_of(file)) == (1, len(schema.MIGRATIONS))


def test_a_failed_upgrade_changes_nothing(tmp_path, monkeypatch):
    before = unpack(1, tmp_path).read_bytes()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, (*NEXT, "not SQL")))
    with pytest.raises(sqlite3.OperationalError):
        Plant.open(tmp_path)
    assert (tmp_path / "harvest.sqlite3").read_bytes() == before


@pytest.mark.parametrize(
    "statement", ["ALTER TABLE outcomes", "CREATE INDEX notes", "INSERT INTO upgraded", "COMMIT"]
)
def test_an_upgrade_that_is_killed_is_all_or_nothing(tmp_path, time, statement):
    file = unpack(1, tmp_path)
    script = (
        "import os, sys, pathlib; from harvest_desktop.records import database as d\n"
        "def migrate(connection, real=d.migrate):\n"
        "    connection.execute('PRAGMA cache_spill = 1')\n"
        "    connection.set_trace_callback(lambda sql: sql.startswith(sys.argv[2]) and os._exit(9))\n"
        "    real(connection)\n"
        "d.migrate = migrate; d.open_file(pathlib.Path(sys.argv[1]), writable=True)"
    )
    assert subprocess.run([sys.executable, "-c", script, file, statement], check=False).returncode == 9
    assert (version_of(file), version_of(tmp_path / "before-upgrade-from-format-1.sqlite3")) == (1, 1)
    with Plant.open(tmp_path) as plant:
        assert_whole(plant, 1)


def test_every_connection_is_durable(empty):
    values = [
        empty.ledger.value(f"PRAGMA {name}") for name in ("journal_mode", "synchronous", "foreign_keys")
    ]
    assert values == ["delete", 3, 1]


def test_the_manual_names_every_table_and_column(empty):
    page = (MANUAL / "schema.md").read_text(encoding="utf-8")
    for [table] in empty.ledger.rows("SELECT name FROM sqlite_master WHERE type = 'table'"):
        for name in (table, *(row["name"] for row in empty.ledger.rows(f"PRAGMA table_info({table})"))):
            assert f"`{name}`" in page, (table, name)
