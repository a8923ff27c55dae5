import json
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from harvest_desktop.analysis.simulation.cohort import Cohort
from harvest_desktop.analysis.simulation.comparison import compare
from harvest_desktop.analysis.simulation.known_rates import resampled
from harvest_desktop.analysis.simulation.paper import CASE_STUDY
from harvest_desktop.analysis.simulation.questions import answer
from harvest_desktop.analysis.simulation.scenario import Design, StudyBasis
from harvest_desktop.analysis.simulation.strategies import follow
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Costs
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import replay
from harvest_desktop.watch import UNWATCHED, Cancelled, Watch
from tests.builders import TEN_RATES, batch, paper_batch, with_prior

BEST, RULE, ADVICE = "perfect_information", "common_practice", "recommended"


def case(**changes):
    return replace(CASE_STUDY, product=replace(CASE_STUDY.product, **changes))


def endings(name, scenario, design):
    cohort = Cohort(scenario, design, 0, scenario.policy)
    return cohort, follow(name, cohort, UNWATCHED)


@pytest.mark.parametrize(
    "scenario",
    [
        CASE_STUDY,
        case(harvest_step_hours=1, lead_hours=2, max_failure_risk=0.01),
        case(lead_hours=8, max_hours=40, costs=Costs(10, 1, 2, 880, 20, 0.9)),
    ],
)
def test_realised_and_expected_rewards_both_have_the_exact_mean(scenario):
    policy, design = scenario.policy(), Design(0, 2500)
    runs = [follow(BEST, Cohort(scenario, design, k, lambda: policy), UNWATCHED) for k in range(10)]
    reward, expected = (np.concatenate([getattr(r, key) for r in runs]) for key in ("reward", "expected"))
    for values in (reward, expected):
        assert values.mean() == pytest.approx(scenario.exact_reward(), abs=3 * values.std() / 50)
    result = compare(scenario, design, [BEST]).results[BEST]
    assert (result.mean, result.sd) == pytest.approx((expected.mean(), reward.std(ddof=1)))
    assert result.failure_rate == np.mean([r.failed for r in runs])


def test_the_standard_error_is_the_scatter_between_seeds():
    results = [compare(CASE_STUDY, Design(3, 300, seed), ["myopic"]).results["myopic"] for seed in range(50)]
    scatter = np.std([result.mean for result in results], ddof=1)
    assert scatter == pytest.approx(np.mean([result.standard_error for result in results]), rel=0.25)


@pytest.mark.parametrize(
    ("name", "history", "batches", "below_perfect", "failures"),
    [
        (RULE, 3, 4000, 58.9, 0.0765),
        ("myopic", 3, 4000, 3.6, 0.0075),
        ("myopic", 10, 4000, 1.8, 0.0068),
        ("myopic", 20, 4000, 1.1, 0.0062),
        ("ignoring_model_risk", 3, 1000, 18.1, 0.025),
        ("ignoring_model_risk", 10, 1000, 3.8, 0.0112),
        ("plain_sparse_sampling", 10, 500, 7.8, 0.011),
        (ADVICE, 10, 500, 1.8, 0.0068),
    ],
)
def test_strategies_match_the_reference(name, history, batches, below_perfect, failures):
    comparison = compare(CASE_STUDY, Design(history, batches), [BEST, name])
    gap, error = comparison.gap(BEST, name)
    # The reference has an error of its own.
    errors = 3 * math.sqrt(1 + batches / 4000)
    assert gap == pytest.approx(below_perfect, abs=errors * error)
    assert gap > 2 * error
    assert comparison.results[name].failure_rate == pytest.approx(
        failures, abs=errors * math.sqrt(failures / batches)
    )


def test_myopic_tends_to_perfect_information_as_data_grow():
    best = endings(BEST, CASE_STUDY, Design(0, 250))[1].hours
    unlike = [
        np.mean(endings("myopic", CASE_STUDY, Design(n, 250))[1].hours != best) for n in (3, 30, 10_000)
    ]
    assert unlike[0] > unlike[1] > unlike[2]
    assert unlike[2] < 0.01


def test_hourly_steps_earn_at_least_194():
    hourly = case(harvest_step_hours=1)
    gap, error = compare(hourly, Design(10, 500), [BEST, ADVICE]).gap(BEST, ADVICE)
    assert hourly.exact_reward() - gap - 2 * error > 194


@pytest.mark.parametrize("history", [3, 10, 20])
def test_auto_earns_within_one_percent_of_constant(history):
    auto, constant = (
        endings(ADVICE, case(growth=g), Design(history, 80))[1].expected for g in ("auto", "constant")
    )
    assert auto.mean() == pytest.approx(constant.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("scenario", "history"),
    [
        (CASE_STUDY, 0),
        (case(growth="auto", harvest_step_hours=1, lead_hours=2), 12),
        (replace(CASE_STUDY, product=with_prior(CASE_STUDY.product, max_failure_risk=0.002)), 4),
    ],
)
def test_recommended_is_what_the_panel_would_advise(scenario, history):
    cohort, ended = endings(ADVICE, scenario, Design(history, 4))
    for row in range(cohort.size):
        running = Batch("", tuple(cohort.sample(row, k) for k in range(len(cohort.stages))))
        advices = replay(Request(scenario.product, cohort.earlier_batches(row), running))
        last = next(advice for advice in advices if advice.action != "continue")
        assert ended.hours[row] == last.hours + (last.harvest_in_hours or 0)


