from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from harvest_desktop.analysis.simulation.comparison import compare
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.briefing import brief
from harvest_desktop.planning.commitments import Commitments
from harvest_desktop.planning.deadline import worth_of_a_sample
from tests.builders import antibody, batch, readings, with_prior
from tests.cultures import PRODUCT, fed_batch, simulate
from tests.planning.exact_sampling import exact_options

MONDAY = datetime(2026, 3, 2, 9, tzinfo=ZoneInfo("Europe/Berlin"))


def choosing(product, shortest=1, longest=24, cost=2.0, **costs):
    sampling, costs = (
        Sampling(shortest_hours=shortest, longest_hours=longest),
        replace(product.costs, sample_cost=cost, **costs),
    )
    return replace(product, sampling=sampling, costs=costs, harvest_step_hours=1)


def known(product, protein=(0.488, 0.144), impurity=(0.488, 0.144)):
    return with_prior(product, Belief.from_plain(*protein, 1e5), Belief.from_plain(*impurity, 1e5))


def worth(advice):
    return advice.harvest_reward + max(advice.waiting_gain, 0)


def test_the_case_study_is_worth_what_the_exact_solution_is(case_study):
    advice = advise(Request(choosing(known(case_study)), (), batch((0, 1.5, 2))))
    assert worth(advice) == pytest.approx(203.63, rel=0.01)
    assert 15 <= advice.next_sample_in_hours <= 24 and not advice.extra_sample
    assert Advice.from_json(advice.to_json()) == advice


@pytest.mark.parametrize("seed", range(8))
def test_worth_and_first_act_agree_with_an_exact_solver(case_study, seed):
    rng = np.random.default_rng(seed)
    protein, impurity = (
        (level, limit, rng.uniform(0.35, 0.55), rng.uniform(0.08, 0.16))
        for level, limit in ((rng.uniform(4, 24), 30), (rng.uniform(5, 36), 50))
    )
    failure, cost = float(rng.choice([300, 880])), float(rng.choice([0.5, 2, 6]))
    shortest, longest = int(rng.choice([2, 3])), int(rng.choice([12, 24]))
    harvest, gaps = exact_options(protein, impurity, failure, cost, shortest, longest)
    product = choosing(
        known(case_study, protein[2:], impurity[2:]), shortest, longest, cost, failure_cost=failure
    )
    advice, best = (
        advise(Request(product, (), batch((0, protein[0], impurity[0])))),
        max(harvest, *gaps.values()),
    )
    assert worth(advice) == pytest.approx(best, rel=0.01)
    assert best - (gaps[advice.next_sample_in_hours] if advice.action == "continue" else harvest) < 1
    for option in advice.sample_options:
        assert option.reward == pytest.approx(gaps[option.hours], abs=3, rel=0.02)


@pytest.mark.parametrize("levels", [(1.5, 2), (8, 14), (15, 30)])
def test_more_choice_never_earns_less_with_free_samples(case_study, levels):
    product, now = known(case_study), batch((0, *levels))
    fixed = worth(advise(Request(replace(product, harvest_step_hours=1), (), now)))
    some, more = (worth(advise(Request(choosing(product, step, 12, 0), (), now))) for step in (6, 2))
    assert fixed - 0.5 <= some <= more + 0.5


def test_a_sample_costs_the_same_at_fixed_times(case_study):
    product, last_but_one = known(case_study), batch((42, 3, 3))
    priced = replace(product, costs=replace(product.costs, sample_cost=5))
    free, paid = (advise(Request(each, (), last_but_one)) for each in (product, priced))
    assert paid.waiting_gain == pytest.approx(free.waiting_gain - 5)
    assert [(each.hours, each.reward) for each in paid.sample_options] == [(6, pytest.approx(worth(paid)))]


def test_chosen_times_earn_more_with_fewer_samples_in_a_study(case_study):
    def result(product):
        scenario = Scenario(product, (1.5, 2), (0.488, 0.488), (0.144, 0.144))
        return compare(scenario, Design(batches=12), ["recommended"]).results["recommended"]

    chosen = choosing(known(case_study), 2)
    fixed, better = result(replace(chosen, sampling=Sampling())), result(chosen)
    assert better.mean > fixed.mean and better.samples < fixed.samples - 1


def crashing(**changes):
    """Viability loses about 6% a day, and the batch is lost at 70%."""
    viability = {"unit": "%", "name": "Viability", "lower_limit": 70}
    viability["prior"] = {"growth": -0.06, "spread": 0.04, "weight": 200}
    usual = {
        "min_hours": None,
        "calendar": None,
        "attributes__viability": viability,
        "costs__sample_cost": 10,
    }
    return antibody(**usual | changes)


