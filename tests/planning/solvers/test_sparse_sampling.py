import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from harvest_desktop.model.belief import Belief
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.planning.schedule import stages_from
from harvest_desktop.planning.solvers.boundary import harvest_boundary
from harvest_desktop.planning.solvers.channel_tree import Budget
from harvest_desktop.planning.solvers.plain_tree import plain_tree
from harvest_desktop.planning.solvers.shortcuts import recommended_harvest
from harvest_desktop.planning.solvers.sparse_sampling import solve
from harvest_desktop.watch import Cancelled, Watch
from tests.builders import KNOWN_RATES, TEN_RATES, situation

THREE_RATES = Belief(0.488, 3, 1.5, 0.020736)


# From an independent exact solver. By costs, limits and periods, and the two beliefs: the period, the
# protein, the impurity, the myopic gain and the gain of waiting.
EXACT = {
    (Costs(10, 1, 2, 880, 0, 1), (30, 50, 8), (0.488, 3, 1.5, 0.020736), (0.488, 3, 1.5, 0.020736)): [
        (0, 1.5, 2, 6.647, 151.84),
        (3, 6.5, 8.6, 34.353, 119.64),
        (4, 12, 18, 49.181, 52.17),
        (4, 9, 24, -39.755, -39.55),
        (5, 17, 23, 13.727, 13.74),
        (5, 27, 20, -15.568, -15.57),
        (7, 14, 22, 24.388, 24.39),
        (2, 1, 12, -5.848, -4.37),
    ],
    (Costs(10, 1, 2, 880, 0, 1), (30, 50, 8), (0.488, 10, 5, 0.093312), (0.488, 10, 5, 0.093312)): [
        (0, 1.5, 2, 6.452, 159.76),
        (3, 6.5, 8.6, 34.665, 128.55),
        (4, 12, 18, 62.101, 66.13),
        (4, 9, 24, -15.964, -15.91),
        (5, 17, 23, 44.219, 44.23),
        (5, 27, 20, 7.076, 7.08),
        (7, 14, 22, 51.12, 51.12),
        (2, 1, 12, -3.327, -3.08),
    ],
    (Costs(10, 1, 2, 880, 0, 1), (30, 50, 8), (0.9, 12, 6, 0.055), (0.3, 12, 6, 0.055)): [
        (0, 0.05, 1, -1.621, 273.64),
    ],
    (Costs(10, 1, 2, 880, 0, 1), (30, 50, 8), (0.7, 6, 3, 0.05625), (0.3, 6, 3, 0.025)): [
        (1, 0.1, 3, -2.032, 104.52),
    ],
    (Costs(10, 1, 2, 880, 20, 0.98), (30, 50, 8), (0.4, 3, 1.5, 0.03), (0.5, 4, 2, 0.05)): [
        (6, 6, 9, 21.172, 46.47),
        (2, 3, 4, 10.288, 79.48),
    ],
    (Costs(100, 10, 5, 300, 0, 1), (10, 5, 14), (0.15, 30, 15, 0.0522), (0.4, 30, 15, 0.58)): [
        (4, 0.6, 0.1, 4.32, 86.18),
        (11, 2.6, 1.2, 31.366, 72.95),
        (12, 2.9, 2.7, -55.327, -55.2),
    ],
}


@pytest.mark.parametrize("problem", EXACT)
def test_every_exact_gain(problem):
    costs, (protein_limit, impurity_limit, periods), *beliefs = problem
    product = Product(
        "x", 1, periods, Channel("p", "", protein_limit), Channel("i", "", impurity_limit), costs
    )
    for *state, myopic, gain in EXACT[problem]:
        here = situation(product, *state, *(Belief(*each) for each in beliefs))
        assert here.myopic_gain == pytest.approx(myopic, abs=0.02)
        assert solve(here).waiting_gain == pytest.approx(gain, rel=0.02, abs=1.0)


@pytest.mark.parametrize(
    ("periods", "step", "exact"),
    [(8, None, 178.3), (8, 3, 192.7), (8, 1, 198.9), (4, None, 140.8), (48, None, 211.7)],
)
def test_known_rates_earn_the_exact_reward(case_study, periods, step, exact):
    share = 8 / periods
    product = replace(
        case_study,
        period_hours=6 * share,
        harvest_step_hours=step,
        costs=replace(case_study.costs, period_cost=2 * share),
    )
    known = Belief.from_plain(0.488 * share, 0.144 * math.sqrt(share), 1e7)
    assert solve(situation(product, 0, 1.5, 2, known)).outlook.reward == pytest.approx(exact, abs=0.6)


def test_one_step_with_known_rates_has_a_closed_form(case_study):
    def below(level, limit):
        z = (math.log(limit / level) - 0.488) / 0.144
        return stats.norm.cdf(z), level * math.exp(0.488 + 0.144**2 / 2) * stats.norm.cdf(z - 0.144)

    (uncapped, protein), (safe, impurity) = below(17, 30), below(25, 50)
    reward = -2 + safe * 10 * (protein + 30 * (1 - uncapped)) - impurity - 880 * (1 - safe)
    solution = solve(situation(case_study, 42, 17, 25, KNOWN_RATES))
    assert (solution.waiting_gain, solution.standard_error) == pytest.approx((reward - 145, 0), abs=1e-3)


