"""Simulated batches that grow as a plant's own runs did, and what the advice and the plant make of them.

Each is one real run at another level and pace, with fresh assay noise. So it keeps that run's shape and its
crashes, and owes nothing to the advice's own model. It ends where its run did: beyond that nothing is known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np

from harvest_desktop.analysis.replaying import Ending, RecordedRun
from harvest_desktop.errors import InputError
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.assumptions import with_costs
from harvest_desktop.planning.replay import Simulation, last_step
from harvest_desktop.planning.schedule import HarvestTimes, stages_from
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

FEWEST_RUNS, _MOST_RUNS = 3, 60
_PACE_SPREAD, _LEVEL_SPREAD, _ASSAY_NOISE = 0.03, 0.05, 0.02
_TRUE_STEPS_A_PERIOD = 4
# Undated runs start at eight on some day of this week.
_A_MONDAY = datetime(2001, 1, 1, 8, tzinfo=UTC)


def _changed(channel: Channel, levels: np.ndarray, logs: np.ndarray | float) -> np.ndarray:
    """The levels times exp(logs). A percentage that falls changes by what it lacks of 100."""
    is_share = channel.is_percent and channel.lower
    return np.asarray(
        (100 - (100 - levels) * np.exp(logs)).clip(0, 100) if is_share else levels * np.exp(logs)
    )


@dataclass(frozen=True)
class _Culture:
    """The true course of one simulated batch: for each channel its ages and levels, up to the age `end`."""

    name: str
    seed: int
    end: float
    curves: dict[Channel, tuple[np.ndarray, np.ndarray]]
    start: datetime

    def sample(self, age: float, noise: float, slack: float) -> Sample:
        """The same age gives the same assay errors, however often the culture is sampled."""
        errors = np.random.default_rng([self.seed, round(age * 60)]).normal(0, noise, len(self.curves))
        readings = {
            channel.key: Reading(float(_changed(channel, np.interp(age, *curve), error)))
            for (channel, curve), error in zip(self.curves.items(), errors, strict=True)
            if age >= curve[0][0] - slack
        }
        return Sample(age, readings=readings)

    def sampled_every(self, step: float, noise: float) -> Batch:
        ages = np.append(np.arange(0, self.end - step / 4, step), self.end).tolist()
        return Batch(self.name, tuple(self.sample(age, noise, step / 2) for age in ages), start=self.start)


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

    def _culture(self, parent: int, rng: np.random.Generator) -> _Culture:
        run, pace, curves = self._runs[parent], math.exp(rng.normal(0, _PACE_SPREAD)), {}
        for channel in self.product.channels:
            hours, levels = levels_of(run, channel, self.product.period_hours, 0)
            if hours:
                factor = rng.normal(0, _LEVEL_SPREAD)
                curves[channel] = np.array(hours) / pace, _changed(channel, np.array(levels), factor)
        start = (
            self._dated[rng.integers(len(self._dated))]
            if self._dated
            else _A_MONDAY + timedelta(days=int(rng.integers(5)))
        )
        return _Culture(run.id, int(rng.integers(2**32)), run.times[-1] / max(pace, 1), curves, start)

    def _endings(
        self, product: Product, culture: _Culture, history: Sequence[Batch], watch: Watch
    ) -> list[Ending]:
        sample = partial(culture.sample, noise=_ASSAY_NOISE, slack=product.period_hours / 2)
        run = Simulation(Batch(culture.name, start=culture.start), sample, culture.end)
        age = last_step(Request(product, tuple(history), run.batch), run=run, watch=watch).harvest_hours
        true_step = self.product.period_hours / _TRUE_STEPS_A_PERIOD
        truth = RecordedRun(product, culture.sampled_every(true_step, 0), history)
        # The plant samples by its routine, and harvests where it did, or at the last open time before that.
        practice = HarvestTimes(product, culture.start, culture.end).last_open(culture.end) or culture.end
        routine = [stage.age_hours for stage in stages_from(product, 0.0, culture.start)]
        ending = truth.advised(age, samples=run.batch.times)
        if ending.cut_short:
            last = max(practice, ending.hours if not product.calendar else 0)
            ending = replace(truth.ending_after(last, run.batch.times), cut_short=True)
        unsampled = (truth.ending_after(hours, ()) for hours in (*truth.times, ending.hours, practice))
        return [ending, truth.ending_after(practice, routine), max(unsampled, key=lambda each: each.reward)]

    def play(
        self, product: Product, count: int, history: int, watch: Watch, first: int = 0
    ) -> dict[str, list[Ending]]:
        """By the advice, by the plant's practice and in hindsight. A batch never learns from its own run."""
        found: dict[str, list[Ending]] = {"advice": [], "as_run": [], "hindsight": []}
        order = np.random.default_rng(self._seed).permutation(self.count)
        for number in range(first, first + count):
            watch.report((number - first) / count)
            rng, own = np.random.default_rng([self._seed, number]), int(order[number % self.count])
            culture = self._culture(own, rng)
            others = [int(parent) for parent in rng.permutation(self.count) if parent != own]
            earlier = (self._culture(others[k % len(others)], rng) for k in range(history))
            learned = [each.sampled_every(product.period_hours, _ASSAY_NOISE) for each in earlier]
            for endings, each in zip(
                found.values(), self._endings(product, culture, learned, watch), strict=True
            ):
                endings.append(each)
        return found
