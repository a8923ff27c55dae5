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

from benchmarks.family import PERIOD_HOURS, trial
from harvest_desktop.analysis.replaying import RecordedRun
from harvest_desktop.analysis.rules import plant_rule
from harvest_desktop.cli.output import print_table
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.replay import steps

PROCESSES = 3000
BANDS = (0, 0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.8, 1.000001)
# A band is off where its interval lies beyond this factor of what was stated.
TOLERANCE = 1.25


def replayed(seed):
    """The kinds of process, the regrets, whether it was harvested young, and (risk, crossed) by sample."""
    case = trial(seed)
    product, limited, risks = case.product, case.limited, []
    for step in steps(Request(product, case.history, case.run), harvest_delay):
        context, coming = step.context, step.coming_hours
        if product.first_at_limit(context.request.batch):
            break
        # A missed sample makes a longer step than the one that the risk was stated for.
        if coming and context.failure_risk is not None and coming - context.age_hours < 1.5 * PERIOD_HOURS:
            risks.append((context.failure_risk, bool(limited.first_reached(case.run.until(coming)))))
    run = RecordedRun(product, case.run)
    advised = run.advised(step.harvest_hours)
    by_rule = plant_rule(product).ending(run, [RecordedRun(product, batch) for batch in case.history])
    young = advised.hours < product.max_hours / 3 and not advised.failed
    history = (
        "first batch" if not case.history else "1 or 2 batches" if len(case.history) < 3 else "3 or more"
    )
    kinds = case.kind, history, "lower limit" if limited.lower else "upper limit", "all"
    return kinds, [*(run.best().reward - each.reward for each in (advised, by_rule)), young], risks


def bands(pairs, edges=BANDS):
    """By band of stated risk: how many, the mean stated, the share that crossed, and its 95% interval."""
    stated, crossed = np.array(pairs).T
    for low, high in itertools.pairwise(edges):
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
