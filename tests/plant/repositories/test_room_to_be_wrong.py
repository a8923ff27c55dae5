"""Undoing an import, retiring a product and moving a limit, with nothing erased; and what is stored."""

import json
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest
from pypdf import PdfReader

from harvest_desktop.analysis.yields import summarise, summary_sentence
from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import product_to_toml
from harvest_desktop.model.batch import Reading
from harvest_desktop.planning.advisor import advise
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.reporting.history import Overview, result_of
from harvest_desktop.plant.reporting.impact import impact
from harvest_desktop.plant.reporting.review import to_review
from harvest_desktop.plant.values import NewSample
from harvest_desktop.records import schema
from tests.plant.board.reactors import KNOWN, RIPE, start
from tests.records.helpers import PRODUCT, behind_the_back, give_advice, running_batch, sample

pytest_plugins = ["tests.records.fixtures"]


def limit(product, level):
    return replace(product, impurity=replace(product.impurity, limit=level))


@pytest.fixture
def bring(harvest, empty, tmp_path):
    def bring(rows, *flags):
        (tmp_path / "p.toml").write_text(product_to_toml(PRODUCT))
        (tmp_path / "s.csv").write_text(f"batch,hours,protein,impurity\n{rows}\n")
        status, out, error = harvest(
            "--data", empty.folder, "import", tmp_path / "p.toml", tmp_path / "s.csv", *flags
        )
        assert status == 0, error
        return out

    return bring


def values(plant):
    return {b.name: [s.protein.value for s in plant.samples.of(b.id)] for b in plant.batches.all()}


def test_an_undone_import_leaves_all_as_it_was_and_can_be_made_again(empty, bring):
    running_batch(empty)
    before, rows = values(empty), "H,0,1,2\nH,6,2,3\nB-1,3,2.2,3\nB-1,6,3.5,4"
    bring(rows, "--correct", "Rerun")
    after, entries = values(empty), empty.audit.verify().entries
    assert empty.imports.undo(empty.imports.latest()[0].id, "Wrong file") == 0
    assert (values(empty), empty.audit.verify().entries > entries, empty.audit.verify().intact) == (
        before,
        True,
        True,
    )
    with pytest.raises(InputError, match="undone already"):
        empty.imports.undo(empty.imports.latest()[0].id, "Again")
    bring(rows, "--correct", "Rerun")
    assert values(empty) == after != before


def test_what_people_entered_since_an_import_stays(empty, bring):
    bring("H,0,1,2\nH,6,2,3", "--running", "H")
    [batch] = empty.batches.running()
    empty.samples.correct(empty.samples.of(batch.id)[0].id, sample(0, 1.1), "Misread")
    empty.samples.add(batch.id, sample(12, 4))
    assert (empty.imports.undo(empty.imports.latest()[0].id, "Wrong file"), values(empty)) == (
        1,
        {"H": [1.1, 4]},
    )


FIRST_FILE = "H,0,10,2\nH,6,20,3"
LATER_FILES = {"corrected": "H,0,1,2\nH,6,2,3", "grown": f"{FIRST_FILE}\nH,12,40,5", "partial": "H,6,2,"}


@pytest.mark.parametrize("later", LATER_FILES)
@pytest.mark.parametrize("oldest_first", [True, False])
def test_undoing_in_either_order_leaves_what_the_other_import_alone_would(empty, bring, later, oldest_first):
    for rows in (FIRST_FILE, LATER_FILES[later]):
        bring(rows, "--correct", "Rerun")
    newer, older = (each.id for each in empty.imports.latest())
    empty.imports.undo(older if oldest_first else newer, "Wrong file")
    left = [f"H,{s.hours:g},{s.protein},{s.impurity or ''}" for _, s in empty.samples.stream()]
    assert "\n".join(left) == (LATER_FILES[later] if oldest_first else FIRST_FILE)
    assert empty.batches.all()[0].finals["protein"].value == float(left[-1].split(",")[2])
    empty.imports.undo(newer if oldest_first else older, "Wrong file")
    assert (empty.batches.all(), empty.audit.verify().findings) == ([], ())


def test_undoing_takes_back_a_files_value_from_a_sample_that_was_corrected_in_another(empty, bring):
    batch = running_batch(empty, hours=())
    typed = empty.samples.add(batch, NewSample(6, impurity=Reading(3), awaited=frozenset({"protein"})))
    bring("B-1,6,20,")
    empty.samples.correct(typed.id, sample(6, 20, 3.1), "Import undone: only words")
    empty.imports.undo(empty.imports.latest()[0].id, "Wrong unit")
    [left] = empty.samples.of(batch)
    assert (left.readings, left.awaited) == ({"impurity": Reading(3.1)}, {"protein"})


def test_a_retired_product_keeps_its_records_and_starts_nothing(empty, time):
    batch = running_batch(empty)
    [product] = empty.products.all()
    with pytest.raises(InputError, match="still running"):
        empty.products.set_retired(product.id, True, "Ended")
    empty.outcomes.abandon(batch, time(), "Test")
    empty.products.set_retired(product.id, True, "Ended")
    with pytest.raises(InputError, match="retired"):
        empty.batches.start(product.id, "B-2")
    assert (empty.products.in_use(), len(empty.samples.of(batch))) == ([], 3)
    empty.products.set_retired(product.id, False, "Back")
    assert empty.batches.start(product.id, "B-2").running


