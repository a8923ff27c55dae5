"""The studies that simulate batches: the strategies, and how history, a wrong prior and costs move them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from harvest_desktop.analysis.simulation.comparison import Comparison, StrategyResult, compare
from harvest_desktop.analysis.simulation.finding import Digits, Figure, StudyFinding, StudySeries, StudyTable
from harvest_desktop.analysis.simulation.scenario import Design, Scenario
from harvest_desktop.analysis.simulation.strategies import STRATEGIES, colour_of, strategy_title
from harvest_desktop.model.product import LARGEST_LOG_GROWTH, Channel
from harvest_desktop.text import figure, percent, tr
from harvest_desktop.watch import Watch

BEST, RULE, ADVICE = "perfect_information", "common_practice", "recommended"
HISTORY_SIZES = (3, 10, 20)
PRIOR_FACTORS = (0.25, 0.5, 1.0, 2.0, 4.0)
_VALUE_FACTORS = (0.5, 1.0, 1.5)
_FAILURE_FACTORS = (0.5, 1.0, 2.0)
_MOST_BINS = 16

Names = Sequence[str]


@dataclass(frozen=True)
class _Case:
    """One line of a sweep: what was varied, by JSON key, and what came of it."""

    varied: dict[str, float]
    comparison: Comparison


def _sweep(
    plans: Sequence[tuple[dict[str, float], Scenario, Design]], names: Names, watch: Watch
) -> list[_Case]:
    return [
        _Case(varied, compare(scenario, design, names, watch.part(k / len(plans), (k + 1) / len(plans))))
        for k, (varied, scenario, design) in enumerate(plans)
    ]


def _digits(scenario: Scenario, cases: Sequence[_Case]) -> Digits:
    largest = max(abs(result.mean) for case in cases for result in case.comparison.results.values())
    return Digits(largest, scenario.product.reward_unit)


def _subject(names: Names) -> str:
    """The strategy that a sentence speaks of."""
    return ADVICE if ADVICE in names else names[-1]


def _as_json(comparison: Comparison) -> dict[str, Any]:
    def entry(name: str, result: StrategyResult) -> dict[str, Any]:
        found = asdict(result)
        found["harvest_hours"] = [{"hours": h, "share": share} for h, share in result.harvest_hours.items()]
        if BEST in comparison.results:
            found["shortfall"], found["shortfall_standard_error"] = comparison.gap(BEST, name)
        return found

    return {name: entry(name, result) for name, result in comparison.results.items()}


def _table(cases: Sequence[_Case], varied: Sequence[str], digits: Digits, hours: bool) -> StudyTable:
    """A row per case and strategy, in that order."""
    paired, rows = BEST in cases[0].comparison.results, []
    for case in cases:
        for name, result in case.comparison.results.items():
            cells = [strategy_title(name)]
            cells += [digits(v, 1) if key == "exact" else figure(v, 6) for key, v in case.varied.items()]
            cells.append(digits.with_error(result.mean, result.standard_error))
            if paired:
                cells.append("" if name == BEST else digits.with_error(*case.comparison.gap(BEST, name)))
            cells += [digits(result.sd), f"{result.failure_rate:.1%}"]
            rows.append(
                cells
                + [f"{result.mean_hours:.1f}", f"{result.sd_hours:.1f}", f"{result.samples:.1f}"] * hours
            )
    titles = [tr("Strategy"), *varied, tr("Mean"), *[tr("Below perfect")] * paired, tr("SD"), tr("Failed")]
    return StudyTable(
        tr("{reward}, ± one standard error", reward=digits.titled(tr("Reward per batch"))),
        titles + [tr("Ends at (h)"), tr("SD (h)"), tr("Further samples")] * hours,
        rows,
    )


def _note(design: Design, more: str = "") -> str:
    return " ".join(
        [
            tr(
                "Simulated: {count} batches with one steady growth rate, the same for every strategy.",
                count=design.batches,
            ),
            *filter(None, [more]),
            tr("SD is the spread between single batches."),
        ]
    )


def _history_note(design: Design) -> str:
    return tr("Each batch learns from {count} earlier growth rates.", count=design.history)


def _finding(
    sentence: str, picture: Figure, cases: Sequence[_Case], table: StudyTable, note: str
) -> StudyFinding:
    data = {"cases": [case.varied | {"strategies": _as_json(case.comparison)} for case in cases]}
    return StudyFinding(sentence, [picture], [table], note, data)


def _curve(title: str, colour: int, x: Sequence[float], results: Sequence[StrategyResult]) -> StudySeries:
    return StudySeries(title, colour, x, [result.mean for result in results], "dotted line")


def _by_case(cases: Sequence[_Case], names: Names, digits: Digits, x_title: str) -> Figure:
    places = range(len(cases))
    series = [
        _curve(strategy_title(name), colour_of(name), places, [c.comparison.results[name] for c in cases])
        for name in names
    ]
    ticks = [(float(k), figure(v)) for k, case in enumerate(cases) for v in case.varied.values()]
    return Figure(digits.titled(tr("Mean reward")), x_title, series, ticks)


def _against(comparison: Comparison, name: str, other: str, digits: Digits, scenario: Scenario) -> str:
    gap, error = comparison.gap(name, other)
    rival = tr("common practice (the 60% rule)") if other == RULE else tr("knowing the true rates")
    if other == BEST and name == ADVICE and scenario.product.sampling.shortest_hours:
        rival = tr("knowing the true rates but sampling at fixed times")
    if abs(gap) <= 2 * error:
        return tr("no clear difference from {rival}", rival=rival)
    if gap > 0:
        return tr("{amount} more than {rival}", amount=digits.with_unit(gap), rival=rival)
    return tr("{amount} less than {rival}", amount=digits.with_unit(-gap), rival=rival)


def _who(name: str) -> str:
    return tr("Following the advice") if name == ADVICE else f"“{strategy_title(name)}”"


def _harvest_times(scenario: Scenario, comparison: Comparison) -> tuple[Figure, StudyTable]:
    product, results = scenario.product, comparison.results
    ages = [hours for result in results.values() for hours in result.harvest_hours]
    # Bins must fit the period evenly, or those that hold a sampling time would stand out.
    period = product.period_hours
    least = max(min(product.harvest_step_hours or period, period), (max(ages) - min(ages)) / _MOST_BINS)
    width = (
        period * math.ceil(least / period) if least > period else period / math.floor(period / least + 1e-9)
    )

    def bin_of(hours: float) -> int:
        return math.ceil(hours / width - 1e-4)

    bins = range(bin_of(min(ages)), bin_of(max(ages)) + 1)
    shares = {
        name: [100 * sum(s for h, s in result.harvest_hours.items() if bin_of(h) == b) for b in bins]
        for name, result in results.items()
    }
    shown = [name for name in results if name in (BEST, RULE, ADVICE) or len(results) <= 3] or list(results)
    bar = 0.8 * width / len(shown)
    series = [
        StudySeries(
            strategy_title(name),
            colour_of(name),
            [b * width + bar * (k - (len(shown) - 1) / 2) for b in bins],
            shares[name],
            "bars",
        )
        for k, name in enumerate(shown)
    ]
    ticks = [(b * width, figure(b * width, 4)) for b in bins[:: math.ceil(len(bins) / 9)]]
    table = StudyTable(
        tr("When batches end: % in the {width} h up to each age", width=figure(width, 4)),
        [tr("Strategy"), *(f"{figure(b * width, 4)} h" for b in bins)],
        [[strategy_title(name), *(f"{share:.1f}" for share in shares[name])] for name in results],
    )
    return Figure(tr("Batches ending (%)"), tr("Hours since inoculation"), series, ticks, bar), table


def strategies(scenario: Scenario, design: Design, names: Names, watch: Watch) -> StudyFinding:
    names = names or tuple(STRATEGIES)
    (case,) = cases = _sweep([({}, scenario, design)], names, watch)
    results, digits, subject = case.comparison.results, _digits(scenario, cases), _subject(names)
    rivals = [name for name in (RULE, BEST) if name in names and name != subject]
    gaps = tr(", and ").join(_against(case.comparison, subject, rival, digits, scenario) for rival in rivals)
    sentence = tr(
        "{who} earns about {reward} a batch{gaps}. {failed} of its batches fail.",
        who=_who(subject),
        reward=digits.with_unit(results[subject].mean),
        gaps=f": {gaps}" if gaps else "",
        failed=percent(rate) if (rate := results[subject].failure_rate) else tr("None"),
    )
    bars = [
        StudySeries(strategy_title(name), colour_of(name), [k], [result.mean], "bars")
        for k, (name, result) in enumerate(results.items())
    ]
    histogram, times = _harvest_times(scenario, case.comparison)
    return StudyFinding(
        sentence,
        [Figure(digits.titled(tr("Mean reward")), "", bars, ranking=True), histogram],
        [_table(cases, [], digits, hours=True), times],
        _note(design, _history_note(design)),
        {"strategies": _as_json(case.comparison)},
    )


def history(scenario: Scenario, design: Design, names: Names, watch: Watch) -> StudyFinding:
    names, sizes = names or tuple(STRATEGIES), sorted({*HISTORY_SIZES, design.history})
    cases = _sweep([({"history": n}, scenario, replace(design, history=n)) for n in sizes], names, watch)
    digits, subject = _digits(scenario, cases), _subject(names)
    first, last = (case.comparison for case in (cases[0], cases[-1]))
    sentence = tr(
        "{who} earns about {least} a batch with {fewest} growth rates of history, "
        "and {most} with {many}{gap}.",
        who=_who(subject),
        least=digits.with_unit(first.results[subject].mean),
        fewest=sizes[0],
        most=digits.with_unit(last.results[subject].mean),
        many=sizes[-1],
        gap=f": {_against(last, subject, BEST, digits, scenario)}"
        if BEST in names and subject != BEST
        else "",
    )
    # The 60% rule learns nothing, and lies so far below that it would flatten the rest.
    drawn = [name for name in names if name != RULE] or names
    picture = _by_case(cases, drawn, digits, tr("Growth rates of history"))
    return _finding(
        sentence, picture, cases, _table(cases, [tr("History")], digits, hours=False), _note(design)
    )


def _misled(channel: Channel, factor: float) -> Channel:
    if not channel.prior:
        return channel
    alpha = max(-LARGEST_LOG_GROWTH, min(factor * channel.prior.alpha, LARGEST_LOG_GROWTH))
    return replace(channel, prior=replace(channel.prior, alpha=alpha))


def prior(scenario: Scenario, design: Design, names: Names, watch: Watch) -> StudyFinding:
    """All that is known beforehand, the history and the product's prior, has k times the true growth."""
    names, product = names or (ADVICE,), scenario.product
    if not (design.history or product.protein.prior or product.impurity.prior):
        design = replace(design, history=HISTORY_SIZES[0])

    def plan(k: float) -> tuple[dict[str, float], Scenario, Design]:
        attributes = tuple(replace(each, prior=_misled(each, k).prior) for each in product.attributes)
        misled = replace(product, protein=_misled(product.protein, k), attributes=attributes)
        return {"factor": k}, replace(scenario, product=misled), replace(design, history_factor=k)

    cases = _sweep([plan(k) for k in PRIOR_FACTORS], names, watch)
    digits, subject = _digits(scenario, cases), _subject(names)
    reward = {c.varied["factor"]: digits.with_unit(c.comparison.results[subject].mean) for c in cases}
    sentence = tr(
        "{who} earns about {right} a batch if the earlier data are right, {slow} if they show half the true "
        "growth, and {fast} if they show twice the true growth.",
        who=_who(subject),
        right=reward[1],
        slow=reward[0.5],
        fast=reward[2],
    )
    note = tr(
        "The prior, if any, and {count} earlier growth rates have the true log growth times the factor.",
        count=design.history,
    )
    picture = _by_case(cases, names, digits, tr("Growth in the earlier data, as a multiple of the true one"))
    return _finding(
        sentence, picture, cases, _table(cases, [tr("Factor")], digits, hours=True), _note(design, note)
    )


