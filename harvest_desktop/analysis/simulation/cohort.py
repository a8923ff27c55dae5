"""A few hundred simulated batches, each with a history of its own, and what a harvest earns on them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.model.batch import ROLES, Batch, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.forecaster import FEWEST_RATES
from harvest_desktop.model.growth import ConstantGrowth
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import MOST_HISTORY_BATCHES
from harvest_desktop.planning.schedule import stages_from
from harvest_desktop.planning.solvers.grid import GridPolicy, known_harvest

COHORT_SIZE = 250
_WIDEST_LOG_LEVEL = 68.0  # a reading must stay under 1e30


@dataclass(frozen=True)
class Endings:
    """By batch. `expected` has the same mean as `reward` and less noise."""

    reward: Array
    expected: Array
    failed: np.ndarray
    hours: Array
    samples: Array | float = 0.0  # drawn after the first


def _sample(hours: float, log_levels: Array) -> Sample:
    levels = np.exp(np.clip(log_levels, -_WIDEST_LOG_LEVEL, _WIDEST_LOG_LEVEL)).tolist()
    return Sample(hours, readings=dict(zip(ROLES, map(Reading, levels), strict=True)))


class Cohort:
    """The draws depend on the seed and `number` alone, so a longer history or study extends a shorter one.

    Arrays are by sample (or rate of history), batch and channel. `best_policy` gives the policy for the true
    rates, which all cohorts of a study share.
    """

    def __init__(
        self, scenario: Scenario, design: Design, number: int, best_policy: Callable[[], GridPolicy]
    ) -> None:
        self.best_policy = best_policy
        self.scenario, self.product, self.design, self.number = scenario, scenario.product, design, number
        self.size = min(COHORT_SIZE, design.batches - number * COHORT_SIZE)
        self.stages = stages_from(self.product, 0.0)
        self.ages = np.array([stage.age_hours for stage in self.stages])
        # The path goes on past the last sample, for a harvest that waits out its lead time.
        self.knots = np.append(self.ages, self.product.max_hours + self.product.period_hours)
        growth, spread = np.array(scenario.growth), np.array(scenario.spread)
        d = np.diff(self.knots)[:, None, None] / self.product.period_hours
        steps = growth * d + spread * np.sqrt(d) * self._normals(0, len(d))
        self.headrooms = scenario.headrooms - np.cumsum(np.insert(steps, 0, 0, axis=0), axis=0)
        self.history = design.history_factor * growth + spread * self._normals(1, design.history)
        self._bridge = spread * self._normals(2, 1)[0]

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.design.seed, self.number, *purpose])

    def _normals(self, purpose: int, count: int) -> Array:
        return self.rng(purpose).standard_normal((count, COHORT_SIZE, 2))[:, : self.size]

    def _from_history(self, channel: int) -> ConstantGrowth:
        prior = self.product.channel(ROLES[channel]).prior or Belief()
        alpha, beta = np.full(self.size, prior.alpha), np.full(self.size, prior.beta)
        if count := self.design.history:
            rates = self.history[:, :, channel]
            surprise, share = rates.mean(0) - prior.alpha, count / (prior.nu + count)
            alpha = alpha + share * surprise
            beta = beta + (count * rates.var(0) + prior.nu * share * surprise**2) / 2
        return ConstantGrowth(
            self.product.period_hours, alpha, prior.nu + count, prior.lambda_ + count / 2, beta
        )

    @cached_property
    def beliefs(self) -> list[list[ConstantGrowth]]:
        """By sample and channel: the paper's belief, from the prior, the history and the batch so far."""
        beliefs = [[self._from_history(0), self._from_history(1)]]
        for number, hours in enumerate(np.diff(self.ages).tolist()):
            g = self.headrooms[number] - self.headrooms[number + 1]
            beliefs.append([belief.after(hours, g[:, c]) for c, belief in enumerate(beliefs[-1])])
        return beliefs

    def beliefs_of(self, number: int, rows: np.ndarray) -> list[ConstantGrowth]:
        return [belief.regrouped(lambda values: values[rows]) for belief in self.beliefs[number]]

    def has_model(self, number: int) -> bool:
        with_priors = bool(self.product.protein.prior and self.product.impurity.prior)
        return with_priors or self.design.history + number >= FEWEST_RATES

    def sample(self, row: int, number: int) -> Sample:
        return _sample(self.stages[number].age_hours, self.scenario.log_limits - self.headrooms[number, row])

    def earlier_batches(self, row: int) -> tuple[Batch, ...]:
        """The history as batches that start at the start levels and stop at a limit or the latest harvest."""
        period, start, limits = (
            self.product.period_hours,
            np.log(self.scenario.start),
            self.scenario.log_limits,
        )
        runs: list[list[Sample]] = []
        logs, over = start, True
        for g in self.history[:, row]:
            if over:
                logs = start
                runs.append([_sample(0.0, start)])
            logs, hours = logs + g, len(runs[-1]) * period
            runs[-1].append(_sample(hours, logs))
            over = bool((logs >= limits).any()) or hours + period > self.product.max_hours * (1 + 1e-9)
        return tuple(Batch("", tuple(samples)) for samples in runs[-MOST_HISTORY_BATCHES:])

    def _between_samples(self, hours: Array) -> Array:
        """Each batch's headrooms at its own time, on a Brownian bridge. A batch is harvested only once."""
        rows = np.arange(self.size)
        before = np.minimum(np.searchsorted(self.knots, hours, "right"), len(self.knots) - 1) - 1
        length = np.diff(self.knots)[before]
        share = np.clip((hours - self.knots[before]) / length, 0, 1)[:, None]
        straight = (1 - share) * self.headrooms[before, rows] + share * self.headrooms[before + 1, rows]
        periods = share * (1 - share) * length[:, None] / self.product.period_hours
        return np.asarray(straight + np.sqrt(periods) * self._bridge)

    def expected_harvest(self, hours: Array | float, headrooms: Array) -> Array:
        protein, impurity = np.moveaxis(headrooms, -1, 0)
        return known_harvest(self.product, self.scenario.rates, hours, protein, impurity)[0]

    def endings(self, last: np.ndarray, delays: Array) -> Endings:
        """For batches that end `delays` hours after their sample number `last`.

        `expected` adds up the true expected gain of each wait that was chosen, in place of the gain that
        chance gave. Each choice is made before its step is drawn, so the two have the same mean.
        """
        economics, rows = self.product.economics, np.arange(self.size)
        discounts, steps = economics.discount(self.ages), np.diff(self.ages)
        spent = np.append(0, np.cumsum(discounts[:-1] * economics.time_cost(steps)))
        assays = np.append(0, np.cumsum(economics.sample_cost(self.ages[1:])))[last]
        final = self._between_samples(self.ages[last] + delays)
        realised = economics.discount(delays) * self.expected_harvest(0.0, final) - economics.time_cost(
            delays
        )

        sampled = self.headrooms[: len(self.ages)]
        now = self.expected_harvest(0.0, sampled)
        gains = discounts[:-1, None] * (self.expected_harvest(steps[:, None], sampled[:-1]) - now[:-1])
        waited = np.sum(gains, 0, where=np.arange(len(steps))[:, None] < last)
        last_gain = discounts[last] * (self.expected_harvest(delays, sampled[last, rows]) - now[last, rows])
        return Endings(
            discounts[last] * realised - spent[last] - assays,
            now[0] + waited + last_gain - assays,
            final[:, 1] <= 0,
            self.ages[last] + delays,
            last.astype(float),
        )


