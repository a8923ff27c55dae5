"""Does the plan beat first come, first served? python -m benchmarks.harvest_plan [PLANTS]

Each simulated plant has six reactors, each inoculated about every twelve days, and one line that takes one
harvest each weekday: so 70% of its places are used. All policies run the same batches. Their titer and
ammonia are random walks whose rates the advice knows, so only the sharing of the line is put to the test.
With 0 plants, it only times the plan.
"""

import sys
import tempfile
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache, partial
from pathlib import Path

import numpy as np
from scipy import stats

from benchmarks.sampling_round import fill
from harvest_desktop import use_one_math_thread
from harvest_desktop.bundled import RESOURCES
from harvest_desktop.cli.output import print_table
from harvest_desktop.files.product_file import read_product
from harvest_desktop.model.batch import Batch, Reading, Sample
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.commitments import Commitments, LineUse
from harvest_desktop.planning.harvest_values import HarvestValues
from harvest_desktop.planning.line_plan import Contender, plan_line
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.plant.board.replanning import Workings, clock_hours
from harvest_desktop.plant.board.week import week_plan
from harvest_desktop.plant.board.week_remarks import remarks
from harvest_desktop.plant.plant import Plant
from tests.builders import antibody

PLANTS, REACTORS, BATCHES_A_REACTOR, CYCLE_DAYS = 60, 6, 4, 12
MONDAY = datetime(2026, 1, 5, 9, tzinfo=UTC)
# Growth and spread a day, and the first level.
WALKS = {"protein": (0.09, 0.02, 1.2), "ammonia": (0.13, 0.05, 3.2)}
PRODUCT = antibody(
    min_hours=None,
    max_hours=264,
    lead_hours=4,
    harvest_step_hours=2,
    harvest_line="Centrifuge",
    harvest_hours=10,
    costs__exception_cost=1500,
    attributes__viability=None,
    attributes__cells=None,
    protein__prior={"growth": 0.09, "spread": 0.02, "weight": 1000},
    attributes__ammonia__prior={"growth": 0.13, "spread": 0.05, "weight": 1000},
)
# No harvest is near before this age, so no advice is worked out.
FIRST_DAY = 4
_HOURS = 24 * 24


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    day: int
    levels: dict

    @property
    def start(self):
        return MONDAY + timedelta(days=self.day)

    @property
    def origin(self):
        return clock_hours(self.start)

    def at(self, hours):
        return {key: float(np.interp(hours, range(_HOURS), path)) for key, path in self.levels.items()}

    def ages(self, uses):
        """These uses of the line, from clock times to its own ages."""
        ages = (LineUse(u.start_hours - self.origin, u.end_hours - self.origin, u.batch) for u in uses)
        return tuple(sorted(ages))

    def is_lost(self, hours):
        limit = PRODUCT.channel("ammonia").limit
        return any(self.at(age)["ammonia"] >= limit for age in (*range(0, int(hours) + 1, 24), hours))

    def result(self, hours):
        """The reward, whether it was lost, and whether it took an exception."""
        seen = next((age for age in range(0, int(hours), 24) if self.is_lost(age)), None)
        if seen is not None:
            return PRODUCT.economics.realised(None, seen, []), True, False
        is_exception = HarvestTimes(PRODUCT, self.start, hours).next_open(hours) != hours
        levels, fee = None if self.is_lost(hours) else self.at(hours), PRODUCT.costs.exception_cost
        return PRODUCT.economics.realised(levels, hours, [], fee * is_exception), not levels, is_exception


def runs_of(seed):
    rng, runs = np.random.default_rng(seed), []
    for reactor in range(REACTORS):
        first = rng.integers(CYCLE_DAYS)
        for number in range(BATCHES_A_REACTOR):
            levels = {
                key: start * np.exp(np.cumsum([0, *rng.normal(growth / 24, spread / 24**0.5, _HOURS - 1)]))
                for key, (growth, spread, start) in WALKS.items()
            }
            runs.append(
                Run(f"R{reactor}-{number}", int(first + CYCLE_DAYS * number + rng.integers(2)), levels)
            )
    return sorted(runs, key=lambda run: run.day)


@cache
def workings(run, day, taken):
    ages = range(0, 24 * (day - run.day) + 1, 24)
    samples = (Sample(age, readings={k: Reading(v) for k, v in run.at(age).items()}) for age in ages)
    batch = Batch(run.name, tuple(samples), start=run.start)
    return Workings(Request(PRODUCT, (), batch, Commitments(line_taken=taken)))


class Line:
    """The harvests that are decided, by run as ages. A harvest is decided once its advice is to harvest."""

    def __init__(self, runs):
        self.runs, self.ends, self.uses, self.planned, self.changes = runs, {}, [], {}, 0

    def taken(self, run, day):
        now = clock_hours(MONDAY) + 24 * day
        return run.ages(use for use in self.uses if use.end_hours > now)

    def take(self, run, hours):
        start = run.origin + hours
        assert not HarvestTimes(PRODUCT, None, hours, run.ages(self.uses)).in_the_way(hours)
        self.ends[run] = hours
        self.uses.append(LineUse(start, start + PRODUCT.harvest_hours, run.name))

    def play(self, policy):
        day = 0
        while len(self.ends) < len(self.runs):
            day += 1
            running = [run for run in self.runs if run not in self.ends and day - run.day >= FIRST_DAY]
            for run in running:
                if run.is_lost(hours := 24 * (day - run.day)):
                    self.ends[run] = hours
            policy(self, [run for run in running if run not in self.ends], day)
        totals = np.mean([run.result(self.ends[run]) for run in self.runs], axis=0)
        return [*totals, self.changes / len(self.runs)]


