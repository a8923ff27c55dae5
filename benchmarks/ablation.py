"""What does each mechanism of the changing model earn? python -m benchmarks.ablation [PROCESSES]

Each is switched off in turn, and the forecasts are scored on simulated processes that the priors were not
chosen on. The table gives the log score that is lost, by process, with its standard error. The family makes
no typing slips, so outliers are judged where one latest result in a hundred is ten times too high or too low.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.priors import HELD_OUT, score
from harvest_desktop.cli.output import print_table
from harvest_desktop.model.changing import bank
from harvest_desktop.model.changing.components import Kind
from harvest_desktop.model.changing.mixture import MixedGrowth
from harvest_desktop.model.changing.priors import PRIORS

# A weight of 0 has no logarithm.
OFF = 1e-6
SWITCHED_OFF = {
    "Twins of earlier batches": {"twin_weight": OFF},
    "The mean curve, earlier or later": {"lag_weight": OFF},
    "Local trends": {"own_weight": OFF},
    "One steady rate": {"steady_weight": OFF},
    "Runaways": {"runaway_weight": OFF},
    "A first batch's planned curve": {"plan_weight": OFF},
    "Crashes": {"crashes": OFF, "percent_crashes": OFF, "crash_batches": 1 / OFF, "unwatched_hazard": 0.0},
    "Outliers": {"outlier_chance": OFF},
    "Three scales, against one": {"log_weight": OFF, "linear_weight": OFF},
    "Weights from the history": {"history_temper": OFF},
    "Weights from the running batch": {"own_temper": OFF},
    "Tempering": {"history_temper": 1.0, "own_temper": 1.0},
    "The fixed share": {"switching": OFF},
    "A batch's own spread": {},
    "Spread by age": {"unrest_power": OFF, "own_unrest_power": OFF},
    "Less trust at unseen ages": {"unseen_own_weight": 1.0, "unseen_unrest": 1.0},
    "Similarity": {"likeness": 0.0},
    "Values with no limit": {"signal_strength": 0.0},
}


SLIP_CHANCES = {"Outliers": 0.01}


def _ordinary_trends(spread, priors):
    """In place of the runaways: a local trend on the logarithm, and one on the plain scale."""
    trends = bank.on_its_own_pace(spread, False, priors).picked(np.array([2, 14]))
    return replace(trends, kind=np.full(2, Kind.RUNAWAY)).weighing(priors.runaway_weight)


def _spread_of_the_history(growth):
    return np.broadcast_to(growth.story.rows.variance, growth.surprises.shape)


# No setting of the priors switches these off altogether.
REPLACED = {
    "Runaways": (bank, "running_away", _ordinary_trends),
    "A batch's own spread": (MixedGrowth, "_variance", property(_spread_of_the_history)),
}


def _score_without(job):
    seed, name, is_slipped = job
    with patch.object(*REPLACED[name]) if name in REPLACED else nullcontext():
        return score((seed, replace(PRIORS, **SWITCHED_OFF.get(name, {}))), is_slipped)


def main():
    seeds = range(HELD_OUT.start, HELD_OUT.start + int(sys.argv[1])) if sys.argv[1:] else HELD_OUT
    with ProcessPoolExecutor(2) as pool:

        def scores(name=None, is_slipped=False):
            jobs = [(seed, name, is_slipped) for seed in seeds]
            return np.array(list(pool.map(_score_without, jobs, chunksize=16)))

        whole, rows = scores(), []
        for name in SWITCHED_OFF:
            lost = whole - scores(name)
            if chance := SLIP_CHANCES.get(name):
                lost += chance * (scores(None, True) - scores(name, True) - lost)
            rows.append([name, f"{lost.mean():.2f}", f"{lost.std(ddof=1) / np.sqrt(len(lost)):.2f}"])
    print_table(["without", "log score lost", "standard error"], rows)
    print(f"The whole model scores {whole.mean():.1f} on {len(seeds)} processes.")


if __name__ == "__main__":
    main()
