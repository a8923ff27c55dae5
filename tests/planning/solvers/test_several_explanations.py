"""The tree on changing growth, against the same model followed sample by sample with nothing merged."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.family import KEY, trial
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.situation import levels_ahead
from harvest_desktop.planning.solvers.boundary import harvest_boundary
from harvest_desktop.planning.solvers.channel_tree import Budget
from harvest_desktop.planning.solvers.sparse_sampling import solve

CHANCES = (np.arange(400) + 0.5) / 400


def situation_of(seed, samples_left):
    case = trial(seed)
    product = replace(case.product, growth="changing")
    hours = product.max_hours - samples_left * product.period_hours
    run = case.run.until(hours + 6)
    run = replace(run, samples=(*run.samples[:-1], replace(run.samples[-1], hours=hours)))
    return AdviceContext(Request(product, case.history, run)).situation


def next_day(situation, role):
    """For equally likely next results: the chance and mean within the limit, then and a day on."""
    growth = situation.course(role).growth
    g = growth.forecast(24).quantile(CHANCES)
    headroom = situation.headroom(role) - g
    later = growth.regrouped(lambda values: values[np.zeros(len(g), int)]).after(24, g)
    under, mean = levels_ahead(later, headroom, [0.0, 24.0], 96)
    channel = situation.product.channel(role)
    return 1 - under if channel.lower else under, mean * channel.limit


@pytest.mark.parametrize("seed", [13, 16, 17, 18, 20, 41])
def test_two_steps_against_nested_integration(seed):
    here = situation_of(seed, 2)
    costs, (_, protein), (safe, _) = here.product.costs, next_day(here, "protein"), next_day(here, KEY)
    now, later = (
        np.outer(costs.protein_value * protein[k], safe[k]) - costs.failure_cost * (1 - safe[k])
        for k in (0, 1)
    )
    option = (np.maximum(later - costs.period_cost - now, 0) * safe[0]).mean()
    assert option > 4, "a solver that does not look ahead would pass"
    assert solve(here).waiting_gain == pytest.approx(here.myopic_gain + option, abs=1.2)


@pytest.mark.parametrize("seed", [0, 2, 6, 7])
def test_the_budget_is_enough(seed):
    here, large = situation_of(seed, 6), Budget(40, (-1.2, -0.6, 0, 0.6, 1.2), 24, 96)
    assert solve(here).waiting_gain == pytest.approx(
        solve(here, budget=large).waiting_gain, rel=0.04, abs=1.0
    )


@pytest.mark.parametrize("seed", [2, 41], ids=["a floor", "a ceiling"])
def test_the_map_agrees_with_the_solver_at_other_levels(seed):
    here = situation_of(seed, 4)
    boundary, limited = harvest_boundary(here), here.product.channel(KEY)
    threshold = np.interp(here.protein.level, boundary.protein, boundary.impurity)
    assert 0 < limited.side * (limited.limit - threshold) < limited.limit
    for factor, waits in ((0.85, True), (1.08, False)):
        moved = here.course(KEY).at(np.log(factor**limited.side * threshold))
        assert solve(replace(here, courses={**here.courses, KEY: moved})).waits == waits