def on_day(product, day, viability, commitments=None):
    sample = Sample(24 * day, readings=readings(protein=3, viability=viability, ammonia=2))
    return Request(product, (), Batch("B", (sample,), start=MONDAY), commitments or Commitments())


ROUTINE = {"at": ["09:00"], "shortest_hours": 2, "from": "06:00", "until": "22:00"}


def test_an_extra_sample_is_added_only_where_it_pays_and_never_moves_the_routine():
    product = crashing(sampling=ROUTINE)
    calm, near = (advise(on_day(product, 8, viability)) for viability in (97, 79))
    assert (calm.next_sample_in_hours, calm.extra_sample) == (24, False)
    assert near.extra_sample and near.sample_for == "viability" and near.next_sample_in_hours % 2 == 0
    assert "Take an extra sample on" in near.reason and "Only Viability" in near.reason
    hours = [(9 + option.hours) % 24 for option in near.sample_options]
    assert all(6 <= hour <= 22 for hour in hours) and near.sample_options[-1].hours == 24

    request = on_day(product, 8, 79)
    extra = Sample(24 * 8 + 12, readings=readings(viability=90))
    after = advise(replace(request, batch=replace(request.batch, samples=(*request.batch.samples, extra))))
    assert after.next_sample_in_hours == 12 and "carried" not in [each.code for each in after.findings]


def test_no_sample_is_asked_for_on_a_day_without_sampling():
    product = crashing(
        sampling={"shortest_hours": 4, "longest_hours": 24, "days": ["Mon", "Tue", "Wed", "Thu", "Fri"]}
    )
    advice = advise(on_day(product, 4, 99))
    days = [(MONDAY + timedelta(hours=96 + option.hours)).weekday() for option in advice.sample_options]
    assert days and max(days) < 5


def test_the_cap_the_notice_and_the_calendar_hold_for_chosen_times():
    sampling = {"shortest_hours": 2, "longest_hours": 72}
    free = advise(on_day(crashing(sampling=sampling, costs__sample_cost=600), 7, 88))
    capped = advise(on_day(crashing(sampling=sampling, costs__sample_cost=600, max_failure_risk=1e-4), 7, 88))
    assert capped.failure_risk <= 1e-4 < free.failure_risk
    shifts = {"days": ["Mon", "Tue", "Wed", "Thu", "Fri"], "from": "06:00", "until": "14:00"}
    product = crashing(sampling=sampling, calendar=shifts, lead_hours=4, harvest_step_hours=2)
    friday = advise(on_day(product, 11, 80))
    assert friday.action == "harvest" and 4 <= friday.harvest_in_hours <= 5
    booked = advise(on_day(product, 8, 97, Commitments(24 * 8 + 4, 24 * 11 + 4)))
    assert booked.booking.keep and booked.hours + (booked.next_sample_in_hours or 0) < 24 * 11 + 4


def test_a_long_gap_does_not_dodge_a_limit_that_only_calls_for_harvest():
    product = crashing(
        sampling={"shortest_hours": 4, "longest_hours": 96}, attributes__viability__at_limit="harvest"
    )
    near, far = (advise(on_day(product, 5, viability)) for viability in (75, 99))
    assert near.sample_options[-1].hours <= 36 < 96 == far.sample_options[-1].hours


def test_changing_growth_waits_long_while_young_and_samples_soon_in_a_runaway():
    *history, run = simulate(fed_batch, np.random.default_rng(1), 7, 0.02)
    product = replace(choosing(PRODUCT, 4, 72, 2), growth="changing", harvest_step_hours=4)
    assert advise(Request(product, tuple(history), run.until(24))).next_sample_in_hours >= 48
    middle = run.until(144)
    wild = Sample(168, readings=readings(protein=run.samples[7].protein.value, impurity=4.8))
    advice = advise(Request(product, tuple(history), replace(middle, samples=(*middle.samples, wild))))
    assert advice.next_sample_in_hours < 24


def test_a_sample_now_is_worth_much_near_a_limit_and_only_its_cost_far_from_one():
    def gain(viability):
        briefing = brief(on_day(crashing(), 8, viability))
        return worth_of_a_sample(briefing.forecast, briefing.advice, 24 * 8 + 12)

    assert gain(99) == pytest.approx(-10, abs=25) and gain(81) > 100
