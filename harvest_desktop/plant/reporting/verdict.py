"""A product's finished batches as runs to judge the advice by, and the verdict as a PDF."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harvest_desktop.analysis.second_look import SecondLook
from harvest_desktop.analysis.strategies import StrategyComparison, compare_strategies
from harvest_desktop.analysis.verdict import RunVerdict
from harvest_desktop.files.output.pdf import Block, Curve, Grid, Plot, Text
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.reports import BLUE, GREY, RED, limits_in_words, write_report
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_MOST_PRINTED = 60


@dataclass(frozen=True)
class PastRuns:
    """`set_aside` counts batches that were abandoned, left out, or lost to something other than a limit."""

    product_id: int
    product: Product
    batches: tuple[Batch, ...]
    harvests: tuple[tuple[str, Sample], ...]
    set_aside: int
    total: int

    def compare(self, history: int, product: Product, watch: Watch) -> StrategyComparison:
        return compare_strategies(product, self.batches, history, watch, harvests=dict(self.harvests))


@needs(Permission.VIEW)
def past_runs(plant: Plant, product_id: int, most: int | None, watch: Watch = UNWATCHED) -> PastRuns:
    """All of them, or the `most` latest."""
    product = plant.products.get(product_id).product
    finished = [
        batch for batch in plant.batches.all(product_id) if not batch.running and batch.hours is not None
    ]
    batches, harvests, chosen = [], [], finished[-most:] if most else finished
    for batch in chosen:
        watch.check()
        measured = plant.samples.as_it_came(batch)
        if (
            not measured.samples
            or batch.left_out
            or batch.outcome == "abandoned"
            or (batch.outcome == "failed" and not product.first_at_limit(measured))
        ):
            continue
        batches.append(measured)
        if batch.outcome == "harvested" and (batch.hours or 0) > measured.samples[-1].hours:
            harvests.append((batch.name, Sample(batch.hours or 0, readings=batch.finals)))
    return PastRuns(
        product_id, product, tuple(batches), tuple(harvests), len(chosen) - len(batches), len(finished)
    )


def scope_in_words(runs: PastRuns) -> list[str]:
    said = []
    if runs.set_aside:
        said.append(
            tr(
                "{count} batches that were abandoned, left out or lost to another cause are set aside.",
                count=runs.set_aside,
            )
        )
    if (taken := len(runs.batches) + runs.set_aside) < runs.total:
        said.append(tr("These are the latest {count} of {total} batches.", count=taken, total=runs.total))
    return said


def batch_table(comparison: StrategyComparison) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    product, scores = comparison.product, comparison.strategies
    rows: list[tuple[str, ...]] = []
    for advised, done, best in zip(
        *(scores[name].batches for name in ("advice", "as_run", "hindsight")), strict=True
    ):
        gap = advised.reward - done.reward
        remark = (
            tr("lost")
            if advised.failed
            else tr("saved")
            if done.failed
            else tr("would go on")
            if advised.cut_short
            else ""
        )
        ages = (product.age(ending.hours) for ending in (done, advised, best))
        rows.append((done.batch, *ages, ("+" if gap > 0 else "") + product.money(gap, 2), remark))
    return (tr("Batch"), tr("Ended"), tr("Advised"), tr("Best"), tr("Advice gains"), ""), rows


def _plot(comparison: StrategyComparison, role: str) -> Plot:
    product, runs = comparison.product, comparison.runs[-_MOST_PRINTED:]
    channel, per = product.channel(role), 24 if product.in_days else 1
    points = [[(hours / per, reading.value) for hours, reading in run.measured(role)] for run in runs]
    curves = [Curve(each, "#b9c0ca", marker=None) for each in points if each]
    endings = comparison.strategies["advice"].batches[-_MOST_PRINTED:]
    marks = [
        (
            end.hours / per,
            float(np.interp(end.hours / per, [age for age, _ in each], [value for _, value in each])),
        )
        for end, each in zip(endings, points, strict=True)
        if each and not end.cut_short
    ]
    curves.append(Curve(marks, BLUE, "none", "FilledDiamond"))
    caption = tr("By days.") if product.in_days else tr("By hours.")
    if marks:
        caption += " " + tr("Diamonds: where the advice would have harvested.")
    if role != PROTEIN:
        limit = [(channel.from_hours / per, channel.limit), (product.max_hours / per, channel.limit)]
        curves.append(Curve(limit, RED if channel.fails else GREY, "dashed", None))
    return Plot(channel.title, caption, curves)


@needs(Permission.EXPORT)
def verdict_report(
    plant: Plant,
    runs: PastRuns,
    verdict: RunVerdict,
    second: SecondLook,
    path: Path,
    simulated: bool = False,
    watch: Watch = UNWATCHED,
) -> Path:
    comparison, product = verdict.comparison, verdict.comparison.product
    blocks: list[Block] = [Text(verdict.headline, "heading"), Text(" ".join(verdict.sentences))]
    if comparison.runs:
        titles, rows = batch_table(comparison)
        blocks += [
            Grid(verdict.titles, (18, 15, 30, 15, 13, 8), verdict.rows, (1, 2, 3, 4, 5)),
            tuple(_plot(comparison, role) for role in product.weighed[:2]),
            Text(tr("What this rests on"), "heading"),
            *map(
                Text, (limits_in_words(product), *verdict.remarks, *scope_in_words(runs), *second.sentences)
            ),
            Text(tr("Batch by batch"), "heading"),
            Grid(titles, (30, 13, 13, 13, 17, 14), rows, (1, 2, 3, 4)),
        ]
    write_report(
        plant,
        path,
        tr("Would the advice have helped? {product}", product=product.name),
        blocks,
        simulated,
        watch,
    )
    return path
