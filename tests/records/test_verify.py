import shutil
import sqlite3
from contextlib import closing

import pytest

from harvest_desktop.plant.plant import Plant
from harvest_desktop.records import schema
from harvest_desktop.records.errors import DamagedError
from tests.records.helpers import add_people, behind_the_back, fill_format_2, fill_format_3, sample, scribble

pytest_plugins = ["tests.records.fixtures"]

LAST = "(SELECT max(id) FROM audit)"


def findings_after(plant, tmp_path, *statements):
    copy = shutil.copy(plant.file, tmp_path / "copy")
    behind_the_back(copy, *statements)
    with Plant.open_read_only(copy) as edited:
        return edited.audit.verify().findings


def test_the_database_itself_refuses_changes(filled):
    fill_format_2(filled)
    fill_format_3(filled)
    add_people(filled)
    with closing(sqlite3.connect(filled.file)) as connection:
        for table in ("audit", *schema.FACT_TABLES):
            for statement in (f"UPDATE {table} SET id = id", f"DELETE FROM {table}"):
                with pytest.raises(sqlite3.IntegrityError, match="appended"):
                    connection.execute(statement)


def test_an_edit_of_any_column_and_the_loss_of_any_row_is_found(filled, tmp_path):
    fill_format_2(filled)
    fill_format_3(filled)
    add_people(filled)
    assert not findings_after(filled, tmp_path)
    tables = [row[0] for row in filled.ledger.rows("SELECT name FROM sqlite_master WHERE type = 'table'")]
    # Only an upgrade fills this one, and test_format.py edits it.
    tables.remove("upgraded_samples")
    assert set(tables) == {*schema.FACT_TABLES, "audit", "head", "batch_index"}
    for table in tables:
        row = f"WHERE rowid = (SELECT min(rowid) FROM {table})"
        for column in filled.ledger.rows(f"PRAGMA table_info({table})"):
            name = column["name"]
            value = f"coalesce({name}, 0) + 1000" if column["type"] in ("INTEGER", "REAL") else "'other'"
            assert findings_after(filled, tmp_path, f"UPDATE {table} SET {name} = {value} {row}"), (
                table,
                name,
            )
        if table != "head":
            assert findings_after(filled, tmp_path, f"DELETE FROM {table} {row}"), table


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        (
            ["UPDATE samples SET impurity = 5 WHERE hours = 18"],
            ["Batch 007, sample at 18 h", "edited", ">500"],
        ),
        (["UPDATE samples SET label = CAST(x'ff' AS TEXT) WHERE hours = 18"], ["sample at 18 h", "edited"]),
        (["DELETE FROM samples WHERE void"], ["Batch B-1, sample at 0 h", "removed"]),
        (
            ["DROP TABLE reviews", "CREATE TABLE reviews (id, batch)"],
            ["Batch B-1", "Review signed", "removed"],
        ),
        (
            ["UPDATE audit SET reason = '' WHERE reason = 'Typing slip'"],
            ["B-1, sample at 6 h", "entry was edited"],
        ),
        (["DELETE FROM audit WHERE id = 3"], ["entry 3 was removed", "batch 007"]),
        (
            ["DELETE FROM samples WHERE id = 4", "DELETE FROM audit WHERE id = 4"],
            ["entry 4 was removed", "007"],
        ),
        (["DELETE FROM settings", f"DELETE FROM audit WHERE id = {LAST}"], ["was removed", "B-2"]),
        (["INSERT INTO exclusions VALUES (999, 2, 0)"], ["Row 999", "batch 007", "no audit entry"]),
        (["UPDATE batch_index SET left_out = 0"], ["Batch 007", "batch_index"]),
        (["CREATE TRIGGER quiet BEFORE INSERT ON samples BEGIN SELECT RAISE(IGNORE); END"], ["quiet"]),
    ],
)
def test_the_first_finding_names_the_record(filled, tmp_path, statements, words):
    first = findings_after(filled, tmp_path, *statements)[0]
    assert all(word in first for word in words), first


def test_only_a_seal_shows_a_tail_cut_with_its_end_mark(filled):
    seal = filled.audit.seal()
    behind_the_back(filled.file, "DELETE FROM settings", f"DELETE FROM audit WHERE id = {LAST}")
    with pytest.raises(DamagedError, match="does not end"):
        filled.samples.add(filled.batches.running()[0].id, sample(1))
    behind_the_back(
        filled.file, f"UPDATE head SET (entries, hash) = (SELECT id, hash FROM audit WHERE id = {LAST})"
    )
    assert filled.audit.verify().intact
    assert seal in filled.audit.verify(expected_seal=seal).findings[0]


@pytest.mark.parametrize("part", ["samples", "audit", "samples_batch", "histories_fingerprint"])
def test_a_damaged_page_is_a_finding(filled, part):
    filled.close()
    scribble(filled.file, part)
    with Plant.open_read_only(filled.file) as plant:
        assert "damaged" in plant.audit.verify().findings[0]
