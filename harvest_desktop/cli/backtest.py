"""`harvest backtest`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from harvest_desktop.analysis import backtest as analysis
from harvest_desktop.analysis.strategies import compare_strategies
from harvest_desktop.analysis.verdict import RunVerdict, verdict_of
from harvest_desktop.cli.advise import product_argument
from harvest_desktop.cli.output import print_table, progress
from harvest_desktop.cli.table_options import read_batches, table_options
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.tables.layout import role_name
from harvest_desktop.model.batch import ROLES
from harvest_desktop.model.product import Product
from harvest_desktop.text import tr


def _summary(score: analysis.Score, product: Product) -> dict[str, Any]:
    def forecasts(late_only: bool) -> dict[str, Any]:
        errors = {f"{role}_error": score.median_error(role, late_only) for role in (*ROLES, *product.weighed)}
        count = sum(forecast.late or not late_only for forecast in score.forecasts)
        return errors | {"coverage": score.coverage(late_only), "forecasts": count}

    return forecasts(late_only=True) | {
        "whole_run": forecasts(late_only=False),
        "reward": sum(batch.reward for batch in score.batches),
        "best_reward": sum(batch.best_reward for batch in score.batches),
        "reward_share": score.reward_share,
        "failed": sum(batch.failed for batch in score.batches),
        "cut_short": sum(batch.cut_short for batch in score.batches),
        "batches": [asdict(batch) for batch in score.batches],
    }


def _strategies(verdict: RunVerdict) -> dict[str, Any]:
    strategies = {
        name: {
            "reward": score.reward,
            "failed": score.failed,
            "cut_short": score.cut_short,
            "batches": list(map(asdict, score.batches)),
        }
        for name, score in verdict.comparison.scores.items()
    }
    return {
        "watchful": strategies.pop("watchful"),
        "strategies": strategies,
        "best_rule": verdict.comparison.best_rule,
        "headline": verdict.headline,
        "verdict": verdict.answer,
        "assumed_costs": verdict.comparison.product.costs.assumed,
    }


@click.command()
@product_argument
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--history",
    type=click.IntRange(0),
    default=analysis.DEFAULT_HISTORY,
    show_default=True,
    metavar="N",
    help="Earlier batches to learn from.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@table_options
def backtest(product: Product, file: Path, history: int, as_json: bool, options: ReadOptions) -> None:
    """Would the advice have helped? Replay each batch on the N before it, beside simple rules."""
    batches = read_batches(file, options, product)
    with progress(tr("Replaying")) as watch:
        scores = analysis.backtest(product, batches, history, watch.part(0, 0.9))
        advised = scores[product.growth].advised
        verdict = verdict_of(
            compare_strategies(product, batches, history, watch.part(0.9, 1), advised=advised)
        )
    models = {growth: _summary(score, product) for growth, score in scores.items()}
    if as_json:
        click.echo(
            json.dumps({"history": history, "models": models, **_strategies(verdict)}, ensure_ascii=False)
        )
        return
    click.echo("\n".join([f"{verdict.headline}.", *verdict.sentences, ""]))
    if verdict.rows:
        print_table(verdict.titles, verdict.rows)
    click.echo("\n".join(["", *verdict.remarks, ""]))
    shares = (*(f"{role}_error" for role in product.weighed), "coverage", "reward_share")
    print_table(
        [
            tr("growth"),
            *(tr("{role} error", role=role_name(role)) for role in product.weighed),
            tr("in 90% interval"),
            tr("of best reward"),
            tr("failed"),
            tr("cut short"),
        ],
        [
            [
                growth,
                *("-" if row[key] is None else f"{row[key]:.1%}" for key in shares),
                *(str(row[key]) for key in ("failed", "cut_short")),
            ]
            for growth, row in models.items()
        ],
    )
    click.echo(
        tr(
            "\nBatches replayed: {count}, each on the {history} before it; with a reward: {scored}.\n"
            "Errors are medians for the next sample. They and the intervals cover the second half of\n"
            "each run. The best reward is that of hindsight. A record that ends before the advised\n"
            "harvest is cut short: it is scored at its last sample, and a later failure is not seen.",
            count=len(batches) - history,
            scored=len(scores["auto"].batches),
            history=history,
        )
    )
