from dataclasses import replace
from datetime import UTC, datetime

import pytest

from harvest_desktop.analysis import yields
from harvest_desktop.analysis.yields import BatchResult


def result(protein, impurity, month=1, expected=(None, None), failed=False, followed=None):
    return BatchResult(
        "B", datetime(2026, month, 1, tzinfo=UTC), 30, failed, protein, impurity, followed, *expected
    )


def test_yield_protein_and_reward(case_study):
    good, lost = result(25, 10), result(28, 55, failed=True)
    assert [good.value(case_study, m) for m in yields.measures_of(case_study)] == [15, 25, 250 - 10 - 5 * 2]
    assert [lost.value(case_study, m) for m in yields.measures_of(case_study)] == [None, None, -880 - 5 * 2]


def test_a_discounted_reward_is_the_sum_over_its_periods(case_study):
    product = replace(case_study, costs=replace(case_study.costs, discount=0.9))
    by_hand = 0.9**5 * 240 - sum(2 * 0.9**k for k in range(5))
    assert result(25, 10).value(product, "reward") == pytest.approx(by_hand)


def test_no_yield_where_the_units_differ(case_study):
    product = replace(case_study, impurity=replace(case_study.impurity, unit="mmol/L"))
    assert yields.measures_of(product) == ["protein", "reward"]


def test_the_monthly_difference_skips_batches_without_an_expectation(case_study):
    results = [
        result(22, 10, 3, (20, 10)),
        result(16, 10, 3, (20, 10)),
        result(25, 10, 3),
        result(5, 60, 2, (20, 10), failed=True),
        result(20, 5, 1, (20, 10)),
    ]
    assert list(yields.monthly_difference(case_study, results, "yield").items()) == [
        ((2026, 1), pytest.approx(0.5)),
        ((2026, 3), pytest.approx(0.3)),
    ]
    assert yields.summarise(case_study, results).difference == pytest.approx((0.1 + 0.2 + 0) / 3)
