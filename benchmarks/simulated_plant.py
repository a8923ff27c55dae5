"""The simulated plant's long run: python -m benchmarks.simulated_plant [SEEDS [DAYS]]

It checks the rules of tests/plant/simulated/checks.py after every act. It then puts back each fault of an
earlier release, and says which check notices it.
"""

import sys
import tempfile
import traceback
from collections import Counter
from pathlib import Path

import pytest

from harvest_desktop import use_one_math_thread
from harvest_desktop.model import clock
from harvest_desktop.records import database
from tests.plant.simulated.cultures import A_PROBE, CHOSEN_SAMPLES, ONE_LINE, TWO_LIMITS, product
from tests.plant.simulated.old_ways import OLD_WAYS
from tests.plant.simulated.shift import SimulatedPlant
from tests.records.helpers import Clock

VARIANTS = (
    {},
    ONE_LINE,
    CHOSEN_SAMPLES,
    ONE_LINE | CHOSEN_SAMPLES,
    TWO_LIMITS,
    {"growth": "auto"},
    A_PROBE,
    A_PROBE | ONE_LINE | CHOSEN_SAMPLES,
)
SEEDS_FOR_AN_OLD_WAY, DAYS_FOR_AN_OLD_WAY = 8, 14


def run(seed, days, old_way=None):
    """What was done and seen, and the check that failed, if one did."""
    with pytest.MonkeyPatch.context() as patch, tempfile.TemporaryDirectory() as folder:
        patch.setattr(clock, "now", time := Clock())
        patch.setattr(database, "SYNCHRONOUS", "OFF")
        if old_way:
            old_way(patch)
        settings = {} if old_way else VARIANTS[seed % len(VARIANTS)]
        try:
            return SimulatedPlant(Path(folder), time, product(**settings), seed).run(days), None
        except AssertionError as error:
            return Counter(), error


def check_of(error):
    return traceback.extract_tb(error.__traceback__)[-1].name.replace("_", " ")


def main():
    use_one_math_thread()
    seeds, days = (int(each) for each in [*sys.argv[1:], *("12", "42")[len(sys.argv) - 1 :]])
    total, failures = Counter(), 0
    for seed in range(seeds):
        counts, error = run(seed, days)
        total += counts
        print(f"Plant {seed + 1} of {seeds} is done.", file=sys.stderr)
        if error:
            failures += 1
            print(
                f"Seed {seed} breaks “{check_of(error)}”:",
                error,
                *error.__dict__.get("__notes__", ()),
                sep="\n",
            )
    print(f"{seeds} simulated plants of {days} days, of which {failures} broke a rule.")
    print("Acts, and states seen:", ", ".join(f"{name} {count}" for name, count in total.most_common()))
    for old_way in OLD_WAYS:
        errors = (run(seed, DAYS_FOR_AN_OLD_WAY, old_way)[1] for seed in range(SEEDS_FOR_AN_OLD_WAY))
        error = next(filter(None, errors), None)
        print(
            f"{old_way.__name__.replace('_', ' ')}:",
            f"breaks “{check_of(error)}”" if error else "NOT NOTICED",
        )
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
