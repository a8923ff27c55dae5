"""A simulated fed-batch product, and cultures of which some crash."""

import math
from dataclasses import dataclass

from tests.builders import antibody, readings
from tests.records.helpers import BERLIN

SAMPLE_HOUR, OPENS, CLOSES = 9, 6, 14
ONE_LINE = {"harvest_line": "Centrifuge", "harvest_hours": 10, "turnaround_hours": 36}
TWO_LIMITS = {"attributes__viability__harvest_limit": 78}
A_PROBE = {"attributes__oxygen": {"probe": True}}
CHOSEN_SAMPLES = {"sampling": {"at": ["09:00"], "shortest_hours": 3}, "costs__sample_cost": 5}


def is_open(moment, slack_hours=0.0):
    local = moment.astimezone(BERLIN)
    return local.weekday() < 5 and OPENS <= local.hour + local.minute / 60 <= CLOSES + slack_hours


def product(**changes):
    """A daily sample at 09:00, harvests on weekdays from 06:00 to 14:00, and a lead time of 4 h."""
    settings = {
        "min_hours": None,
        "max_hours": 240,
        "lead_hours": 4,
        "harvest_step_hours": 2,
        "sampling": {"at": ["09:00"]},
        "protein__lab_hours": 48,
        "protein__prior": {"growth": 0.12, "spread": 0.03, "weight": 200},
        "attributes__viability__lower_limit": 60,
        "attributes__viability__at_limit": None,
        "attributes__viability__prior": {"growth": -0.025, "spread": 0.03, "weight": 200},
        "attributes__ammonia__prior": {"growth": 0.14, "spread": 0.05, "weight": 200},
    }
    return antibody(**settings | changes)


@dataclass(frozen=True)
class Culture:
    """From `crash_day` on, its viability falls and its ammonia rises faster."""

    titer: float
    ammonia: float
    crash_day: float

    @classmethod
    def drawn(cls, rng):
        crash_day = rng.uniform(4, 9) if rng.random() < 0.4 else math.inf
        return cls(rng.uniform(0.9, 1.2), rng.uniform(2.6, 4.8), crash_day)

    def levels(self, hours):
        day = hours / 24
        crashing = max(day - self.crash_day, 0)
        return {
            "protein": self.titer * math.exp(0.12 * day - 0.04 * crashing),
            "viability": 99 * math.exp(-0.018 * day - 0.07 * crashing),
            "ammonia": self.ammonia * math.exp(0.13 * day + 0.05 * crashing),
        }

    def measured(self, hours, rng):
        levels = {key: level * math.exp(rng.gauss(0, 0.004)) for key, level in self.levels(hours).items()}
        return readings(**{key: f"{min(level, 100):.4g}" for key, level in levels.items()})
