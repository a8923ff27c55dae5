"""Simulated batches that grow as a plant's own runs did, and what the advice and the plant make of them.

Each is one real run at another level and pace, with fresh assay noise. So it keeps that run's shape and its
crashes, and owes nothing to the advice's own model. It ends where its run did: beyond that nothing is known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from harvest_desktop.analysis.replaying import Ending, RecordedRun, advised_age
from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, ChannelKey, Reading, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

FEWEST_RUNS, _MOST_RUNS = 3, 60
_PACE_SPREAD, _LEVEL_SPREAD, _ASSAY_NOISE = 0.03, 0.05, 0.02
_TRUE_STEPS_A_PERIOD = 4
# Undated runs start at eight on some day of this week.
_A_MONDAY = datetime(2001, 1, 1, 8, tzinfo=UTC)


@dataclass(frozen=True)
class _Culture:
    parent: int
    seed: int
    end: float
    curves: dict[ChannelKey, tuple[np.ndarray, np.ndarray]]
    start: datetime


class OwnRuns:
    """The same seed gives the same cultures, so that two settings meet the same batches."""

    def __init__(self, product: Product, finished: Sequence[Batch], seed: int = 0) -> None:
        period = product.period_hours
        self._runs = [run for run in finished if len(levels_of(run, PROTEIN, period, 0)[0]) > 1][-_MOST_RUNS:]
        if len(self._runs) < FEWEST_RUNS:
            raise InputError(
                tr("This needs {count} finished runs. Import some, or come back later.", count=FEWEST_RUNS)
            )
        self.product, self._seed = with_costs(product, self._runs), seed
        self._dated = [run.start for run in self._runs if run.start]

    @property
    def count(self) -> int:
        return len(self._runs)

    def _changed(self, role: ChannelKey, levels: np.ndarray, logs: np.ndarray | float) -> np.ndarray:
        """A percentage that falls changes by what it lacks of 100."""
        channel = self.product.channel(role)
        is_share = channel.is_percent and channel.lower
        return np.asarray(
            (100 - (100 - levels) * np.exp(logs)).clip(0, 100) if is_share else levels * np.exp(logs)
        )

    def _culture(self, parent: int, rng: np.random.Generator) -> _Culture:
        run, pace, curves = self._runs[parent], math.exp(rng.normal(0, _PACE_SPREAD)), {}
        for role in self.product.weighed:
            hours, levels = levels_of(run, self.product.channel(role), self.product.period_hours, 0)
            if hours:
                curves[role] = (
                    np.array(hours) / pace,
                    self._changed(role, np.array(levels), rng.normal(0, _LEVEL_SPREAD)),
                )
        start = (
            self._dated[rng.integers(len(self._dated))]
            if self._dated
            else _A_MONDAY + timedelta(days=int(rng.integers(5)))
        )
        return _Culture(parent, int(rng.integers(2**32)), run.times[-1] / max(pace, 1), curves, start)

    def _sampled(self, culture: _Culture, step: float, noise: float) -> Batch:
        rng = np.random.default_rng(culture.seed)
        ages = np.append(np.arange(0, culture.end - step / 4, step), culture.end)
        levels = {
            role: self._changed(role, np.interp(ages, *curve), rng.normal(0, noise, len(ages)))
            for role, curve in culture.curves.items()
        }
        samples = (
            Sample(
                age,
                readings={
                    role: Reading(float(values[k]))
                    for role, values in levels.items()
                    if age >= culture.curves[role][0][0] - step / 2
                },
            )
            for k, age in enumerate(ages.tolist())
        )
        return Batch(self._runs[culture.parent].id, tuple(samples), start=culture.start)

    def play(self, product: Product, count: int, history: int, watch: Watch) -> dict[str, list[Ending]]:
        """By the advice, by the plant's practice and in hindsight. A batch never learns from its own run."""
        found: dict[str, list[Ending]] = {"advice": [], "as_run": [], "hindsight": []}
        order = np.random.default_rng(self._seed).permutation(self.count)
        for number in range(count):
            watch.report(number / count)
            rng = np.random.default_rng([self._seed, number])
            culture = self._culture(int(order[number % self.count]), rng)
            others = [int(parent) for parent in rng.permutation(self.count) if parent != culture.parent]
            earlier = (self._culture(others[k % len(others)], rng) for k in range(history))
            learned = tuple(self._sampled(each, product.period_hours, _ASSAY_NOISE) for each in earlier)
            age = advised_age(
                Request(product, learned, self._sampled(culture, product.period_hours, _ASSAY_NOISE)), watch
            )
            truth = RecordedRun(
                product, self._sampled(culture, self.product.period_hours / _TRUE_STEPS_A_PERIOD, 0)
            )
            # The plant harvests where it did, at the last time that its calendar allows.
            practice = HarvestTimes(product, culture.start, culture.end).last_open(culture.end) or culture.end
            ending = truth.advised(age)
            if ending.cut_short:
                ending = replace(
                    truth.ending(max(practice, ending.hours if not product.calendar else 0)), cut_short=True
                )
            for name, each in zip(
                found, (ending, truth.ending(practice), truth.best(ending.hours, practice)), strict=True
            ):
                found[name].append(each)
        return found
