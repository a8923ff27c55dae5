import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from harvest_desktop.model.changing.kalman import (
    NoiseParameters,
    predict_covariance,
    predict_state,
    transition,
    update_covariance,
)
from harvest_desktop.model.changing.predictive import StudentMixture, density, t_below, t_quantile
from harvest_desktop.model.changing.scale import POWERS, Scales


def scales(is_percent=False, mirrored=False):
    return Scales(
        10.0, is_percent, mirrored, 3.0, np.array(POWERS), np.full(3, 0.04), np.array([3.0, 1.5, 1.0])
    )


def blend():
    centres = np.diag(scales().of(np.array([[6.0], [8.0], [7.0]])))
    return StudentMixture(
        scales(), np.log([5.0]), np.array([[0.2, 0.3, 0.5]]), centres[None], np.array([[0.1, 0.03, 0.06]])
    )


def test_the_closed_forms_are_students_t():
    z, chances = np.linspace(-40, 40, 81), np.array([1e-5, 0.01, 0.3, 0.5, 0.9, 0.9999])
    assert t_below(z) == pytest.approx(stats.t.cdf(z, 4), rel=1e-8)
    assert t_quantile(chances) == pytest.approx(stats.t.ppf(chances, 4), abs=1e-6)
    assert density(z, 4.0, 3.0, 0) == pytest.approx(3 * stats.t.pdf(z, 4, scale=2))


@given(st.floats(0, 100), st.sampled_from([(False, False), (True, False), (True, True)]))
def test_every_scale_rises_with_the_level_and_leads_back_to_it(level, kind):
    each = scales(*kind)
    assert each.back(each.of(np.array([level]))) == pytest.approx(np.full(3, level), abs=1e-8)
    assert level < 0.5 or (each.of(np.array([level])) > each.of(np.array([level - 0.5]))).all()


@pytest.mark.parametrize("level", [0.1, 9, 80])
def test_a_scales_slope_is_its_derivative(level):
    low, high = scales().of(np.array([[level - 1e-5], [level + 1e-5]]))
    assert scales().slope(np.array([level])) == pytest.approx((high - low) / 2e-6, rel=1e-5)


def test_a_blends_quantiles_invert_its_chances():
    chances = np.array([0.001, 0.05, 0.5, 0.95, 0.999])
    assert [blend().below(g)[0] for g in blend().quantile(chances)] == pytest.approx(chances, abs=2e-4)


@pytest.mark.parametrize("limit", [6, 9, 1e6])
def test_a_blends_mean_and_draws_agree_with_its_chances(limit):
    def over(level):
        return 1 - blend().below(math.log(level / 5))[0]

    pieces = [edge for edge in (0, 5, 10, 30, 300) if edge < limit] + [min(limit, 3000)]
    capped = sum(integrate.quad(over, *pieces[k : k + 2])[0] for k in range(len(pieces) - 1))
    exact, ceiling = capped - limit * over(limit), np.log([limit / 5])
    chance, share = blend().mean_below(ceiling, 96)
    assert (chance[0], limit * share[0]) == pytest.approx((1 - over(limit), exact), rel=1e-3)
    draws = [blend().draws(ceiling, 6, np.random.default_rng(seed)) for seed in range(400)]
    assert draws[0].chance.sum() == pytest.approx(chance[0])
    assert np.mean([(5 * np.exp(each.g) * each.chance).sum() for each in draws]) == pytest.approx(
        exact, rel=0.01
    )


def step(habits, start, end):
    """Along a straight curve, with the same unrest at every age."""
    guide = [np.array([[2 * age], [1.0], [age]]) for age in (start, end)]
    return transition(NoiseParameters(*np.array(habits, float)[:, None]), np.array(end - start), *guide)


@pytest.mark.parametrize("habits", [(0.3, 2, 40, 0, 1e-6, 3, 2), (0.3, 2, 0, 0, 2.5, 3, 2)])
def test_two_steps_are_one_of_twice_the_length(habits):
    first, second, both = step(habits, 0.1, 0.2), step(habits, 0.2, 0.3), step(habits, 0.1, 0.3)
    state = np.array([[0.5], [-1.0], [0.0]])
    assert predict_state(second.carry, predict_state(first.carry, state)) == pytest.approx(
        predict_state(both.carry, state)
    )
    assert predict_covariance(second.carry, second.noise, first.noise) == pytest.approx(both.noise, rel=1e-5)


def test_a_result_conditions_the_state_as_a_normal_does():
    root = np.random.default_rng(0).standard_normal((3, 3))
    before, row = root @ root.T, np.array([1.0, 0, 0])
    variance, gain, after = update_covariance(before[None], np.array([0.7]))
    exact = np.linalg.inv(np.linalg.inv(before) + np.outer(row, row) / 0.7)
    assert (variance[0], *gain[:, 0]) == pytest.approx((before[0, 0] + 0.7, *exact @ row / 0.7))
    assert after[0] == pytest.approx(exact)
