"""What the report on the batches of a period says."""

from pathlib import Path

from harvest_desktop.analysis import yields
from harvest_desktop.errors import InputError
from harvest_desktop.files.output.pdf import Block, Curve, Grid, Plot, Text
from harvest_desktop.model import clock
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.reporting.reports import (
    BLUE,
    MOST_COLUMNS,
    PURPLE,
    RED,
    decisions_section,
    settings_section,
    time_cell,
    write_report,
)
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import figure, tr
from harvest_desktop.watch import UNWATCHED, Watch


def _result_plots(
    product: Product, results: list[yields.BatchResult], measure: yields.Measure
) -> tuple[Plot, ...]:
    values = [
        (float(n), value)
        for n, result in enumerate(results)
        if (value := result.value(product, measure)) is not None
    ]
    failures = [
        (float(n), at)
        for n, r in enumerate(results)
        if r.failed and (at := r.plotted(product, measure)) is not None
    ]
    ticks = {float(n): results[n].tick for n in sorted({0, len(results) // 2, len(results) - 1})}
    curves = [Curve(values, BLUE, "none"), Curve(failures, RED, "none", "FilledTriangle")]
    plots = [
        Plot(
            yields.measure_title(product, measure), tr("Batch by batch. Red triangle: failed."), curves, ticks
        )
    ]
    if measure != "reward" and (monthly := yields.monthly_difference(product, results, measure)):
        months = {
            12.0 * year + month: (f"{year}-{month:02}", 100 * value)
            for (year, month), value in monthly.items()
        }
        names = {at: months[at][0] for at in list(months)[:: -(-len(months) // 4)]}
        curve = Curve([(at, value) for at, (_, value) in months.items()], PURPLE)
        plots.append(
            Plot(tr("Expected against actual (%)"), tr("Mean absolute difference, by month."), [curve], names)
        )
    return tuple(plots)


def _batch_grid(batches: list[StoredBatch], product: Product) -> Grid:
    roles = product.weighed[:MOST_COLUMNS]
    rows = [
        (
            batch.name,
            batch.bioreactor,
            time_cell(batch.ended_at, batch.zone),
            history.outcome_word(batch),
            *(f"{r.bound}{figure(r.value, 4)}" if r else "–" for r in map(batch.finals.get, roles)),
            history.followed_word(batch),
            history.review_word(batch),
        )
        for batch in batches
    ]
    titles = (
        tr("Batch"),
        tr("Bioreactor"),
        tr("Ended"),
        tr("Outcome"),
        *(product.channel(role).title for role in roles),
        tr("Advice"),
        tr("Review"),
    )
    return Grid(
        titles, (15, 12, 18, 11, *[13] * len(roles), 12, 11), rows, numeric=tuple(range(4, 4 + len(roles)))
    )


def _scope(wanted: history.BatchFilter) -> str:
    period = tr("All finished batches.")
    if wanted.first_day:
        period = tr(
            "Batches that ended from {first} to {last}.",
            first=wanted.first_day,
            last=wanted.last_day or tr("today"),
        )
    elif wanted.last_day:
        period = tr("Batches that ended up to {last}.", last=wanted.last_day)
    narrowed = [
        wanted.bioreactor,
        wanted.state and history.state_words()[wanted.state],
        wanted.text and f"“{wanted.text}”",
    ]
    only = tr("Only: {choices}.", choices=", ".join(filter(None, narrowed))) if any(narrowed) else ""
    return f"{period} {only}"


@needs(Permission.EXPORT)
def period_report(
    plant: Plant, wanted: history.BatchFilter, path: Path, simulated: bool = False, watch: Watch = UNWATCHED
) -> Path:
    overview = history.Overview.of(plant)
    batches = [batch for batch in wanted.apply(overview.batches) if not batch.running]
    if not batches:
        raise InputError(tr("No finished batch fits this choice, so there is nothing to report."))
    blocks: list[Block] = [Text(_scope(wanted))]
    for product_id, results in overview.results(wanted).items():
        if results:
            product = overview.products[product_id]
            summary = yields.summarise(product, results)
            names, values = zip(*yields.summary_figures(product, summary), strict=True)
            blocks += [
                Text(product.name, "heading"),
                Text(yields.summary_sentence(product, summary)),
                Grid(names, [1] * len(names), [values]),
                *(_result_plots(product, results, measure) for measure in yields.measures_of(product)),
                _batch_grid([batch for batch in batches if batch.product_id == product_id], product),
                *settings_section(plant, product_id, clock.local_zone()),
            ]
    zone = clock.local_zone()
    blocks += decisions_section(plant, batches, zone, watch.part(0, 0.3))
    note = tr(
        "Yield is protein minus impurity, where both share a unit. Rewards use each product's current costs. "
        "A batch's end is in its own time zone; other times are in {zone}.",
        zone=zone.key,
    )
    write_report(
        plant, path, tr("Period report"), [*blocks, Text(note, "note")], simulated, watch.part(0.3, 1)
    )
    return path
