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
        self._knots = np.append(self.ages, self.product.max_hours + self.product.period_hours)
        growth, spread = np.array(scenario.growth), np.array(scenario.spread)
        d = np.diff(self._knots)[:, None, None] / self.product.period_hours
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
        before = np.minimum(np.searchsorted(self._knots, hours, "right"), len(self._knots) - 1) - 1
        length = np.diff(self._knots)[before]
        share = np.clip((hours - self._knots[before]) / length, 0, 1)[:, None]
        straight = (1 - share) * self.headrooms[before, rows] + share * self.headrooms[before + 1, rows]
        periods = share * (1 - share) * length[:, None] / self.product.period_hours
        return np.asarray(straight + np.sqrt(periods) * self._bridge)

    def _worth(self, hours: Array | float, headrooms: Array) -> Array:
        protein, impurity = np.moveaxis(headrooms, -1, 0)
        return known_harvest(self.product, self.scenario.rates, hours, protein, impurity)[0]

    def endings(self, last: np.ndarray, delays: Array) -> Endings:
        """For batches that end `delays` hours after their sample number `last`.

        `expected` adds up the true expected gain of each wait that was chosen, in place of the gain that
        chance gave. Each choice is made before its step is drawn, so the two have the same mean.
        """
        costs, period, rows = self.product.costs, self.product.period_hours, np.arange(self.size)
        discounts, steps = costs.discount ** (self.ages / period), np.diff(self.ages)
        spent = np.append(0, np.cumsum(discounts[:-1] * costs.period_cost * steps / period))
        final = self._between_samples(self.ages[last] + delays)
        d = delays / period
        realised = costs.discount**d * self._worth(0.0, final) - costs.period_cost * d

        sampled = self.headrooms[: len(self.ages)]
        now = self._worth(0.0, sampled)
        gains = discounts[:-1, None] * (self._worth(steps[:, None], sampled[:-1]) - now[:-1])
        waited = np.sum(gains, 0, where=np.arange(len(steps))[:, None] < last)
        last_gain = discounts[last] * (self._worth(delays, sampled[last, rows]) - now[last, rows])
        return Endings(
            discounts[last] * realised - spent[last],
            now[0] + waited + last_gain,
            final[:, 1] <= 0,
            self.ages[last] + delays,
        )
