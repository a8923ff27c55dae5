import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from harvest_desktop.analysis.checks import replay, significance
from harvest_desktop.analysis.checks.assumptions import MOST_RATES, check_assumptions
from harvest_desktop.analysis.checks.findings import LEVEL, CheckVerdict
from harvest_desktop.analysis.checks.rates import Rates
from harvest_desktop.model.product import Channel, Costs, Product
from harvest_desktop.watch import Cancelled, Watch
from tests.builders import batch, paper_batch

GROUPS = np.repeat([0, 1, 2], [7, 9, 8])
ONE_GROUP = np.zeros(24, int)


def runs(steps, hours=None):
    """Batches from log growths by batch, step and channel."""
    logs = np.cumsum(np.insert(steps, 0, np.log([1.5, 2]), axis=1), axis=1)
    hours = np.broadcast_to(6.0 * np.arange(logs.shape[1]) if hours is None else hours, logs.shape[:2])
    return [
        batch(*zip(ages.tolist(), *np.exp(run).T.tolist(), strict=True), name=f"B{number}")
        for number, (ages, run) in enumerate(zip(hours, logs, strict=True))
    ]


def noise(count=14, seed=3):
    return np.random.default_rng(seed).normal(0, 0.1, (count, 6, 2))


def checked(product, history):
    return {check.title: check for check in check_assumptions(product, history)}


def test_anova_levene_and_correlation_agree_with_scipy():
    rng = np.random.default_rng(0)
    x, y = rng.normal(GROUPS / 2, 1 + GROUPS), rng.normal(size=24)
    split = [x[group == GROUPS] for group in range(3)]
    for ours, reference in (
        (significance.anova(x, GROUPS), stats.f_oneway(*split)),
        (significance.levene(x, GROUPS), stats.levene(*split)),
        (significance.correlation(x, y), stats.pearsonr(x, y)),
    ):
        assert (ours.statistic, ours.p) == pytest.approx((reference.statistic, reference.pvalue))


def test_weighted_anova_is_the_f_test_of_weighted_least_squares():
    rng = np.random.default_rng(1)
    x, root = rng.normal(size=24), rng.uniform(0.3, 2, 24)
    one, three = (
        np.linalg.lstsq(design * root[:, None], x * root, rcond=None)[1][0]
        for design in (np.ones((24, 1)), np.eye(3)[GROUPS])
    )
    assert significance.anova(x, GROUPS, root**2).statistic == pytest.approx((one - three) / 2 / (three / 21))


def test_the_normality_test_allows_for_estimated_parameters():
    x = np.random.default_rng(4).gamma(2, size=24)
    ours = significance.lilliefors(x, np.ones(24), ONE_GROUP)
    reference = stats.goodness_of_fit(stats.norm, x, statistic="ks", rng=np.random.default_rng(0))
    assert ours.statistic == pytest.approx(reference.statistic)
    assert ours.p == pytest.approx(reference.pvalue, abs=0.03)
    assert ours.p < stats.kstest(x, stats.norm(x.mean(), x.std(ddof=1)).cdf).pvalue - 0.2
    assert ours == significance.lilliefors(x, np.ones(24), ONE_GROUP)


@pytest.mark.parametrize("uneven", [False, True])
def test_sound_products_seldom_raise_a_false_alarm(case_study, uneven):
    rng, p = np.random.default_rng(5), []
    for _ in range(200):
        d = rng.uniform(0.3, 2.2, (10, 6)) if uneven else np.ones((10, 6))
        steps = rng.normal(0.488 * d[..., None], 0.144 * np.sqrt(d[..., None]), (10, 6, 2))
        history = runs(steps, 6 * np.cumsum(np.insert(d, 0, 0, axis=1), axis=1))
        p.append(
            [finding.p for check in check_assumptions(case_study, history) for finding in check.findings]
        )
    p = np.array(p)
    print(f"alarms: {(p < LEVEL).mean():.1%} of tests, {(p < LEVEL).any(1).mean():.1%} of products")
    assert (p < 0.05).mean(0).max() < 0.1
    assert 0.025 < (p < 0.05).mean() < 0.065
    assert 0.04 < (p < LEVEL).any(1).mean() < 0.16


def slowing():
    return np.linspace(0.9, 0.1, 6)[:, None] + noise()


def with_a_wild_value():
    steps = 0.4 + noise()
    steps[3, -1] += 2.5
    return steps


FAULTS = {
    "Steady rate": (slowing, "changes with age"),
    "Steady scatter": (lambda: 0.4 + noise() * np.geomspace(3, 0.3, 6)[:, None], "more around 3 h"),
    "Bell curve": (with_a_wild_value, "B3, 30 h to 36 h"),
    "Step to step": (lambda: 0.4 + noise() + 2 * noise(seed=9)[:, :1], "pace of their own"),
    "Side by side": (lambda: 0.4 + noise() / 2 + noise(seed=9)[:, :, :1], "so does the other"),
    "No drift": (lambda: np.linspace(0.55, 0.3, 14)[:, None, None] + noise(), "slower"),
}


@pytest.mark.parametrize("title", FAULTS)
def test_each_check_finds_its_fault_and_passes_without_it(case_study, title):
    steps, words = FAULTS[title]
    for finding in checked(case_study, runs(steps()))[title].findings:
        assert finding.verdict == CheckVerdict.LOOK
        assert words in finding.sentence
        assert "Nothing to do" not in finding.advice
    assert checked(case_study, runs(0.4 + noise()))[title].verdict == CheckVerdict.HOLDS


