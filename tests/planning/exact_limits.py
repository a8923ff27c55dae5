"""Backward induction on a grid, for known rates. It shares only the schedule with the tree."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from harvest_desktop.files.product_file import product_from_table
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.schedule import stages_from

PERIOD, LIMIT = 6, 50


def known(growth, spread):
    return {"growth": growth, "spread": spread, "weight": 1e5}


def problem(periods, failure_cost, protein, attributes, start=None, costs=None, **settings):
    """`protein` is a level and a growth. Each attribute is a level, a growth, a spread and its settings."""
    sections = {
        key: {"limit" if growth > 0 else "lower_limit": LIMIT, "prior": known(growth, spread), **more}
        for key, (_, growth, spread, more) in attributes.items()
    }
    product = product_from_table(
        {
            "name": "Known rates",
            "period_hours": PERIOD,
            "max_hours": PERIOD * periods,
            "growth": "constant",
            "protein": {"limit": 30, "prior": known(protein[1], 0.14)},
            "attributes": sections,
            "costs": {"protein_value": 10, "period_cost": 2, "failure_cost": failure_cost, **(costs or {})},
            **settings,
        }
    )
    levels = {"protein": protein[0], **{key: each[0] for key, each in attributes.items()}}
    sample = Sample(0, readings={key: Reading(level) for key, level in levels.items()})
    return Request(product, (), replace(Batch("B", (sample,)), start=start))


def random_problem(rng, count=2, **settings):
    periods = int(rng.integers(3, 8))
    attributes = {}
    for key in "abcdef"[:count]:
        growth = float(rng.uniform(0.15, 0.45) * rng.choice([1, 1, -1]))
        more = {"at_limit": str(rng.choice(["fail", "fail", "harvest"]))}
        if growth > 0 and more["at_limit"] == "fail":
            more["cost"] = int(rng.integers(2))
        level = LIMIT * math.exp(-growth * rng.uniform(1.5, periods + 1))
        attributes[key] = level, growth, float(rng.uniform(0.08, 0.18)), more
    protein = float(rng.uniform(2, 14)), float(rng.uniform(0.2, 0.5))
    return problem(periods, int(rng.choice([200, 880])), protein, attributes, **settings)


class _Axis:
    """Cells of log level with an edge at the limit. The last place is the level at the start."""

    def __init__(self, channel, level, periods, cells):
        prior, here, limit = channel.prior, math.log(level), math.log(channel.limit)
        self._growth, self._spread = prior.alpha, math.sqrt(prior.beta / prior.lambda_)
        steps = np.linspace(0, periods, 50)
        reach = [here + self._growth * steps + side * 4 * self._spread * np.sqrt(steps) for side in (-1, 1)]
        low, high = reach[0].min(), reach[1].max()
        if not (channel.from_hours or (channel.cost and not channel.fails)):
            low, high = (max(low, limit - 0.1), high) if channel.lower else (low, min(high, limit + 0.1))
        width = (high - low) / cells
        if nearer := getattr(channel, "harvest_limit", None):
            margin = abs(limit - math.log(nearer))
            width = margin / math.ceil(margin / width)
        self._edges = limit + width * np.arange((low - limit) // width, (high - limit) // width + 2)
        self._logs = np.append((self._edges[1:] + self._edges[:-1]) / 2, here)
        self.levels, self._width, self.channel = np.exp(self._logs), width, channel

    def reached(self, age, fails):
        channel = self.channel
        limit = channel.limit if channel.fails == fails else getattr(channel, "harvest_limit", None)
        if limit is None:
            return np.zeros(len(self.levels), bool)
        return (self.levels <= limit if channel.lower else self.levels >= limit) & (age >= channel.from_hours)

    def step(self, hours):
        d = hours / PERIOD
        # A cell's own width adds to the variance of each step.
        spread = np.full(
            (len(self._logs), 1), math.sqrt(max(self._spread**2 * d - self._width**2 / 12, 1e-9))
        )
        spread[-1] = self._spread * math.sqrt(d)
        below = ndtr((self._edges - self._logs[:, None] - self._growth * d) / spread)
        below[:, 0], below[:, -1] = 0, 1
        return np.pad(np.diff(below), ((0, 0), (0, 1)))


def exact_gain(request, cells=90):
    """Of waiting at the first sample over the best harvest before the next, or over 0 if there is none."""
    product, [sample] = request.product, request.batch.samples
    costs, cap, stages = (
        product.costs,
        product.max_failure_risk or 1,
        stages_from(product, 0, request.batch.start),
    )
    periods = (stages[-1].age_hours + stages[-1].hours_ahead[-1]) / PERIOD
    axes = [_Axis(each, sample.reading(each.key).value, periods, cells) for each in product.channels]

    def spread_out(values):
        return np.meshgrid(*values, indexing="ij", sparse=True)

    def reached(age, fails):
        return sum(spread_out([a.reached(age, fails) for a in axes])) > 0

    def expected(values, hours):
        for axis in axes if hours else ():
            values = np.tensordot(values, axis.step(hours), (0, 1))
        return values

    def later(values, hours):
        return (
            costs.discount ** (hours / PERIOD) * expected(values, hours) - costs.period_cost * hours / PERIOD
        )

    protein, *others = spread_out([axis.levels for axis in axes])
    worth = costs.protein_value * np.minimum(protein, product.protein.limit)
    worth = worth - sum(a.cost * level for a, level in zip(product.attributes, others, strict=True))

    def is_allowed(age, hours):
        return cap == 1 or expected(reached(age + hours, True) * 1.0, hours) <= cap

    def best(age, offers):
        found = -np.inf
        for offer in offers:
            reward = np.where(reached(age + offer.hours, True), -costs.failure_cost, worth) - (offer.fee or 0)
            allowed = offer is offers[0] or is_allowed(age, offer.hours)
            found = np.maximum(found, np.where(allowed, later(reward, offer.hours), -np.inf))
        return found

    value = waiting = None
    for stage in reversed(stages):
        age = stage.age_hours
        harvest = free = best(age, stage.offers)
        if stage.step_hours:
            waiting = later(value, stage.step_hours)
            allowed = not stage.offers or is_allowed(age, stage.committed_hours or stage.step_hours)
            free = np.maximum(harvest, np.where(allowed, waiting, -np.inf))
        value = np.where(reached(age, False), best(age, stage.urgent), free)
        value = np.where(reached(age, True), -costs.failure_cost, value)
    return float(waiting.flat[-1] - (harvest.flat[-1] if stages[0].offers else 0))
