from dataclasses import replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_text
from harvest_desktop.files.options import Assignment, ReadOptions
from harvest_desktop.files.reader import understand
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.transfer.import_memory import remember, understand_as_before
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.values import NewSample
from harvest_desktop.watch import Cancelled, Watch
from tests.files.analyzer_files import cedex
from tests.plant.transfer.helpers import AMMONIA, FIRST, HEAD, RERUN, values

RUNS = HEAD + "A,0,1.5,2\nA,6,2.5,\nB,0,1,<0.05\n"


@pytest.fixture
def bring(plant, product):
    def run(*texts, options=None, watch=None, **decisions):
        files = [understand(load_text("runs.csv", t), options or ReadOptions(), product) for t in texts]
        return run_import(plant, product, files, Decisions(**decisions), watch or Watch())

    return run


def test_an_import_is_history_with_its_source_and_a_repeat_adds_nothing(plant, bring):
    bring(RUNS, running=["B"])
    assert [batch.outcome for batch in plant.batches.all()] == ["imported", None]
    assert {sample.source for _, sample in plant.samples.stream()} == {"runs.csv"}
    entries = plant.ledger.next_id
    assert bring(RUNS).is_empty and plant.ledger.next_id == entries


def test_overlapping_files_are_stored_once(plant, bring):
    bring(RUNS, RUNS + "B,6,2,3\n")
    assert values(plant) == ["A,1.5,2", "A,2.5,", "B,1,<0.05", "B,2,3"]


def test_all_or_nothing(plant, bring):
    with pytest.raises(InputError, match=r"row 2.*future"):
        bring(RUNS, "batch,time,protein,impurity\nC,2150-01-01 08:00,1,2\n")
    shares = []
    with pytest.raises(Cancelled):
        bring(RUNS, watch=Watch(shares.append, lambda: bool(shares) and shares[-1] > 0.5))
    assert plant.products.all() == [] and values(plant) == []


def test_a_changed_value_needs_a_reason_and_keeps_the_old_one(plant, command):
    command(RUNS)
    changed = RUNS.replace("1.5", "1.7") + "B,6,2,3\n"
    status, _, message = command(changed)
    assert status == 2 and "row 2" in message and "1.7" in message and "--correct" in message
    assert len(values(plant)) == 3
    assert command(changed, "--keep-stored")[0] == 0 and values(plant)[::3] == ["A,1.5,2", "B,2,3"]
    assert command(changed, "--correct", "Assay repeated")[0] == 0
    sample = next(plant.samples.stream())[1]
    assert (sample.protein, sample.earlier[0].protein) == (Reading(1.7), Reading(1.5))
    assert sample.entered.reason == "Assay repeated"


def test_a_late_result_completes_its_sample(plant, bring):
    bring(RUNS)
    bring(RUNS.replace("2.5,", "2.5,3"))
    assert values(plant) == ["A,1.5,2", "A,2.5,3", "B,1,<0.05"]


def test_an_old_file_undoes_neither_a_correction_nor_a_voiding(plant, bring):
    bring(RUNS)
    first, second, _ = (sample for _, sample in plant.samples.stream())
    plant.samples.correct(first.id, NewSample(1, Reading(1.9), Reading(2)), "Typo")
    plant.samples.void(second.id, "Wrong vessel")
    assert bring(RUNS).is_empty


def test_clock_times_count_from_the_stored_inoculation(plant, running, bring):
    bring("batch,time,protein,impurity\nb-7,2026-03-02 06:00Z,1,2\n")
    assert [sample.hours for sample in plant.samples.of(running.id)] == [30]


def test_an_analyzer_sample_is_known_again_whatever_it_was_assigned(plant, running, product, bring):
    export = cedex((*FIRST[:2], "", *FIRST[3:]))
    key = understand(load_text("a", export), ReadOptions(), product).entries[0].key
    bring(export, options=ReadOptions(assignments={key: Assignment("B-7", datetime(2026, 3, 2, tzinfo=UTC))}))
    assert bring(export).is_empty and len(plant.batches.all()) == 1
    bring(cedex((*RERUN[:2], "", *RERUN[3:])))
    assert [(s.hours, s.protein.value) for s in plant.samples.of(running.id)] == [(24, 1.357), (24, 1.5)]


@pytest.mark.parametrize("together", [False, True])
def test_two_analyzers_complete_one_sample_at_the_lab(plant, running, bring, together):
    plant.samples.add(running.id, NewSample(32, awaited=frozenset({"protein", "impurity"})))
    exports = cedex(FIRST), cedex((AMMONIA[0], "other id", *AMMONIA[2:]))
    in_utc = ReadOptions(zone=ZoneInfo("UTC"))
    for files in [exports] if together else [[each] for each in exports]:
        bring(*files, options=in_utc)
    [sample] = plant.samples.of(running.id)
    assert (sample.hours, sample.awaited, values(plant)) == (32, set(), ["B-7,1.357,2.5"])
    assert bring(*exports, options=in_utc).is_empty

    bring(cedex(("2026-03-03 09:05:00", "next day", *AMMONIA[2:])), options=in_utc)
    assert values(plant) == ["B-7,1.357,2.5", "B-7,,2.5"]


def test_a_stored_product_is_not_overwritten(plant, command, product):
    command(RUNS)
    longer = replace(product, max_hours=96)
    assert "--revise-product" in command(RUNS, of=longer)[2]
    assert plant.products.all()[0].product.max_hours == 48
    command(RUNS, "--revise-product", "Longer runs", of=longer)
    assert plant.products.all()[0].product.max_hours == 96


def test_a_bad_file_leaves_no_database(command, tmp_path):
    assert command(HEAD + "A,0,x,1\n", data="fresh")[0] == 2 and not (tmp_path / "fresh").exists()


def test_remembered_answers_give_way_to_the_files_own_evidence(plant, product):
    def hours(*dates):
        source = load_text("a", "batch,time,X,Y\n" + "".join(f"A,{date},1,2\n" for date in dates))
        return source, understand_as_before(plant, source, product, ReadOptions())[0]

    source, first = hours("03/01/2026", "04/01/2026")
    assert first.stop
    remember(plant, source, product, ReadOptions(columns={"protein": "X", "impurity": "Y"}, date_order="day"))
    assert hours("05/01/2026", "06/01/2026")[1].plain()[0].times == [0, 24]
    assert hours("01/12/2026", "01/14/2026")[1].plain()[0].times == [0, 48]


def test_two_files_that_disagree_and_a_batch_at_its_limit_are_named(bring):
    plan = bring(HEAD + "A,6,2,3\nB,6,1,50\n", HEAD + "A,6,20,3\n")
    conflict, lost = (problem.text for problem in plan.problems)
    assert "Conflict: batch A at 6 h" in conflict and lost.endswith("count as failed: B.")


def test_a_stored_sample_does_not_come_in_again_at_another_age(bring, plant):
    bring("batch,time,protein,impurity\nA,2026-05-01 14:00,2,3\n")
    with pytest.raises(InputError, match="again at other ages"):
        bring("batch,hours,time,protein,impurity\nA,6,2026-05-01 14:00,2,3\n")


def test_levels_unlike_those_of_the_stored_batches_get_a_warning(bring):
    bring(HEAD + "A,0,1.5,2\nA,6,2.5,3\nA,12,4,5\n")
    assert bring(HEAD + "B,0,1,2\nB,12,5,4\n").problems == []
    [warning] = bring("batch,hours,protein (mg/L),impurity\nC,6,2,3\nC,12,4,5\n").problems[1:]
    assert warning.is_warning and "batch C reaches 0.004, and that of others about 4" in warning.text
