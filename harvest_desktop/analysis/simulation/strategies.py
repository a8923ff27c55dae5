"""The paper's five strategies and the recommended one.

A strategy is asked, sample by sample, about the batches that still run and are not forced to end. It
answers with the hours until each is harvested, or NaN to wait for the next sample.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harvest_desktop.analysis.simulation.cohort import Cohort, CohortRun, Endings
from harvest_desktop.model.batch import ROLES, Batch
from harvest_desktop.model.belief import SMALLEST_SPREAD
from harvest_desktop.model.course import Course
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.context import AdviceContext
from harvest_desktop.planning.decision import harvest_delay
from harvest_desktop.planning.replay import Policy, Simulation, last_step
from harvest_desktop.planning.situation import EXACT_POINTS, Situation, levels_ahead
from harvest_desktop.planning.solvers.grid import GridPolicy, Rate, allowed, best_of, known_harvest, priced
from harvest_desktop.planning.solvers.plain_tree import plain_tree
from harvest_desktop.planning.solvers.shortcuts import least_worth_of_waiting, recommended_harvest
from harvest_desktop.text import tr
from harvest_desktop.watch import Watch

Rows = np.ndarray
Decide = Callable[[int, Rows], Array]
Offer = Callable[[float], tuple[Array, Array]]

# The plain tree has 10^depth leaves, so it looks no further than this, and only decides near the end.
PLAIN_TREE_PERIODS = 5
_NEAR_LIMIT_PERIODS = 3
_PLUG_IN_POINTS = 64
_WARY_SHIFT = 0.25
_WARY_SPREAD = 2.0
# With fewer rates, the two growth models can disagree by more than a wary forecast allows for.
_FEWEST_RATES_TO_SKIP = 10


def _by_rule(cohort: Cohort, number: int, rows: Rows) -> Array:
    over = cohort.headrooms[number, rows, 1] < -math.log(RULE_OF_THUMB_SHARE)
    return np.where(over, cohort.stages[number].delays[0], np.nan)


def _one_step(cohort: Cohort, number: int, offer: Offer) -> tuple[Array, Rows]:
    """Wait only where the earliest harvest after the next sample beats every harvest before that sample.

    Also gives the places where looking further ahead might decide otherwise.
    """
    product, stage = cohort.product, cohort.stages[number]
    assert stage.step_hours
    best, delay = best_of(product, stage, [offer(hours) for hours in stage.delays])
    reward, risk = offer(stage.step_hours)
    if lead := cohort.stages[number + 1].delays[0]:
        reward = offer(stage.step_hours + lead)[0]
    reward = allowed(product, reward - product.economics.sample_cost(stage.step_hours), risk)
    unsettled = np.flatnonzero(least_worth_of_waiting(product, reward, risk) <= best)
    return np.where(reward > best, np.nan, delay), unsettled


def _myopic(cohort: Cohort, number: int, rows: Rows, wary: bool = False) -> tuple[Array, Rows]:
    """`wary` expects less protein and more impurity than the data say, and both far less surely."""
    if not cohort.has_model(number):
        return _by_rule(cohort, number, rows), rows[:0]
    beliefs = cohort.beliefs_of(number, rows)
    if wary:
        beliefs = [
            replace(b, alpha=b.alpha + sign * _WARY_SHIFT * np.abs(b.alpha), beta=b.beta * _WARY_SPREAD**2)
            for sign, b in zip((-1, 1), beliefs, strict=True)
        ]
    channels = list(zip(beliefs, cohort.headrooms[number, rows].T, strict=True))

    def offer(hours: float) -> tuple[Array, Array]:
        (uncapped, protein), (safe, impurity) = (levels_ahead(*c, [hours], EXACT_POINTS) for c in channels)
        return priced(cohort.product, hours, (uncapped[0], protein[0]), (safe[0], impurity[0]))

    return _one_step(cohort, number, offer)


def _situation(cohort: Cohort, product: Product, number: int, row: int) -> Situation:
    age = cohort.stages[number].age_hours
    logs = (cohort.scenario.log_limits - cohort.headrooms[number, row]).tolist()
    known = zip(ROLES, logs, cohort.beliefs_of(number, np.array([row])), strict=True)
    return Situation(product, age, courses={role: Course(age, log, belief) for role, log, belief in known})


def _looking_ahead(cohort: Cohort, product: Product, number: int, rows: Rows, watch: Watch) -> Array:
    """The advice under constant growth."""
    delays, unsettled = _myopic(cohort, number, rows)
    for place in unsettled:
        watch.check()
        harvest = recommended_harvest(_situation(cohort, product, number, rows[place]), watch)
        delays[place] = harvest.hours if harvest else np.nan
    return delays


def perfect_information(cohort: Cohort, _watch: Watch) -> Decide:
    return lambda number, rows: cohort.best_policy().delays(number, *cohort.headrooms[number, rows].T)


def common_practice(cohort: Cohort, _watch: Watch) -> Decide:
    return lambda number, rows: _by_rule(cohort, number, rows)


def myopic(cohort: Cohort, _watch: Watch) -> Decide:
    return lambda number, rows: _myopic(cohort, number, rows)[0]


def ignoring_model_risk(cohort: Cohort, watch: Watch) -> Decide:
    """Fitted once, to the history, and then trusted as if known. With nothing to fit it is the 60% rule."""
    if not cohort.has_model(0):
        return common_practice(cohort, watch)
    product, final = cohort.product, len(cohort.stages) - 1
    fits = [(b.alpha, np.maximum(np.sqrt(b.beta / b.lambda_), SMALLEST_SPREAD)) for b in cohort.beliefs[0]]
    solved: dict[int, tuple[int, float]] = {}

    def rates(rows: Rows | int) -> tuple[Rate, Rate]:
        protein, impurity = (Rate(growth[rows], spread[rows]) for growth, spread in fits)
        return protein, impurity

    def first_harvest(number: int, row: int) -> tuple[int, float]:
        """Walks the batch to its end at once, so that only one grid is held at a time."""
        path, age = cohort.headrooms[number:, row], cohort.stages[number].age_hours
        policy = GridPolicy.around(product, rates(row), path[0], age, _PLUG_IN_POINTS, watch=watch)
        for ahead in range(final - number):
            if not np.isnan(delay := policy.delays(ahead, *path[ahead, :, None])[0]):
                return number + ahead, delay
        return final, math.nan

    def decide(number: int, rows: Rows) -> Array:
        protein, impurity = cohort.headrooms[number, rows].T
        delays, unsettled = _one_step(
            cohort, number, lambda h: known_harvest(product, rates(rows), h, protein, impurity)
        )
        for place in unsettled:
            watch.check()
            if (row := rows[place]) not in solved:
                solved[row] = first_harvest(number, row)
            delays[place] = solved[row][1] if solved[row][0] <= number else np.nan
        return delays

    return decide


def plain_sparse_sampling(cohort: Cohort, watch: Watch) -> Decide:
    """The paper's tree, which harvests at samples only. While the end is far off, our solver stands in."""
    at_samples = replace(cohort.product, harvest_step_hours=None, max_failure_risk=None)

    def decide(number: int, rows: Rows) -> Array:
        if not cohort.has_model(number):
            return _by_rule(cohort, number, rows)
        stage, final = cohort.stages[number], len(cohort.stages) - 1
        growth = np.array([belief.alpha for belief in cohort.beliefs_of(number, rows)]).T
        near = (cohort.headrooms[number, rows] < _NEAR_LIMIT_PERIODS * growth).any(1)
        near |= final - number <= PLAIN_TREE_PERIODS
        delays = np.empty(len(rows))
        delays[~near] = _looking_ahead(cohort, at_samples, number, rows[~near], watch)
        horizon = cohort.stages[min(number + PLAIN_TREE_PERIODS, final)].age_hours
        in_view = replace(at_samples, max_hours=horizon, lead_hours=0.0)
        for place in np.flatnonzero(near):
            row = int(rows[place])
            tree = plain_tree(
                _situation(cohort, in_view, number, row), cohort.rng(3, number, row), watch=watch
            )
            delays[place] = np.nan if tree.waiting_gain > 0 else 0.0
        return np.where(np.isnan(delays), np.nan, stage.delays[0])

    return decide


