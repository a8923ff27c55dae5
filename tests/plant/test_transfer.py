import csv
import io
import os
from dataclasses import replace
from datetime import UTC, datetime

import openpyxl
import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_text
from harvest_desktop.files.options import Assignment, ReadOptions
from harvest_desktop.files.product_file import write_product
from harvest_desktop.files.reader import understand
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.product import Channel
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer import inbox
from harvest_desktop.plant.transfer.import_memory import remember, understand_as_before
from harvest_desktop.plant.transfer.importing import Decisions, run_import
from harvest_desktop.plant.transfer.inbox_folder import watch_folder
from harvest_desktop.plant.values import NewSample
from harvest_desktop.watch import Cancelled, Watch
from tests.files.analyzer_files import cedex, flex2

HEAD = "batch,hours,protein,impurity\n"
RUNS = HEAD + "A,0,1.5,2\nA,6,2.5,\nB,0,1,<0.05\n"
FIRST = ("2026-03-02 09:00:00", "S1", "B-7", "IGGHD", "mg/L", "", "1357")
RERUN = ("2026-03-02 09:40:00", "S1", "B-7", "IGGHD", "mg/L", "v", "1500")
AMMONIA = ("2026-03-02 09:05:00", "S1", "B-7", "NH3B", "mmol/L", "", "2.5")
SLIPPED = ((10, "550"), (14, "7000"), (18, "1080"))


@pytest.fixture
def product(case_study):
    return replace(case_study, protein=Channel("mAb", "g/L", 30), impurity=Channel("Ammonia", "mmol/L", 50))


@pytest.fixture
def plant(tmp_path):
    with Plant.open(tmp_path / "data") as opened:
        yield opened


@pytest.fixture
def running(plant, product):
    return plant.batches.start(plant.products.add(product).id, "B-7", "R2", datetime(2026, 3, 1, tzinfo=UTC))


@pytest.fixture
def bring(plant, product):
    def run(*texts, options=None, watch=None, **decisions):
        files = [understand(load_text("runs.csv", t), options or ReadOptions(), product) for t in texts]
        return run_import(plant, product, files, Decisions(**decisions), watch or Watch())

    return run


@pytest.fixture
def command(harvest, tmp_path, product):
    def run(content, *flags, data="data", of=product):
        write_product(of, tmp_path / "product.toml")
        path = tmp_path / "runs.csv"
        path.write_text(content, encoding="utf-8") if isinstance(content, str) else (path := content)
        return harvest("--data", tmp_path / data, "import", tmp_path / "product.toml", path, *flags)

    return run


def values(plant):
    return [f"{b.name},{s.protein or ''},{s.impurity or ''}" for b, s in plant.samples.stream()]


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


def test_a_stored_product_is_not_overwritten(plant, command, product):
    command(RUNS)
    longer = replace(product, max_hours=96)
    assert "--revise-product" in command(RUNS, of=longer)[2]
    assert plant.products.all()[0].product.max_hours == 48
    command(RUNS, "--revise-product", "Longer runs", of=longer)
    assert plant.products.all()[0].product.max_hours == 96


def test_a_bad_file_leaves_no_database(command, tmp_path):
    assert command(HEAD + "A,0,x,1\n", data="fresh")[0] == 2 and not (tmp_path / "fresh").exists()


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_imports_again_to_the_same_samples(harvest, command, tmp_path, product, name):
    other = replace(product, name="=Other", protein=Channel("mAb", "mg/L", 9000))
    odd = (
        HEAD
        + "=1+1,0.1,0.30000000000000004,>500\n007,1e-7,1.357,\n007,1e-7,1.4,0\n-5,3,,\n'@x,0,1,1\nA,0,1,1\n"
    )
    command(odd)
    command(
        "batch,time,titer,impurity\nA,2026-10-25 02:30+01:00,1200,2\nA,2026-10-25 09:07+01:00,1300,3\n",
        of=other,
    )
    assert harvest("--data", tmp_path / "data", "export", "-o", tmp_path / name)[0] == 0
    for each in (product, other):
        assert command(tmp_path / name, data="copy", of=each)[0] == 0
        assert "New samples: 0." in command(tmp_path / name, of=each)[1]
    first, second = (
        list(csv.reader(io.StringIO(harvest("--data", tmp_path / d, "export")[1]))) for d in ("data", "copy")
    )
    assert len(first) == 9 and [row[:10] for row in first] == [row[:10] for row in second]
    assert first[1][:4] == ["'=1+1", "0.1", "0.30000000000000004", ">500"]
    assert "A (=Other),0,1200,2" in harvest("read", tmp_path / name)[1]


def test_a_workbook_export_holds_no_formulas(harvest, command, tmp_path):
    command(HEAD + "=1+1,0,1,2\n")
    harvest("--data", tmp_path / "data", "export", "--table", "all", "-o", tmp_path / "all.xlsx")
    book = openpyxl.load_workbook(tmp_path / "all.xlsx")
    assert book.sheetnames == ["samples", "advice", "outcomes"]
    assert [(book[s]["A2"].value, book[s]["A2"].data_type) for s in ("samples", "outcomes")] == [
        ("=1+1", "s")
    ] * 2


def test_a_filled_template_imports(harvest, command, tmp_path, product):
    write_product(product, tmp_path / "product.toml")
    template = harvest("template", tmp_path / "product.toml")[1]
    assert "(mmol/L)" in template and "New samples: 1." in command(template + "A,0,1,2\n")[1]


def test_remembered_answers_give_way_to_the_files_own_evidence(plant, product):
    def hours(*dates):
        source = load_text("a", "batch,time,X,Y\n" + "".join(f"A,{date},1,2\n" for date in dates))
        return source, understand_as_before(plant, source, product, ReadOptions())[0]

    source, first = hours("03/01/2026", "04/01/2026")
    assert first.stop
    remember(plant, source, product, ReadOptions(columns={"protein": "X", "impurity": "Y"}, date_order="day"))
    assert hours("05/01/2026", "06/01/2026")[1].plain()[0].times == [0, 24]
    assert hours("01/12/2026", "01/14/2026")[1].plain()[0].times == [0, 48]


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


def test_two_files_that_disagree_and_a_batch_at_its_limit_are_named(bring):
    plan = bring(HEAD + "A,6,2,3\nB,6,1,50\n", HEAD + "A,6,20,3\n")
    conflict, lost = (problem.text for problem in plan.problems)
    assert "Conflict: batch A at 6 h" in conflict and lost.endswith("count as failed: B.")


def test_a_stored_sample_does_not_come_in_again_at_another_age(bring, plant):
    bring("batch,time,protein,impurity\nA,2026-05-01 14:00,2,3\n")
    with pytest.raises(InputError, match="again at other ages"):
        bring("batch,hours,time,protein,impurity\nA,6,2026-05-01 14:00,2,3\n")


def test_the_inbox_doubts_the_outlier_and_not_the_sample_after_it(plant, running, tmp_path):
    results = [(f"2026-03-01 {h}:00:00", f"S{h}", "B-7", "IGGHD", "mg/L", "", v) for h, v in SLIPPED]
    (folder := tmp_path / "exports").mkdir()
    (folder / "archive.txt").write_text(cedex(*results), newline="")
    watch_folder(plant, folder)
    [doubt] = inbox.doubts(plant, inbox.Inbox().scan(plant, {}).items)
    assert doubt.startswith("S14: mAb is 7 g/L")
