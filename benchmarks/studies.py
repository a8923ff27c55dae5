"""What a study costs, and what the advice earns: python -m benchmarks.studies [speed|rewards|hourly]"""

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
    print_table(["history", "constant", "auto", "difference", "target: within 1%", "shortcut changed"], rows)


def hourly():
    """The exact reward of perfect information, less the shortfall on common batches, is the surer figure."""
    rows, best = [], "perfect_information"
    for growth in ("constant", "auto"):
        scenario = case(growth=growth, harvest_step_hours=1)
        comparison = compare(scenario, Design(10, 2 * BATCHES), [best, "recommended"])
        shortfall, error = comparison.gap(best, "recommended")
        means = [f"{r.mean:.1f} ± {r.standard_error:.1f}" for r in comparison.results.values()]
        rows.append([growth, *means, f"{scenario.exact_reward() - shortfall:.1f} ± {error:.1f}"])
    print_table(["hourly steps", "perfect", "advice", "exact less shortfall (target: 194)"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, rewards, hourly)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
