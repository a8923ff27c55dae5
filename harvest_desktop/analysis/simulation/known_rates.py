"""The studies that take the rates as known and so need no simulation: sampling frequency, and myopia."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from harvest_desktop.analysis.simulation.boundaries import best_boundary, myopic_boundary, protein_levels
from harvest_desktop.analysis.simulation.finding import Digits, Figure, StudyFinding, StudySeries, StudyTable
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.analysis.simulation.strategies import colour_of, strategy_title
from harvest_desktop.errors import InputError
from harvest_desktop.model.product import MOST_HARVEST_STEPS_PER_PERIOD
from harvest_desktop.text import amount, figure, tr
from harvest_desktop.watch import Watch

_FREQUENCY_FACTORS = (0.25, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 6.0)
_NEGLIGIBLE_SHARE = 0.005
_NO_SPREAD = 1e-6


def resampled(scenario: Scenario, factor: float) -> Scenario:
    """The same culture and the same costs per hour, sampled `factor` times as often."""
    product, costs = scenario.product, scenario.product.costs
    period, step = product.period_hours / factor, product.harvest_step_hours
    product = replace(
        product,
        period_hours=period,
        harvest_step_hours=step and max(step, period / MOST_HARVEST_STEPS_PER_PERIOD),
        costs=replace(costs, period_cost=costs.period_cost / factor, discount=costs.discount ** (1 / factor)),
    )
    growth, spread, root = scenario.growth, scenario.spread, math.sqrt(factor)
    return Scenario(
        product,
        scenario.start,
        (growth[0] / factor, growth[1] / factor),
        (spread[0] / root, spread[1] / root),
    )


def sampling(
    scenario: Scenario, _design: Design, watch: Watch, factors: Sequence[float] = _FREQUENCY_FACTORS
) -> StudyFinding:
    product, rewards = scenario.product, {}
    for k, factor in enumerate(factors):
        watch.report(k / len(factors))
        # Some frequencies are beyond what a product may have; its own never is.
        with suppress(InputError):
            rewards[factor] = resampled(scenario, factor).exact_reward(watch=watch)
    digits, now = Digits(max(map(abs, rewards.values())), product.reward_unit), rewards[1]
    decisions = [factor * product.max_hours / product.period_hours for factor in rewards]
    other = 2 if 2 in rewards else min(rewards)
    sentence = tr(
        "With a sample every {period} h, a batch can earn {now} at best; with one every {other} h, {then}.",
        period=figure(product.period_hours),
        now=digits.with_unit(now),
        other=figure(product.period_hours / other),
        then=digits.with_unit(rewards[other]),
    )
    name = "perfect_information"
    curve = StudySeries(
        strategy_title(name), colour_of(name), decisions, list(rewards.values()), "dotted line"
    )
    x_title = tr("Samples in {hours} h", hours=figure(product.max_hours))
    cases = [
        {"period_hours": product.period_hours / factor, "decisions": count, "reward": reward}
        for count, (factor, reward) in zip(decisions, rewards.items(), strict=True)
    ]
    rows = [
        [
            f"{figure(c['period_hours'])} h",
            figure(c["decisions"]),
            digits(c["reward"]),
            digits(c["reward"] - now),
        ]
        for c in cases
    ]
    reward_title = digits.titled(tr("Reward per batch"))
    return StudyFinding(
        sentence,
        [Figure(digits.titled(tr("Mean reward")), x_title, [curve])],
        [StudyTable(reward_title, [tr("A sample every"), x_title, tr("Mean"), tr("Against today")], rows)],
        tr(
            "Calculated for one steady growth rate that is known. Running costs per hour stay the same, and "
            "a sample itself costs nothing."
        ),
        {"cases": cases},
    )


def least_protein(scenario: Scenario) -> float:
    """The starting level from which the paper proves the myopic rule optimal."""
    growth, spread = scenario.growth[0], scenario.spread[0]
    safe = float(scenario.rates[1].ahead(scenario.headrooms[1:], 1.0)[0][0])
    gain = scenario.product.costs.discount * safe * math.exp(growth + spread**2 / 2)
    if gain <= 1:
        return 0.0
    return scenario.product.protein.limit * math.exp(-growth - spread**2 - spread * special.ndtri(1 / gain))


def _impurity_condition(scenario: Scenario) -> tuple[float, tuple[float, float] | None, bool]:
    """The least failure cost by the paper's approximation; where its exact form holds; whether all along.

    The exact form compares any two levels, so it holds where one function of the level does not rise.
    """
    costs, limit = scenario.product.costs, scenario.product.impurity.limit
    growth, spread = scenario.growth[1], max(scenario.spread[1], _NO_SPREAD)
    mean_factor, worst = math.exp(growth + spread**2 / 2), costs.impurity_cost * limit
    levels = np.linspace(scenario.start[1], limit, 2001)
    z = (np.log(limit / levels) - growth) / spread
    side = costs.failure_cost * special.ndtr(z) - worst * mean_factor * special.ndtr(z - spread)
    holds = np.diff(costs.impurity_cost * levels / costs.discount + side) <= 0
    places = np.flatnonzero(holds)
    span = (float(levels[places[0]]), float(levels[places[-1] + 1])) if len(places) else None
    return worst * (math.sqrt(2 * math.pi) * spread / costs.discount + mean_factor), span, bool(holds.all())


def myopia(scenario: Scenario, _design: Design, watch: Watch) -> StudyFinding:
    product, protein, impurity = scenario.product, scenario.product.protein, scenario.product.impurity
    x = protein_levels(product).tolist()
    lines = {
        "perfect_information": best_boundary(scenario, watch),
        "myopic": myopic_boundary(product, scenario.rates),
    }
    best, short_sighted = (scenario.exact_reward(myopic, watch) for myopic in (False, True))
    digits = Digits(max(abs(best), abs(short_sighted)), product.reward_unit)
    least, (least_cost, span, all_along) = least_protein(scenario), _impurity_condition(scenario)
    covered = not (product.lead_hours or product.harvest_step_hours or product.max_failure_risk)
    enough = scenario.start[0] >= least
    if not covered:
        verdict = tr("The paper's condition does not cover a lead time, harvest steps or a risk cap.")
    elif not enough:
        verdict = tr(
            "The paper's condition does not hold: it needs {least} of {name} at the start.",
            least=amount(least, protein.unit, 4),
            name=protein.name,
        )
    elif all_along:
        verdict = tr("The paper's condition holds.")
    else:
        verdict = tr(
            "The paper's condition holds for {protein}, but not at every level of {impurity}.",
            protein=protein.name,
            impurity=impurity.name,
        )
    if best - short_sighted <= _NEGLIGIBLE_SHARE * abs(best):
        loss = tr("Yes: looking one sample ahead earns {myopic} a batch, and the best policy {best}.")
    else:
        loss = tr("No: looking one sample ahead earns {myopic} a batch, but the best policy {best}.")
    loss = loss.format(myopic=digits.with_unit(short_sighted), best=digits.with_unit(best))

    def levels(low: float, high: float) -> str:
        return tr("{low} to {high}", low=figure(low), high=amount(high, impurity.unit))

    def at_least(value: float, unit: str) -> str:
        return tr("at least {amount}", amount=amount(value, unit, 4))

    cost, currency = product.costs.failure_cost, product.reward_unit
    checks = [
        (
            tr("{name} at the start", name=protein.name),
            at_least(least, protein.unit),
            amount(scenario.start[0], protein.unit),
            enough,
        ),
        (
            tr("Failure risk outweighs {name}", name=impurity.name),
            levels(scenario.start[1], impurity.limit),
            levels(*span) if span else tr("nowhere"),
            all_along,
        ),
        (
            tr("The same, approximated: failure cost"),
            at_least(least_cost, currency),
            amount(cost, currency),
            cost >= least_cost,
        ),
    ]
    table = StudyTable(
        tr("The paper's condition for the myopic rule to be optimal"),
        [tr("Part"), tr("Needs"), tr("This product"), tr("Holds")],
        [[part, needs, has, tr("yes") if holds else tr("no")] for part, needs, has, holds in checks],
    )
    series = [
        StudySeries(
            strategy_title(name), colour_of(name), x, line.tolist(), "dashed" if name == "myopic" else "line"
        )
        for name, line in lines.items()
    ]
    if 0 < least < protein.limit:
        series.append(
            StudySeries(
                tr("Start that the paper's condition needs"), 6, [least] * 2, [0, impurity.limit], "dashed"
            )
        )
    return StudyFinding(
        f"{loss} {verdict}",
        [Figure(tr("Harvest above: {impurity}", impurity=impurity.title), protein.title, series)],
        [table],
        tr(
            "Calculated for one steady growth rate that is known. The condition is enough for the myopic "
            "rule to be optimal, but not needed."
        ),
        {
            "holds": covered and enough and all_along,
            "least_protein": least,
            "least_failure_cost": least_cost,
            "impurity_range": span,
            "myopic_reward": short_sighted,
            "best_reward": best,
        },
    )
