"""The demo's made-up cultures. A batch's whole course follows from its name, so it always plays the same."""

import math
import random
from collections.abc import Iterable

from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed
from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.model.product import Product

# The day from which a batch's ammonia runs away.
_RUNAWAYS = {"B-0108": 9.0}
# The day by which half the cells of a crashing batch have died.
_CRASHES = {"B-0098": 11.0, "B-0100": 12.1, "B-0103": 11.6, "B-0109": 11.75}


def _cells(batch_name: str, day: float) -> tuple[float, float]:
    """The viable cells, and the percentage of dead ones. A batch that will crash stops growing early."""
    rng = random.Random(f"{batch_name}/1")
    _, _, decline, most = rng.gauss(0, 1), rng.gauss(0, 1), rng.gauss(15.2, 0.6), rng.gauss(20, 0.9)
    runaway, crash = max(day - _RUNAWAYS.get(batch_name, math.inf), 0), _CRASHES.get(batch_name)
    dead = 1.5 + 98 / (1 + math.exp(-0.55 * (day + runaway - decline)))
    if crash:
        dead += (97 - dead) / (1 + math.exp(-2.2 * (day - crash)))
    stunted = 1 - 0.4 / (1 + math.exp(7 - day)) if crash else 1
    return most * stunted / (1 + 45 * math.exp(-0.7 * day)) * (1 - dead / 100), dead


def _antibody(batch_name: str, hours: float) -> dict[ChannelKey, float]:
    rng, noise, day = random.Random(f"{batch_name}/1"), random.Random(f"{batch_name}/{hours}"), hours / 24
    top, pace = rng.gauss(4.2, 0.3), rng.gauss(1, 0.04)
    runaway, (cells, dead) = max(day - _RUNAWAYS.get(batch_name, math.inf), 0), _cells(batch_name, day)
    return {
        PROTEIN: top * math.exp(-5 * math.exp(-0.25 * day) + noise.gauss(0, 0.025)),
        "viability": max(100 - dead * math.exp(noise.gauss(0, 0.05)), 1),
        "ammonia": (1 + 0.3 * pace * day + 0.022 * pace * day**2 + 2.2 * runaway)
        * math.exp(noise.gauss(0, 0.03)),
        "cells": cells * math.exp(noise.gauss(0, 0.03)),
        "volume": 780 + 22 * max(day - 2, 0),
    }


def simulated_capacitance(batch_name: str, ages: Iterable[float]) -> list[float]:
    """A probe's readings, which follow the viable cells."""
    noise = random.Random(f"{batch_name}/probe")
    return [1.4 * _cells(batch_name, hours / 24)[0] * math.exp(noise.gauss(0, 0.02)) for hours in ages]


def _antigen(product: Product, batch_name: str, hours: float) -> dict[ChannelKey, float]:
    """As in the paper's case study."""
    rng, periods = random.Random(f"{batch_name}/1"), hours / product.period_hours
    levels = {PROTEIN: 1.5, IMPURITY: 2.0}
    for period in range(math.ceil(periods)):
        for role in levels:
            levels[role] *= math.exp(min(1, periods - period) * rng.gauss(0.488, 0.144))
    return levels


def simulated_readings(product: Product, batch_name: str, hours: float) -> Readings:
    """Of the product's channels that the demo knows."""
    levels = (
        _antigen(product, batch_name, hours) if IMPURITY in product.keys else _antibody(batch_name, hours)
    )
    return Keyed((role, Reading(float(f"{levels[role]:.3g}"))) for role in product.keys if role in levels)
