"""Made-up probe readings, from a historian's file to the advice."""

from datetime import timedelta

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.product_file import write_product
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.running import running_batches
from harvest_desktop.plant.board.urgency import board_rows
from harvest_desktop.plant.repositories.probe_tags import ProbeTag
from harvest_desktop.plant.transfer.inbox import Inbox
from harvest_desktop.plant.transfer.inbox_folder import watch_folder
from harvest_desktop.plant.transfer.probe_feed import ProbeFeed
from harvest_desktop.plant.transfer.probe_import import import_readings, read_probe_file
from tests.plant.transfer.historian import PROBED, Historian, start
from tests.records.helpers import NOON, add_people

pytest_plugins = ["tests.records.fixtures"]


@pytest.fixture
def historian(tmp_path):
    return Historian(tmp_path / "exports")


@pytest.fixture
def batch(empty):
    started = start(empty, "R1")
    empty.probe_tags.save([ProbeTag("R1.CO2", "R1", "co2", "%")])
    return started


def imported(plant, historian):
    found = read_probe_file(plant, historian.path, ReadOptions())
    return import_readings(plant, plant.products.all()[0].id, [found])


def ages(plant, batch):
    return [round(60 * age) for age in plant.probes.readings(batch).get("co2", [[]])[0]]


def test_readings_go_to_the_batch_that_ran_in_their_reactor(empty, batch, historian):
    elsewhere = start(empty, "R2")
    historian.write(-49 * 60, 0)
    assert imported(empty, historian).summary() == "New probe readings: 2940."
    assert ages(empty, elsewhere) == [] and ages(empty, batch) == list(range(48 * 60 + 1))
    assert len(empty.samples.of(batch)) == 3
    later = empty.batches.start(empty.products.all()[0].id, "Next", "r1", NOON - timedelta(hours=1)).id
    assert (ages(empty, batch)[-1], ages(empty, later)) == (47 * 60 - 1, list(range(61)))
    assert imported(empty, historian).summary() == "New probe readings: 0. Already stored: 2940."
    assert empty.audit.verify().intact


def test_a_corrected_tag_takes_its_readings_along_and_needs_a_reason(empty, batch, historian):
    other = start(empty, "R2")
    historian.write(-60, 0)
    imported(empty, historian)
    moved = [ProbeTag("R1.CO2", "R2", "co2", "%")]
    with pytest.raises(InputError, match="reason"):
        empty.probe_tags.save(moved)
    empty.probe_tags.save(moved, "Cables swapped")
    assert (len(ages(empty, batch)), len(ages(empty, other))) == (0, 60)
    empty.probe_tags.save([ProbeTag("R1.CO2")], "Wrong zone")
    empty.probe_tags.save(moved)
    assert ages(empty, other) == []


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        (ProbeTag("X", "", "co2"), "needs a reactor"),
        (ProbeTag("X", "R2", "viability"), "Mark that attribute as a probe"),
        (ProbeTag("X", "R2", "co2", "g/L"), "cannot be converted"),
        (ProbeTag("X", "r1", "co2"), "Use only one"),
    ],
)
def test_a_tag_that_makes_no_sense_is_refused(empty, batch, tag, cause):
    with pytest.raises(InputError, match=cause):
        empty.probe_tags.save([tag])
    assert list(empty.probe_tags.all()) == ["R1.CO2"]


def test_readings_are_converted_to_the_products_unit(empty, historian):
    batch = start(empty, "R1")
    empty.probe_tags.save([ProbeTag("R1.CO2", "R1", "co2", "fraction")])
    historian.write(-60, 0, level=0.05)
    imported(empty, historian)
    assert {value for _, value in empty.advice.request(batch).batch.probes["co2"]} == {5}


@pytest.mark.parametrize(
    ("minutes", "level", "cause"), [((-60, 60), 3, "future"), ((-70, 0), 8, "other values")]
)
def test_readings_of_another_zone_or_reactor_are_not_stored(empty, batch, historian, minutes, level, cause):
    historian.write(-60, -10)
    imported(empty, historian)
    historian.path.unlink()
    historian.write(*minutes, level=level)
    [problem] = imported(empty, historian).problems
    assert cause in problem.text and len(ages(empty, batch)) == 50


def test_an_import_of_readings_can_be_undone_and_made_again(empty, batch, historian):
    historian.write(-60, 0)
    imported(empty, historian)
    empty.imports.undo(empty.imports.latest()[0].id, "Wrong file")
    assert (ages(empty, batch), empty.probes.recent(batch)) == ([], {})
    assert imported(empty, historian).new == 60


