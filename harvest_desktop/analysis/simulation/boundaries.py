"""The studies of the harvest boundary: for each protein level, the impurity above which to harvest."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from harvest_desktop.analysis.simulation.cohort import COHORT_SIZE, Cohort
from harvest_desktop.analysis.simulation.finding import Digits, Figure, StudyFinding, StudySeries, StudyTable
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.analysis.simulation.strategies import colour_of, strategy_title
from harvest_desktop.errors import InputError
from harvest_desktop.keyed import IMPURITY, PROTEIN
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.course import Course
from harvest_desktop.model.product import RULE_OF_THUMB_SHARE, Product
from harvest_desktop.model.student import Array
from harvest_desktop.planning.schedule import stages_from
from harvest_desktop.planning.situation import Situation
from harvest_desktop.planning.solvers.boundary import harvest_boundary
from harvest_desktop.planning.solvers.grid import GridPolicy, Rates, myopic_waits
from harvest_desktop.text import amount, figure, tr
from harvest_desktop.watch import Watch

_SHARES = np.append(np.linspace(0.02, 0.98, 49), 0.999)
_TABLE_SHARES = (0.1, 0.3, 0.5, 0.7, 0.9)
_LOWEST_SHARE = 1e-3
# A boundary costs a tree per grid line, and a band many boundaries, so the look-ahead is kept this short.
_MOST_PERIODS_LEFT = 12
_FEWEST_HISTORIES = 40
_BATCHES_PER_HISTORY = 10
_BAND_SIZES = (3, 20)
_SHIFT_FACTORS = (0.5, 1.0, 1.5)


def boundary_age(product: Product) -> float:
    stages = stages_from(product, 0.0)
    if len(stages) == 1:
        raise InputError(tr("This product is harvested at its first sample, so it has no harvest boundary."))
    return stages[max(0, len(stages) - 1 - _MOST_PERIODS_LEFT)].age_hours


def protein_levels(product: Product) -> Array:
    return np.asarray(_SHARES * product.protein.limit)


def _thresholds(product: Product, waits: Callable[[Array, Array], np.ndarray]) -> Array:
    """Bisects all protein levels at once. `waits` takes the two headrooms."""
    protein = -np.log(_SHARES)
    low, high = np.full(len(protein), _LOWEST_SHARE), np.ones(len(protein))
    for _ in range(16):
        middle = (low + high) / 2
        waiting = waits(protein, -np.log(middle))
        low, high = np.where(waiting, middle, low), np.where(waiting, high, middle)
    return np.where(low > _LOWEST_SHARE, low, 0) * product.impurity.limit


def myopic_boundary(product: Product, rates: Rates) -> Array:
    return _thresholds(product, partial(myopic_waits, product, rates, boundary_age(product)))


def best_boundary(scenario: Scenario, watch: Watch) -> Array:
    product = scenario.product
    spans = (0.0, 0.5 - math.log(_SHARES[0])), (0.0, -math.log(_LOWEST_SHARE))
    policy = GridPolicy(product, scenario.rates, spans, boundary_age(product), watch=watch)
    return _thresholds(product, lambda protein, impurity: np.isnan(policy.delays(0, protein, impurity)))


def _at(curve: Array, share: float) -> float:
    return float(np.interp(share, _SHARES, curve))


def _table(product: Product, first_title: str, curves: Sequence[tuple[str, Array]]) -> StudyTable:
    digits = Digits(10 * product.impurity.limit)
    return StudyTable(
        tr(
            "Harvest above this level of {impurity}, by level of {protein}",
            impurity=product.impurity.title,
            protein=product.protein.name,
        ),
        [first_title, *(amount(s * product.protein.limit, product.protein.unit) for s in _TABLE_SHARES)],
        [[name, *(digits(_at(curve, share)) for share in _TABLE_SHARES)] for name, curve in curves],
    )


def _sampled_boundaries(cohort: Cohort, watch: Watch) -> Array:
    """One boundary per simulated history."""
    product, age = cohort.product, boundary_age(cohort.product)
    found = []
    for row in range(cohort.size):
        protein, impurity = (
            Course(age, math.log(start), belief)
            for start, belief in zip(
                cohort.scenario.start, cohort.beliefs_of(0, np.array([row])), strict=True
            )
        )
        part = watch.part(row / cohort.size, (row + 1) / cohort.size)
        line = harvest_boundary(Situation(product, age, courses={PROTEIN: protein, IMPURITY: impurity}), part)
        found.append(np.interp(protein_levels(product), line.protein, line.impurity))
    return np.array(found)


def boundary(scenario: Scenario, design: Design, watch: Watch) -> StudyFinding:
    product = scenario.product
    count = min(design.batches, COHORT_SIZE, max(_FEWEST_HISTORIES, design.batches // _BATCHES_PER_HISTORY))
    x, best = protein_levels(product).tolist(), best_boundary(scenario, watch)
    cohorts = [
        Cohort(scenario, replace(design, history=size, batches=count), 0, scenario.policy)
        for size in sorted({*_BAND_SIZES, design.history})
    ]
    cohorts = [cohort for cohort in cohorts if cohort.has_model(0)]
    references = [
        StudySeries(strategy_title(name), colour_of(name), x, y, "dashed")
        for name, y in (
            ("perfect_information", best.tolist()),
            ("common_practice", [RULE_OF_THUMB_SHARE * product.impurity.limit] * len(x)),
        )
    ]
    figures, curves, bands, widths = [], [(references[0].name, best)], [], []
    for k, cohort in enumerate(cohorts):
        size = cohort.design.history
        lines = _sampled_boundaries(cohort, watch.part(k / len(cohorts), (k + 1) / len(cohorts)))
        mean, (low, high) = lines.mean(0), np.quantile(lines, [0.025, 0.975], axis=0, method="weibull")
        band = {"mean": mean.tolist(), "low": low.tolist(), "high": high.tolist()}
        name, colour = tr("The advice, with its 95% band"), colour_of("recommended")
        advice = StudySeries(name, colour, x, band["mean"], "line", band["low"], band["high"])
        title = tr("{impurity}, {count} rates", impurity=product.impurity.title, count=size)
        figures.append(Figure(title, product.protein.title, [advice, *references]))
        curves += [
            (tr("{count} rates: mean", count=size), mean),
            (tr("{count} rates: band from", count=size), low),
            (tr("{count} rates: band to", count=size), high),
        ]
        bands.append({"history": size} | band)
        widths.append(amount(_at(high - low, 0.5), product.impurity.unit, 2))
    sentence = tr(
        "Harvest above the line. The luck of the data moves it within a band {wide} wide with {fewest} "
        "growth rates of history, and {narrow} wide with {most} (at {level} of {protein}).",
        level=amount(product.protein.limit / 2, product.protein.unit),
        protein=product.protein.name,
        wide=widths[0],
        fewest=bands[0]["history"],
        narrow=widths[-1],
        most=bands[-1]["history"],
    )
    note = tr(
        "Simulated: {count} histories of each size, with one steady growth rate. The band holds 95% of their "
        "boundaries, for a sample at {hours} h.",
        count=count,
        hours=figure(boundary_age(product)),
    )
    data = {"protein": x, "perfect_information": best.tolist(), "bands": bands}
    return StudyFinding(sentence, figures, [_table(product, tr("Boundary"), curves)], note, data)


def shift(scenario: Scenario, _design: Design, watch: Watch) -> StudyFinding:
    """As in the paper: the myopic boundary under a normal forecast, with one parameter scaled at a time."""
    product, x = scenario.product, protein_levels(scenario.product).tolist()
    figures: list[Figure] = []
    curves, shifts, moves = [], [], {}
    for parameter in ("growth", "spread"):
        for channel, role in enumerate(ROLES):
            watch.report(len(figures) / 4)
            name = product.channel(role).name
            title = (
                tr("Growth of {name}", name=name)
                if parameter == "growth"
                else tr("Spread of {name}", name=name)
            )
            series, lines = [], []
            for k, factor in enumerate(_SHIFT_FACTORS):
                rates = list(scenario.rates)
                rates[channel] = replace(
                    rates[channel], **{parameter: factor * getattr(rates[channel], parameter)}
                )
                lines.append(line := myopic_boundary(product, (rates[0], rates[1])))
                label = tr("As stated") if factor == 1 else tr("Times {factor}", factor=figure(factor))
                series.append(
                    StudySeries(label, (2, 0, 1)[k], x, line.tolist(), "line" if factor == 1 else "dashed")
                )
                curves.append((tr("{title}, times {factor}", title=title, factor=figure(factor)), line))
                shifts.append(
                    {"channel": role, "parameter": parameter, "factor": factor, "impurity": line.tolist()}
                )
            moves[title] = _at(lines[-1] - lines[1], 0.5)
            figures.append(Figure(f"{title}: {product.impurity.title}", product.protein.title, series))
    most = max(moves, key=lambda title: abs(moves[title]))
    values = {
        "level": amount(product.protein.limit / 2, product.protein.unit),
        "protein": product.protein.name,
        "title": most,
        "move": amount(abs(moves[most]), product.impurity.unit, 2),
        "direction": tr("down") if moves[most] < 0 else tr("up"),
    }
    sentence = (
        tr(
            "Harvest above the line. At {level} of {protein}, “{title}” matters most: a forecast half as "
            "high again moves the line {direction} by {move}.",
            **values,
        )
        if moves[most]
        else tr("Harvest above the line. At {level} of {protein}, no parameter moves it.", **values)
    )
    note = tr(
        "Calculated for one steady growth rate and the myopic rule, which looks one sample ahead. Growth "
        "and spread are those of the log level."
    )
    data = {"protein": x, "shifts": shifts}
    return StudyFinding(sentence, figures, [_table(product, tr("Forecast"), curves)], note, data)