def _worth_asking(cohort: Cohort) -> np.ndarray:
    """By sample and batch. Fitting the growth models is the cost of a study, so it is left out where even a
    wary forecast leaves no doubt about waiting.
    """
    asked, rows = np.ones((len(cohort.stages), cohort.size), bool), np.arange(cohort.size)
    design = cohort.design
    for number in range(len(cohort.stages) - 1):
        rows = rows[(cohort.headrooms[number, rows] > 0).all(1)]
        if len(rows) and design.history + number >= _FEWEST_RATES_TO_SKIP and not design.every_sample:
            asked[number, np.delete(rows, _myopic(cohort, number, rows, wary=True)[1])] = False
    return asked


def _replayed(
    cohort: Cohort, product: Product, row: int, policy: Policy, watch: Watch
) -> tuple[CohortRun, float]:
    """One batch walked to its end at once, so that only one history is held at a time."""
    watch.report(row / cohort.size)
    run, request = CohortRun(cohort, row), Request(product, cohort.earlier_batches(row), Batch(""))
    hours = last_step(request, policy, Simulation(request.batch, run.sample), watch).harvest_hours
    assert hours is not None, "the last sample forces a harvest"
    return run, hours


def recommended(cohort: Cohort, watch: Watch) -> Decide:
    """What the panel would advise at the routine's samples."""
    product = replace(cohort.product, sampling=cohort.product.sampling.fixed)
    if product.growth == "constant":
        return lambda number, rows: _looking_ahead(cohort, product, number, rows, watch)
    asked = _worth_asking(cohort)

    def first_harvest(row: int) -> tuple[int, float]:
        def policy(context: AdviceContext, watch: Watch) -> float | None:
            return (
                harvest_delay(context, watch) if asked[len(context.request.batch.samples) - 1, row] else None
            )

        run, hours = _replayed(cohort, product, row, policy, watch)
        return len(run.ages) - 1, hours - run.ages[-1]

    last, delays = np.array([first_harvest(row) for row in range(cohort.size)]).T
    return lambda number, rows: np.where(last[rows] <= number, delays[rows], np.nan)


