"""The vectorised ensemble against its plain version, on simulated cultures."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.family import KEY, trial
from harvest_desktop.model.changing.filtering import filter_batch, initial_state
from harvest_desktop.model.forecaster import ChannelFitter, Forecaster
from tests.model.changing.plain_filter import Ensemble


def first_with(wanted):
    return next(case for case in map(trial, range(200)) if wanted(case))


@pytest.mark.parametrize(
    ("key", "wanted"),
    [
        ("protein", lambda case: not case.history),
        ("protein", lambda case: len(case.history) == 3),
        (KEY, lambda case: len(case.history) == 5 and not case.limited.lower),
        (KEY, lambda case: len(case.history) == 3 and case.limited.lower and case.limited.is_percent),
    ],
    ids=["a first batch", "a titer", "a ceiling", "a viability floor"],
)
def test_weights_states_and_forecasts_are_those_of_the_plain_filter(key, wanted):
    case = first_with(wanted)
    fitter = ChannelFitter(case.product, key, case.history)
    own = fitter.own_trace(case.run).keeping(slice(6))
    own = replace(own, hours=own.hours[0] + np.cumsum([0, 24, 18, 24, 13, 24]), levels=own.levels + 1e-3)
    fitted, points = fitter.lessons(own), list(zip(own.hours.tolist(), own.levels.tolist(), strict=True))
    plain, fast = Ensemble(fitted.story, *points[0]), initial_state(fitted.story, *points[0])
    for hours, level in points[1:]:
        step, growth = hours - fast.age_hours, np.log([level]) - fast.log_level
        assert fast.forecast(step).below(growth) == pytest.approx(plain.chance_below(hours, level), abs=1e-5)
        plain.update(hours, level)
        fast = fast.after(step, growth)
        assert fast.weights[0] == pytest.approx(plain.weights, rel=1e-3, abs=1e-9)
        assert pytest.approx(np.array([f.x for f in plain.filters]), rel=1e-3, abs=1e-5) == fast.state[:, 0].T

    # What the advice uses leaves out the components of no weight.
    pruned, _ = filter_batch(fitted, own)
    hours, level = points[-1]
    for factor in (0.9, 0.99, 1.005):
        assert pruned.forecast(24).below(np.log([factor])) == pytest.approx(
            plain.chance_below(hours + 24, factor * level), abs=0.02
        )


@pytest.mark.parametrize("seed", range(20))
def test_the_weights_always_sum_to_one(seed):
    case = trial(seed)
    forecaster = Forecaster(replace(case.product, growth="changing"), case.history)
    courses = [
        learned.course
        for hours in case.run.times[2::4]
        for learned in forecaster.learn(case.run.until(hours)).values()
        if learned.course
    ]
    assert courses
    for growth in (course.growth for course in courses):
        forecasts = growth.forecasts([1.0, 24.0, 100.0])
        for weights in (growth.weights, growth.simplified().weights, forecasts.weights):
            assert weights.min() >= 0 and weights.sum(-1) == pytest.approx(1, abs=1e-9)
