import csv
import io
import os
import sys
from pathlib import Path

import pytest

from harvest_desktop.files.product_file import write_product
from harvest_desktop.plant.plant import Plant
from tests.records.helpers import (
    PASSWORD,
    PRODUCT,
    add_people,
    behind_the_back,
    running_batch,
    sample,
    scribble,
)

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def run(harvest, filled, monkeypatch):
    def run(*arguments, user=None, password=PASSWORD):
        monkeypatch.setattr(sys, "stdin", io.StringIO(password + "\r\n"))
        return harvest("--data", filled.folder, *(["--user", user] if user else []), *arguments)

    return run


def test_verify_names_the_record_and_offers_a_backup(run, filled):
    add_people(filled)
    status, out, _ = run("verify", "--seal", filled.audit.seal())
    assert (status, out.splitlines()[-1]) == (0, f"Seal: {filled.audit.seal()}")
    assert run("verify", "--seal", "3:" + "0" * 32)[0] == 1
    assert run("verify", "--seal", "3")[0] == 2
    good = filled.backups.make_daily()
    behind_the_back(filled.file, "UPDATE samples SET protein = 9 WHERE hours = 18")
    status, out, err = run("verify")
    assert (status, out.startswith("Batch 007, sample at 18 h"), str(good) in err) == (1, True, True)
    assert run("verify", good)[0] == 0


def test_verify_recomputes_advice(run):
    status, out, _ = run("verify", "--advice")
    assert status == 1, "the fixture's advice is made up"
    assert "Batch B-1, advice" in out


@pytest.mark.parametrize("command", [["verify"], ["audit"], ["backup"], ["restore", "missing"]])
def test_no_database_is_made_where_none_is(harvest, tmp_path, command):
    status, _, err = harvest("--data", tmp_path / "typo", *command)
    assert (status, "no Harvest Desktop database" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_audit_filters_and_keeps_text_as_text(run, filled):
    filled.samples.add(filled.batches.running()[0].id, sample(1), "=1+1")

    def rows(*options):
        return list(csv.DictReader(io.StringIO(run("audit", *options)[1])))

    entries = filled.audit.count()
    assert len(rows("--since", "2026-10-24", "--until", "2026-10-26")) == entries
    *_, typed, printed = rows()
    assert (typed["reason"], printed["new"]) == ("'=1+1", f"entries: {entries}; to: standard output")
    [slip] = rows("--batch", "B-1", "--changes", "--find", "SLIP typing")
    assert (slip["old"], slip["new"]) == ("protein: 3", "protein: 3.25")
    assert len(rows("--find", "LÄUFE")) == 1
    assert {row["action"] for row in rows("--by", "harvest desktop")} == {
        "Advice given",
        "Advice inputs kept",
    }
    assert rows("--since", "2026-10-27") == rows("--find", "%") == []
    assert run("audit", "--batch", "7")[0] == 2


def test_the_command_line_obeys_sign_in(run, filled, tmp_path):
    add_people(filled)
    file = tmp_path / "copy.sqlite3"
    assert "--user" in run("backup", file)[2]
    assert "is wrong" in run("backup", file, user="olli", password="guess")[2]
    assert run("backup", file, user="olli")[0] == 0
    running_batch(filled, "later")
    status, _, err = run("restore", file, user="olli")
    assert (status, "supervisor" in err, len(filled.batches.running())) == (2, True, 2)
    status, out, _ = run("restore", file, user="sue")
    assert (status, "before-restore" in out, len(filled.batches.running())) == (0, True, 1)


def test_a_damaged_file_is_not_used_and_its_backup_is_offered(run, filled):
    assert run("backup")[0] == 0
    [good] = filled.backups.folder.iterdir()
    filled.close()
    scribble(filled.file, "samples")
    status, out, err = run("audit")
    assert (status, out, f'restore "{good}"' in err) == (2, "", True)
    assert run("verify")[0] == 1
    assert run("restore", good)[0] == run("verify")[0] == 0
    with Plant.open(filled.folder) as plant:
        assert len(plant.batches.all()) == 3


@pytest.mark.parametrize("share_is_connected", [True, False])
def test_an_import_does_not_start_afresh_where_the_records_were_lost(
    run, filled, tmp_path, share_is_connected
):
    filled.backups.configure(tmp_path / "share", 5)
    good = filled.backups.make_daily()
    filled.close()
    filled.file.unlink()
    if not share_is_connected:
        good.parent.rename(tmp_path / "away")
    write_product(PRODUCT, tmp_path / "product.toml")
    (tmp_path / "runs.csv").write_text("batch,hours,protein,impurity\nA,0,1,2\n")
    status, _, err = run("import", tmp_path / "product.toml", tmp_path / "runs.csv")
    assert (status, "is gone" in err, str(good) in err, filled.file.exists()) == (2, True, True, False)


def test_a_restore_warns_of_another_plant(run, tmp_path):
    with Plant.open(tmp_path / "other") as other:
        other.settings.set("a", 1)
        status, _, err = run("restore", other.backups.make_daily())
    assert (status, "warning: This backup is of another plant" in err) == (0, True)


@pytest.mark.parametrize(
    ("password", "encoding", "mark"),
    [("Pä€ßwort 1", encoding, "") for encoding in ("utf-8", "cp1252", "utf-16-le")]
    + [("上\u0a05 Pä€ßwort", encoding, "\ufeff") for encoding in ("utf-8", "utf-16-le", "utf-16-be")],
)
@pytest.mark.parametrize("ending", ["", "\r\nnext line\r\n"], ids=["bare", "lines"])
def test_a_piped_password_is_read_in_any_usual_encoding(
    harvest, empty, monkeypatch, password, encoding, mark, ending
):
    empty.sign_in.turn_on("sue", "Sue", password)
    piped = io.BytesIO((mark + password + ending).encode(encoding))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped, "cp1252"))
    assert harvest("--data", empty.folder, "--user", "sue", "audit")[0] == 0


def test_no_password_from_the_null_device_is_no_attempt_and_no_wait(harvest, empty, monkeypatch):
    add_people(empty)
    with Path(os.devnull).open() as nothing:
        monkeypatch.setattr(sys, "stdin", nothing)
        assert "no password came" in harvest("--data", empty.folder, "--user", "sue", "audit")[2]
    assert empty.accounts.find("sue").failures == 0