def _at_chosen_times(cohort: Cohort, watch: Watch) -> Endings:
    """The advice where it chooses its own sample times."""
    replays = (_replayed(cohort, cohort.product, row, harvest_delay, watch) for row in range(cohort.size))
    reward, expected, failed, hours, samples = np.array([run.ending(hours) for run, hours in replays]).T
    return Endings(reward, expected, failed.astype(bool), hours, samples)


STRATEGIES: dict[str, Callable[[Cohort, Watch], Decide]] = {
    strategy.__name__: strategy
    for strategy in (
        perfect_information,
        common_practice,
        ignoring_model_risk,
        myopic,
        plain_sparse_sampling,
        recommended,
    )
}


def strategy_title(name: str) -> str:
    return {
        "perfect_information": tr("Perfect information"),
        "common_practice": tr("Common practice"),
        "ignoring_model_risk": tr("Ignoring model risk"),
        "myopic": tr("Myopic"),
        "plain_sparse_sampling": tr("Plain sparse sampling"),
        "recommended": tr("Recommended"),
    }[name]


def follow(name: str, cohort: Cohort, watch: Watch) -> Endings:
    """Run every batch of the cohort under one strategy."""
    if name == "recommended" and cohort.product.sampling.shortest_hours:
        return _at_chosen_times(cohort, watch)
    decide = STRATEGIES[name](cohort, watch)
    last, delays = np.zeros(cohort.size, int), np.zeros(cohort.size)
    rows = np.arange(cohort.size)
    for number, stage in enumerate(cohort.stages):
        watch.report(max(number / len(cohort.stages), 1 - len(rows) / cohort.size))
        protein, impurity = cohort.headrooms[number, rows].T
        chosen = np.where(impurity > 0, float(stage.delays[0]), 0.0)
        if stage.step_hours and (free := (protein > 0) & (impurity > 0)).any():
            chosen[free] = decide(number, rows[free])
        last[rows], delays[rows] = number, chosen
        rows = rows[np.isnan(chosen)]
    return cohort.endings(last, delays)


def colour_of(name: str) -> int:
    """A strategy keeps its place in the palette in every figure."""
    return (
        "recommended",
        "common_practice",
        "perfect_information",
        "ignoring_model_risk",
        "myopic",
        "plain_sparse_sampling",
    ).index(name)