@pytest.mark.parametrize(
    "changes", [{}, {"lead_hours": 2}, {"harvest_step_hours": 2, "lead_hours": 1}, {"max_failure_risk": 0.01}]
)
def test_two_steps_against_nested_exact_integration(case_study, changes):
    """Lead time, harvest steps, the risk cap and the discount must all hold at the second step too."""
    product = replace(case_study, costs=replace(case_study.costs, discount=0.95), **changes)
    here = situation(product, 36, 9, 13)
    second = stages_from(product, 36)[1]
    edges = stats.norm.cdf(np.linspace(-3.7, 3.7, 41))
    growths = here.protein.growth.forecast(6).quantile((edges[1:] + edges[:-1]) / 2)
    weights = np.diff(edges) / np.ptp(edges)
    total = 0.0
    for gp, wp in zip(growths, weights, strict=True):
        for gi, wi in zip(growths, weights, strict=True):
            if 13 * math.exp(gi) >= 50:
                total -= wp * wi * 880
                continue
            there = situation(
                product,
                42,
                min(9 * math.exp(gp), 29.999),
                13 * math.exp(gi),
                TEN_RATES.updated(gp),
                TEN_RATES.updated(gi),
            )
            [last] = there.harvests_after([second.step_hours + product.lead_hours])
            waiting = last.reward if there.allows(there.at_next_sample) else -math.inf
            total += wp * wi * max(there.best_harvest.reward, waiting)
    assert solve(here).waiting_gain == pytest.approx(0.95 * total - 2 - here.best_harvest.reward, abs=1.0)


def test_the_budget_is_enough_on_varied_problems(case_study):
    rng = np.random.default_rng(8)
    large = Budget(60, (-1.0, -0.5, 0.0, 0.5, 1.0, 1.6, 2.4), 24, 300)
    for _ in range(4):
        beliefs = [
            Belief.from_plain(rng.uniform(0.2, 0.8), rng.uniform(0.05, 0.25), rng.choice([2, 3, 10]))
            for _ in "pi"
        ]
        levels = [
            limit * math.exp(-6 * belief.alpha * rng.uniform(0.5, 1.4))
            for limit, belief in zip((30, 50), beliefs, strict=True)
        ]
        here = situation(case_study, 12, *levels, *beliefs)
        assert solve(here).waiting_gain == pytest.approx(
            solve(here, budget=large).waiting_gain, rel=0.015, abs=0.7
        )


def test_the_outlook_accounts_for_the_reward(case_study):
    outlook = solve(situation(case_study, 0, 1.5, 2, KNOWN_RATES)).outlook
    assert (outlook.hours_low, outlook.hours_high) == (30, 36)
    earned = (1 - outlook.failure_risk) * (
        10 * outlook.protein - outlook.impurity
    ) - 880 * outlook.failure_risk
    assert earned - 2 * 33 / 6 == pytest.approx(outlook.reward, abs=1.0)


def test_it_is_deterministic_reports_progress_and_stops(case_study):
    here, reported = situation(case_study, 0, 1.5, 2), []
    assert solve(here, Watch(reported.append)) == solve(here)
    assert solve(here).standard_error > 0
    assert reported and reported == sorted(reported)
    with pytest.raises(Cancelled):
        solve(here, Watch(should_stop=lambda: True))


def test_the_plain_tree_agrees_on_average(case_study):
    here, rng = situation(case_study, 36, 6, 9), np.random.default_rng(0)
    gains = [plain_tree(here, rng, draws=60).waiting_gain for _ in range(60)]
    assert np.mean(gains) == pytest.approx(solve(here).waiting_gain, abs=1.5)


def test_the_shortcut_and_the_map_agree_with_the_full_solver(case_study):
    boundary = harvest_boundary(situation(case_study, 18, 6, 9))
    rng = np.random.default_rng(1)
    decisions = set()
    for protein, impurity in zip(rng.uniform(1, 29, 30), rng.uniform(1, 40, 30), strict=True):
        here = situation(case_study, 18, protein, impurity)
        waits, threshold = solve(here).waits, np.interp(protein, boundary.protein, boundary.impurity)
        decisions.add(waits)
        assert (recommended_harvest(here) is None) == waits
        assert (impurity < threshold) == waits or abs(impurity - threshold) < 0.5
    assert decisions == {True, False}


@pytest.mark.parametrize(
    ("age", "changes", "ages"),
    [
        (35, {}, [35, 41, 48]),
        (33, {}, [33, 39, 45, 48]),
        (47, {}, [47]),
        (46.5, {}, [46.5, 48]),
        (36, {"lead_hours": 2}, [36, 42, 46]),
    ],
)
def test_the_last_step_is_stretched_or_cut(case_study, age, changes, ages):
    assert [stage.age_hours for stage in stages_from(replace(case_study, **changes), age)] == ages
