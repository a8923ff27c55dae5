"""An independent solver for chosen sample times with known rates: plain backward induction on a fine grid."""

import numpy as np
from scipy import special

POINTS, PERIOD, END = 140, 6, 48


class _Channel:
    """Cells of log level up to the limit. The last state is at or over the limit."""

    def __init__(self, level, limit, growth, spread):
        self.limit, self.growth, self.spread = limit, growth, spread
        self.start, top = np.log([level]), np.log(limit)
        self.edges = np.linspace(self.start[0] - 0.2, top, POINTS + 1)
        self.logs = (self.edges[1:] + self.edges[:-1]) / 2

    def ahead(self, logs, hours):
        """The chance of staying under the limit, and E[level; under it]."""
        mean, sd = logs + self.growth * hours / PERIOD, self.spread * np.sqrt(hours / PERIOD) + 1e-12
        z = (self.edges[-1] - mean) / sd
        return special.ndtr(z), np.exp(mean + sd**2 / 2) * special.ndtr(z - sd)

    def moves(self, logs, hours):
        mean, sd = logs + self.growth * hours / PERIOD, self.spread * np.sqrt(hours / PERIOD)
        return np.diff(special.ndtr((self.edges[1:] - mean[:, None]) / sd), prepend=0, append=1)


def exact_options(protein, impurity, failure_cost, sample_cost, shortest, longest):
    """The best harvest's reward, and each first gap's. A channel is (level, limit, growth, spread).

    The protein is worth 10, the impurity costs 1 and a period costs 2. Harvests are hourly.
    """
    p, i = _Channel(*protein), _Channel(*impurity)

    def harvest(proteins, impurities, hours):
        (under, made), (safe, impure) = p.ahead(proteins, hours), i.ahead(impurities, hours)
        worth = 10 * (made + (1 - under) * p.limit)
        return np.outer(worth, safe) - impure - failure_cost * (1 - safe) - 2 * hours / PERIOD

    def options(age, proteins, impurities):
        best = np.max([harvest(proteins, impurities, h) for h in range(min(longest, END - age) + 1)], axis=0)
        gaps = range(shortest, min(longest, END - age) + 1, shortest)
        spent = {gap: sample_cost + 2 * gap / PERIOD for gap in gaps}
        return best, {
            g: p.moves(proteins, g) @ values[age + g] @ i.moves(impurities, g).T - spent[g] for g in gaps
        }

    values = {}
    for age in range(END // shortest * shortest, 0, -shortest):
        best, gaps = options(age, p.logs, i.logs)
        values[age] = np.full((POINTS + 1, POINTS + 1), -float(failure_cost))
        values[age][:-1, :-1] = np.max([best, *gaps.values()], axis=0)
        values[age][-1, :-1] = 10 * p.limit - np.exp(i.logs)
    best, gaps = options(0, p.start, i.start)
    return best.item(), {gap: reward.item() for gap, reward in gaps.items()}
