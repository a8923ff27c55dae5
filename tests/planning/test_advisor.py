import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harvest_desktop.model.batch import Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise, replay
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.explain.plausibility import doubts_about
from harvest_desktop.planning.preview import borrowed_prior
from tests.builders import KNOWN_RATES, batch, paper_batch, with_prior


@pytest.fixture
def on(case_study):
    return lambda *rows, **changes: advise(Request(with_prior(case_study, **changes), (), batch(*rows)))


@pytest.mark.parametrize(
    ("rows", "action", "basis"),
    [
        ([(0, 1.5, 2)], "continue", "model"),
        ([(24, 9, 26)], "harvest", "model"),
        ([(24, 30, 10)], "harvest", "limit"),
        ([(24, ">30", 10)], "harvest", "limit"),
        ([(47, 5, 5)], "harvest", "limit"),
        ([(60, 5, 5)], "harvest", "limit"),
        ([(18, 5, 50), (24, 8, 20)], "failed", "limit"),
        ([(24, 40, ">50")], "failed", "limit"),
        ([(0, 1.5, 2), (6, 2.4, ">20")], "harvest", "rule of thumb"),
        ([(0, 1.5, 2), (6, 2.4, ">20"), (12, 4, "")], "harvest", "rule of thumb"),
        ([(0, 1.5, 2), (6, 2.4, ">3"), (6, "", 3.4)], "continue", "model"),
        ([(0, 0, 2)], "continue", "rule of thumb"),
        ([(0, 1.5, "<60")], "continue", "rule of thumb"),
    ],
)
def test_action_and_basis(on, rows, action, basis):
    advice = on(*rows)
    assert (advice.action, advice.basis) == (action, basis)
    assert (advice.harvest_in_hours is not None) == (action == "harvest")
    assert (advice.waiting_gain is not None) == (basis == "model")


def test_too_little_data_gives_the_rule_of_thumb_and_says_what_is_missing(case_study):
    def on(*rows):
        return advise(Request(case_study, (), batch(*rows)))

    assert "1 more usable" in on((0, 1, 2), (6, 2, 30)).reason
    assert [on((0, 1, 2), (6, 2, impurity)).action for impurity in (30, 30.1)] == ["continue", "harvest"]
    assert on((0, 1, 2), (6, 2, 3), (12, 3, 5)).basis == "model"


def test_a_missing_channel_is_carried_forward_with_its_uncertainty(on):
    measured, carried = (on((18, 6.5, 12), (24, 10.6, impurity)) for impurity in (12 * math.exp(0.488), ""))
    assert carried.failure_risk > 3 * measured.failure_risk
    assert "carried forward from 18 h" in carried.cautions[0]
    assert not measured.cautions


def test_expected_is_made_before_seeing_the_sample(on):
    first, second = (on((0, 1.5, 2), (6, protein, 3)).expected["protein"] for protein in (2, 9))
    assert first == second
    assert first.median == pytest.approx(1.5 * math.exp(0.488))
    assert on((0, 1.5, 2)).expected == {"protein": None, "impurity": None}


def test_harvest_between_samples_with_lead_time_and_risk_cap(on):
    row = (30, 15, 26)
    free = on(row, harvest_step_hours=1)
    assert free.action == "harvest" and 2 <= free.harvest_in_hours <= 5
    assert free.harvest_reward == max(option.reward for option in free.options) > on(row).harvest_reward
    capped = on(row, harvest_step_hours=1, max_failure_risk=1e-4)
    assert capped.harvest_in_hours < free.harvest_in_hours
    assert capped.outlook.failure_risk <= 1e-4
    late = on((30, 15, 45), harvest_step_hours=1, lead_hours=1.5)
    assert late.harvest_in_hours == 2 and late.outlook.failure_risk > 0.5


def test_the_risk_cap_overrules_a_gain_and_says_so(on):
    advice = on((30, 17, 23), max_failure_risk=0.02)
    assert advice.action == "harvest" and advice.waiting_gain > 0
    assert "the most allowed is 2.0%" in advice.reason


def test_replay_knows_nothing_of_later_samples(case_study):
    rng = np.random.default_rng(0)
    request = Request(replace(case_study, growth="auto"), (paper_batch(rng, 5),), paper_batch(rng, 4))
    assert list(replay(request))[2] == advise(replace(request, batch=request.batch.until(12)))


readings = st.one_of(
    st.sampled_from(["", 0, "<0.05", ">20", "<0", ">0"]), st.floats(1e-9, 49), st.floats(1, 5)
)
rows = st.lists(
    st.tuples(st.one_of(st.floats(0, 55), st.sampled_from([0, 6, 12])), readings, readings),
    min_size=1,
    max_size=7,
)


@settings(max_examples=80)
@given(
    rows,
    rows,
    st.sampled_from(["auto", "constant", "changing"]),
    st.sampled_from([None, 2]),
    st.sampled_from([0, 7]),
)
def test_any_samples_give_an_advice_that_survives_json(earlier, running, growth, step, lead):
    from harvest_desktop.model.product import Channel, Costs, Product

    product = Product(
        "x", 6, 48, Channel("p", "g", 30), Channel("i", "g", 50), Costs(10, 1, 2, 880), growth, step, lead
    )
    advice = advise(Request(product, (batch(*earlier),), batch(*running)))
    assert Advice.from_json(json.loads(json.dumps(advice.to_json(), allow_nan=False))) == advice
    assert advice.harvest_in_hours is None or advice.harvest_in_hours >= lead