@pytest.mark.parametrize(
    "scenario",
    [
        resampled(case(lead_hours=2, harvest_step_hours=0.5, max_failure_risk=0.01, growth="auto"), 6),
        case(max_hours=1),
        replace(case(growth="changing"), growth=(0, -0.2), spread=(0, 0)),
        replace(CASE_STUDY, product=with_prior(CASE_STUDY.product), growth=(9, 9), spread=(3, 3)),
    ],
)
def test_odd_products_without_history(scenario):
    finding = answer("strategies", scenario, Design(0, 3))
    for result in json.loads(json.dumps(finding.data, allow_nan=False))["strategies"].values():
        assert sum(each["share"] for each in result["harvest_hours"]) == pytest.approx(1)
        assert max(each["hours"] for each in result["harvest_hours"]) <= scenario.product.max_hours
    assert all(sum(series.y) == pytest.approx(100) for series in finding.figures[1].series)


def test_memory_does_not_grow_with_the_batches():
    def peak(batches):
        tracemalloc.start()
        compare(CASE_STUDY, Design(10, batches), [RULE, "myopic"])
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(5000) < 1.5 * peak(500)


def test_progress_only_rises_and_a_study_can_be_stopped():
    seen = []
    answer("history", case(growth="auto"), Design(3, 3), (), Watch(seen.append))
    assert np.diff(seen).min() > -1e-9
    assert seen[-1] == pytest.approx(1, abs=0.05)
    seen.clear()
    with pytest.raises(Cancelled):
        answer("strategies", CASE_STUDY, Design(3, 10**6), (), Watch(seen.append, lambda: len(seen) > 20))


@pytest.mark.parametrize(
    ("scenario", "history"),
    [(CASE_STUDY, 3), (replace(CASE_STUDY, product=with_prior(CASE_STUDY.product, TEN_RATES)), 0)],
)
def test_too_high_a_prior_harvests_early_and_costs_more_than_too_low(scenario, history):
    cases = answer("prior", scenario, Design(history, 1000), ["myopic"]).data["cases"]
    found = {each["factor"]: each["strategies"]["myopic"] for each in cases}
    assert found[1]["mean"] > found[0.5]["mean"] > found[2]["mean"] > found[4]["mean"]
    assert found[4]["mean_hours"] < found[2]["mean_hours"] < found[1]["mean_hours"]


def test_the_band_narrows_around_the_perfect_information_boundary():
    data = answer("boundary", case(max_hours=12), Design(20, 12)).data
    middle = len(data["protein"]) // 2
    few, many = ({key: band[key][middle] for key in ("low", "mean", "high")} for band in data["bands"])
    assert many["high"] - many["low"] < 0.7 * (few["high"] - few["low"])
    assert many["low"] < data["perfect_information"][middle] < many["high"] < 30


def test_the_boundary_shifts_as_the_paper_proves():
    data = answer("shift", CASE_STUDY, Design()).data
    lines = {(s["channel"], s["parameter"], s["factor"]): np.array(s["impurity"]) for s in data["shifts"]}
    for channel, parameter, sign in (
        ("protein", "growth", 1),
        ("impurity", "growth", -1),
        ("impurity", "spread", -1),
    ):
        for low, high in ((0.5, 1), (1, 1.5)):
            move = sign * (lines[channel, parameter, high] - lines[channel, parameter, low])
            assert move[2:-1].min() >= 0
            assert move.max() > 1
    near_limit = np.searchsorted(data["protein"], 24)
    assert lines["protein", "spread", 1.5][near_limit] < lines["protein", "spread", 0.5][near_limit]


def test_the_condition_for_the_myopic_rule():
    finding = answer("myopic", CASE_STUDY, Design())
    assert finding.data["least_protein"] == pytest.approx(17.34, abs=0.005)
    assert not finding.data["holds"]
    assert finding.sentence.startswith("Yes")
    assert answer("myopic", replace(CASE_STUDY, start=(0.2, 0.3)), Design()).sentence.startswith("No")
    free_impurity = replace(case(costs=Costs(10, 0, 2, 880)), start=(18, 2))
    assert answer("myopic", free_impurity, Design()).data["holds"]
    assert not answer("myopic", replace(CASE_STUDY, start=(18, 2)), Design()).data["holds"]


def test_rates_come_from_the_history_and_slowing_growth_is_warned_of(case_study):
    rng = np.random.default_rng(0)
    steady = StudyBasis.of(case_study, [paper_batch(rng, 6) for _ in range(20)])
    assert (steady.rates, steady.warning) == (120, "")
    assert steady.fitted.start == pytest.approx((1.5, 2))
    assert steady.fitted.growth + steady.fitted.spread == pytest.approx((0.488,) * 2 + (0.144,) * 2, abs=0.04)
    rows = [(6 * k, 20 * math.exp(-3 * 0.6**k), 2 * 1.4**k) for k in range(8)]
    assert "not describe the growth of Protein well" in StudyBasis.of(case_study, [batch(*rows)] * 3).warning
    assert StudyBasis.of(case_study, [batch(*rows[:2])]).fitted is None
