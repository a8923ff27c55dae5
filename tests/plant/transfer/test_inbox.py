import os
from pathlib import Path

import pytest

from harvest_desktop.plant.transfer import inbox
from harvest_desktop.plant.transfer.inbox_folder import watch_folder
from tests.files.analyzer_files import cedex, flex2
from tests.plant.transfer.helpers import AMMONIA, FIRST, RERUN, values

SLIPPED = ((10, "550"), (14, "7000"), (18, "1080"))


@pytest.fixture
def drop(plant, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    watch_folder(plant, folder)
    box = inbox.Inbox()

    def write(text, name="archive.txt", settled=True, assignments=None):
        (folder / name).write_bytes(text.encode())
        if settled:
            os.utime(folder / name, (1e9, 1e9))
        return box.scan(plant, assignments or {})

    return write


def test_the_inbox_follows_a_growing_file(plant, running, drop):
    whole = cedex(FIRST, AMMONIA, RERUN)
    for end in range(0, len(whole) + 1, 3):
        inbox.accept(plant, drop(whole[:end], settled=end % 2).items)
    inbox.accept(plant, drop(whole).items)
    assert values(plant) == ["B-7,1.357,2.5", "B-7,1.5,"] and drop(whole, "copy.txt").items == ()
    assert len({sample.hours for sample in plant.samples.of(running.id)}) == 1


def test_an_unmatched_sample_waits_to_be_assigned_or_dismissed(plant, running, drop):
    export = cedex((*FIRST[:2], "B-70", *FIRST[3:]))
    (item,) = drop(export).items
    assert item.batch is None and not item.ready
    assert drop(export, assignments={item.key: (running.id, None)}).items[0].ready
    inbox.dismiss(plant, [item])
    assert drop(export).items == () and values(plant) == []


@pytest.mark.parametrize(
    ("sample", "vessel", "matches"),
    [("b7_day3", "", True), ("B-70_day3", "", False), ("S1", "R2", True), ("S1", "R1", False)],
)
def test_matching_by_sample_id_or_vessel(running, drop, sample, vessel, matches):
    (item,) = drop(flex2(("3/14/2026 9:00", sample, vessel, "2.5"), units=True), "flex.csv").items
    assert item.ready == matches


def test_the_inbox_asks_once_for_a_missing_unit(plant, running, drop):
    export = flex2(("3/14/2026 9:00", "S1", "R2", "2.5"))
    contents = drop(export, "flex.csv")
    assert not contents.items[0].ready
    inbox.answer(plant, contents.question, contents.question.question.choices[0])
    inbox.accept(plant, drop(export, "flex.csv").items)
    assert values(plant) == ["B-7,,2.5"]


def test_the_inbox_doubts_the_outlier_and_not_the_sample_after_it(plant, running, tmp_path):
    results = [(f"2026-03-01 {h}:00:00", f"S{h}", "B-7", "IGGHD", "mg/L", "", v) for h, v in SLIPPED]
    (folder := tmp_path / "exports").mkdir()
    (folder / "archive.txt").write_text(cedex(*results), newline="")
    watch_folder(plant, folder)
    [doubt] = inbox.doubts(plant, inbox.Inbox().scan(plant, {}).items)
    assert doubt.startswith("S14: mAb is 7 g/L")


def test_a_later_result_follows_a_sample_that_was_moved(plant, running, drop):
    other = plant.batches.start(running.product_id, "B-8", "R3", running.inoculated_at)
    inbox.accept(plant, drop(cedex(FIRST)).items)
    plant.samples.move(plant.samples.of(running.id)[0].id, other.id, "Wrong label")
    assert drop(cedex(FIRST)).items == ()
    [item] = drop(cedex(FIRST, AMMONIA)).items
    inbox.accept(plant, [item])
    assert (item.batch.name, values(plant)) == ("B-8", ["B-8,1.357,2.5"])


def test_a_reopened_batch_of_a_retired_product_gets_its_results(plant, running, drop):
    plant.outcomes.abandon(running.id, plant.now(), "Stopped")
    plant.products.set_retired(running.product_id, True, "Ended")
    assert plant.products.in_use() == []
    plant.outcomes.reopen(running.id, "It still runs")
    inbox.accept(plant, drop(cedex(FIRST)).items)
    assert (values(plant), len(plant.products.in_use())) == (["B-7,1.357,"], 1)


def test_a_refused_file_is_read_again_only_if_it_changed_or_was_locked(plant, drop, monkeypatch):
    opened, real = [], Path.open

    def counting(path, mode="r", *rest, **named):
        if mode == "rb":
            opened.append(path.name)
            if opened.count("locked.txt") == 1 and path.name == "locked.txt":
                raise PermissionError(13, "In use")
        return real(path, mode, *rest, **named)

    monkeypatch.setattr(Path, "open", counting)
    refusal = drop("PK\x03\x04 cut short", "broken.xlsx").notices
    assert "broken.xlsx" in refusal[0]
    assert any("In use" in notice for notice in drop(cedex(FIRST), "locked.txt").notices)
    assert drop(cedex(FIRST), "locked.txt").notices == refusal
    assert sorted(opened) == ["broken.xlsx", "locked.txt", "locked.txt"]
