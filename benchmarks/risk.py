"""Is the stated risk true, and does the advice beat a plant's rule? python -m benchmarks.risk [PROCESSES]

Each simulated process of `family` replays one batch. The priors were chosen on other seeds. It ends with
status 1 if a band of stated risk from 1% to 50% is clearly off. `--picture` draws the manual's plot again.
"""

import itertools
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import special

from benchmarks.family import LOST, trial
from harvest_desktop.cli.output import print_table
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay

PROCESSES = 3000
BANDS = (0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.8, 1.000001)
# A band is off where its interval lies beyond this factor of what was stated.
TOLERANCE = 1.25
_THRESHOLDS = (0.6, 0.75, 0.9, 0.45)


def rewards(product, run):
    """By sample, of stopping there."""
    found, lost_at = [], None
    for sample in run.samples:
        if lost_at is None and sample.impurity.reaches(product.impurity.limit):
            lost_at = sample.hours
        made = product.harvest_reward(sample.protein.value if sample.protein else 0, 0)
        hours, reward = (sample.hours, made) if lost_at is None else (lost_at, -LOST)
        found.append(reward - product.costs.period_cost * hours / product.period_hours)
    return found


def plant_rule(product, history, run):
    """The day and the threshold that earned most on the history; with none, the last day and 60%."""

    def stop(batch, day, threshold):
        for number, sample in enumerate(batch.samples):
            if sample.hours / product.period_hours > day - 0.5:
                return number
            if sample.impurity.value > threshold * product.impurity.limit:
                return number
        return -1

    days = range(round(product.max_hours / product.period_hours), 0, -1)
    earned = [rewards(product, batch) for batch in history]
    rule = max(
        itertools.product(days, _THRESHOLDS),
        key=lambda rule: sum(each[stop(batch, *rule)] for batch, each in zip(history, earned, strict=True)),
    )
    return stop(run, *rule)


def replayed(seed):
    """The kind of process, the regrets, whether it was harvested young, and (risk, crossed) by sample."""
    case = trial(seed)
    product, samples, risks, stop = case.product, case.run.samples, [], None
    for number, (sample, following) in enumerate(itertools.pairwise(samples)):
        evidence = AdviceContext(Request(product, case.history, case.run.until(sample.hours)))
        if stop is None and harvest_delay(evidence) is not None:
            stop = number
        if evidence.first_at_limit:
            break
        # A missed sample makes a longer step than the one that the risk was stated for.
        if evidence.impurity_risk is not None and following.hours - sample.hours < 1.5 * product.period_hours:
            risks.append((evidence.impurity_risk, following.impurity.reaches(product.impurity.limit)))
    earned = rewards(product, case.run)
    stops = -1 if stop is None else stop, plant_rule(product, case.history, case.run)
    young = (
        stop is not None
        and samples[stop].hours < product.max_hours / 3
        and not samples[stop].impurity.reaches(product.impurity.limit)
    )
    history = (
        "first batch" if not case.history else "1 or 2 batches" if len(case.history) < 3 else "3 or more"
    )
    return (case.kind, history, "all"), [*(max(earned) - earned[k] for k in stops), young], risks


def bands(pairs):
    """By band of stated risk: how many, the mean stated, the share that crossed, and its 95% interval."""
    stated, crossed = np.array(pairs).T
    for low, high in itertools.pairwise(BANDS):
        inside = (low <= stated) & (stated < high)
        count, hits = int(inside.sum()), crossed[inside].sum()
        if count:
            interval = special.betaincinv(hits + 0.5, count - hits + 0.5, [0.025, 0.975])
            yield count, stated[inside].mean(), hits / count, *interval


def is_off(stated, low, high):
    return high < stated / TOLERANCE or low > stated * TOLERANCE


def main():
    counts = [int(argument) for argument in sys.argv[1:] if argument.isdigit()]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(replayed, range(counts[0] if counts else PROCESSES), chunksize=10))
    groups = defaultdict(list)
    for names, figures, _ in results:
        for name in names:
            groups[name].append(figures)
    rows = []
    for name, figures in sorted(groups.items()):
        advice, rule, young = np.mean(figures, axis=0)
        rows.append([name, str(len(figures)), f"{advice:.1f}", f"{rule:.1f}", f"{young:.1%}"])
    print_table(["", "processes", "regret: advice", "plant rule", "harvested young"], rows)
    print()
    table = list(bands([pair for *_, risks in results for pair in risks]))
    off = [0.01 <= stated <= 0.5 and is_off(stated, low, high) for _, stated, _, low, high in table]
    rows = [
        [str(count), f"{stated:.2%}", f"{seen:.2%}", f"{low:.2%} to {high:.2%}", "OFF" * bool(bad)]
        for (count, stated, seen, low, high), bad in zip(table, off, strict=True)
    ]
    print_table(["forecasts", "stated", "crossed", "95% interval", ""], rows)
    if "--picture" in sys.argv:
        from benchmarks.risk_picture import draw

        draw(table)
    sys.exit(int(any(off)))


if __name__ == "__main__":
    main()
