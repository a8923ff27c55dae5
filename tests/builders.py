"""Small values for tests."""

import math
from dataclasses import replace

import numpy as np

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
