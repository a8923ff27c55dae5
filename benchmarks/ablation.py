"""What does each mechanism of the changing model earn? python -m benchmarks.ablation [PROCESSES]

Each is switched off in turn, and the forecasts are scored on simulated processes that the priors were not
chosen on. The table gives the log score that is lost, by process, with its standard error.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.priors import HELD_OUT, score
from harvest_desktop.cli.output import print_table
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
    "A batch's own spread": {"learned_steps": 1 / OFF},
    "Spread by age": {"unrest_power": OFF, "own_unrest_power": OFF},
    "Less trust at unseen ages": {"unseen_own_weight": 1.0, "unseen_unrest": 1.0},
    "Similarity": {"likeness": 0.0},
    "Values with no limit": {"signal_strength": 0.0},
}


def main():
    seeds = range(HELD_OUT.start, HELD_OUT.start + int(sys.argv[1])) if sys.argv[1:] else HELD_OUT
    with ProcessPoolExecutor(2) as pool:

        def scores(priors):
            return np.array(list(pool.map(score, [(seed, priors) for seed in seeds], chunksize=16)))

        whole, rows = scores(PRIORS), []
        for name, changes in SWITCHED_OFF.items():
            lost = whole - scores(replace(PRIORS, **changes))
            rows.append([name, f"{lost.mean():.2f}", f"{lost.std(ddof=1) / np.sqrt(len(lost)):.2f}"])
    print_table(["without", "log score lost", "standard error"], rows)
    print(f"The whole model scores {whole.mean():.1f} on {len(seeds)} processes.")


if __name__ == "__main__":
    main()
