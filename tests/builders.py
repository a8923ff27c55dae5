"""Small values for tests."""

import functools
import math
import tomllib
from dataclasses import replace

import numpy as np

from harvest_desktop.files.product_file import product_from_table
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.course import Course
from harvest_desktop.model.growth import ConstantGrowth
from harvest_desktop.planning.situation import Situation

TEN_RATES = Belief(0.488, 10, 5, 0.093312)
KNOWN_RATES = Belief.from_plain(0.488, 0.144, 1e7)


def batch(*rows, name="B", weight=1.0):
    """Rows are (hours, protein, impurity), with readings as they would be typed."""
    return Batch(
        name, tuple(Sample(h, Reading.parse(str(p)), Reading.parse(str(i))) for h, p, i in rows), weight
    )


def with_prior(product, protein=TEN_RATES, impurity=None, **changes):
    return replace(
        product,
        protein=replace(product.protein, prior=protein),
        impurity=replace(product.impurity, prior=impurity or protein),
        **changes,
    )


def situation(product, hours, protein, impurity, belief=TEN_RATES, impurity_belief=None):
    def course(level, each):
        return Course(hours, math.log(level), ConstantGrowth.of(each, product.period_hours))

    return Situation(product, hours, course(protein, belief), course(impurity, impurity_belief or belief))


def paper_batch(rng, periods, name="B"):
    levels = np.exp(np.cumsum([np.log([1.5, 2]), *rng.normal(0.488, 0.144, (periods, 2))], axis=0))
    return batch(*((6.0 * k, p, i) for k, (p, i) in enumerate(levels.tolist())), name=name)


ANTIBODY = """
name = "mAb"
period_hours = 24
min_hours = 288
max_hours = 336
growth = "constant"
protein = { name = "Titer", unit = "g/L", prior = { growth = 0.08, spread = 0.02, weight = 200 } }
calendar = { days = ["Mon", "Tue", "Wed", "Thu", "Fri"], from = "06:00", until = "14:00" }
costs = { currency = "EUR", protein_value = 4000, period_cost = 250, failure_cost = 9000 }

[attributes.viability]
name = "Viability"
unit = "%"
lower_limit = 70
at_limit = "harvest"
prior = { growth = -0.03, spread = 0.01, weight = 200 }

[attributes.ammonia]
name = "Ammonia"
unit = "mmol/L"
limit = 12
prior = { growth = 0.1, spread = 0.03, weight = 200 }

[attributes.cells]
name = "Viable cells"
unit = "10^6 cells/mL"
"""


def antibody(**changes):
    """Day 12 to 14 on a weekday day shift, with well-known rates. A change is a key of the product file."""
    table = tomllib.loads(ANTIBODY)
    for key, value in changes.items():
        *sections, name = key.split("__")
        section = functools.reduce(dict.__getitem__, sections, table)
        section.pop(name, None) if value is None else section.update({name: value})
    return product_from_table(table)


def readings(**levels):
    return {key: Reading.parse(str(value)) for key, value in levels.items()}
