"""What if the plant did something else? Answered on batches simulated from its own runs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from harvest_desktop.analysis.simulation.finding import Figure, StudyFinding, StudySeries, StudyTable
from harvest_desktop.analysis.simulation.own_runs import OwnRuns
from harvest_desktop.analysis.verdict import NEGLIGIBLE_SHARE, Gap, costs_in_words
from harvest_desktop.errors import InputError
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.calendar import Calendar
from harvest_desktop.model.channel import Attribute
from harvest_desktop.model.product import MOST_PERIODS, Product
from harvest_desktop.planning.sensitivity import cost_variants
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

SIMULATED, _MOST_HISTORY = 40, 10
_LIMIT_STEP = 0.2
_CHOICES_A_PERIOD, _LONGEST_PERIODS = 6, 2

Cases = list[tuple[str, Product]]


def own_question_titles() -> dict[str, str]:
    return {
        "advice": tr("What if we followed the advice?"),
        "sampling": tr("What if we sampled more often, or less?"),
        "limits": tr("What if a limit were tighter, or looser?"),
        "calendar": tr("What if we harvested at other times?"),
        "costs": tr("What if a cost were half, or double?"),
    }


def _sampling(product: Product) -> Cases:
    """Other periods, with what is stated per period restated; and chosen times, or else the routine."""

    def every(factor: float) -> Product:
        costs = replace(
            product.costs,
            period_cost=product.costs.period_cost * factor,
            discount=product.costs.discount**factor,
        )
        attributes = tuple(replace(each, prior=None) for each in product.attributes)
        return replace(
            product,
            period_hours=product.period_hours * factor,
            costs=costs,
            protein=replace(product.protein, prior=None),
            attributes=attributes,
            sampling=replace(product.sampling.fixed, at=()),
            harvest_step_hours=None if factor > 1 else product.harvest_step_hours,
        )

    periods = product.max_hours / product.period_hours
    factors = [factor for factor in (0.5, 2) if 2 <= periods / factor <= MOST_PERIODS]
    cases = [
        (tr("A sample every {hours} h", hours=figure(product.period_hours * f)), every(f)) for f in factors
    ]
    if product.sampling.shortest_hours:
        return [*cases, (tr("Your routine alone"), replace(product, sampling=product.sampling.fixed))]
    shortest, longest = product.period_hours / _CHOICES_A_PERIOD, product.period_hours * _LONGEST_PERIODS
    chosen = replace(product.sampling, shortest_hours=shortest, longest_hours=longest)
    title = tr("Extra samples when advised") if product.sampling.at else tr("Times chosen by the advice")
    return [*cases, (title, replace(product, sampling=chosen))]


def _limits(product: Product) -> Cases:
    def moved(attribute: Attribute, used: float) -> tuple[str, Product]:
        limit = float(f"{max(attribute.level_at(used), 0.01 * attribute.limit):.2g}")
        attributes = tuple(
            replace(each, limit=limit) if each is attribute else each for each in product.attributes
        )
        return f"{attribute.name} {attribute.amount(limit)}", replace(product, attributes=attributes)

    if not product.limited:
        raise InputError(tr("This product has no limit."))
    return [moved(each, used) for each in product.limited[:2] for used in (1 - _LIMIT_STEP, 1 + _LIMIT_STEP)]


def _calendar(product: Product) -> Cases:
    if calendar := product.calendar:
        cases = [(tr("At any hour"), replace(product, calendar=None))]
        return (
            [
                (tr("On every day"), replace(product, calendar=replace(calendar, days=frozenset(range(7))))),
                *cases,
            ]
            if len(calendar.days) < 7
            else cases
        )
    return [(tr("On weekdays only"), replace(product, calendar=Calendar(frozenset(range(5)))))]


def _cases(question: str, product: Product) -> Cases:
    if question == "costs":
        return [(tr("If {case}", case=variant.words), variant.product) for variant in cost_variants(product)]
    others = {"sampling": _sampling, "limits": _limits, "calendar": _calendar}.get(question)
    return others(product) if others else []


def ask_own_runs(
    question: str,
    product: Product,
    finished: Sequence[Batch],
    count: int = SIMULATED,
    watch: Watch = UNWATCHED,
) -> StudyFinding:
    runs = OwnRuns(product, finished)
    product, history = runs.product, min(runs.count, _MOST_HISTORY)
    cases = [(tr("As now"), product), *_cases(question, product)]
    played = [
        runs.play(each, count, history, watch.part(n / len(cases), (n + 1) / len(cases)))
        for n, (_, each) in enumerate(cases)
    ]
    now, names = played[0], [name for name, _ in cases]
    means = {way: [float(np.mean([ending.reward for ending in each[way]])) for each in played] for way in now}
    samples = [float(np.mean([ending.samples for ending in each["advice"]])) for each in played]
    rows = [
        (
            name,
            product.money(means["advice"][n]),
            product.money(means["as_run"][n]),
            Gap.between(each["advice"], each["as_run"]).words(product),
            Gap.between(each["advice"], now["advice"]).words(product) if n else "–",
            f"{sum(e.failed for e in each['advice'])} / {sum(e.failed for e in each['as_run'])}",
            *[figure(round(1 + samples[n], 1))] * (question == "sampling"),
        )
        for n, (name, each) in enumerate(zip(names, played, strict=True))
    ]
    sentence = tr("As things are, the advice makes {gap} a batch against your practice.", gap=rows[0][3])
    if cases[1:]:
        most = max(range(1, len(cases)), key=lambda n: abs(means["advice"][n] - means["advice"][0]))
        if abs(means["advice"][most] - means["advice"][0]) <= NEGLIGIBLE_SHARE * abs(means["hindsight"][0]):
            sentence = tr("None of these would change much.") + f" {sentence}"
        else:
            sentence = (
                tr(
                    "“{case}” changes most: {gap} a batch, with the advice.",
                    case=names[most],
                    gap=rows[most][4],
                )
                + f" {sentence}"
            )
    ways = {"advice": tr("With the advice"), "as_run": tr("Your practice")}
    title = (
        tr("Net, a batch ({unit})", unit=product.reward_unit) if product.reward_unit else tr("Net, a batch")
    )
    bars = [
        StudySeries(name, place, [n + 0.36 * place - 0.18 for n in range(len(cases))], means[way], "bars")
        for place, (way, name) in enumerate(ways.items())
    ]
    note = tr(
        "Simulated: {count} batches, each one of your {runs} runs at another level and pace, after {history} "
        "others. Your practice ends a batch where its run ended, and nothing is known beyond that. "
        "Ranges are 90% intervals of the simulation alone.",
        count=count,
        runs=runs.count,
        history=history,
    )
    titles = (
        tr("Case"),
        *ways.values(),
        tr("The advice makes"),
        tr("Against now"),
        tr("Lost: advice / practice"),
        *[tr("Samples a batch")] * (question == "sampling"),
    )
    if question == "sampling":
        note += " " + tr(
            "Values between your runs' own samples are interpolated, so a sudden crash looks gradual."
        )
    return StudyFinding(
        sentence,
        [Figure(title, "", bars, list(enumerate(names)), 0.34)],
        [StudyTable(tr("Net result of a batch"), titles, rows)],
        f"{note} {costs_in_words(product)}",
        {"cases": names, "means": means, "samples": samples},
    )
