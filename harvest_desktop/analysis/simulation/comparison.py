"""Strategies side by side. Batches come a cohort at a time and leave only sums, so memory stays bounded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from harvest_desktop.analysis.simulation.cohort import COHORT_SIZE, Cohort
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.analysis.simulation.strategies import STRATEGIES, follow
from harvest_desktop.model.student import Array
from harvest_desktop.watch import UNWATCHED, Watch

# Roughly what each strategy costs, for an even progress bar.
_EFFORT = {"ignoring_model_risk": 10, "plain_sparse_sampling": 50, "recommended": 30}
_EFFORT_WITH_FITS = 200


@dataclass(frozen=True)
class StrategyResult:
    """One strategy. `harvest_hours` has the share of batches that ended at each age."""

    mean: float
    standard_error: float
    sd: float
    failure_rate: float
    mean_hours: float
    sd_hours: float
    harvest_hours: dict[float, float]
    samples: float = 0.0  # drawn after the first, on average


@dataclass(frozen=True)
class Comparison:
    results: dict[str, StrategyResult]
    errors: Array  # the covariance of the means, in the order of `results`

    def gap(self, name: str, other: str) -> tuple[float, float]:
        """How much more one strategy earns than another, with the standard error on their common batches."""
        a, b = (list(self.results).index(each) for each in (name, other))
        variance = self.errors[a, a] + self.errors[b, b] - 2 * self.errors[a, b]
        return self.results[name].mean - self.results[other].mean, math.sqrt(max(variance, 0))


class _Moments:
    """Running means and covariances of several rows, about the first values seen so that no digits go."""

    def __init__(self, first: Array) -> None:
        self._origin = first.mean(1, keepdims=True)
        self._count, self._sums, self._products = 0, np.zeros(len(first)), np.zeros((len(first),) * 2)

    def add(self, values: Array) -> None:
        centred = values - self._origin
        self._count += values.shape[1]
        self._sums += centred.sum(1)
        self._products += centred @ centred.T

    @property
    def mean(self) -> Array:
        return self._origin[:, 0] + self._sums / self._count

    @property
    def covariance(self) -> Array:
        return (self._products - np.outer(self._sums, self._sums) / self._count) / (self._count - 1)


def _onward(watch: Watch) -> Watch:
    """Some strategies work batch by batch and then sample by sample; the bar must not run back."""
    furthest = 0.0

    def report(fraction: float) -> None:
        nonlocal furthest
        watch.report(furthest := max(furthest, fraction))

    return Watch(report, watch.should_stop)


def compare(
    scenario: Scenario, design: Design, names: Sequence[str] = tuple(STRATEGIES), watch: Watch = UNWATCHED
) -> Comparison:
    is_quick = scenario.product.growth == "constant" and not scenario.product.sampling.shortest_hours
    efforts = _EFFORT | ({} if is_quick else {"recommended": _EFFORT_WITH_FITS})
    marks = np.cumsum([0, *(efforts.get(name, 1) for name in names)])
    moments, best_policy = None, cache(lambda: scenario.policy(watch=watch))
    (failures, samples), tallies = np.zeros((2, len(names))), [dict[float, int]() for _ in names]
    for number in range(math.ceil(design.batches / COHORT_SIZE)):
        cohort = Cohort(scenario, design, number, best_policy)
        shares = (number * COHORT_SIZE + cohort.size * marks / marks[-1]) / design.batches
        endings = [
            follow(name, cohort, _onward(watch.part(*shares[k : k + 2]))) for k, name in enumerate(names)
        ]
        values = np.array([getattr(e, field) for field in ("expected", "reward", "hours") for e in endings])
        moments = moments or _Moments(values)
        moments.add(values)
        samples += [np.sum(each.samples) for each in endings]
        failures += [each.failed.sum() for each in endings]
        for tally, each in zip(tallies, endings, strict=True):
            for hours in each.hours.round(6).tolist():
                tally[hours] = tally.get(hours, 0) + 1

    assert moments
    mean, _, mean_hours = moments.mean.reshape(3, -1).tolist()
    spread, sd, sd_hours = np.sqrt(np.maximum(np.diag(moments.covariance), 0)).reshape(3, -1).tolist()
    results = {
        name: StrategyResult(
            mean[k],
            spread[k] / math.sqrt(design.batches),
            sd[k],
            float(failures[k]) / design.batches,
            mean_hours[k],
            sd_hours[k],
            {hours: count / design.batches for hours, count in sorted(tallies[k].items())},
            float(samples[k]) / design.batches,
        )
        for k, name in enumerate(names)
    }
    return Comparison(results, moments.covariance[: len(names), : len(names)] / design.batches)
