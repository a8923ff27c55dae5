"""What a study costs, and what the advice earns: python -m benchmarks.studies [speed|rewards|sampling]"""

import math
import statistics
import sys
import time
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.solver import peak_megabytes
from harvest_desktop.analysis.simulation.cohort import COHORT_SIZE, Cohort
from harvest_desktop.analysis.simulation.comparison import compare
from harvest_desktop.analysis.simulation.paper import CASE_STUDY
from harvest_desktop.analysis.simulation.scenario import Design
from harvest_desktop.analysis.simulation.strategies import follow
from harvest_desktop.cli.output import print_table
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.watch import UNWATCHED

BATCHES = 2000


def case(**changes):
    return replace(CASE_STUDY, product=replace(CASE_STUDY.product, **changes))


def processor_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def one_advice(scenario, design):
    """At the first sample of the study's own batches, with the same history."""
    cohort = Cohort(scenario, replace(design, batches=15), 0, scenario.policy)
    requests = (
        Request(scenario.product, cohort.earlier_batches(row), Batch("", (cohort.sample(row, 0),)))
        for row in range(cohort.size)
    )
    return statistics.median(processor_seconds(partial(advise, request)) for request in requests)


def speed():
    rows = []
    for growth, history, batches in (
        ("constant", 10, BATCHES),
        ("auto", 3, BATCHES),
        ("auto", 10, BATCHES),
        ("auto", 20, BATCHES),
        ("auto", 80, BATCHES // 10),
    ):
        scenario, design = case(growth=growth), Design(history, batches)
        each = processor_seconds(partial(compare, scenario, design, ["recommended"])) / batches
        figures = 1000 * each, 1000 * one_advice(scenario, design), BATCHES * each
        rows.append([growth, str(history), *(f"{value:.1f}" for value in figures)])
    print_table(["growth", "history", "ms a batch", "ms an advice", f"s for {BATCHES}"], rows)
    print()
    names = ["perfect_information", "common_practice", "myopic", "recommended"]
    rows = [
        [str(count), f"{peak_megabytes(partial(compare, CASE_STUDY, Design(10, count), names)):.1f}"]
        for count in (500, 5000)
    ]
    print_table(["batches", "peak MB"], rows)


def by_batch(scenario, design):
    cohorts = (Cohort(scenario, design, k, scenario.policy) for k in range(design.batches // COHORT_SIZE))
    return np.concatenate([follow("recommended", cohort, UNWATCHED).expected for cohort in cohorts])


def with_error(values):
    return f"{values.mean():.2f} ± {values.std(ddof=1) / math.sqrt(len(values)):.2f}"


def rewards():
    rows = []
    for history in (3, 10, 20):
        design = Design(history, BATCHES, every_sample=True)
        constant, auto = by_batch(CASE_STUDY, design), by_batch(case(growth="auto"), design)
        shortcut = by_batch(case(growth="auto"), replace(design, every_sample=False))
        share = f"{auto.mean() / constant.mean() - 1:+.2%}"
        changed = str(np.count_nonzero(shortcut != auto))
        rows.append([str(history), *map(with_error, (constant, auto, auto - constant)), share, changed])
    print_table(["history", "constant", "auto", "difference", "share", "shortcut changed"], rows)


def sampling():
    """The case study with ten rates of history and 2 a sample, as the choice of times grows."""
    costs, chosen = (
        replace(CASE_STUDY.product.costs, sample_cost=2),
        Sampling(shortest_hours=1, longest_hours=24),
    )
    ways = {
        "every 6 h, harvests at samples": {},
        "every 6 h, hourly harvests": {"harvest_step_hours": 1},
        "chosen gaps, hourly harvests": {"harvest_step_hours": 1, "sampling": chosen},
    }
    rows = []
    for name, changes in ways.items():
        found = compare(case(costs=costs, **changes), Design(10, BATCHES), ["recommended"]).results[
            "recommended"
        ]
        rows.append([name, f"{found.mean:.1f} ± {found.standard_error:.1f}", f"{found.samples:.1f}"])
    print_table(["", "reward after sample costs", "further samples"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, rewards, sampling)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
