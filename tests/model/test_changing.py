import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.cultures import CULTURES, PRODUCT, decaying, linear, simulate
from harvest_desktop.analysis.backtest import backtest
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.changing.fit import fit
from harvest_desktop.model.learning import learn
from harvest_desktop.model.series import series_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.evidence import Evidence
from tests.builders import batch, paper_batch, with_prior

CHANGING = replace(PRODUCT, growth="changing")


@pytest.fixture
def runs():
    return simulate(decaying, np.random.default_rng(5), 9, 0.03)


def next_step(history, running, product=CHANGING):
    return learn(product, "protein", history, running).course.growth.forecast(24)


def edited(run, change):
    return replace(run, samples=tuple(replace(s, protein=change(s)) for s in run.samples))


def scaled(run, hours, factor):
    return edited(run, lambda s: Reading(s.protein.value * (factor if s.hours == hours else 1)))


@pytest.mark.parametrize("culture", CULTURES)
def test_it_beats_constant_growth_with_honest_intervals(culture):
    scores = backtest(PRODUCT, simulate(culture, np.random.default_rng(11), 9, 0.03))
    assert scores["auto"].median_error("protein") < min(0.06, scores["constant"].median_error("protein") / 2)
    assert 0.75 < scores["auto"].coverage() < 0.99
    assert scores["auto"].reward_share > 0.9


def test_less_data_means_a_wider_forecast(runs):
    running = runs[-1].until(72)
    widths = [
        np.ptp(next_step(runs[:count], running).quantile(np.array([0.05, 0.95]))) for count in (0, 1, 8)
    ]
    assert widths == sorted(widths, reverse=True)


def test_it_is_less_sure_at_ages_no_batch_reached_and_says_so(runs):
    cut, running = [run.until(120) for run in runs[:5]], runs[-1].until(120)
    wide, narrow = (
        np.ptp(learn(CHANGING, "protein", history, running).course.quantiles(216, [0.05, 0.95]))
        for history in (cut, runs[:5])
    )
    assert wide > 1.3 * narrow
    assert any("past 120 h" in caution for caution in advise(Request(CHANGING, tuple(cut), running)).cautions)


def test_it_takes_the_prior():
    forecast = next_step([], batch((100, 1, 1)), with_prior(CHANGING, Belief.from_plain(0.3, 0.05, 5)))
    assert forecast.centre[0] == pytest.approx(0.3)
    assert 0.05 < forecast.scale[0] < 0.4


def test_a_batch_that_runs_fast_is_forecast_fast(runs):
    def centre(extra):
        running = edited(
            runs[-1].until(144), lambda s: Reading(s.protein.value * math.exp(extra * (s.hours - 144) / 24))
        )
        return next_step(runs[:3], running).centre[0]

    assert centre(0.15) > centre(-0.15) + 0.05


@pytest.mark.parametrize("factor", [0.1, 10])
def test_one_wild_result_barely_moves_the_forecast(runs, factor):
    running = runs[-1].until(192)
    clean = next_step(runs[:3], running)
    for wild in (
        next_step([runs[0], scaled(runs[1], 192, factor), runs[2]], running),
        next_step(runs[:3], scaled(running, 168, factor)),
    ):
        assert wild.centre[0] == pytest.approx(clean.centre[0], abs=0.04)
        assert wild.scale[0] < 1.5 * clean.scale[0]


def test_a_wild_latest_result_makes_it_unsure_and_is_called_out(runs):
    running = scaled(runs[-1].until(192), 192, 0.1)
    assert next_step(runs[:3], running).scale[0] > 0.5
    assert any(
        "unlike earlier batches" in caution
        for caution in advise(Request(PRODUCT, tuple(runs[:3]), running)).cautions
    )


@pytest.mark.parametrize("early", [None, Reading(0), Reading(0.05, "<")])
def test_titer_only_in_the_second_half(runs, early):
    late = [edited(run, lambda s: s.protein if s.hours >= 144 else early) for run in runs]
    assert backtest(PRODUCT, late)["auto"].median_error("protein") < 0.08
    assert advise(Request(PRODUCT, tuple(late[:3]), late[3].until(120))).basis == "rule of thumb"
    assert advise(Request(PRODUCT, tuple(late[:3]), late[3].until(144))).basis == "model"


def test_an_early_harvest_does_not_lock_in():
    """The first three batches were stopped at day 4; waiting pays until about day 10."""
    runs = simulate(linear, np.random.default_rng(3), 9, 0.03)
    history = [run.until(96) for run in runs[:3]]
    for run in runs[3:]:
        ended = next(
            t
            for t in run.times
            if harvest_delay(Evidence(Request(PRODUCT, tuple(history), run.until(t)))) is not None
        )
        history.append(run.until(ended))
    assert min(run.times[-1] for run in history[-3:]) >= 192


def test_looking_ahead_agrees_with_forecasting_in_one_go(runs):
    """Two steps' variances, the second after seeing the first, must add up to that of both at once."""
    growth = learn(CHANGING, "protein", [], runs[0].until(144)).course.growth
    first, both = growth.forecast(24), growth.forecast(48)
    as_expected, one_up = (growth.after(24, first.centre + shift).forecast(24) for shift in (0, 1e-3))
    assert first.centre + as_expected.centre == pytest.approx(both.centre, abs=0.01)
    growth = replace(growth, culture=replace(growth.culture, pull_weights=np.array([1.0, 0, 0, 0])))
    as_expected, one_up = (growth.after(24, first.centre + shift).forecast(24) for shift in (0, 1e-3))
    carried = 1 + (one_up.centre - as_expected.centre) / 1e-3
    second = as_expected.scale**2 * (first.dof + 1) / first.dof
    assert carried**2 * first.scale**2 + second == pytest.approx(both.scale**2, rel=1e-6)


def test_auto_keeps_the_papers_model_on_the_papers_process(case_study):
    rng = np.random.default_rng(2)
    auto = replace(case_study, growth="auto")
    chosen = [
        learn(auto, "protein", [paper_batch(rng, 5) for _ in range(3)], paper_batch(rng, 3)).model
        for _ in range(60)
    ]
    assert chosen.count("constant") >= 56


def test_auto_notices_slowing_growth(runs):
    assert learn(PRODUCT, "protein", runs[:1], runs[1].until(24)).model == "changing"


def test_a_long_dense_history_is_fitted_on_a_bounded_number_of_steps():
    dense = series_of(batch(*((h, 1 + h, 1) for h in range(289))), "protein", 1)
    assert 100 < len(fit(None, [dense] * 50, 1, 288).survey.steps) <= 150