def test_a_growing_file_is_stored_compactly_and_renews_the_advice_by_half_hours(
    empty, batch, historian, time
):
    historian.write(-120, 0)
    watch_folder(empty, historian.path.parent)
    add_people(empty)
    inbox, feed, renewed = Inbox(), ProbeFeed(), []
    for minute in range(0, 70, 5):
        contents = inbox.scan(empty, {})
        assert (contents.notices, feed.follow(empty, contents.probe_files).notices) == ((), ())
        renewed.append(round(60 * (with_advice(empty)[0].advice.hours - 48)))
        time.move(minutes=5)
        historian.write(minute, minute + 5)
    assert renewed == [0] * 6 + [30] * 6 + [60] * 2 and len(empty.advice.of(batch)) == 3
    assert [row[0] for row in empty.ledger.rows("SELECT length(data) FROM probe_readings")] == [960, 240, 240]
    assert empty.advice.recompute(empty.advice.latest(batch).id).agrees
    # The last readings wait no longer than 35 minutes, also across a restart.
    for _ in range(2):
        time.move(minutes=35)
        feed.follow(empty, [historian.path])
    assert ages(empty, batch)[-1] == 48 * 60 + 70
    ProbeFeed().follow(empty, [historian.path])
    assert len(ages(empty, batch)) == 190


def test_a_file_that_is_written_anew_with_the_latest_readings_is_stored_by_half_hours(
    empty, batch, historian, time
):
    feed = ProbeFeed()
    for minute in range(0, 40, 5):
        historian.path.unlink(missing_ok=True)
        historian.write(minute - 90, minute)
        feed.follow(empty, [historian.path])
        time.move(minutes=5)
    assert [row[0] for row in empty.ledger.rows("SELECT length(data) FROM probe_readings")] == [720, 240]


def test_a_limit_counts_by_its_median_and_does_not_wait_for_the_half_hour(empty, batch, historian, time):
    def action_after(first, last, level):
        time.time = NOON + timedelta(minutes=last)
        historian.write(first, last, level=level)
        imported(empty, historian)
        return with_advice(empty)[0].advice.action

    assert action_after(-120, 0, 3) == action_after(0, 5, 30) == "continue"
    assert len(empty.advice.of(batch)) == 1
    assert action_after(5, 20, 30) == "failed"


def test_the_board_shows_a_probes_level_and_says_when_it_is_silent(empty, batch, historian, time):
    historian.write(-60, 0)
    imported(empty, historian)
    [running] = running_batches(empty)
    assert running.latest["co2"].value == 3
    silent = [board_rows([running], NOON + timedelta(hours=h))[0].silent_probes for h in (1, 3)]
    assert not silent[0] and "CO2 has been silent" in silent[1][0]


def test_an_earlier_batchs_probes_are_thinned_and_rest_between_its_samples(empty, batch, historian, time):
    later = empty.batches.start(empty.products.all()[0].id, "Later", "R2", NOON).id
    historian.write(-48 * 60, 10)
    imported(empty, historian)
    [before] = empty.advice.request(later).history
    time.move(hours=1)
    historian.write(10, 60)
    imported(empty, historian)
    assert len(before.probes["co2"]) == 9 and empty.advice.request(later).history == (before,)


@pytest.fixture
def run(harvest, empty, tmp_path):
    write_product(PROBED, tmp_path / "product.toml")

    def command(name, *arguments):
        product = [tmp_path / "product.toml"] * (name == "import")
        return harvest("--data", empty.folder, name, *product, *arguments)

    return command


def test_the_command_proposes_a_mapping_and_remembers_it(empty, historian, run):
    batch = start(empty, "R1")
    historian.write(-60, 0)
    status, _, message = run("import", historian.path)
    assert status == 2 and '--tag "R1.CO2=R1:co2"' in message
    assert run("import", historian.path, "--tag", "R1.CO2=R1:co2")[:2] == (0, "New probe readings: 60.\n")
    historian.path.unlink()
    historian.write(-600, -60, step=60)
    assert run("import", historian.path)[1] == "New probe readings: 9.\n"
    assert run("tags")[1] == "R1.CO2=R1:co2\n" and len(empty.samples.of(batch)) == 3
    assert run("export", "--table", "probes")[1].splitlines()[-1] == "B-R1,48,co2,3,%,mAb"
    assert run("tags", "--tag", "R1.CO2=", "--reason", "Broken")[1] == "R1.CO2=\n"


def test_rows_of_a_sample_table_that_hold_only_probe_values_are_readings(empty, tmp_path, run):
    rows = [
        f"A,{minute / 60},{'' if minute % 120 else 1 + minute / 500},{3 + minute % 2}"
        for minute in range(241)
    ]
    (file := tmp_path / "runs.csv").write_text("\n".join(["Batch,Hours,Titer,CO2", *rows]))
    assert run("import", file)[1] == "New batches: 1. New samples: 3. New probe readings: 238.\n"
    [batch] = empty.batches.all()
    assert len(empty.samples.measured(batch.id, "A").probes["co2"]) == 8
    assert "probe readings" not in run("import", file)[1]
    empty.imports.undo(empty.imports.latest()[0].id, "Wrong file")
    assert empty.batches.all() == []