@pytest.mark.parametrize(
    ("protein", "doubted"), [(2.4, False), (3.2, False), (24, True), (0.24, True), (0, True)]
)
def test_a_slipped_decimal_point_is_doubted(case_study, protein, doubted):
    request = Request(with_prior(case_study), (), batch((0, 1.5, 2)))
    assert bool(doubts_about(request, Sample(6, Reading(protein), Reading(3.2)))) == doubted


def test_a_first_sample_is_judged_by_earlier_batches(case_study):
    request = Request(case_study, (batch((0, 1.5, 2), (6, 2.4, 3)),), batch())
    assert [len(doubts_about(request, Sample(0, Reading(protein)))) for protein in (1.2, 15)] == [0, 1]


def test_a_borrowed_prior_follows_the_period(case_study):
    prior = borrowed_prior(with_prior(case_study), (), "protein", 24)
    assert (prior.alpha, prior.spread, prior.nu) == pytest.approx((4 * 0.488, 2 * math.sqrt(0.093312 / 5), 3))
    assert borrowed_prior(case_study, (), "protein", 6) is None


def test_giving_a_young_batch_up_comes_with_a_caution(case_study):
    history = tuple(paper_batch(np.random.default_rng(seed), 6) for seed in range(3))

    def advice_at(period_cost, *row):
        product = replace(case_study, costs=replace(case_study.costs, period_cost=period_cost))
        advice = advise(Request(product, history, batch(row)))
        return advice.action, any("gives the batch up" in caution for caution in advice.cautions)

    assert advice_at(2, 0, 1.5, 2) == ("continue", False)
    assert advice_at(60, 0, 1.5, 2) == ("harvest", True)
    assert advice_at(60, 30, 27, 10) == ("harvest", False)


def test_a_dud_is_given_up_only_once_it_has_shown_itself(case_study):
    product = replace(case_study, growth="changing", costs=replace(case_study.costs, period_cost=25))
    history = tuple(paper_batch(np.random.default_rng(seed), 6) for seed in range(3))
    dud = batch(*((hours, 1.5, 2) for hours in range(0, 37, 6)))
    given = list(replay(Request(product, history, dud)))
    assert (given[0].action, given[-1].action) == ("continue", "harvest")
    assert any("gives the batch up" in caution for caution in given[-1].cautions)
    assert [harvest_delay(AdviceContext(Request(product, history, dud.until(h)))) for h in (0, 36)] == [
        None,
        0,
    ]


def test_an_impurity_that_vanishes_is_believed_only_when_seen_twice(on):
    once = on((24, 11, 16), (30, 17, 30), (36, 20, "<0.05"))
    assert (once.action, any("Measure it again" in caution for caution in once.cautions)) == ("harvest", True)
    twice = on((18, 6, 9), (24, 9, 16), (30, 12, "<0.05"), (36, 17, "<0.05"))
    assert (twice.action, any("at that bound" in caution for caution in twice.cautions)) == ("continue", True)


def test_the_risk_cap_binds_before_the_protein_is_measured(on):
    assert on((30, "", 29), max_failure_risk=0.01).action == "harvest"
    uncapped = on((30, "", 29))
    assert (uncapped.action, "By its limits alone" in uncapped.cautions[0]) == ("continue", True)


def test_a_harvest_that_is_likely_to_fail_says_so(on):
    advice = on((30, 17, 40), lead_hours=6)
    assert "risk of losing the batch" in advice.reason and "Even at this harvest" in advice.cautions[0]


def test_a_huge_protein_limit_loses_no_digits(case_study):
    def myopic_gain(limit):
        product = with_prior(
            replace(case_study, protein=replace(case_study.protein, limit=limit)), KNOWN_RATES
        )
        return advise(Request(product, (), batch((0, 1.5, 2)))).myopic_gain

    assert myopic_gain(1e20) == pytest.approx(myopic_gain(30), rel=1e-3)


def test_a_first_sample_is_held_against_earlier_batches(case_study):
    history = tuple(batch((0, 2, 7 + k / 10), (6, 2.2 + k / 10, 8)) for k in range(3))
    for values, doubted in (((2.1, 6.9), False), ((6.9, 2.1), True)):
        first = batch((0, *values))
        assert bool(doubts_about(Request(case_study, history, batch()), first.samples[0])) == doubted
        assert any("unlike" in c for c in advise(Request(case_study, history, first)).cautions) == doubted


def test_waiting_that_pays_only_at_unseen_ages_comes_with_a_caution(case_study):
    history = (batch((0, 0.05, 1), (6, 0.12, 1.35), (12, 0.3, 1.8)),)
    product = with_prior(case_study, Belief(0.9, 12, 6, 0.055), Belief(0.3, 12, 6, 0.055))
    advice = advise(Request(product, history, batch((0, 0.05, 1))))
    assert (advice.action, "measured past 12 h" in advice.cautions[-1]) == ("continue", True)
