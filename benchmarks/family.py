"""A wide family of simulated processes, on which the priors of changing growth are chosen and checked.

Each seed is another process: its own curves, assays, batch-to-batch differences, mishaps, limit and history.
Some have a lower limit, and some have further signals, which may or may not foretell a crash.
None has the model's own form. Ages run from 0 to 1, and a typical batch's highest level is near 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.product import Attribute, Channel, Costs, Product

PERIOD_HOURS = 24.0
LOST = 50.0
KEY = "limited"
_AGES = np.linspace(0, 1, 121)
_HISTORIES = (0, 0, 1, 2, 3, 3, 3, 5, 10, 10, 25)


def _between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _sigmoid(x):
    return 1 / (1 + np.exp(-np.clip(x, -50, 50)))


def _ramp(x, softness=0.04):
    return softness * np.logaddexp(0, x / softness)


def _wander(rng, memory=0.25):
    """A smooth random path of unit size."""
    kernel = np.exp(-0.5 * (np.linspace(-1, 1, 241) / (memory / 2)) ** 2)
    return np.convolve(rng.standard_normal(361), kernel / np.sqrt(kernel @ kernel), "valid")


def _protein_curve(rng):
    middle, steep, start = rng.uniform(0.35, 0.75), rng.uniform(6, 14), _between(rng, 0.002, 0.08)
    lag, bend, turn = rng.uniform(0, 0.4), rng.uniform(1, 4), rng.uniform(0.65, 0.95)
    curves = {
        "logistic": lambda t: start / 3 + _sigmoid(steep * (t - middle)),
        "linear after a lag": lambda t: start + _ramp(t - lag, 0.06),
        "speeding up": lambda t: start + t ** (1 + bend / 3),
        "saturating": lambda t: start - np.expm1(-bend * _ramp(t - lag / 2)),
        "degrading": lambda t: (
            (start + _sigmoid(steep * (t - 0.7 * middle))) * np.exp(-bend * _ramp(t - turn))
        ),
        "exponential": lambda t: np.exp((1.5 + bend / 2) * t),
    }
    return curves[rng.choice(list(curves), p=[0.27, 0.25, 0.15, 0.13, 0.15, 0.05])]


def _impurity_curve(rng):
    start, bend, peak = _between(rng, 0.03, 0.5), rng.uniform(1, 4), rng.uniform(0.2, 0.6)
    rest, late = rng.uniform(0.05, 0.6), rng.uniform(0.5, 0.85)
    curves = {
        "linear": lambda t: start + t,
        "saturating": lambda t: start - np.expm1(-bend * t),
        "exponential": lambda t: np.exp(bend * t),
        "hump": lambda t: start / 3 + rest * t + (t / peak * np.exp(1 - t / peak)) ** (1 + bend),
        "flat": lambda t: 1 + (rest - 0.2) * t,
        "dying cells": lambda t: start / 2 * (1 + rest * np.exp(-5 * t)) + _ramp(t - late, 0.07) / (1 - late),
    }
    kind = rng.choice(list(curves), p=[0.2, 0.15, 0.12, 0.18, 0.08, 0.27])
    return str(kind), curves[kind]


class _Series:
    """One measured quantity of a process, whose batches fall into a few conditions."""

    def __init__(self, rng, curve, conditions, unruly):
        self.curve, self.top = curve, curve(_AGES).max()
        self.variety = unruly * _between(rng, 0.05, 0.4)
        self.assay, self.floor = _between(rng, 0.01, 0.08) * unruly, _between(rng, 0.001, 0.02)
        self.drift = _between(rng, 0.002, 0.04) * (rng.random() < 0.5)
        self.unseen_below = rng.uniform(0.01, 0.08) * (rng.random() < 0.25)
        self.apart = rng.uniform(0, 0.95) if conditions > 1 else 0.0
        self.conditions = [self._traits(rng) for _ in range(conditions)]
        # Feeds and other steps of the recipe mark every batch at the same ages.
        self.recipe = rng.uniform(0, 0.05) * _wander(rng, 0.08)

    def _traits(self, rng):
        return np.vstack([rng.standard_normal((3, 1)) * np.ones(len(_AGES)), _wander(rng, 0.4)])

    def path(self, rng, condition):
        shared, own = self.conditions[condition], self._traits(rng)
        height, pace, lag, wander = self.variety * (self.apart * shared + np.sqrt(1 - self.apart**2) * own)
        levels = self.curve(np.maximum(_AGES * np.exp(0.4 * pace) + 0.2 * lag, 0)) / self.top
        steps = np.diff(levels, prepend=0) * np.exp(1.2 * wander * (_AGES > 0))
        walk = self.drift * np.cumsum(rng.standard_normal(len(_AGES))) * 0.3
        return np.maximum(np.cumsum(steps), 0.3 * levels) * np.exp(0.7 * height + walk + self.recipe)

    def measure(self, rng, levels):
        errors = rng.standard_t(6, (2, len(levels)))
        found = np.maximum(levels * np.exp(self.assay * errors[0]) + self.floor * errors[1], 0)
        return np.where(found < self.unseen_below, 0.0, found)


class _Signal:
    """A value with no limit. It foretells a mishap, follows the conditions, goes its own way, or is noise."""

    def __init__(self, rng, conditions):
        self.kind = rng.choice(["foretelling", "conditions", "unrelated", "noise"])
        self.series = _Series(
            rng, _impurity_curve(rng)[1], conditions if self.kind == "conditions" else 1, 1.0
        )
        self.ahead, self.effect = rng.uniform(0.1, 0.4), rng.choice([-1, 1]) * rng.uniform(0.4, 2)
        if self.kind == "noise":
            self.series.assay = 0.3

    def path(self, rng, condition, mishap_age):
        if self.kind == "noise":
            return np.ones(len(_AGES))
        levels = self.series.path(rng, condition % len(self.series.conditions))
        if self.kind == "foretelling" and mishap_age is not None and rng.random() < 0.85:
            levels = levels * np.exp(self.effect * _sigmoid((_AGES - mishap_age + self.ahead) / 0.04))
        return levels


@dataclass(frozen=True)
class Trial:
    """A whole `run` to replay after `history`. A typical batch is worth 100, and losing one costs `LOST`.

    `sample` gives the run's sample at any age in hours, with its assay errors or, with `exact`, without.
    """

    kind: str
    product: Product
    history: tuple[Batch, ...]
    run: Batch
    sample: Callable[..., Sample]

    @property
    def limited(self):
        return self.product.limited[0]


def trial(seed):
    rng = np.random.default_rng([2026, seed])
    periods, conditions = int(rng.integers(7, 19)), int(rng.choice([1, 1, 2, 4]))
    kind, curve = _impurity_curve(rng)
    protein = _Series(rng, _protein_curve(rng), conditions, 1.0)
    impurity = _Series(rng, curve, conditions, 2.0 if kind in ("hump", "dying cells") else 1.2)
    is_percent = kind == "dying cells" or rng.random() < 0.1
    usual_top = _between(rng, 5, 30) if is_percent else _between(rng, 0.1, 500)
    crashes = rng.uniform(0, 0.5) * (rng.random() < (0.8 if kind == "dying cells" else 0.25))
    runaways = rng.uniform(0, 0.35) * (rng.random() < 0.5)
    crash_age, jitter = rng.uniform(0.6, 0.95), rng.uniform(0, 0.12) * (rng.random() < 0.6)
    missed, titer_from = 0.1 * (rng.random() < 0.3), rng.uniform(0.1, 0.4) * (rng.random() < 0.2)

    # Mishaps favour some conditions.
    proneness = conditions * rng.dirichlet(np.full(conditions, 0.5), 2)

    other = np.random.default_rng([2027, seed])
    signals = [_Signal(other, conditions) for _ in range(other.choice([0, 1, 2, 4]))]
    is_lower = other.random() < (0.6 if is_percent else 0.1)

    def as_stated(levels):
        """A lower limit is on what a percentage lacks of 100, or else on a level that falls as this rises."""
        if not is_lower:
            return levels
        return np.maximum(100 - levels, 0.5) if is_percent else usual_top / (0.3 + levels / usual_top)

    def samples_of(ages, paths, errors, more_errors):
        def measured(series, path, rng):
            levels = np.interp(ages, _AGES, path)
            return series.measure(rng, levels) if rng else levels

        titers, levels = measured(protein, paths[0], errors), usual_top * measured(impurity, paths[1], errors)
        columns = {"protein": titers, KEY: as_stated(100 * np.tanh(levels / 100) if is_percent else levels)}
        for number, (signal, path) in enumerate(zip(signals, paths[2:], strict=True)):
            columns[f"signal{number}"] = measured(signal.series, path, more_errors)
        for row, age in enumerate(ages.tolist()):
            keys = [key for key in columns if key != "protein" or age >= titer_from or not errors]
            yield Sample(
                age * periods * PERIOD_HOURS, readings={k: Reading(float(columns[k][row])) for k in keys}
            )

    def batch(name, until=1.0):
        condition, mishap_age = rng.integers(conditions), None
        made, spoiled = protein.path(rng, condition), impurity.path(rng, condition)
        if rng.random() < runaways * proneness[0, condition]:
            steepness, mishap_age = _between(rng, 1, 6), rng.uniform(0.3, 0.9)
            spoiled = spoiled + steepness * _ramp(_AGES - mishap_age) ** rng.uniform(1, 1.6)
        if rng.random() < crashes * proneness[1, condition]:
            age = mishap_age = rng.normal(crash_age, 0.08)
            spoiled = spoiled + _between(rng, 1.5, 15) * _sigmoid((_AGES - age) / _between(rng, 0.005, 0.03))
            made = np.minimum(made, np.interp(age, _AGES, made)) * np.exp(-_ramp(_AGES - age))
        steps = np.arange(periods + 1)
        ages = np.clip(steps + jitter * rng.standard_normal(periods + 1) * (steps % periods > 0), 0, periods)
        ages = np.sort(ages[(rng.random(periods + 1) >= missed) | (steps % periods == 0)]) / periods
        paths = [made, spoiled, *(signal.path(other, condition, mishap_age) for signal in signals)]
        return Batch(name, tuple(samples_of(ages[ages <= until], paths, rng, other))), paths

    cut = rng.uniform(0.35, 0.85) if rng.random() < 0.15 else 1.0
    history = tuple(batch(f"H{number}", cut)[0] for number in range(rng.choice(_HISTORIES)))
    # A plant sets its limit above what a usual batch passes through on the way.
    limit = usual_top * _between(rng, *((1.2, 2.5) if kind in ("hump", "flat") else (0.75, 2.2)))
    limited = Attribute(
        "Limited", "%" if is_percent else "g/L", float(as_stated(limit)), key=KEY, lower=is_lower
    )
    product = Product(
        "Simulated",
        PERIOD_HOURS,
        periods * PERIOD_HOURS,
        Channel("Titer", "g/L", 5),
        costs=Costs(100, 0, rng.uniform(10, 50) / periods, LOST),
        attributes=[limited, *(Attribute(f"Signal {n}", "", key=f"signal{n}") for n in range(len(signals)))],
    )
    run, paths = batch("X")

    def sample(hours, exact=False):
        errors = None if exact else np.random.default_rng([2028, seed, round(60 * hours)])
        [found] = samples_of(np.array([hours / product.max_hours]), paths, errors, errors)
        return Sample(hours, readings=found.readings)

    return Trial(kind, product, history, run, sample)
