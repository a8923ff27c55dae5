from dataclasses import replace

import numpy as np
import pytest

from harvest_desktop.analysis.backtest import backtest
from tests.builders import batch, paper_batch, with_prior


def test_rewards_by_hand(case_study):
    """The advice is to harvest at 30 h; hindsight would have waited until 36 h."""
    run = batch((24, 9, 15), (30, 14, 29), (36, 24, 44), (42, 30, 70))
    [result] = backtest(with_prior(case_study), [run], history=0)["constant"].batches
    assert (result.harvest_hours, result.best_hours, result.failed) == (30, 36, False)
    assert (result.reward, result.best_reward) == pytest.approx((140 - 29 - 2, 240 - 44 - 4))


def test_a_failure_costs_the_failure(case_study):
    [result] = backtest(with_prior(case_study), [batch((0, 1.5, 2), (6, 2.4, 50))], history=0)[
        "constant"
    ].batches
    assert (result.failed, result.reward) == (True, -882)


def test_the_future_changes_no_forecast(case_study):
    rng = np.random.default_rng(0)
    runs = [paper_batch(rng, 5, name) for name in "abcd"]
    other_end = replace(runs[2], samples=runs[2].samples[:-1] + batch((30, 0.1, 0.1)).samples)
    before, after = (
        backtest(case_study, each, history=2) for each in (runs[:3], [*runs[:2], other_end, runs[3]])
    )
    for growth, score in before.items():
        assert [f.expected for f in score.forecasts] == [
            f.expected for f in after[growth].forecasts if f.batch == "c"
        ]
