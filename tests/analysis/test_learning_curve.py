from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from harvest_desktop.analysis import data_value as module
from harvest_desktop.analysis.data_value import data_value
from harvest_desktop.analysis.learning_curve import knowledge
from harvest_desktop.errors import InputError
from harvest_desktop.model.series import learn_belief, series_of
from tests.builders import batch, paper_batch, with_prior


@pytest.fixture
def history():
    rng = np.random.default_rng(0)
    return [paper_batch(rng, 6, f"B{number}") for number in range(8)]


def test_each_stage_is_the_papers_posterior(case_study, history):
    history[0] = replace(history[0], weight=0.5)
    known = knowledge(case_study, "protein", history)
    assert list(known.by_batches) == list(range(1, 9))
    for count, estimate in known.by_batches.items():
        belief = learn_belief(None, [series_of(each, "protein", 6) for each in history[:count]], 6)
        mean = stats.t(2 * belief.lambda_, belief.alpha, belief.spread / np.sqrt(belief.nu))
        assert estimate.centre + np.array([-1, 1]) * estimate.doubt == pytest.approx(mean.interval(0.9))
        total = belief.model_risk_variance + belief.inherent_variance
        assert estimate.model_risk_share == pytest.approx(belief.model_risk_variance / total)


def test_a_prior_alone_is_a_stage_and_nothing_is_none(case_study):
    assert knowledge(with_prior(case_study), "protein", []).by_batches[0].centre == 0.488
    known = knowledge(case_study, "protein", [batch((0, 1, 1), (6, 2, 2))])
    assert (known.learned.model, known.by_batches, known.by_age) == (None, {}, {})


def test_changing_growth_follows_the_usual_rate_at_each_age(case_study):
    """Batches that start apart and close up make the model's pull strong, which must not shift the curve."""
    rng, usual = np.random.default_rng(0), np.linspace(0.9, 0.1, 8)
    history = []
    for _ in range(30):
        logs = np.cumsum([2, *usual]) + rng.normal(0, 0.4) * 0.6 ** np.arange(9) + rng.normal(0, 0.02, 9)
        history.append(batch(*((6 * k, level, level) for k, level in enumerate(np.exp(logs).tolist()))))
    known = knowledge(replace(case_study, growth="auto"), "impurity", history)
    assert known.learned.model == "changing"
    ages, centres = list(known.by_age), [estimate.centre for estimate in known.by_age.values()]
    assert np.interp(6 * np.arange(8) + 3, ages, centres) == pytest.approx(usual, abs=0.07)
    assert len(known.by_batches) <= 14
    assert known.by_batches[30].doubt < known.by_batches[1].doubt


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(module, "SIMULATED_BATCHES", 500)
    monkeypatch.setattr(module, "_LADDER", (1, 20))


def test_more_data_buy_less_and_less(case_study, history, quick):
    value = data_value(case_study, history[:3])
    one, three, twenty = value.shortfalls.values()
    assert (value.now, list(value.shortfalls), value.warning) == (3, [1, 3, 20], "")
    assert 0.05 * value.best_reward > one.mean > three.mean > twenty.mean
    assert one.mean > 3 * one.standard_error


def test_a_young_culture_is_not_taken_for_one_that_data_cannot_help(case_study, history, quick):
    """At this cost of waiting the myopic rule harvests at inoculation, whatever it knows."""
    value = data_value(replace(case_study, costs=replace(case_study.costs, period_cost=12)), history[:3])
    assert value.shortfalls[1].mean > value.shortfalls[20].mean + 2 * value.shortfalls[1].standard_error
    assert value.shortfalls[1].mean < 0.1 * value.best_reward


def test_no_estimate_says_why(case_study, history):
    with pytest.raises(InputError, match="needs earlier batches"):
        data_value(case_study, [])
    with pytest.raises(InputError, match="earns nothing"):
        data_value(replace(case_study, costs=replace(case_study.costs, protein_value=0)), history)
