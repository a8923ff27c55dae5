"""The demo's made-up cultures. A batch's whole course follows from its name, so it always plays the same."""

import math
import random

from harvest_desktop.keyed import IMPURITY, PROTEIN, Keyed
from harvest_desktop.model.batch import ChannelKey, Reading, Readings
from harvest_desktop.model.product import Product

# The day from which a batch's ammonia runs away.
_RUNAWAYS = {"B-0108": 9.0}


def _antibody(batch_name: str, hours: float) -> dict[ChannelKey, float]:
    rng, noise, day = random.Random(f"{batch_name}/1"), random.Random(f"{batch_name}/{hours}"), hours / 24
    top, pace, decline = rng.gauss(4.2, 0.3), rng.gauss(1, 0.04), rng.gauss(15.2, 0.6)
    runaway = max(day - _RUNAWAYS.get(batch_name, math.inf), 0)
    dead = 1.5 + 98 / (1 + math.exp(-0.55 * (day + runaway - decline)))
    return {
        PROTEIN: top * math.exp(-5 * math.exp(-0.25 * day) + noise.gauss(0, 0.025)),
        "viability": 100 - dead * math.exp(noise.gauss(0, 0.05)),
        "ammonia": (1 + 0.3 * pace * day + 0.022 * pace * day**2 + 2.2 * runaway)
        * math.exp(noise.gauss(0, 0.03)),
    }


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
