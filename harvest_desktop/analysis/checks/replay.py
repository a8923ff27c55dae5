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
    batch_count,
    level_line,
    too_few,
)
from harvest_desktop.analysis.checks.rates import as_percent
from harvest_desktop.model.batch import Batch
from harvest_desktop.model.product import Product
from harvest_desktop.text import amount, figure, percent, tr
from harvest_desktop.watch import UNWATCHED, Watch

MOST_REPLAYED = 8
MOST_LEARNED_FROM = 10
# Hindsight knows every surprise, so even the best policy falls short of it.
GOOD_SHARE = 0.75
_FEWEST_REPLAYED = 3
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


def _decisions(product: Product, scores: dict[str, Score]) -> Finding:
    subject, score = tr("Decisions"), scores[product.growth]
    if (share := score.reward_share) is None:
        lack = tr("Even in hindsight these batches earn nothing, so there is nothing to compare with.")
        return Finding(
            subject, CheckVerdict.TOO_FEW, lack, tr("See whether the costs in Settings are right.")
        )
    batches, currency = score.batches, product.costs.currency
    best, earned = np.array([(batch.best_reward, batch.reward) for batch in batches]).T
    ends = np.array([min(best.min(), 0), best.max()])
    picture = Picture(
        tr("Best reward in hindsight"),
        tr("Reward ({currency})", currency=currency) if currency else tr("Reward"),
        best,
        earned,
        tuple(
            tr(
                "{batch}: {reward} at {hours} h, best at {best} h",
                batch=batch.batch,
                reward=amount(batch.reward, currency),
                hours=figure(batch.harvest_hours),
                best=figure(batch.best_hours),
            )
            for batch in batches
        ),
        Line(tr("hindsight"), ends, ends),
        flagged=np.array([batch.failed for batch in batches]),
        flag_name=tr("failed"),
    )
    sentence = tr(
        "The advice earns {share} of the best in hindsight and loses {failed} of {count}.",
        share=f"{share:.0%}",
        failed=sum(batch.failed for batch in batches),
        count=batch_count(len(batches)),
    )
    figures = tr(
        "By model: {shares}",
        shares="; ".join(
            f"{title} {scores[key].reward_share or 0:.0%}" for key, title in growth_titles().items()
        ),
    )
    verdict, advice = (
        CheckVerdict.HOLDS,
        tr("Nothing to do. Hindsight sees only as far as each batch was run."),
    )
    if share < GOOD_SHARE:
        worst = max(batches, key=lambda batch: batch.best_reward - batch.reward)
        verdict = CheckVerdict.LOOK
        advice = tr(
            "Most is lost on {batch}, which ends at {hours} h where {best} h was best. Look at it in "
            "History, and at the costs in Settings, before relying on the advice.",
            batch=worst.batch,
            hours=figure(worst.harvest_hours),
            best=figure(worst.best_hours),
        )
    elif len(batches) < _FEWEST_REPLAYED:
        verdict = CheckVerdict.TOO_FEW
        advice = tr("A verdict needs {count} replayed batches.", count=_FEWEST_REPLAYED)
    elif cut_short := sum(batch.cut_short for batch in batches):
        advice = tr(
            "Nothing to do. In {count} of them the record ends while the advice is still to continue, so "
            "what waiting would have brought is unknown.",
            count=cut_short,
        )
    return Finding(subject, verdict, sentence, advice, picture, figures)


def check_by_replay(product: Product, finished: Sequence[Batch], watch: Watch = UNWATCHED) -> Check:
    """Only the latest batches are replayed, so the time does not grow with the records."""
    title = tr("Backtest")
    if len(finished) <= DEFAULT_HISTORY:
        lack = tr(
            "This needs {needed} finished batches; there are {count}.",
            needed=DEFAULT_HISTORY + 1,
            count=len(finished),
        )
        return Check(title, tr("How would the advice have done on past batches?"), (too_few(title, lack),))
    replayed = min(MOST_REPLAYED, len(finished) - DEFAULT_HISTORY)
    history = min(MOST_LEARNED_FROM, len(finished) - replayed)
    scores = backtest(product, finished[-replayed - history :], history, watch)
    question = tr(
        "How would the advice have done on the latest {batches}, each learning from the {history} before?",
        batches=batch_count(replayed),
        history=history,
    )
    return Check(title, question, (_forecasts(product, scores), _decisions(product, scores)))
