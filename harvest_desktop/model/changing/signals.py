"""Values with no limit, as evidence of which earlier batches a running one resembles (19).

Each value counts by the product of three factors. Its structure rules out noise, and its novelty rules out a
copy of another value. Its strength is a posterior mean, from how much better it tells the earlier batches'
futures apart than the forecast channels alone do, judged by leaving one batch out at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from harvest_desktop.model.batch import Batch, ChannelKey
from harvest_desktop.model.changing.mean_curve import at_ages
from harvest_desktop.model.changing.priors import (
    COPY_CORRELATIONS,
    LATEST_RUNS,
    PERSISTENCE_SPAN,
    SHAPE_RATIOS,
    Priors,
)
from harvest_desktop.model.changing.similarity import similarity_of
from harvest_desktop.model.channel import Channel
from harvest_desktop.model.product import Product
from harvest_desktop.model.series import levels_of
from harvest_desktop.model.student import Array

_MOST_AGES = 25
_FURTHEST = 3.0  # times the usual top, beyond which all levels are alike
_LEAST_SPREAD = 0.1  # of the mean over all ages
_AGES_POOLED = 0.15  # of a run


@dataclass(frozen=True)
class _Table:
    """One channel in the earlier runs, on the square root of its share of `top`.

    `values` is (A, R). A run that never measured it is not `known`, and stands at the others' mean.
    """

    channel: Channel
    top: float
    values: Array
    known: np.ndarray
    structure: float

    def deviations(self) -> Array:
        """From the mean at each age, as a unit vector. Ages count about alike, or one crash would be all."""
        spread = self.values.std(1, keepdims=True)
        apart = (self.values - self.values.mean(1, keepdims=True)) / (
            spread + _LEAST_SPREAD * spread.mean() + 1e-12
        )
        apart = apart.ravel()
        return np.asarray(apart / (np.linalg.norm(apart) + 1e-300))


def _shares(channel: Channel, levels: Sequence[float]) -> Array:
    """The levels, with a falling percentage counted from 100 down."""
    values = np.array(levels)
    return np.maximum(100 - values, 0) if channel.is_percent and channel.lower else values


def _rooted(shares: Array, top: float) -> Array:
    return np.sqrt(np.minimum(shares / top, _FURTHEST))


def _persistence(runs: list[tuple[Array, Array]], grid: Array, values: Array) -> float:
    """From 0 to 1: how clearly a run that is above the others at one sample still is at the next."""
    mean, spread = values.mean(1), values.std(1) + values.std(1).mean() / 2 + 1e-12
    apart = [(roots - np.interp(hours, grid, mean)) / np.interp(hours, grid, spread) for hours, roots in runs]
    before, after = (
        np.concatenate([each[:-1] for each in apart]),
        np.concatenate([each[1:] for each in apart]),
    )
    correlation = before @ after / (np.sqrt((before @ before) * (after @ after)) + 1e-12)
    chance = 2 / np.sqrt(max(len(before) * (1 - 1 / len(runs)), 1))
    return float(np.clip((correlation - chance) / PERSISTENCE_SPAN, 0, 1))


def _shape(values: Array) -> float:
    """From 0 to 1: how clearly the runs share a curve, by the F ratio between ages. Noise has about 1."""
    ratio = values.shape[1] * values.mean(1).var() / (np.median(values.var(1, ddof=1)) + 1e-12)
    return float(np.interp(ratio, SHAPE_RATIOS, (0, 1)))


def _table(channel: Channel, runs: Sequence[Batch], grid: Array, period_hours: float) -> _Table | None:
    """None where fewer than two runs measured the channel, or all measured the same."""
    found = [levels_of(run, channel, period_hours, faint=0) for run in runs]
    known = np.array([len(hours) > 1 for hours, _ in found])
    series = [(np.array(hours), _shares(channel, levels)) for hours, levels in found if len(hours) > 1]
    if len(series) < 2 or not (top := float(np.median([shares.max() for _, shares in series]))):
        return None
    series = [(hours, _rooted(shares, top)) for hours, shares in series]
    measured = np.array([np.interp(grid, *each) for each in series]).T
    if np.ptp(measured, axis=1).max() < 1e-6:
        return None
    values = measured.mean(1, keepdims=True).repeat(len(runs), 1)
    values[:, known] = measured
    return _Table(channel, top, values, known, max(_persistence(series, grid, measured), _shape(measured)))


def _squared_gaps(values: Array) -> Array:
    """(A, R, R), from (A, R)."""
    return np.asarray((values[..., :, None] - values[..., None, :]) ** 2)


class Signals:
    """The weights of a product's values with no limit, fitted once to its latest earlier batches."""

    def __init__(self, product: Product, history: Sequence[Batch], priors: Priors) -> None:
        self._period, self._priors, self._count = product.period_hours, priors, len(history)
        self._sharper = replace(priors, likeness_floor=priors.signal_floor)
        self._tables: dict[ChannelKey, _Table] = {}
        self._weights: dict[ChannelKey, Array] = {}
        runs, others = history[-LATEST_RUNS:], [each for each in product.attributes if not each.has_limit]
        oldest = max((run.samples[-1].hours for run in runs if run.samples), default=0.0)
        if not others or len(runs) < 2 or oldest <= 0 or product.growth == "constant":
            return
        self._span = min(1.5 * oldest, product.max_hours)
        self._grid = np.linspace(0, oldest, min(round(oldest / self._period) + 2, _MOST_AGES))
        # (A, R): a run that was not lost shows nothing past its end.
        ends = [np.inf if product.first_at_limit(run) else max(run.times, default=0.0) for run in runs]
        self._shown = self._grid[:, None] <= np.array(ends) + self._period / 2

        def tables(channels: Sequence[Channel]) -> list[_Table]:
            return [table for each in channels if (table := _table(each, runs, self._grid, self._period))]

        if signals := [table for table in tables(others) if table.structure]:
            self._fit(tables([product.protein, *product.limited]), signals)

    def _similarities(self, table: _Table, priors: Priors) -> Array:
        """(A, R, R): by age, the log similarity of each earlier run to each other one (18)."""
        ago = (self._grid[:, None] - self._grid) / self._span
        recent = np.exp(-self._priors.likeness_memory * np.abs(ago)) * (ago >= 0)
        distances = np.tensordot(recent / recent.sum(1, keepdims=True), _squared_gaps(table.values), 1)
        return similarity_of(distances, priors) * (table.known[:, None] & table.known)

    def _futures(self, table: _Table) -> Array:
        """(A - 1, R, R): by age, a kernel of how alike two runs went on from there."""
        later = np.triu(np.ones((len(self._grid),) * 2), 1)[:-1]
        changes = table.values - table.values[:-1, None]
        compared = later[..., None, None] * (self._shown[:, :, None] & self._shown[:, None, :])
        count = compared.sum(1)
        distances = (compared * _squared_gaps(changes)).sum(1) / np.maximum(count, 1)
        usual = distances.mean((1, 2), keepdims=True) + self._priors.spread**2
        return np.asarray(1 / (np.where(count, distances / usual, 1) + self._priors.likeness_floor))

    def _fit(self, forecast: list[_Table], signals: list[_Table]) -> None:
        priors, runs = self._priors, len(signals[0].known)
        futures = np.array([self._futures(table) for table in forecast]).reshape(
            -1, len(self._grid) - 1, runs, runs
        )
        itself = np.where(np.eye(runs), -np.inf, 0.0)[None]
        base = sum((self._similarities(table, priors) for table in forecast), itself)

        def score(logs: Array) -> Array:
            """By age: the log score of forecasting each run's future from the others, weighted by `logs`."""
            return np.asarray(np.log((special.softmax(logs[:-1], axis=-1) * futures).sum(-1)).sum((0, 2)))

        pooled = np.exp(-0.5 * ((self._grid[:, None] - self._grid[:-1]) / (_AGES_POOLED * self._span)) ** 2)
        pooled /= pooled.sum(1, keepdims=True)
        without = score(base + np.zeros((len(self._grid), 1, 1)))
        counted, (unlike, copy) = [table.deviations() for table in forecast], COPY_CORRELATIONS
        strengths = np.array([0, 1, priors.strong_signal])
        odds = np.array([1, priors.signal_odds, priors.strong_signal_odds])
        for table in signals:
            logs = self._similarities(table, self._sharper)
            evidence = pooled @ np.array([score(base + each * logs) - without for each in strengths]).T
            strength = special.softmax(np.log(odds) + priors.signal_temper * evidence, axis=1) @ strengths
            nearest = max((abs(table.deviations() @ other) for other in counted), default=0.0)
            novelty = float(np.clip((copy - nearest) / (copy - unlike), 0, 1))
            if novelty:
                counted.append(table.deviations())
                self._tables[table.channel.key] = table
                self._weights[table.channel.key] = (
                    priors.signal_strength * table.structure * novelty * strength
                )

    def weights_at(self, age_hours: float) -> dict[ChannelKey, float]:
        """The weight of each value that counts at all."""
        return {key: float(np.interp(age_hours, self._grid, each)) for key, each in self._weights.items()}

    def log_similarities(self, batch: Batch) -> dict[ChannelKey, Array]:
        """By value: the weighted log similarity of each earlier batch to this one (18)."""
        found = {}
        for key, table in self._tables.items():
            hours, levels = levels_of(batch, table.channel, self._period, faint=0)
            if len(hours) < 2:
                continue
            own, ages = _rooted(_shares(table.channel, levels), table.top), np.array(hours)
            recent = np.exp(self._priors.likeness_memory * (ages - ages[-1]) / self._span)
            apart = (own[:, None] - at_ages(table.values, self._grid, ages)[:, table.known]) ** 2
            found[key] = np.zeros(self._count)
            found[key][self._count - len(table.known) + np.flatnonzero(table.known)] = similarity_of(
                recent @ apart / recent.sum(), self._sharper
            ) * np.interp(ages[-1], self._grid, self._weights[key])
        return found