def test_assay_noise_shows_as_a_negative_link(case_study):
    errors = np.random.default_rng(2).normal(0, 0.1, (14, 7, 2))
    finding = checked(case_study, runs(0.4 + np.diff(errors, axis=1)))["Step to step"].findings[0]
    assert "assay noise" in finding.sentence


def test_slowing_growth_is_no_alarm_where_the_changing_model_is_in_use(case_study):
    checks = checked(replace(case_study, growth="auto"), runs(slowing()))
    assert checks["Steady rate"].verdict == CheckVerdict.HANDLED
    assert "already uses" in checks["Steady rate"].findings[0].advice
    assert {check.verdict for title, check in checks.items() if title != "Steady rate"} == {
        CheckVerdict.HOLDS
    }
    assert "Settings" in checked(case_study, runs(slowing()))["Steady rate"].findings[0].advice


def test_batches_from_before_a_process_change_are_not_tested(case_study):
    old = [replace(each, weight=0.5) for each in runs(0.9 + noise(seed=8))]
    new = runs(0.4 + noise())
    assert [f.p for c in check_assumptions(case_study, old + new) for f in c.findings] == [
        f.p for c in check_assumptions(case_study, new) for f in c.findings
    ]


@pytest.mark.parametrize("history", [[], [batch((0, 1, 1))], runs(0.4 + noise(1))])
def test_too_few_data_say_what_is_needed(case_study, history):
    for check in check_assumptions(case_study, history):
        assert check.verdict == CheckVerdict.TOO_FEW
        assert "This needs" in check.findings[0].sentence


@pytest.mark.parametrize("growth", [0.0, math.log(2)])
def test_identical_rates_are_not_a_pass(case_study, growth):
    for check in check_assumptions(case_study, runs(np.full((10, 6, 2), growth))):
        assert check.verdict == CheckVerdict.TOO_FEW
        assert "do not vary" in check.findings[0].sentence


def test_a_gap_makes_one_longer_step():
    rates = Rates.of([batch((0, 1, 1), (6, "", 2), (12, "<0.1", 0), (18, 8, 8))], "protein", 6)
    assert (rates.d.tolist(), rates.per_period.tolist()) == ([3], [pytest.approx(math.log(2))])


def test_a_long_history_is_cut_to_its_latest_rates(case_study):
    finding = checked(case_study, runs(0.4 + noise(300)))["Steady rate"].findings[0]
    assert len(finding.picture.x) == MOST_RATES
    assert finding.picture.labels[-1].startswith("B299")


VALUES = st.sampled_from(["", "0", "<0.05", ">500", "1", "1", "2", "3.7", "1e-20", "1e20"])
ROWS = st.lists(st.tuples(st.sampled_from([0, 0.2, 6, 6, 7, 12, 18, 30, 60]), VALUES, VALUES), max_size=9)


@given(st.lists(ROWS, min_size=6, max_size=12), st.sampled_from(["constant", "changing"]))
def test_any_records_give_verdicts_and_finite_pictures(rows, growth):
    product = Product("P", 6, 48, Channel("P", "", 30), Channel("I", "", 50), Costs(10, 1, 2, 880), growth)
    for check in check_assumptions(product, [batch(*each) for each in rows]):
        for finding in check.findings:
            assert finding.sentence and finding.advice
            if finding.verdict != CheckVerdict.TOO_FEW:
                assert 0 <= finding.p <= 1
                assert np.isfinite([finding.picture.x, finding.picture.y]).all()


def test_the_checks_can_be_stopped(case_study):
    with pytest.raises(Cancelled):
        check_assumptions(case_study, runs(noise()), Watch(should_stop=lambda: True))


def test_the_backtest_judges_every_batch(case_study):
    rng = np.random.default_rng(1)
    check = replay.check_by_replay(case_study, [paper_batch(rng, 7, f"B{n}") for n in range(10)])
    forecasts, decisions = check.findings
    assert [label.split(":")[0] for label in decisions.picture.labels] == [f"B{n}" for n in range(10)]
    assert len(forecasts.picture.x) == (10 - 3) * 7 * 2
    assert forecasts.verdict == CheckVerdict.HOLDS


def test_the_backtest_notices_ranges_that_are_too_narrow_and_a_lost_batch(case_study):
    steps = 0.488 + noise(4) / 10
    steps[3, :, 1] = [0.1, 0.9, 0.1, 0.9, 0.1, 2.5]
    steps[3, :, 0] = [0.488, 0.488, 0.488, 0.9, 0.1, 0.1]
    forecasts, decisions = replay.check_by_replay(case_study, runs(steps)).findings
    assert forecasts.verdict == CheckVerdict.LOOK and "too narrow" in forecasts.advice
    assert decisions.verdict == CheckVerdict.TOO_FEW and "lost: 1 by the advice" in decisions.sentence
    assert decisions.picture.flagged.tolist() == [False, False, False, True]


def test_the_backtest_names_the_model_that_forecast_better(case_study):
    history = runs(np.linspace(0.9, 0.1, 6)[:, None] + noise(5) / 4)
    assert (
        "“Changes with age” forecast clearly better"
        in replay.check_by_replay(case_study, history).findings[0].advice
    )


def test_the_backtest_needs_four_batches(case_study):
    check = replay.check_by_replay(case_study, runs(noise(3)))
    assert (check.verdict, check.findings[0].sentence) == (
        CheckVerdict.TOO_FEW,
        "This needs 4 finished batches; there are 3.",
    )
