import math
from dataclasses import replace

import numpy as np
import pytest

from harvest_desktop.analysis.backtest import score_of
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.changing.components import Kind
from harvest_desktop.model.forecaster import learn
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from tests.builders import batch, paper_batch, with_prior
from tests.cultures import CULTURES, PRODUCT, decaying, linear, simulate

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
    runs = simulate(culture, np.random.default_rng(11), 9, 0.03)
    auto, constant = (score_of(replace(PRODUCT, growth=growth), runs) for growth in ("auto", "constant"))
    assert auto.median_error("protein") < min(0.06, constant.median_error("protein") / 2)
    assert 0.75 < auto.coverage() < 0.99
    assert auto.reward_share > 0.9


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
    assert any("past day 5" in caution for caution in advise(Request(CHANGING, tuple(cut), running)).cautions)


def test_it_takes_the_prior():
    forecast = next_step([], batch((100, 1, 1)), with_prior(CHANGING, Belief.from_plain(0.3, 0.05, 5)))
    assert forecast.centre[0] == pytest.approx(0.3, abs=0.01)
    assert 0.04 < forecast.scale[0] < 0.1


def test_a_batch_that_runs_fast_is_forecast_fast(runs):
    def centre(extra):
        running = edited(
            runs[-1].until(144), lambda s: Reading(s.protein.value * math.exp(extra * (s.hours - 144) / 24))
        )
        return next_step(runs[:3], running).centre[0]

    assert centre(0.15) > centre(-0.15) + 0.03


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
    assert score_of(PRODUCT, late).median_error("protein") < 0.08
    for hours in (0, 120, 144):
        advice = advise(Request(PRODUCT, tuple(late[:3]), late[3].until(hours)))
        assert (advice.action, advice.basis) == ("continue", "model")


def test_an_early_harvest_does_not_lock_in():
    """The first three batches were stopped at day 4; waiting pays until about day 10."""
    runs = simulate(linear, np.random.default_rng(3), 9, 0.03)
    history = [run.until(96) for run in runs[:3]]
    for run in runs[3:]:
        ended = next(
            t
            for t in run.times
            if harvest_delay(AdviceContext(Request(PRODUCT, tuple(history), run.until(t)))) is not None
        )
        history.append(run.until(ended))
    assert min(run.times[-1] for run in history[-3:]) >= 192


def test_auto_keeps_the_papers_model_on_the_papers_process(case_study):
    rng = np.random.default_rng(2)
    auto = replace(case_study, growth="auto")
    chosen = [
        learn(auto, "protein", [paper_batch(rng, 5) for _ in range(3)], paper_batch(rng, 4)).model
        for _ in range(60)
    ]
    assert chosen.count("constant") >= 55


def test_auto_notices_slowing_growth(runs):
    assert learn(PRODUCT, "protein", runs[:1], runs[1].until(24)).model == "changing"


def test_a_long_dense_history_gives_no_more_explanations_than_a_short_one():
    dense = batch(*((hours, 1 + hours, 1) for hours in range(289)))
    product = replace(CHANGING, period_hours=1)
    sizes = [
        len(learn(product, "protein", [dense] * n, dense.until(0)).course.growth.story.rows)
        for n in (20, 200)
    ]
    assert sizes[0] == sizes[1] < 250


DAYS = np.arange(13)


def run_of(levels, rng=None, noise=0.02):
    levels = levels * np.exp(noise * rng.standard_normal(len(levels))) if rng else levels
    return batch(
        *((24.0 * day, level, level) for day, level in enumerate(np.asarray(levels, float).tolist()))
    )


def course_of(history, running, unit="", limit=1000, role="impurity"):
    channel = replace(CHANGING.channel(role), unit=unit, limit=limit)
    return learn(replace(CHANGING, **{role: channel}), role, history, running).course


def chance_over(course, level):
    return 1 - course.log_level_at(course.hours + 24).below(math.log(level))[0]


@pytest.mark.parametrize(
    "curve",
    [1 + 2 * DAYS, (1 + DAYS) ** 2, 1.5**DAYS, 100 - 7 * DAYS],
    ids=["line", "square", "power", "fall"],
)
def test_the_evidence_chooses_the_scale_of_a_first_batch(curve):
    course = course_of([], run_of(curve[:9]), role="protein")
    step = course.quantiles(216, [0.5])[0] - curve[8]
    assert step == pytest.approx(curve[9] - curve[8], rel=0.35)


