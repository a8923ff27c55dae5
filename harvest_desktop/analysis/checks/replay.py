"""The backtest of a product's latest batches, put into words."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from harvest_desktop.analysis.backtest import DEFAULT_HISTORY, Score, backtest
from harvest_desktop.analysis.checks.findings import (
    FEWEST_VALUES,
    LEVEL,
    Check,
    CheckVerdict,
    Finding,
    Line,
    Picture,
    level_line,
    too_few,
)
from harvest_desktop.analysis.checks.rates import as_percent
from harvest_desktop.analysis.strategies import compare_strategies
from harvest_desktop.analysis.verdict import FEWEST_RUNS, NEGLIGIBLE_SHARE, RunVerdict, verdict_of
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.text import percent, tr
from harvest_desktop.watch import UNWATCHED, Watch

_CLEARLY_MORE = 0.03
_COVERAGE = 0.9
_FARTHEST_SHOWN = 100
_CLEARLY_BETTER = 1.5


def growth_titles() -> dict[str, str]:
    return {"constant": tr("One steady rate"), "changing": tr("Changes with age")}


def _errors(score: Score) -> float:
    return float(np.median([forecast.error for forecast in score.forecasts]))


def _forecasts(product: Product, scores: dict[str, Score]) -> Finding:
    subject, score = tr("Forecasts"), scores[product.growth]
    forecasts = score.forecasts
    if len(forecasts) < FEWEST_VALUES:
        lack = tr(
            "This needs {needed} forecasts; there are {count}.", needed=FEWEST_VALUES, count=len(forecasts)
        )
        return too_few(subject, lack)
    hours, inside = np.array([f.hours for f in forecasts]), np.array([f.covered for f in forecasts])
    picture = Picture(
        tr("Hours since inoculation"),
        tr("Off the forecast (%)"),
        hours,
        as_percent(
            np.log([f.actual / max(f.expected.median, f.actual / _FARTHEST_SHOWN) for f in forecasts])
        ),
        tuple(f"{f.batch}, {product.channel(f.role).name}" for f in forecasts),
        level_line("", hours, 0.0),
        flagged=~inside,
        flag_name=tr("outside its range"),
        in_days=product.in_days,
    )
    typical = ", ".join(
        f"{product.channel(role).name} {percent(error)}"
        for role in product.weighed
        if (error := score.median_error(role, late_only=False)) is not None
    )
    sentence = tr(
        "{share} of the values fell in their 90% ranges. Typical miss: {typical}.",
        share=f"{inside.mean():.0%}",
        typical=typical,
    )
    titles = growth_titles()
    errors = {growth: _errors(scores[growth]) for growth in titles}
    figures = tr(
        "Typical miss by model: {misses}",
        misses="; ".join(f"{titles[growth]} {percent(error)}" for growth, error in errors.items()),
    )
    p = float(special.bdtr(inside.sum(), len(inside), _COVERAGE))
    best = min(errors, key=errors.__getitem__)
    verdict, advice = CheckVerdict.LOOK, tr("Nothing to do.")
    if p < LEVEL:
        advice = tr(
            "The ranges are too narrow, so the failure risk may be understated. Look for wrong values, a "
            "process change, or a prior that is too sure."
        )
    elif _errors(score) > _CLEARLY_BETTER * errors[best] + 0.01:
        advice = tr("“{model}” forecast clearly better. Choose it in Settings.", model=titles[best])
    else:
        verdict = CheckVerdict.HOLDS
    return Finding(subject, verdict, sentence, advice, picture, figures, p)


def _decisions(product: Product, verdict: RunVerdict, scores: dict[str, Score]) -> Finding:
    subject, strategies = tr("Decisions"), verdict.comparison.strategies
    sentence = " ".join([f"{verdict.headline}.", *verdict.sentences])
    if not verdict.comparison.runs:
        return too_few(subject, sentence)
    pairs = list(zip(strategies["as_run"].batches, strategies["advice"].batches, strict=True))
    done, advised = np.array([(one.reward, other.reward) for one, other in pairs]).T
    ends = np.array([min(done.min(), advised.min()), max(done.max(), advised.max())])
    picture = Picture(
        tr("Net, as it was run"),
        tr("Net by the advice ({unit})", unit=product.reward_unit)
        if product.reward_unit
        else tr("Net by the advice"),
        done,
        advised,
        tuple(
            tr(
                "{batch}: advised for {advised}, ended at {done}",
                batch=one.batch,
                advised=product.age(other.hours),
                done=product.age(one.hours),
            )
            for one, other in pairs
        ),
        Line(tr("the same"), ends, ends),
        flagged=np.array([other.failed for _, other in pairs]),
        flag_name=tr("lost by the advice"),
    )
    shares = {growth: scores[growth].reward_share or 0 for growth in (*growth_titles(), product.growth)}
    figures = tr(
        "Of the best in hindsight: {shares}",
        shares="; ".join(f"{title} {shares[key]:.0%}" for key, title in growth_titles().items()),
    )
    best = max(growth_titles(), key=shares.__getitem__)
    found, advice = CheckVerdict.HOLDS, tr("Nothing to do. The Verdict page shows each batch.")
    if verdict.answer == "too few" and len(verdict.comparison.runs) < FEWEST_RUNS:
        found, advice = CheckVerdict.TOO_FEW, tr("Run or import more batches, then look again.")
    elif shares[best] > shares[product.growth] + _CLEARLY_MORE:
        found, advice = (
            CheckVerdict.LOOK,
            tr(
                "“{model}” would have earned more. The Verdict page offers the switch.",
                model=growth_titles()[best],
            ),
        )
    elif verdict.answer == "worse" or strategies["advice"].reward < strategies[
        "as_run"
    ].reward - NEGLIGIBLE_SHARE * abs(strategies["hindsight"].reward):
        found, advice = (
            CheckVerdict.LOOK,
            tr("See on the Verdict page where it loses, and check limits and costs, before you rely on it."),
        )
    return Finding(subject, found, sentence, advice, picture, figures)


def check_by_replay(product: Product, finished: Sequence[Batch], watch: Watch = UNWATCHED) -> Check:
    """On all these batches, as `harvest backtest` does it."""
    title, question = tr("Backtest"), tr("How would the advice have done on past batches?")
    if len(finished) <= DEFAULT_HISTORY:
        lack = tr(
            "This needs {needed} finished batches; there are {count}.",
            needed=DEFAULT_HISTORY + 1,
            count=len(finished),
        )
        return Check(title, question, (too_few(title, lack),))
    scores = backtest(product, finished, DEFAULT_HISTORY, watch.part(0, 0.9))
    advised = scores[product.growth].advised
    verdict = verdict_of(compare_strategies(product, finished, watch=watch.part(0.9, 1), advised=advised))
    return Check(title, question, (_forecasts(product, scores), _decisions(product, verdict, scores)))
