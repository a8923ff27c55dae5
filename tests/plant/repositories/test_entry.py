from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Reading
from harvest_desktop.plant.access.identity import system_user
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import NewSample
from tests.records.helpers import BERLIN, NOON, PRODUCT, give_advice, running_batch, sample

pytest_plugins = ["tests.records.fixtures"]


def refused(field, action, *arguments):
    with pytest.raises(InputError) as caught:
        action(*arguments)
    assert caught.value.field == field
    return str(caught.value)


def test_everything_is_there_after_a_restart(filled):
    before = [filled.batches.record(batch.id) for batch in filled.batches.all()]
    filled.close()
    with Plant.open(filled.folder) as again:
        assert [again.batches.record(batch.id) for batch in again.batches.all()] == before
    assert [record.batch.name for record in before] == ["007", "B-1", "B-2"]
    assert (before[0].samples[-1].protein, before[0].samples[-1].source) == (Reading(0.05, "<"), "läufe.csv")


def test_product_revisions(empty):
    stored = empty.products.add(PRODUCT)
    assert empty.products.revise(stored.id, PRODUCT, "").revision == 1
    longer = replace(PRODUCT, max_hours=60)
    refused("reason", empty.products.revise, stored.id, longer, " ")
    empty.products.revise(stored.id, longer, "Longer runs")
    assert [r.product.max_hours for r in empty.products.revisions(stored.id)] == [48, 60]
    [entry] = empty.audit.entries([empty.audit.count()])
    assert (entry.old, entry.new, entry.reason) == ("max_hours: 48", "max_hours: 60", "Longer runs")
    refused("name", empty.products.add, replace(PRODUCT, name="antigen a "))


def test_a_unit_is_fixed_once_there_are_samples(empty):
    stored = empty.products.add(replace(PRODUCT, protein=replace(PRODUCT.protein, unit="mg")))
    empty.products.revise(stored.id, PRODUCT, "Wrong unit")
    running_batch(empty)
    refused("protein.unit", empty.products.revise, stored.id, stored.product, "Back")


def test_batch_refusals(empty):
    product = empty.batches.get(running_batch(empty)).product_id
    refused("name", empty.batches.start, product, " B-1 ")
    refused("name", empty.batches.start, product, " ")
    refused("inoculated_at", empty.batches.start, product, "B-2", "", NOON + timedelta(minutes=6))
    other = empty.products.add(replace(PRODUCT, name="Other"))
    assert empty.batches.start(other.id, "B-1").product_name == "Other"


def test_sample_refusals(empty):
    batch = running_batch(empty)
    entries = empty.audit.count()
    refused("protein", empty.samples.add, batch, NewSample(3))
    assert "before" in refused("time", empty.samples.add, batch, sample(-0.1))
    assert "future" in refused("time", empty.samples.add_many, batch, [sample(1), sample(12.1)])
    refused("time", empty.samples.add, batch, sample(float("nan")))
    assert empty.audit.count() == entries
    assert empty.samples.add(batch, sample(12.05)).entered.by == system_user()


def test_age_across_a_clock_change(empty):
    product = empty.products.add(PRODUCT)
    batch = empty.batches.start(product.id, "B", "", datetime(2026, 10, 24, 8, tzinfo=BERLIN), BERLIN)
    drawn = datetime(2026, 10, 25, 8, tzinfo=BERLIN)
    stored = empty.samples.add(batch.id, NewSample(protein=Reading(1), drawn_at=drawn))
    assert (stored.hours, stored.drawn_at) == (25, datetime(2026, 10, 25, 7, tzinfo=UTC))


def test_corrections_keep_the_old_values(filled):
    batch = filled.batches.all()[1].id
    voided, corrected, _ = filled.samples.of(batch, with_voided=True)
    assert (voided.void, voided.entered.reason) == (True, "Wrong vial")
    assert (corrected.protein, corrected.earlier[0].protein) == (Reading(3.25), Reading(3))
    assert filled.samples.measured(batch, "").times == [6, 12]
    refused("reason", filled.samples.correct, corrected.id, sample(6, 9), "")
    assert filled.samples.correct(corrected.id, sample(6, 3.25, 4), "") == corrected
    filled.samples.correct(voided.id, sample(0), "It was the right vial")
    assert filled.samples.measured(batch, "").times == [0, 6, 12]


def test_a_new_inoculation_time_moves_ages_with_a_clock_time(empty):
    batch = running_batch(empty, hours=[3])
    empty.samples.add(batch, NewSample(protein=Reading(4), drawn_at=NOON - timedelta(hours=2)))
    empty.outcomes.harvest(batch, NOON)
    refused("inoculated_at", empty.batches.correct, batch, "B-1", "R1", NOON - timedelta(hours=1), "Late")
    assert empty.batches.get(batch).inoculated_at == NOON - timedelta(hours=12)
    after = empty.batches.correct(batch, "B-9", "R2", NOON - timedelta(hours=14), "Log book")
    assert (after.name, after.bioreactor, after.hours) == ("B-9", "R2", 14)
    assert [(s.hours, s.entered.reason) for s in empty.samples.of(batch)] == [(3, ""), (12, "Log book")]
    assert empty.audit.verify().intact


