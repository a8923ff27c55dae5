"""Would the advice have helped? A comparison of strategies, put into words and figures."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from harvest_desktop.analysis.replaying import Ending
from harvest_desktop.analysis.rules import STALLS_FROM, SimpleRule
from harvest_desktop.analysis.strategies import StrategyComparison, StrategyScore
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.planning.schedule import HarvestTimes
from harvest_desktop.text import figure, tr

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
        "watchful": tr("A watchful rule"),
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
            rounded = round(value, 1 - math.floor(math.log10(largest)))
            # Rounding must not hide on which side of zero a figure lies.
            value = (rounded or (float(f"{value:.1g}") if abs(value) > 1e-9 * largest else 0)) + 0.0
            return ("+" if value > 0 else "") + product.money(value, 2)

        if self.low == self.high or not np.isfinite(self.low):
            return signed(self.mean)
        low, high = (signed(edge).removesuffix(product.reward_unit).strip() for edge in (self.low, self.high))
        return tr("{mean} ({low} to {high})", mean=signed(self.mean), low=low, high=high)


def gap_of(comparison: StrategyComparison, name: str, other: str) -> Gap:
    return Gap.between(comparison.scores[name].batches, comparison.scores[other].batches)


def negligible_gap(comparison: StrategyComparison) -> float:
    return NEGLIGIBLE_SHARE * abs(comparison.strategies["hindsight"].reward) / max(len(comparison.runs), 1)


def answer_of(comparison: StrategyComparison, rival: str = "as_run") -> Answer:
    gap, negligible = gap_of(comparison, "advice", rival), negligible_gap(comparison)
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
    """`rows` are of the table under `titles`. `remarks` say what the figures rest on.

    `answer` is against what was done. The advice is `clearly_best` only if it beats every simple rule too.
    """

    comparison: StrategyComparison
    answer: Answer
    headline: str
    sentences: tuple[str, ...]
    titles: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    remarks: tuple[str, ...]

    @property
    def clearly_best(self) -> bool:
        return self.answer == answer_of(self.comparison, self.comparison.best_rule) == "better"


def rule_in_words(product: Product, rule: SimpleRule) -> str:
    """A simple rule, stated so that a plant could follow it."""
    sooner = []
    for each in product.limited if rule.share < math.inf else ():
        text = tr("{name} is under {level}") if each.lower else tr("{name} is over {level}")
        level = each.level_at(min(rule.share, each.used((each.calling or each).limit)))
        sooner.append(text.format(name=each.name, level=each.amount(level)))
    if rule.rise > -math.inf:
        facts = {
            "name": product.yielded.name,
            "age": product.age(STALLS_FROM * product.max_hours),
            "share": f"{abs(rule.rise):.0%}",
        }
        text = (
            tr("{name} rises less than {share} between two samples after {age}")
            if rule.rise > 0
            else tr("{name} falls more than {share} between two samples after {age}")
            if rule.rise
            else tr("{name} falls between two samples after {age}")
        )
        sooner.append(text.format(**facts))
    age = product.age(rule.age_hours)
    if not sooner:
        return tr("That rule is to harvest at {age}.", age=age)
    return tr(
        "That rule is to harvest at {age}, or as soon as {cases}.", age=age, cases=tr(", or ").join(sooner)
    )


def _headline(comparison: StrategyComparison, answer: Answer) -> str:
    """Against what was done, and against the best simple rule."""
    if len(comparison.runs) < FEWEST_RUNS:
        return tr("Too few runs to tell")
    against_rule = answer_of(comparison, comparison.best_rule)
    rule_leads = gap_of(comparison, "advice", comparison.best_rule).mean < -negligible_gap(comparison)
    done = {
        "better": tr("Better than what was done"),
        "no better": tr("No better than what was done"),
        "worse": tr("Worse than what was done"),
        "too few": tr("No clear difference from what was done"),
    }[answer]
    if against_rule == "better":
        return tr("{done}; better than any simple rule", done=done)
    if against_rule == "worse":
        return tr("{done}; a simple rule earns more", done=done)
    if rule_leads:
        return tr("{done}; a simple rule is ahead, but within chance", done=done)
    return tr("{done}; a simple rule does about as well", done=done)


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
    if answer == "too few" and count >= FEWEST_RUNS:
        found.append(tr("That range includes no gain at all, so it could be chance."))
    if scores["advice"].failed or scores["as_run"].failed:
        found.append(
            tr(
                "Batches lost: {advice} by the advice, {done} as they were run.",
                advice=scores["advice"].failed,
                done=scores["as_run"].failed,
            )
        )
    best = comparison.best_rule
    found.append(
        tr(
            "Against the best simple rule, it would have made {gap}.",
            gap=gap_of(comparison, "advice", best).words(product),
        )
    )
    against_rule = gap_of(comparison, "advice", best)
    if against_rule.low <= 0 <= against_rule.high and abs(against_rule.mean) > negligible_gap(comparison):
        found.append(tr("That difference is within chance."))
    if best in comparison.rules:
        found.append(rule_in_words(product, comparison.rules[best]))
    if answer == "better" and product.costs.assumed:
        found.append(tr("That rests on assumed costs."))
    if answer != "better" and gap_of(comparison, "hindsight", "as_run").mean <= 2 * negligible_gap(
        comparison
    ):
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


def _outside_the_calendar(comparison: StrategyComparison) -> int:
    """How many runs were harvested at a time that the calendar does not allow."""
    pairs = zip(comparison.runs, comparison.strategies["as_run"].batches, strict=True)
    return sum(
        HarvestTimes(comparison.product, run.start, ending.hours).next_open(ending.hours) > ending.hours
        for run, ending in pairs
        if not ending.failed
    )


def verdict_of(comparison: StrategyComparison) -> RunVerdict:
    product, count, answer = comparison.product, len(comparison.runs), answer_of(comparison)
    headline = _headline(comparison, answer)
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
    if outside := _outside_the_calendar(comparison):
        remarks.append(
            tr(
                "Runs that ended outside the harvest shifts: {count}. That costs them and the simple rules "
                "nothing here, while the advice keeps the shifts or pays for an exception.",
                count=outside,
            )
        )
    remarks.append(
        tr(
            "The plant rule harvests on a set day, or sooner near a limit. The watchful rule also harvests "
            "once the yield stops rising. The rules and the advice each learned from at most {count} runs "
            "before. Net is the product less the costs. "
            "Ranges are 90% intervals.",
            count=comparison.history,
        )
    )
    sentences = _sentences(comparison, answer)
    if product.calendar and (undated := sum(not run.start for run in comparison.runs)):
        text = tr("{undated} of {count} runs have no clock times, so the shifts were not applied to them.")
        sentences.append(text.format(undated=undated, count=count))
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
    rows = tuple(_row(comparison, name, score) for name, score in comparison.scores.items())
    return RunVerdict(comparison, answer, headline, tuple(sentences), titles, rows, tuple(remarks))
