from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from harvest_desktop.analysis.simulation.known_rates import resampled
from harvest_desktop.analysis.simulation.paper import CASE_STUDY
from harvest_desktop.model.product import Costs
from harvest_desktop.planning.solvers.grid import GridPolicy, known_harvest
from harvest_desktop.planning.solvers.shortcuts import recommended_harvest
from harvest_desktop.planning.solvers.sparse_sampling import solve
from tests.builders import KNOWN_RATES, situation

PRODUCT, RATES = CASE_STUDY.product, CASE_STUDY.rates
SETTINGS = [{}, {"lead_hours": 2}, {"lead_hours": 8}, {"harvest_step_hours": 1, "max_failure_risk": 0.005}]


def case(**changes):
    return replace(CASE_STUDY, product=replace(PRODUCT, **changes))


def headrooms(protein, impurity):
    return np.broadcast_arrays(np.log(30 / np.atleast_1d(protein)), np.log(50 / np.atleast_1d(impurity)))


@pytest.fixture(scope="module")
def policy():
    return GridPolicy(PRODUCT, RATES, ((0, 4), (0, 4)))


@pytest.mark.parametrize(
    ("value", "rewards"),
    [(5, (68.63, 67.06, 66.80)), (10, (182.28, 178.32, 177.64)), (15, (297.74, 291.84, 290.78))],
)
def test_exact_reward_by_value_and_failure_cost(value, rewards):
    found = [case(costs=Costs(value, 1, 2, failure)).exact_reward() for failure in (400, 880, 1000)]
    assert found == pytest.approx(rewards, abs=0.05)


def test_exact_reward_by_number_of_decisions():
    found = [resampled(CASE_STUDY, count / 8).exact_reward() for count in (4, 8, 12, 16, 20, 24, 48)]
    assert found == pytest.approx([140.8, 178.3, 191.2, 197.7, 201.7, 204.4, 211.7], abs=0.1)


def test_exact_reward_with_harvests_between_samples():
    found = [case(harvest_step_hours=step).exact_reward() for step in (3, 1)]
    assert found == pytest.approx([192.7, 198.9], abs=0.1)


def test_one_step_agrees_with_integration():
    protein, impurity = (stats.lognorm(0.144, scale=level * np.exp(0.488)) for level in (17, 27))
    safe = impurity.cdf(50)
    amount = protein.expect(lambda p: p, ub=30) + 30 * protein.sf(30)
    reward = safe * 10 * amount - impurity.expect(lambda i: i, ub=50) - 880 * (1 - safe) - 2
    found = known_harvest(PRODUCT, RATES, 6.0, *headrooms(17, 27))
    assert np.ravel(found) == pytest.approx([reward, 1 - safe])


def test_without_chance_the_best_sample_is_picked():
    levels = np.exp(0.488 * np.arange(8))
    best = max(PRODUCT.harvest_reward(1.5 * x, 2 * x) - 2 * k for k, x in enumerate(levels))
    assert replace(CASE_STUDY, spread=(0, 0)).exact_reward() == pytest.approx(best, abs=0.1)


@given(st.integers(0, 7), st.floats(1, 49))
def test_value_rises_with_protein(policy, number, impurity):
    assert (np.diff(policy.value(number, *headrooms(np.linspace(1, 29.9, 60), impurity))) > -1e-3).all()


@given(st.integers(0, 7), st.floats(1, 29.9))
def test_value_falls_with_impurity(policy, number, protein):
    assert (np.diff(policy.value(number, *headrooms(protein, np.linspace(1, 49.9, 60)))) < 1e-3).all()


@given(st.integers(0, 7), st.floats(1.5, 29))
def test_harvest_has_a_threshold_in_impurity(policy, number, protein):
    waits = np.isnan(policy.delays(number, *headrooms(protein, np.linspace(1, 49.9, 200))))
    assert np.flatnonzero(np.diff(waits)).size == 1
    assert waits[0]


def test_harvest_has_no_threshold_in_protein(policy):
    waits = np.isnan(policy.delays(0, *headrooms([1, 15, 29.8], 20)))
    assert waits.tolist() == [False, True, False]


def test_a_young_culture_needs_more_than_one_step():
    young = replace(CASE_STUDY, start=(0.2, 0.3))
    assert young.exact_reward(myopic=True) == pytest.approx(1.7)
    assert young.exact_reward() > 50


@pytest.mark.parametrize("settings", SETTINGS)
def test_grid_and_sparse_sampling_agree_where_rates_are_known(settings):
    scenario = case(**settings)
    solution = solve(situation(scenario.product, 0, 1.5, 2, KNOWN_RATES))
    assert scenario.exact_reward() == pytest.approx(solution.outlook.reward, rel=0.015)


@pytest.mark.parametrize("settings", SETTINGS)
def test_the_shortcuts_decide_as_the_full_solver_does(settings):
    product, decisions = replace(PRODUCT, **settings), set()
    for protein, impurity in np.exp(np.random.default_rng(3).uniform([-2, 1], [3.3, 3.7], (20, 2))):
        there = situation(product, 18, protein, impurity)
        full = solve(there)
        assert recommended_harvest(there) == (None if full.waits else full.harvest)
        decisions.add(full.waits)
    assert decisions == {True, False}
