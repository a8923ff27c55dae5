import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from harvest_desktop.errors import HarvestError, InputError
from harvest_desktop.plant.access.permissions import NotAllowedError, Permission
from harvest_desktop.plant.maintenance import publishing
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.plant.maintenance.publishing import publish, publish_to
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.watch import Watch
from tests.plant.board.reactors import CALM, RIPE, start
from tests.records.helpers import PASSWORD, add_people, sample

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def share(tmp_path, empty):
    (folder := tmp_path / "share").mkdir()
    start(empty, "R1", CALM)
    publish_to(empty, folder)
    return folder


@pytest.fixture
def copy(tmp_path, share):
    (tmp_path / "desk").mkdir()
    return PublishedCopy(share, tmp_path / "desk")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_copy_follows_the_records_and_says_its_age(empty, share, copy, time, harvest):
    first = publish(empty)
    assert copy.fetch()
    with copy.open() as desk:
        time.move(minutes=4)
        assert copy.age_words()[0].endswith("4 min old.") and not copy.age_words()[1]
        assert publish(empty).records == first.records and not copy.fetch()
        assert "under a minute" in copy.age_words()[0]
        for reactor in ("R2", "R3"):
            start(empty, reactor, RIPE)
            publish(empty)
        assert copy.fetch() and desk.audit.seal() == empty.audit.seal() and desk.audit.verify().intact
        assert all(desk.advice.latest(batch.id) for batch in desk.batches.running())
        with pytest.raises(NotAllowedError, match="read-only"):
            desk.notes.add(desk.batches.running()[0].id, "From the desk")
    printed = harvest("--data", empty.folder, "status", "--json")[1].splitlines()
    assert json.loads((share / "status.json").read_text())["batches"] == [*map(json.loads, printed)]
    assert len(printed) == 3 and len(contents(share)) == 3
    time.move(hours=2)
    assert copy.age_words()[0].startswith("OUT OF DATE") and copy.age_words()[1]
    time.move(hours=-4)
    assert "ahead of this computer's clock" in copy.age_words()[0]


@pytest.mark.parametrize("fault", ["cut short", "garbled", "tampered records"])
def test_a_publication_is_whole_or_not_at_all(empty, share, monkeypatch, fault):
    publish(empty)
    before = contents(share)
    start(empty, "R2", CALM)

    def send(source, target):
        target.write_bytes(source.read_bytes()[:5000])
        if fault == "cut short":
            raise OSError(5, "Input/output error")

    if fault == "tampered records":
        with closing(sqlite3.connect(empty.file)) as raw, raw:
            for (name,) in raw.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
                raw.execute(f"DROP TRIGGER {name}")
            raw.execute("UPDATE samples SET protein = protein + 1")
    else:
        monkeypatch.setattr(publishing.shutil, "copyfile", send)
    with pytest.raises(HarvestError):
        publish(empty)
    assert contents(share) == before


def test_samples_are_stored_while_the_copy_is_checked_and_sent(empty, share, monkeypatch):
    """These records wait only a moment for a lock, so one that the publisher held would refuse a sample."""
    batch, steps, send = empty.batches.running()[0].id, [], shutil.copyfile

    def type_a_sample(step):
        if step == "sending" or (step > 0.4 and step not in steps):
            steps.append(step)
            empty.samples.add(batch, sample(len(steps) / 10, 1.5, 2))

    monkeypatch.setattr(
        publishing.shutil, "copyfile", lambda *paths: (type_a_sample("sending"), send(*paths))
    )
    empty.job(publish, False)(Watch(type_a_sample))
    assert steps[-1] == "sending" and len(steps) > 2 and empty.samples.count(batch) == len(CALM) + len(steps)


def test_a_missing_share_is_not_made_and_publishing_resumes(empty, share, monkeypatch):
    shutil.rmtree(share)
    with pytest.raises(InputError, match="is not there"):
        publish(empty)
    assert not share.exists()
    share.mkdir()
    with monkeypatch.context() as patch, pytest.raises(InputError, match="is not there"):
        patch.setattr(publishing.os.path, "ismount", lambda _: False)
        publish(empty)
    assert publish(empty).records in contents(share)


def test_a_folder_that_is_in_other_use_is_refused(empty, share, tmp_path):
    publish(empty)
    (other := tmp_path / "other").mkdir()
    (other / "status.json").write_text('{"of": "another program"}')
    with Plant.open(tmp_path / "second") as second:
        second.settings.set("plant.name", "Second")
        for folder, words in ((share, "Another plant"), (other, "not published by"), (empty.folder, "live")):
            with pytest.raises(InputError, match=words):
                publish_to(second, folder)


def test_a_changed_copy_is_not_shown(empty, share, copy):
    publish(empty)
    copy.fetch()
    shown = copy.publication
    start(empty, "R2", CALM)
    with (share / publish(empty).records).open("ab") as stream:
        stream.write(b"more")
    with pytest.raises(DamagedError, match="not as it was published"):
        copy.fetch()
    with copy.open() as desk:
        assert len(desk.batches.running()) == 1 and copy.publication == shown


def test_sign_in_applies_to_the_copy(empty, copy):
    add_people(empty)
    empty.sign_in.leave("Idle")
    publish(empty)
    copy.fetch()
    with copy.open() as desk:
        assert desk.batches.running() and not desk.allowed(Permission.EXPORT)
        desk.sign_in.enter("olli", PASSWORD)
        assert desk.allowed(Permission.EXPORT) and not desk.allowed(Permission.ENTER)


def test_the_command_publishes_and_stops(empty, tmp_path, harvest):
    start(empty, "R1", CALM)
    run = ("--data", empty.folder, "publish")
    assert "No folder is chosen" in harvest(*run)[2]
    status, _, error = harvest(*run, tmp_path / "share")
    assert status == 2 and "is not there" in error
    (tmp_path / "share").mkdir()
    assert harvest(*run, tmp_path / "share")[0] == harvest(*run)[0] == 0
    assert len(contents(tmp_path / "share")) == 2
    assert harvest(*run, "--stop")[0] == 0 and "No folder is chosen" in harvest(*run)[2]
