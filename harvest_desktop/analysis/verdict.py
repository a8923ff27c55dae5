"""Would the advice have helped? A comparison of strategies, put into words and figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from harvest_desktop.analysis.replaying import Ending
from harvest_desktop.analysis.strategies import StrategyComparison, StrategyScore
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import GrowthChoice, Product
from harvest_desktop.planning.sensitivity import cost_variants
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

FEWEST_RUNS = 5
# A difference under this share of what hindsight earns is none.
NEGLIGIBLE_SHARE = 0.01

Answer = Literal["better", "no better", "worse", "too few"]


def strategy_titles() -> dict[str, str]:
    return {
        "advice": tr("The advice"),
        "as_run": tr("What was done"),
        "fixed_day": tr("A fixed day"),
        "plant_rule": tr("A plant rule"),
        "hindsight": tr("Hindsight"),
    }


@dataclass(frozen=True)
class Gap:
    """What one way earns more than another on the same batches: the mean, with its 90% interval."""

    mean: float
    low: float
    high: float

    @classmethod
    def between(cls, one: Sequence[Ending], other: Sequence[Ending]) -> "Gap":
        gaps = np.array([a.reward - b.reward for a, b in zip(one, other, strict=True)])
        if len(gaps) < 2:
            return cls(float(gaps.sum()), -np.inf, np.inf)
        reach = float(special.stdtrit(len(gaps) - 1, 0.95) * gaps.std(ddof=1) / np.sqrt(len(gaps)))
        return cls(float(gaps.mean()), float(gaps.mean()) - reach, float(gaps.mean()) + reach)

    def words(self, product: Product) -> str:
        """Such as `+12 g (-3 to +27)`."""

        largest = max((abs(v) for v in (self.mean, self.low, self.high) if 0 < abs(v) < np.inf), default=1)

        def signed(value: float) -> str:
            value = round(value, 1 - math.floor(math.log10(largest))) + 0.0
            return ("+" if value > 0 else "") + product.money(value, 2)

        if self.low == self.high or not np.isfinite(self.low):
            return signed(self.mean)
        low, high = (signed(edge).removesuffix(product.reward_unit).strip() for edge in (self.low, self.high))
        return tr("{mean} ({low} to {high})", mean=signed(self.mean), low=low, high=high)


def gap_of(comparison: StrategyComparison, name: str, other: str) -> Gap:
    return Gap.between(comparison.strategies[name].batches, comparison.strategies[other].batches)


def _negligible(comparison: StrategyComparison) -> float:
    return NEGLIGIBLE_SHARE * abs(comparison.strategies["hindsight"].reward) / max(len(comparison.runs), 1)


def answer_of(comparison: StrategyComparison, rival: str = "as_run") -> Answer:
    gap, negligible = gap_of(comparison, "advice", rival), _negligible(comparison)
    if len(comparison.runs) < FEWEST_RUNS:
        return "too few"
    if gap.high < 0 and gap.mean < -negligible:
        return "worse"
    if gap.mean <= negligible:
        return "no better"
    return "better" if gap.low > 0 else "too few"


def costs_in_words(product: Product) -> str:
    costs, hours = product.costs, 24 if product.in_days else product.period_hours
    values = {
        "span": tr("a day") if product.in_days else tr("{hours} h", hours=figure(hours)),
        "time": product.money(product.economics.time_cost(hours), 2),
        "loss": product.money(costs.failure_cost, 2),
    }
    if costs.assumed:
        return tr(
            "Costs are assumed: {span} of reactor time is worth {time}, and a lost batch costs {loss} beyond "
            "its own product.",
            **values,
        )
    return tr(
        "Costs: {time} for {span} of reactor time, and {loss} for a lost batch beyond its own product.",
        **values,
    )


@dataclass(frozen=True)
class RunVerdict:
    """`rows` are of the table under `titles`. `remarks` say what the figures rest on."""

    comparison: StrategyComparison
    answer: Answer
    headline: str
    sentences: tuple[str, ...]
    titles: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    remarks: tuple[str, ...]


def _sentences(comparison: StrategyComparison, answer: Answer) -> list[str]:
    product, scores, count = comparison.product, comparison.strategies, len(comparison.runs)
    gap = gap_of(comparison, "advice", "as_run").words(product)
    found = [
        tr(
            "On {count} runs, the advice would have made {gap} a batch against what was done.",
            count=count,
            gap=gap,
        )
    ]
    if scores["advice"].failed or scores["as_run"].failed:
        found.append(
            tr(
                "Batches lost: {advice} by the advice, {done} as they were run.",
                advice=scores["advice"].failed,
                done=scores["as_run"].failed,
            )
        )
    if answer == "better" and (
        rule := next(
            (
                r
                for r in ("fixed_day", "plant_rule")
                if gap_of(comparison, "advice", r).mean <= _negligible(comparison)
            ),
            None,
        )
    ):
        found.append(tr("A simple rule would have done as well: “{rule}”.", rule=strategy_titles()[rule]))
    if answer == "better" and product.costs.assumed:
        found.append(tr("That rests on assumed costs."))
    if answer == "too few" and count >= FEWEST_RUNS:
        found.append(tr("That range includes no gain at all, so it could be chance."))
    if answer != "better" and gap_of(comparison, "hindsight", "as_run").mean <= 2 * _negligible(comparison):
        found.append(tr("Even in hindsight, no earlier harvest would have earned much more."))
    return found


def _row(comparison: StrategyComparison, name: str, score: StrategyScore) -> tuple[str, ...]:
    product, count = comparison.product, len(score.batches)
    harvested = [ending.protein for ending in score.batches if not ending.failed]
    return (
        strategy_titles()[name],
        product.money(score.reward / count),
        "–" if name == "advice" else gap_of(comparison, "advice", name).words(product),
        product.yielded.amount(float(np.mean(harvested))) if harvested else "–",
        product.age(float(np.mean([ending.hours for ending in score.batches]))),
        str(score.failed),
    )


def _ran_past_a_call(product: Product, run: Batch) -> bool:
    called = product.first_at_limit(run, "harvest")
    return called is not None and called[1] < run.times[-1]


def verdict_of(comparison: StrategyComparison) -> RunVerdict:
    product, count, answer = comparison.product, len(comparison.runs), answer_of(comparison)
    headline = {
        "better": tr("The advice would have done better than you did"),
        "no better": tr("No better than your present rule"),
        "worse": tr("No better than your present rule: it would have earned less"),
        "too few": tr("Too few runs to tell"),
    }[answer]
    if not count:
        return RunVerdict(
            comparison,
            answer,
            headline,
            (tr("No finished run has a value of {name}.", name=product.protein.name),),
            (),
            (),
            (),
        )
    remarks = [costs_in_words(product)]
    if cut_short := comparison.strategies["advice"].cut_short:
        remarks.insert(
            0,
            tr(
                "In {short} of {count} runs the advice would have gone on past the last sample. "
                "Nobody knows that result, so they count as ending there.",
                short=cut_short,
                count=count,
            ),
        )
    if overrun := sum(_ran_past_a_call(product, run) for run in comparison.runs):
        remarks.append(
            tr(
                "Runs that went on past a limit that calls for harvest: {count}. "
                "Their product counts in full, whatever its quality.",
                count=overrun,
            )
        )
    remarks.append(
        tr(
            "The plant rule harvests on a set day, or sooner near a limit. It, the fixed day and the advice "
            "each learned from at most {count} runs before. Net is the product less the costs. "
            "Ranges are 90% intervals.",
            count=comparison.history,
        )
    )
    if comparison.unscored:
        remarks.append(
            tr(
                "{count} runs with no {name} are left out.",
                count=len(comparison.unscored),
                name=product.protein.name,
            )
        )
    titles = (
        tr("Harvest by"),
        tr("Net, a batch"),
        tr("The advice gains"),
        product.yielded.name,
        tr("Ends at"),
        tr("Lost"),
    )
    rows = tuple(_row(comparison, name, score) for name, score in comparison.strategies.items())
    return RunVerdict(
        comparison, answer, headline, tuple(_sentences(comparison, answer)), titles, rows, tuple(remarks)
    )


@dataclass(frozen=True)
class SecondLook:
    """`better_growth` is a growth model that would have earned clearly more than the one in use."""

    sentences: tuple[str, ...] = ()
    better_growth: GrowthChoice | None = None


def second_look(
    verdict: RunVerdict, replay: Callable[[Product, Watch], StrategyComparison], watch: Watch = UNWATCHED
) -> SecondLook:
    """The same runs again, with each other growth model and with each cost halved and doubled."""
    first, product = verdict.comparison, verdict.comparison.product
    models: dict[GrowthChoice, str] = {"constant": tr("One steady rate"), "changing": tr("Changes with age")}
    variants, others = cost_variants(product), [growth for growth in models if growth != product.growth]
    products = [
        *(variant.product for variant in variants),
        *(replace(product, growth=growth) for growth in others),
    ]
    if not first.runs:
        return SecondLook()
    again = [
        replay(each, watch.part(n / len(products), (n + 1) / len(products)))
        for n, each in enumerate(products)
    ]
    endings, changes, overturning = first.strategies["advice"].batches, [], []
    for variant, other in zip(variants, again, strict=False):
        pairs = zip(endings, other.strategies["advice"].batches, strict=True)
        if moved := sum(abs(a.hours - b.hours) > product.period_hours / 4 for a, b in pairs):
            changes.append(tr("in {count} if {case}", count=moved, case=variant.words))
        if answer_of(other) != verdict.answer:
            overturning.append(variant.words)
    sentences = [tr("If a cost were half or double, the advice would be the same in every run.")] * bool(
        variants
    )
    if changes:
        sentences = [
            tr(
                "Of {runs} runs, the advice would change {cases}.",
                runs=len(endings),
                cases="; ".join(changes),
            )
        ]
    if overturning:
        sentences.append(tr("The verdict would change if {cases}.", cases=tr(", or if ").join(overturning)))
    gaps = {
        growth: Gap.between(other.strategies["advice"].batches, endings)
        for growth, other in zip(others, again[len(variants) :], strict=True)
    }
    best = max(gaps, key=lambda growth: gaps[growth].mean)
    if len(endings) < FEWEST_RUNS or gaps[best].mean <= 2 * _negligible(first):
        return SecondLook(tuple(sentences))
    text = tr(
        "The growth model “{model}” would have made {gap} a batch against the one in use.",
        model=models[best],
        gap=gaps[best].words(product),
    )
    return SecondLook((*sentences, text), best)