def test_what_follows_from_a_limit_follows_it_and_what_a_person_recorded_stays(empty, bring, time):
    bring("H,0,1,2\nH,6,2,55")
    empty.outcomes.fail(running_batch(empty), time(), "Contaminated")
    running_batch(empty, "B-2")
    [product], imported = empty.products.all(), empty.batches.named("H")[0]
    assert "55 at 6 h" in empty.outcomes.current(imported).entered.reason
    assert "no longer count as failed: 1 (H)" in impact(empty, product.id, limit(PRODUCT, 60))[0]
    assert (
        "B-2 in R1 is running: “Harvest” would become “Failed”"
        in impact(empty, product.id, limit(PRODUCT, 5))[0]
    )
    empty.products.revise(product.id, limit(PRODUCT, 60), "New assay")
    assert {batch.name: batch.failed for batch in empty.batches.all()} == {
        "H": False,
        "B-1": True,
        "B-2": False,
    }


def test_the_review_list_says_why_and_a_signature_clears_it(filled, time):
    def listed():
        return {each.batch.name: each.reasons for each in to_review(filled, Overview.of(filled).batches)}

    assert listed() == {"007": ("failed",)}
    done = filled.batches.named("B-1")[0]
    filled.samples.void(filled.samples.of(done)[0].id, "Wrong vial")
    assert listed()["B-1"] == ("advice not followed", "corrections: 3", "changed since it was signed")
    filled.marks.sign_review(done, "Reviewed")
    assert "B-1" not in listed()


def test_a_bound_counts_at_its_value_and_a_missing_one_in_view(empty, time):
    for name, impurity in (("A", Reading(0.05, "<")), ("B", None)):
        empty.outcomes.harvest(running_batch(empty, name), time(), Reading(20), impurity)
    summary = summarise(PRODUCT, list(map(result_of, empty.batches.all())))
    assert summary.means["reward"] == pytest.approx(200 - 0.05 - 4)
    assert "Left out of the means for want of a final Impurity: 1." in summary_sentence(PRODUCT, summary)


def test_a_name_that_two_products_share_says_which(empty, harvest):
    for product in (PRODUCT, replace(PRODUCT, name="Other")):
        start(empty, "21", RIPE[:1], product=product)
    assert [batch.label for batch in empty.batches.all()] == ["B-21 (Antigen A)", "B-21 (Other)"]
    trail = harvest("--data", empty.folder, "audit")[1]
    assert "Batch B-21, sample at 0 h (Antigen A)" in trail and "Batch B-21 (Other)" in trail


def test_a_report_repeats_what_was_shown_with_its_costs_and_never_seals_an_edit(empty, harvest, tmp_path):
    start(empty, "R1", RIPE, product=replace(KNOWN, harvest_step_hours=1))
    [product] = empty.products.all()
    empty.products.revise(product.id, limit(product.product, 49.5), "Tighter")
    with_advice(empty)
    shown = json.loads(harvest("--data", empty.folder, "status", "--json")[1])["headline"]
    assert harvest("--data", empty.folder, "report", tmp_path / "r.pdf", "--batch", "B-R1")[0] == 0
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages).split())
    assert all(
        part in text
        for part in (shown, "by the harvest", "880 for a lost batch", "Limit: 50 → 49.5", "Tighter")
    )
    behind_the_back(empty.file, "UPDATE samples SET protein = 19 WHERE protein = 17")
    status, _, error = harvest("--data", empty.folder, "report", tmp_path / "edited.pdf", "--batch", "B-R1")
    assert (status, "do not verify" in error, (tmp_path / "edited.pdf").exists()) == (2, True, False)


def test_the_largest_costs_give_numbers(empty):
    costs = replace(KNOWN.costs, protein_value=1e30, failure_cost=1e30, period_cost=1e29)
    product = replace(KNOWN, costs=costs, protein=replace(KNOWN.protein, limit=1e20))
    advice = advise(empty.advice.request(start(empty, "R1", [(0, 1e18, 2)], product=product)))
    assert advice.waiting_gain > 1e48 and "nan" not in advice.reason and len(advice.reason) < 200


def test_storage_grows_linearly_with_samples(empty):
    first, second = (running_batch(empty, name, age=None, hours=()) for name in "AB")
    sizes, requests = [], {}
    with empty.transaction():
        for hours in range(240):
            for batch in (first, second):
                empty.samples.add(batch, sample(hours, 1 + hours / 7, 2 + hours / 11))
            advice_id = give_advice(empty, second).id
            if hours % 17 == 0:
                requests[advice_id] = empty.advice.request(second)
            sizes.append(
                empty.ledger.value(
                    "SELECT (SELECT sum(length(inputs)) FROM advice) + (SELECT sum(length(data)) FROM "
                    "histories)"
                )
            )
    assert sizes[239] < 2.6 * sizes[119]
    assert all(empty.advice.inputs(number) == request for number, request in requests.items())


@pytest.mark.parametrize("table", ["audit", *schema.FACT_TABLES])
def test_replace_is_refused_as_update_is(filled, table):
    with closing(sqlite3.connect(filled.file)) as connection:
        columns = connection.execute(f"PRAGMA table_info({table})").fetchall()
        row = f"REPLACE INTO {table} VALUES (9999{', 7' * (len(columns) - 1)})"
        connection.execute(row)
        with pytest.raises(sqlite3.IntegrityError, match="appended"):
            connection.execute(row)