def _harvest_hours(advice):
    return advice.hours + advice.harvest_in_hours if advice.action == "harvest" else None


def alone(line, running, day):
    for run in running:
        if hours := _harvest_hours(workings(run, day, ()).advised()):
            line.ends[run] = hours


def queue(line, running, day):
    """Each batch follows its own advice, and waits where the line is taken."""
    for run in running:
        if hours := _harvest_hours(advice := workings(run, day, ()).advised()):
            start = None if advice.exception else run.start
            line.take(run, HarvestTimes(PRODUCT, start, hours, line.taken(run, day)).next_open(hours))


def first_to_book(line, running, day):
    """The same, but each advice knows the harvests that are booked already."""
    for run in running:
        if hours := _harvest_hours(workings(run, day, line.taken(run, day)).advised()):
            line.take(run, hours)


def fixed_day(days, line, running, day):
    """On the last weekday morning up to that day, or else as soon after as the line is free."""
    for run in running:
        hours = HarvestTimes(PRODUCT, run.start, 24 * days).last_open(24 * days)
        if hours - 24 * (day - run.day) < 24 + PRODUCT.lead_hours:
            line.take(run, HarvestTimes(PRODUCT, run.start, hours, line.taken(run, day)).next_open(hours))


def planned(line, running, day):
    def contender(key, run):
        own = workings(run, day, line.taken(run, day))
        values = HarvestValues(own.context, own.advised(), 24 * (day - run.day))
        return Contender(key, run.name, run.origin, values, line.planned.get(run))

    def advise_around(key, others):
        run = running[key]
        return workings(run, day, tuple(sorted({*line.taken(run, day), *others}))).advised()

    plan = plan_line([contender(*each) for each in enumerate(running)], advise_around)
    advices = [advise_around(key, plan.yields_to.get(key, ())) for key in range(len(running))]
    for key, (run, advice) in enumerate(zip(running, advices, strict=True)):
        before, line.planned[run] = line.planned.get(run), plan.starts[key]
        # A change counts where it is to another day, and the crew may have been told.
        if before and before - run.origin - advice.hours <= 72:
            line.changes += abs(before - plan.starts[key]) > 12
        if hours := _harvest_hours(advice):
            assert abs(run.origin + hours - plan.starts[key]) < 0.01
            line.take(run, hours)


POLICIES = {
    "The plan": planned,
    "First come, first served": queue,
    "The same, with advice that knows the bookings": first_to_book,
    "A line for each batch": alone,
}
FIXED_DAYS = range(6, 12)


def played(seed):
    runs = runs_of(seed)
    policies = [*POLICIES.values(), *(partial(fixed_day, days) for days in FIXED_DAYS)]
    results = [Line(runs).play(policy) for policy in policies]
    workings.cache_clear()
    return results


def interval(values, form):
    """The mean over the plants, with its 95% interval."""
    half = stats.sem(values) * stats.t.ppf(0.975, len(values) - 1)
    return f"{values.mean():{form}} ± {half:{form.lstrip('+')}}"


def compare(plants):
    figures = np.array([played(seed) for seed in range(plants)])
    best = len(POLICIES) + int(figures[:, len(POLICIES) :, 0].mean(0).argmax())
    names = dict(enumerate(POLICIES)) | {best: f"The best fixed day, {FIXED_DAYS[best - len(POLICIES)]}"}
    rows = [
        [
            name,
            interval(figures[:, place, 0], ".0f"),
            interval(figures[:, 0, 0] - figures[:, place, 0], "+.0f") if place else "",
            *(interval(figures[:, place, column], ".1%") for column in (1, 2)),
        ]
        for place, name in names.items()
    ]
    print(f"{plants} plants of {REACTORS * BATCHES_A_REACTOR} batches, with 95% intervals")
    print_table(["", "reward a batch", "the plan's gain", "lost", "exceptions"], rows)
    print("Moves of a planned harvest to another day, in its last 3 days:", interval(figures[:, 0, 3], ".2f"))


def time_the_plan(start):
    """On 24 running batches of the demo's antibody, as three products that have a line each.

    The plant's clock moves a minute for each second of work, as it would on a very slow computer.
    """
    product, started = read_product(RESOURCES / "demo" / "antibody.toml"), time.process_time()

    def now():
        return start + timedelta(minutes=time.process_time() - started)

    with tempfile.TemporaryDirectory() as folder, Plant.open(Path(folder), now=now) as plant:
        with plant.transaction():
            for line in "ABC":
                fill(plant, 8, replace(product, name=line, harvest_line=line, harvest_hours=10))
        filled = time.process_time()
        for batch in plant.batches.running():
            advise(plant.advice.request(batch.id))
        advised = time.process_time()
        # This works the 24 advices out once more.
        remarks(week_plan(plant))
        advices = advised - filled
        planning = time.process_time() - advised - advices
    print(
        f"{start:%A}: 24 advices take {advices:.2f} s. Planning them on 3 lines adds {planning:.2f} s, "
        f"or {planning / advices:.2f} of that (target: at most 1)."
    )


def main():
    use_one_math_thread()
    for days in (0, 2, 4):
        time_the_plan(MONDAY + timedelta(days=days))
    if plants := int(sys.argv[1]) if sys.argv[1:] else PLANTS:
        compare(plants)


if __name__ == "__main__":
    main()
