"""Simulated cultures of a few kinds, none of the changing model's own form."""

import numpy as np

from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.product import Channel, Costs, Product

PRODUCT = Product(
    "Simulated", 24, 288, Channel("Titer", "g/L", 15), Channel("Impurity", "g/L", 10), Costs(100, 5, 8, 300)
)
HOURS = np.arange(0, 289, 24.0)
_FINE = np.linspace(0, 1, 241)


def _vary(rng, spread):
    return np.exp(spread * rng.standard_normal())


def _cells(rng, death_from):
    alive = 1 / (1 + 60 * _vary(rng, 0.3) * np.exp(-12 * _vary(rng, 0.08) * _FINE))
    dying = np.exp(-8 * np.maximum(_FINE - death_from * _vary(rng, 0.08), 0) ** 2 * 3)
    return alive * dying, alive * (1 - dying)


def logistic(rng):
    protein = 4 * _vary(rng, 0.15) / (1 + np.exp(-9 * _vary(rng, 0.1) * (_FINE - 0.5 * _vary(rng, 0.1))))
    return protein, 0.3 * np.exp(3.2 * _vary(rng, 0.08) * _FINE)


def decaying(rng):
    def path(start, rise, rate):
        walk = np.cumsum(0.02 * np.exp(-1.5 * _FINE) * rng.standard_normal(len(_FINE)))
        return start * np.exp(rise * _vary(rng, 0.05) * (1 - np.exp(-rate * _FINE)) + walk)

    return path(0.03, 5, 3.5), path(0.4, 3.6, 1.5)


def fed_batch(rng):
    alive, dead = _cells(rng, 0.6)
    return 0.02 + 8 * _vary(rng, 0.25) * np.cumsum(alive) / 240, 0.2 + np.cumsum(alive) / 80 + 8 * dead


def degrading(rng):
    alive, dead = _cells(rng, 0.5)
    made, loss = 10 * _vary(rng, 0.15) * alive / 240, 3 * np.cumsum(dead) / 240
    return (0.02 + np.cumsum(made * np.exp(loss))) * np.exp(-loss), 0.5 + 5 * _vary(rng, 0.15) * _FINE


def linear(rng):
    return 0.1 + 4 * _vary(rng, 0.2) * _FINE, 0.5 + 9 * _vary(rng, 0.15) * _FINE**1.5


CULTURES = (logistic, decaying, fed_batch, degrading, linear)


def simulate(culture, rng, count, assay_noise):
    batches = []
    for number in range(count):
        protein, impurity = (
            np.interp(HOURS / HOURS[-1], _FINE, path) * np.exp(assay_noise * rng.standard_normal(len(HOURS)))
            for path in culture(rng)
        )
        rows = zip(HOURS.tolist(), protein.tolist(), impurity.tolist(), strict=True)
        batches.append(Batch(f"S{number + 1}", tuple(Sample(h, Reading(p), Reading(i)) for h, p, i in rows)))
    return batches
