"""Do chosen sample times beat a fixed period? python -m benchmarks.sampling [PROCESSES]

Each simulated process of `family` runs one batch with a sample every period and with chosen times, once at a
price and once for free. A batch is lost when a result, or its true level at harvest, is at the limit.
It is "truly" lost where that was no mere assay error.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np

from benchmarks.family import KEY, PERIOD_HOURS, trial
from benchmarks.risk import bands
from harvest_desktop.cli.output import print_table
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.replay import Simulation, steps

PROCESSES = 200
# The rules for choosing times were tried on the seeds before this one.
FIRST_SEED = 100
# A typical batch is worth 100.
SAMPLE_COST = 0.5
CHOSEN = Sampling(shortest_hours=PERIOD_HOURS / 6, longest_hours=3 * PERIOD_HOURS)
WAYS = {
    "fixed period": (Sampling(), SAMPLE_COST),
    "chosen": (CHOSEN, SAMPLE_COST),
    "chosen, free": (CHOSEN, 0.0),
}


def played(case, sampling, sample_cost):
    """The reward before and after the samples' cost, the loss and the samples; and the stated risks."""
    costs = replace(case.product.costs, sample_cost=sample_cost)
    product = replace(case.product, sampling=sampling, costs=costs, harvest_step_hours=PERIOD_HOURS / 6)
    run, risks = Simulation(Batch("X"), case.sample), []
    for step in steps(Request(product, case.history, Batch("X")), harvest_delay, run):
        context, coming = step.context, step.coming_hours
        if step.harvest_hours is not None:
            break
        if context.failure_risk is not None:
            crossed = case.limited.reached(case.sample(coming).reading(KEY), coming)
            risks.append((context.failure_risk, crossed, coming - context.age_hours))
    end, ages = case.sample(step.harvest_hours, exact=True), run.batch.times
    lost = bool(product.first_at_limit(Batch("X", (*run.batch.samples, end))))
    truth = (*(case.sample(hours, exact=True) for hours in ages if hours < end.hours), end)
    is_past = lost and bool(product.first_at_limit(Batch("X", truth)))
    levels = None if lost else {key: reading.value for key, reading in end.readings.items()}
    reward = product.economics.realised(levels, end.hours, ages)
    return [reward + sample_cost * (len(ages) - 1), reward, lost, is_past, len(ages) - 1], risks


def all_ways(seed):
    case = trial(seed)
    return [played(case, *way) for way in WAYS.values()]


def main():
    seeds = range(FIRST_SEED, FIRST_SEED + (int(sys.argv[1]) if sys.argv[1:] else PROCESSES))
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(all_ways, seeds, chunksize=4))
    figures = np.array([[found for found, _ in ways] for ways in results])
    gains, rows = figures - figures[:, :1], []
    for place, name in enumerate(WAYS):
        column = int(WAYS[name][1] > 0)
        before, after, lost, past, samples = figures[:, place].mean(0)
        gain = gains[:, place, column]
        gain = f"{gain.mean():+.1f} ± {gain.std(ddof=1) / np.sqrt(len(gain)):.1f}" if place else ""
        rows.append(
            [name, f"{before:.1f}", f"{after:.1f}", gain, f"{lost:.1%}", f"{past:.1%}", f"{samples:.1f}"]
        )
    print_table(["", "before sample costs", "after", "gain", "lost", "truly", "further samples"], rows)
    stated = [[risk for ways in results for risk in ways[place][1]] for place in range(len(WAYS))]
    chosen = stated[1] + stated[2]
    groups = {
        "fixed period": stated[0],
        "shorter gaps": [each for each in chosen if each[2] < PERIOD_HOURS],
        "longer gaps": [each for each in chosen if each[2] > PERIOD_HOURS],
    }
    rows = [
        [name, str(count), f"{said:.2%}", f"{seen:.2%}", f"{low:.2%} to {high:.2%}"]
        for name, risks in groups.items()
        for count, said, seen, low, high in bands([each[:2] for each in risks], (0, 0.001, 0.01, 0.05, 1.01))
    ]
    print()
    print_table(["", "waits", "stated risk", "crossed", "95% interval"], rows)


if __name__ == "__main__":
    main()
