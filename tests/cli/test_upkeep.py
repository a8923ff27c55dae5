import csv
import io
import sys

import pytest

from harvest_desktop.plant.plant import Plant
from tests.records.helpers import PASSWORD, add_people, behind_the_back, running_batch, sample, scribble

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

    assert len(rows("--since", "2026-10-24", "--until", "2026-10-26")) == filled.audit.count()
    assert rows()[-1]["reason"] == "'=1+1"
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
