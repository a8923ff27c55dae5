import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from harvest_desktop.model.belief import Belief
from harvest_desktop.model.growth import ConstantGrowth
from harvest_desktop.model.series import learn_belief, series_of
from harvest_desktop.model.student import StudentT
from tests.builders import TEN_RATES, batch

steps = st.lists(st.tuples(st.floats(-1, 2), st.floats(0.1, 3)), min_size=2, max_size=12)


@given(steps)
def test_learning_from_nothing_is_weighted_least_squares(observed):
    belief = Belief()
    for g, d in observed:
        belief = belief.updated(g, d)
    g, d = np.array(observed).T
    rate = g.sum() / d.sum()
    expected = (rate, d.sum(), len(g) / 2, np.sum((g - rate * d) ** 2 / d) / 2)
    assert (belief.alpha, belief.nu, belief.lambda_, belief.beta) == pytest.approx(expected, abs=1e-9)


def test_two_half_weights_make_one_measurement():
    twice = TEN_RATES.updated(0.9, 1.5, 0.5).updated(0.9, 1.5, 0.5)
    once = TEN_RATES.updated(0.9, 1.5)
    assert (twice.alpha, twice.nu, twice.lambda_, twice.beta) == pytest.approx(
        (once.alpha, once.nu, once.lambda_, once.beta)
    )


def test_inherent_and_model_risk_add_up_to_the_forecasts_variance():
    forecast = ConstantGrowth.of(TEN_RATES, 6).forecast(6)
    variance = stats.t(forecast.dof, scale=forecast.scale[0]).var()
    assert TEN_RATES.inherent_variance + TEN_RATES.model_risk_variance == pytest.approx(variance)
    assert Belief.from_plain(0.5, 0.1, 2).inherent_variance is None


def test_forecast_over_an_uneven_step_matches_draws_from_the_belief():
    rng = np.random.default_rng(0)
    variance = 1 / rng.gamma(TEN_RATES.lambda_, 1 / TEN_RATES.beta, 200_000)
    g = rng.normal(
        2.5 * rng.normal(TEN_RATES.alpha, np.sqrt(variance / TEN_RATES.nu)), np.sqrt(2.5 * variance)
    )
    chances = np.array([0.05, 0.5, 0.95])
    assert ConstantGrowth.of(TEN_RATES, 6).forecast(15).quantile(chances) == pytest.approx(
        np.quantile(g, chances), abs=0.005
    )


def test_the_solvers_update_is_the_beliefs():
    after = ConstantGrowth.of(TEN_RATES, 6).after(9, np.array([0.3]))
    belief = TEN_RATES.updated(0.3, 1.5)
    assert (after.alpha[0], after.nu, after.lambda_, after.beta[0]) == pytest.approx(
        (belief.alpha, belief.nu, belief.lambda_, belief.beta)
    )


def test_identical_rates_do_not_make_the_model_certain():
    run = series_of(batch(*((6 * k, 2**k, 1) for k in range(9))), "protein", 6)
    assert ConstantGrowth.of(learn_belief(None, [run], 6), 6).forecast(6).scale[0] >= 0.01


def test_gaps_zeros_and_bounds_give_no_rate_but_are_bridged():
    run = batch((0, 0, 1), (6, 1, ""), (12, "<0.05", ""), (18, "", ""), (24, ">500", ""), (30, 4, ""))
    assert list(series_of(run, "protein", 6).steps()) == [(24, pytest.approx(math.log(4)))]


def test_repeats_count_once_as_mean_protein_and_highest_impurity():
    run = batch((6, 2, 3), (6, 4, 5), (6.05, 3, 4))
    assert np.exp(series_of(run, "protein", 6).logs) == pytest.approx([3])
    assert np.exp(series_of(run, "impurity", 6).logs) == pytest.approx([5])


@given(
    st.sampled_from([1, 2, 3, 5.5, 10, 60, 1e6]), st.floats(0.01, 0.6), st.floats(-0.5, 1), st.floats(0.01, 6)
)
def test_quadrature_matches_adaptive_integration(dof, scale, centre, ceiling):
    density = stats.t(dof, centre, scale).pdf
    cuts = sorted({-40, ceiling, *(min(centre + k * scale, ceiling) for k in (-30, -6, 0, 6, 30))})
    exact = sum(
        integrate.fixed_quad(lambda g: np.exp(g - ceiling) * density(g), a, b, n=200)[0]
        for a, b in pairwise(cuts)
    )
    chance, mean = StudentT(np.array([centre]), np.array([scale]), dof).mean_below(np.array([ceiling]), 96)
    assert chance[0] == pytest.approx(stats.t.cdf(ceiling, dof, centre, scale))
    assert mean[0] == pytest.approx(exact, abs=2e-6)