class CohortRun:
    """One batch of a cohort, which can be sampled at any rising ages: between knots, on a Brownian bridge."""

    def __init__(self, cohort: Cohort, row: int) -> None:
        self._cohort, self._row, self._rng = cohort, row, cohort.rng(4, row)
        self.ages, self._headrooms = [0.0], [cohort.headrooms[0, row]]

    def _drawn(self, hours: float) -> Array:
        cohort = self._cohort
        after = min(int(np.searchsorted(cohort.knots, hours - 1e-9)), len(cohort.knots) - 1)
        start, known = self.ages[-1], self._headrooms[-1]
        if after and start < cohort.knots[after - 1]:
            start, known = cohort.knots[after - 1], cohort.headrooms[after - 1, self._row]
        length = cohort.knots[after] - start
        share = min((hours - start) / length, 1.0) if length > 0 else 1.0
        spread = np.array(cohort.scenario.spread) * np.sqrt(
            share * (1 - share) * length / cohort.product.period_hours
        )
        straight = (1 - share) * known + share * cohort.headrooms[after, self._row]
        return np.asarray(straight + spread * self._rng.standard_normal(2))

    def sample(self, hours: float) -> Sample:
        if hours > self.ages[-1]:
            self._headrooms.append(self._drawn(hours))
            self.ages.append(hours)
        return _sample(hours, self._cohort.scenario.log_limits - self._headrooms[-1])

    def ending(self, hours: float) -> tuple[float, float, bool, float, int]:
        """The fields of `Endings` for a harvest at this age, after the samples that were drawn."""
        cohort, economics, final = self._cohort, self._cohort.product.economics, self._drawn(hours)
        levels = dict(zip(ROLES, np.exp(cohort.scenario.log_limits - final).tolist(), strict=True))
        reward = economics.realised(levels if final[1] > 0 else None, hours, self.ages)
        ages, sampled = np.array(self.ages), np.array(self._headrooms)
        now = cohort.expected_harvest(0.0, sampled)
        gains = cohort.expected_harvest(np.diff(ages, append=hours), sampled) - now
        expected = now[0] + economics.discount(ages) @ gains - economics.sample_cost(ages[1:]).sum()
        return reward, float(expected), bool(final[1] <= 0), hours, len(ages) - 1
