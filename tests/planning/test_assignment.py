from itertools import combinations, product

import numpy as np
import pytest

from harvest_desktop.planning.assignment import Choices, assign


def score(harvests, picks):
    """How many are placed, and their value above the worst start of each. None if two overlap."""
    placed = [(each, pick) for each, pick in zip(harvests, picks, strict=True) if pick is not None]
    spans = [(each.starts[pick], each.starts[pick] + each.hours) for each, pick in placed]
    if any(min(one[1], other[1]) > max(one[0], other[0]) for one, other in combinations(spans, 2)):
        return None
    return len(placed), sum(each.values[pick] - each.values.min() for each, pick in placed)


@pytest.mark.parametrize("span_hours", [8, 16, 40])
def test_the_solver_finds_what_brute_force_finds(span_hours):
    rng, contested = np.random.default_rng(span_hours), 0
    for _ in range(40):
        sizes = rng.integers(0, 7, rng.integers(1, 5))
        harvests = [
            Choices(np.sort(rng.choice(2 * span_hours, n, replace=False)) / 2, rng.normal(0, 900, n), hours)
            for n, hours in zip(sizes, rng.integers(2, 9, len(sizes)), strict=True)
        ]
        every = product(*([None, *range(size)] for size in sizes))
        best = max(filter(None, (score(harvests, picks) for picks in every)))
        assert score(harvests, assign(harvests)) == pytest.approx(best)
        contested += not score(
            harvests, [each.values.argmax() if each.values.size else None for each in harvests]
        )
    assert contested >= 5


def test_many_starts_are_thinned_without_losing_the_best():
    starts = np.arange(60.0)
    harvests = [Choices(starts, -weight * abs(starts - 30), 4) for weight in (1, 3, 9)]
    best = max(filter(None, (score(harvests, picks) for picks in product(range(18, 43), repeat=3))))
    assert score(harvests, assign(harvests)) == pytest.approx(best)