def costs(
    scenario: Scenario,
    design: Design,
    names: Names,
    watch: Watch,
    failure_factors: Sequence[float] = _FAILURE_FACTORS,
) -> StudyFinding:
    names, own = names or (BEST, RULE, ADVICE), scenario.product.costs
    values = sorted({factor * own.protein_value for factor in _VALUE_FACTORS})
    failures = sorted({round(factor * own.failure_cost, 9) for factor in failure_factors})
    plans = []
    for failure in failures:
        for value in values:
            product = replace(scenario.product, costs=replace(own, protein_value=value, failure_cost=failure))
            priced = replace(scenario, product=product)
            exact = priced.exact_reward(watch=watch)
            plans.append(({"protein_value": value, "failure_cost": failure, "exact": exact}, priced, design))
    cases = _sweep(plans, names, watch)
    digits, subject = _digits(scenario, cases), _subject(names)
    by_failure = [
        [case.comparison.results[subject] for case in cases[k : k + len(values)]]
        for k in range(0, len(cases), len(values))
    ]
    usual, middle = by_failure[len(failures) // 2], len(values) // 2
    sentence = tr(
        "{who} earns from {low} to {high} a batch as the value of {name} goes from {cheap} to {dear}, and "
        "from {mild} to {harsh} as the failure cost goes from {small} to {large}.",
        who=_who(subject),
        low=digits(usual[0].mean),
        high=digits.with_unit(usual[-1].mean),
        name=scenario.product.protein.name,
        cheap=figure(values[0]),
        dear=figure(values[-1]),
        mild=digits(by_failure[0][middle].mean),
        harsh=digits.with_unit(by_failure[-1][middle].mean),
        small=figure(failures[0]),
        large=figure(failures[-1]),
    )
    picture = Figure(
        digits.titled(tr("Mean reward: {strategy}", strategy=strategy_title(subject))),
        tr("Value per unit of {name}", name=scenario.product.protein.name),
        [
            _curve(tr("Failure cost {cost}", cost=figure(failure)), k, values, results)
            for k, (failure, results) in enumerate(zip(failures, by_failure, strict=True))
        ],
        [(value, figure(value)) for value in values],
    )
    note = _history_note(design) + " " + tr("“Exact” is the mean of perfect information, without simulation.")
    varied = [tr("Value"), tr("Failure cost"), tr("Exact")]
    return _finding(sentence, picture, cases, _table(cases, varied, digits, hours=False), _note(design, note))
