from dataclasses import replace

from harvest_desktop.planning.advice import FIRST_METHOD, METHOD, MOST_HISTORY_BATCHES, Advice
from harvest_desktop.planning.advisor import advise
from tests.records.helpers import PRODUCT, add_people, give_advice, running_batch, sample

pytest_plugins = ["tests.records.fixtures"]


def history(plant, batch):
    return [(earlier.id, earlier.weight) for earlier in plant.advice.request(batch).history]


def test_history_follows_run_order_and_the_marks(empty):
    ages = {"late": 20, "undated 1": None, "now": 30, "early": 90, "undated 2": None, "middle": 60}
    ids = {name: running_batch(empty, name, age) for name, age in ages.items()}
    assert history(empty, ids["now"]) == [("undated 1", 1), ("undated 2", 1), ("early", 1), ("middle", 1)]
    assert history(empty, ids["undated 2"]) == [("undated 1", 1)]
    empty.marks.set_left_out(ids["undated 2"], True, "Contaminated")
    empty.marks.mark_process_change(ids["early"], 0.5, "New medium")
    empty.marks.mark_process_change(ids["middle"], 0.5, "New stirrer")
    empty.marks.mark_process_change(ids["late"], 0, "New strain")
    assert history(empty, ids["now"]) == [("undated 1", 0.25), ("early", 0.5), ("middle", 1)]
    assert history(empty, ids["late"]) == []
    empty.marks.withdraw_process_change(ids["middle"], "Same model")
    empty.marks.set_left_out(ids["undated 2"], False, "It was clean")
    assert history(empty, ids["now"]) == [("undated 1", 0.5), ("undated 2", 0.5), ("early", 1), ("middle", 1)]


def test_only_the_latest_batches_are_read(empty):
    with empty.transaction():
        ids = [running_batch(empty, str(n), None, [0]) for n in range(MOST_HISTORY_BATCHES + 3)]
    names = [batch.id for batch in empty.advice.history(empty.products.all()[0].id, ids[-1])]
    assert names == [str(n) for n in range(2, MOST_HISTORY_BATCHES + 2)]


def test_advice_keeps_its_inputs_whatever_changes_later(filled):
    batch = filled.batches.running()[0]
    request = filled.advice.request(batch.id)
    stored = give_advice(filled, batch.id)
    entries = filled.audit.count()
    assert give_advice(filled, batch.id) == stored == filled.advice.current(batch.id, request)
    assert filled.audit.count() == entries
    filled.samples.add(batch.id, sample(3))
    give_advice(filled, batch.id, protein=27)
    assert filled.audit.count() == entries + 2, "the two advices share one copy of the history"
    filled.products.revise(batch.product_id, replace(PRODUCT, max_hours=60), "Longer")
    filled.samples.void(filled.samples.of(filled.batches.all()[1].id)[0].id, "Wrong")
    assert filled.advice.current(batch.id, filled.advice.request(batch.id)) is None
    assert filled.advice.inputs(stored.id) == request
    assert filled.advice.store(batch.id, request, stored.advice).product_revision == 1
    assert filled.batches.get(batch.id).expected_protein == 25


def test_advice_is_stored_while_nobody_is_signed_in(filled):
    add_people(filled)
    filled.sign_in.leave()
    assert give_advice(filled, filled.batches.running()[0].id).entered.by == "Harvest Desktop"


def test_recomputing_compares_figures_not_sentences(empty):
    for name in "ABC":
        batch = running_batch(empty, name, 30)
    request = empty.advice.request(batch)
    advice = advise(request)
    assert empty.advice.recompute(
        empty.advice.store(batch, request, replace(advice, reason="Weil.")).id
    ).agrees
    empty.samples.add(batch, sample(18, 7, 9))
    request = empty.advice.request(batch)
    advice = advise(request)
    wrong = empty.advice.store(batch, request, replace(advice, waiting_gain=advice.waiting_gain * 1.01))
    assert [difference.key for difference in empty.advice.recompute(wrong.id).differences] == ["waiting_gain"]


def test_advice_of_an_earlier_method_stands_and_is_no_damage(empty, harvest):
    batch = running_batch(empty, "A", 30)
    request = empty.advice.request(batch)
    given = replace(advise(request), waiting_gain=-1.0, method=FIRST_METHOD)
    stored = empty.advice.store(batch, request, given)
    again = empty.advice.recompute(stored.id)
    assert (again.stored.advice, again.comparable, again.differences) == (given, False, ())
    status, out, _ = harvest("--data", empty.folder, "verify", "--advice")
    assert (status, "earlier method, which stands as it was given: 1" in out) == (0, True)


def test_advice_names_its_method_and_one_without_is_of_the_first(empty):
    stored = advise(empty.advice.request(running_batch(empty, "A", 30))).to_json()
    assert stored.pop("method") == METHOD != Advice.from_json(stored).method == FIRST_METHOD