def test_zeros_are_levels():
    rng, curve = np.random.default_rng(0), np.maximum(DAYS - 3.0, 0)
    course = course_of([run_of(curve, rng) for _ in range(4)], run_of(curve[:2]), role="protein")
    assert (course.hours, course.level) == (24, 0)
    low, median = course.quantiles(48, [0.05, 0.5])
    assert low == 0 <= median < 0.1
    assert course.quantiles(240, [0.5])[0] == pytest.approx(7, rel=0.1)


def test_a_falling_percentage_stays_between_0_and_100():
    rng = np.random.default_rng(0)
    history = [run_of(np.minimum(100.5 - 0.03 * DAYS**3 * rng.uniform(0.8, 1.2), 100)) for _ in range(4)]
    running = run_of(np.minimum(100.5 - 0.03 * DAYS[:9] ** 3, 100))
    assert course_of(history, running, "%", 100, "protein").quantiles(216, [0.5])[0] == pytest.approx(
        78.6, abs=1.5
    )
    for age in (0, 192):
        low, high = course_of(history, running.until(age), "%", 100, "protein").quantiles(
            288, [1e-4, 1 - 1e-4]
        )
        assert 0 <= low < high <= 100 + 1e-9


def calm(count, seed=0):
    rng = np.random.default_rng(seed)
    return [run_of(2 + 0.6 * DAYS, rng, 0.05) for _ in range(count)]


def test_a_crash_is_never_ruled_out_but_grows_rarer_as_batches_get_through():
    [running] = calm(1, 9)
    few, some, many = (chance_over(course_of(calm(n), running.until(216), "%", 30), 30) for n in (2, 9, 100))
    assert few > some > many > 0
    assert some > 0.002
    assert chance_over(course_of(calm(9), running.until(48), "%", 30), 30) < some / 5


@pytest.mark.parametrize(("later", "least"), [(5, 0.05), (60, 0.005)])
def test_an_earlier_crash_is_remembered(later, least):
    crashed, [running] = run_of(np.where(DAYS < 10, 2 + 0.6 * DAYS, 80)[:11]), calm(1, 9)
    with_it, without = (
        chance_over(course_of([first, *calm(later)], running.until(216), "%", 30), 30)
        for first in (crashed, *calm(1, 7))
    )
    assert with_it > max(least, 3 * without)


def test_a_batch_follows_the_earlier_one_that_it_resembles():
    rng = np.random.default_rng(0)
    rising, turning = 1 + DAYS, np.where(DAYS < 7, 1 + 0.6 * DAYS, 4.6 - 0.5 * (DAYS - 6))
    history = [run_of(curve, rng) for curve in (rising, rising, turning, rising, turning)]
    for curve, other in ((rising, turning), (turning, rising)):
        course = course_of(history, run_of(curve[:7], rng))
        assert course.quantiles(216, [0.5])[0] == pytest.approx(curve[9], abs=abs(other[9] - curve[9]) / 5)
        assert course.growth.shares()[Kind.TWIN] > 0.3


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_unit_does_not_matter(scale):
    def fan(factor):
        history = [run_of(factor * (1 + DAYS) * pace) for pace in (0.9, 1, 1.2)]
        return course_of(history, run_of(factor * (1 + DAYS[:6])), limit=50 * factor).quantiles(
            216, [0.05, 0.5, 0.95]
        )

    assert fan(scale) == pytest.approx(scale * fan(1), rel=1e-3)


def test_the_protein_tells_which_earlier_batches_the_impurity_will_follow():
    """The batches that made protein fast all crashed, with no warning in the impurity."""
    rng = np.random.default_rng(0)

    def made(pace, crashes):
        impurity = np.where(crashes & (DAYS > 8), 9, 1 + 0.2 * DAYS) * np.exp(rng.normal(0, 0.03, 13))
        protein = (0.1 + pace * DAYS) * np.exp(rng.normal(0, 0.03, 13))
        return batch(*zip(24.0 * DAYS, protein, impurity, strict=True))

    history = [made(pace, pace > 0.4) for pace in (0.3, 0.5) * 4]
    slow, fast = (chance_over(course_of(history, made(pace, False).until(192)), 7) for pace in (0.3, 0.5))
    assert fast > 0.5 > 2 * slow


@pytest.mark.parametrize("factor", [0, 6])
def test_a_spike_that_every_batch_has_is_part_of_the_process(factor):
    rng, curve = np.random.default_rng(0), np.where(DAYS == 5, factor, 1) * 3.0
    history = [run_of(curve, rng) for _ in range(3)]
    for day in (5, 6):
        course = course_of(history, run_of(curve[:day], rng))
        assert course.quantiles(24 * day, [0.5])[0] == pytest.approx(curve[day], rel=0.2, abs=0.3)
