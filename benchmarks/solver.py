"""The advice against the paper's plain tree, side by side: python -m benchmarks.solver"""

import math
import statistics
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from harvest_desktop.cli.output import print_table
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.model.belief import Belief
from harvest_desktop.model.product import MOST_PERIODS, Attribute, Channel, Costs, Product
from harvest_desktop.model.sampling import Sampling
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.solvers.plain_tree import plain_tree

ROUNDS = 11
FIRST_SAMPLE = Batch("new", (Sample(0, Reading(1.5), Reading(2)),))


def case_study(periods=8, **changes):
    """The paper's 48 hours, cut into this many periods, with a belief worth ten 6-hour rates."""
    share = 8 / periods
    prior = Belief(0.488 * share, 10 / share, 5, 0.093312 * share)
    channels = Channel("Protein", "g", 30, prior), Channel("Impurity", "g", 50, prior)
    product = Product("Case study", 6 * share, 48, *channels, Costs(10, 1, 2 * share, 880), "constant")
    return Request(replace(product, **changes), (), FIRST_SAMPLE)


def with_history(growth, age_hours=0, batches=3):
    rng = np.random.default_rng(1)

    def batch(name):
        levels = np.exp(np.cumsum([[math.log(1.5), math.log(2)], *rng.normal(0.488, 0.144, (6, 2))], axis=0))
        return Batch(
            name, tuple(Sample(6 * k, Reading(p), Reading(i)) for k, (p, i) in enumerate(levels.tolist()))
        )

    running, *history = (batch(str(number)) for number in range(batches + 1))
    return replace(case_study(growth=growth), history=tuple(history), batch=running.until(age_hours))


def with_limits(count, growth="constant"):
    """Equal limits, each of which binds about as the impurity does."""
    request = with_history(growth)
    first = request.product.attributes[0]
    keys = [f"a{number}" for number in range(1, count)]

    def widened(batch):
        samples = (replace(s, readings=s.readings | dict.fromkeys(keys, s.impurity)) for s in batch.samples)
        return replace(batch, samples=tuple(samples))

    attributes = (first, *(replace(first, key=key, name=key, cost=0) for key in keys))
    return Request(
        replace(request.product, attributes=attributes),
        tuple(map(widened, request.history)),
        widened(request.batch),
    )


def with_signals(count):
    """Further attributes with no limit, each of which goes its own way in each batch."""
    request, rng = with_history("changing", 18, 10), np.random.default_rng(2)
    keys = [f"s{number}" for number in range(count)]

    def widened(batch):
        levels = np.exp(rng.normal(0.2, 0.15, (len(batch.samples), count)).cumsum(0)).tolist()
        more = (dict(zip(keys, map(Reading, row), strict=True)) for row in levels)
        return replace(
            batch, samples=tuple(replace(s, readings=s.readings | next(more)) for s in batch.samples)
        )

    attributes = (*request.product.attributes, *(Attribute(key, "", key=key) for key in keys))
    product = replace(request.product, attributes=attributes)
    return Request(product, tuple(map(widened, request.history)), widened(request.batch))


def hourly(request, chosen):
    """With hourly harvests, and samples at a price: at fixed times, or after 1 to 24 h."""
    sampling = Sampling(shortest_hours=1, longest_hours=24) if chosen else Sampling()
    costs = replace(request.product.costs, sample_cost=2)
    return replace(
        request, product=replace(request.product, harvest_step_hours=1, sampling=sampling, costs=costs)
    )


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def peak_megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    situation = AdviceContext(case_study()).situation
    requests = {
        "advice, 8 periods": case_study(),
        "advice, 48 periods": case_study(48),
        f"advice, {MOST_PERIODS} periods": case_study(MOST_PERIODS),
        "advice, hourly harvest steps": case_study(harvest_step_hours=1),
        "changing, 3 batches": with_history("changing"),
        "changing, 200 batches": with_history("changing", 0, 200),
        "changing, 3 batches, at 18 h": with_history("changing", 18),
        "changing, 200 batches, at 18 h": with_history("changing", 18, 200),
        **{
            f"{growth}, {count} limit(s)": with_limits(count, growth)
            for growth in ("constant", "changing")
            for count in (1, 2, 6)
        },
        **{f"{count} values with no limit": with_signals(count) for count in (0, 6)},
        **{
            f"{growth}, {count} limit(s), {times} times": hourly(
                with_limits(count, growth), times == "chosen"
            )
            for growth in ("constant", "changing")
            for count in (1, 2, 6)
            for times in ("fixed", "chosen")
        },
        "changing, 100 periods": case_study(100, growth="changing"),
        f"changing, {MOST_PERIODS} periods": case_study(MOST_PERIODS, growth="changing"),
    }
    works = {"plain tree, K = 10": lambda: plain_tree(situation, np.random.default_rng(0))}
    works |= {name: lambda request=request: advise(request) for name, request in requests.items()}
    memory = {name: peak_megabytes(work) for name, work in works.items()}
    # The cases take turns, so that a busy moment slows all alike.
    rounds = [{name: seconds(work) for name, work in works.items()} for _ in range(ROUNDS)]
    taken = {name: statistics.median(each[name] for each in rounds) for name in works}
    print_table(
        ["", "ms", "peak MB"], [[name, f"{1000 * taken[name]:.0f}", f"{memory[name]:.1f}"] for name in works]
    )
    print()
    for slow, quick, target in (
        ("plain tree, K = 10", "advice, 8 periods", "at least 100"),
        ("advice, 48 periods", "advice, 8 periods", "at most 10"),
        *((name, "advice, 8 periods", "at most 5, aim 2") for name in requests if "batches" in name),
        ("6 values with no limit", "0 values with no limit", "at most 2"),
        *((name, name.replace("chosen", "fixed"), "at most 5") for name in requests if "chosen" in name),
        *(
            (f"{growth}, 6 limit(s), chosen times", f"{growth}, 1 limit(s), chosen times", "at most 6")
            for growth in ("constant", "changing")
        ),
        *(
            (f"{growth}, 6 limit(s)", f"{growth}, 1 limit(s)", "at most 6")
            for growth in ("constant", "changing")
        ),
        (f"changing, {MOST_PERIODS} periods", "changing, 100 periods", f"about {MOST_PERIODS / 100:.0f}"),
    ):
        print(f"{slow} / {quick}: {taken[slow] / taken[quick]:.1f} (target: {target})")


if __name__ == "__main__":
    main()