def test_a_failed_transaction_stores_nothing_and_an_inner_failure_only_its_part(empty):
    with pytest.raises(InputError), empty.transaction():
        running_batch(empty)
        running_batch(empty)
    assert empty.audit.count() == 0
    with empty.transaction():
        batch = running_batch(empty)
        refused("time", empty.samples.add_many, batch, [sample(1), sample(-1)])
        empty.samples.add(batch, sample(2))
    assert empty.samples.measured(batch, "").times == [0, 2, 6, 12]
    assert empty.audit.verify().intact


@pytest.mark.parametrize(
    ("action", "harvest_in", "after", "departure"),
    [
        ("continue", None, 0, "continue"),
        ("harvest", 0, 1, None),
        ("harvest", 4, 1, "3 h earlier"),
        ("harvest", 4, 4.5, None),
        ("harvest", 0, 5, "5 h later"),
        ("failed", None, 0, "failed"),
    ],
)
def test_a_harvest_against_the_advice_needs_a_reason(empty, time, action, harvest_in, after, departure):
    batch = running_batch(empty)
    advice = give_advice(empty, batch, action, harvest_in_hours=harvest_in)
    time.move(hours=after)
    if departure:
        assert departure in empty.outcomes.departure(batch, time())
        refused("reason", empty.outcomes.harvest, batch, time())
    empty.outcomes.harvest(batch, time(), reason="Shift ends" if departure else "")
    outcome = empty.outcomes.current(batch)
    assert (outcome.followed, outcome.advice_id, outcome.hours) == (not departure, advice.id, 12 + after)


def test_lateness_counts_from_the_deadline_that_the_board_showed(empty, time):
    batch = running_batch(empty)
    give_advice(empty, batch, "harvest", harvest_in_hours=0, harvest_by_hours=4)
    time.move(hours=5)
    assert "1 h past the harvest's deadline" in empty.outcomes.departure(batch, time())


def test_a_slow_assay_is_no_departure_but_sampling_on_is(empty, time):
    batch = running_batch(empty, age=17)
    give_advice(empty, batch, "harvest", harvest_in_hours=0)
    assert empty.outcomes.departure(batch, time()) is None
    time.move(hours=6)
    empty.samples.add(batch, sample(23))
    give_advice(empty, batch, "harvest", harvest_in_hours=0)
    assert "advice of 2026-10-25 13:00" in refused("reason", empty.outcomes.harvest, batch, time())
    empty.outcomes.harvest(batch, time(), reason="No crew")
    assert empty.batches.get(batch).followed is False


def test_ending_correcting_and_reopening(empty, time):
    batch = running_batch(empty)
    refused("reason", empty.outcomes.fail, batch, NOON, "")
    refused("time", empty.outcomes.harvest, batch, NOON - timedelta(hours=1))
    refused("time", empty.outcomes.harvest, batch, NOON + timedelta(hours=1))
    empty.outcomes.harvest(batch, NOON, Reading(20), Reading(55))
    [ended] = empty.batches.finished(5)
    assert (ended.failed, ended.followed, empty.batches.running()) == (True, None, [])
    assert empty.samples.measured(batch, "").times == [0, 6, 12]
    assert "already ended" in refused(None, empty.outcomes.abandon, batch, NOON, "Twice")
    time.move(hours=6)
    refused("time", empty.samples.add, batch, sample(15))
    empty.samples.add(batch, sample(9))
    empty.outcomes.correct(batch, "harvested", NOON, Reading(20), Reading(5.5), "Decimal point")
    assert not empty.batches.get(batch).failed
    empty.outcomes.reopen(batch, "Wrong batch")
    record = empty.batches.record(batch)
    assert (record.outcome, [o.kind for o in record.outcomes]) == (None, ["harvested"] * 2 + ["reopened"])


def test_an_imported_outcome_follows_its_samples(filled):
    batch = filled.batches.all()[0]
    assert (batch.outcome, batch.failed, batch.hours) == ("imported", True, 18)
    filled.samples.void(filled.samples.of(batch.id)[-1].id, "Other batch")
    batch = filled.batches.get(batch.id)
    assert (batch.failed, batch.hours, batch.final_protein) == (False, 12, Reading(4.5))


def test_a_review_goes_out_of_date_with_a_change_but_not_with_advice(filled):
    _, done, running = filled.batches.all()
    refused(None, filled.marks.sign_review, running.id, "Reviewed")
    give_advice(filled, done.id)
    assert filled.batches.get(done.id).review == "signed"
    filled.samples.correct(filled.samples.of(done.id)[0].id, sample(6, 3.3), "Re-assay")
    assert filled.batches.get(done.id).review == "out of date"
    filled.marks.sign_review(done.id, "Reviewed again")
    assert [review.out_of_date for review in filled.marks.reviews(done.id)] == [True, False]


def test_a_change_by_another_connection_is_noticed_once(filled):
    filled.settings.set("mine", 1)
    assert not filled.changed_elsewhere()
    with filled.clone() as other:
        other.settings.set("theirs", [1, "ü"])
    assert [filled.changed_elsewhere(), filled.changed_elsewhere()] == [True, False]
    assert filled.settings.get("theirs") == [1, "ü"]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.text(st.characters(), max_size=20), st.floats(-0.0, 1e29), st.floats(-0.0, 12))
def test_any_text_and_number_is_kept_and_verifies(filled, text, value, hours):
    stored = filled.samples.add(
        filled.batches.running()[0].id, NewSample(hours, Reading(value), label=text), text
    )
    assert (stored.hours, stored.protein.value) == (hours, value)
    assert stored.label == text.encode(errors="replace").decode()
    assert filled.audit.verify().intact
