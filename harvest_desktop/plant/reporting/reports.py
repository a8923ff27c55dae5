"""What the batch report and the period report say."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from harvest_desktop import __version__
from harvest_desktop.analysis import yields
from harvest_desktop.analysis.verdict import costs_in_words
from harvest_desktop.errors import InputError
from harvest_desktop.files.output.pdf import Block, Curve, Grid, Plot, Text, write_pdf
from harvest_desktop.files.product_file import flattened, product_to_table
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Role
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.common import differences
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.values import BatchRecord, StoredBatch
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.text import amount, figure, tr
from harvest_desktop.watch import UNWATCHED, Watch

BLUE, _PURPLE, RED, _GREEN, GREY = "#1d5fa8", "#7a4a9e", "#b3261e", "#17703f", "#566170"


# Of measurements, on the width of a page.
_MOST_COLUMNS = 4


def _time(moment: datetime | None, zone: ZoneInfo) -> str:
    return clock.written(moment, zone) or "–"


@needs(Permission.EXPORT)
def write_report(
    plant: Plant,
    path: Path,
    title: str,
    blocks: list[Block],
    simulated: bool,
    watch: Watch,
    sealed: bool = True,
) -> None:
    """A seal vouches for what is printed, so the records are verified first."""
    if sealed and (findings := plant.audit.verify(watch.part(0, 0.7)).findings):
        raise DamagedError(
            tr("No report was written, since the records do not verify. {finding}", finding=findings[0])
        )
    plant.audit.note_export("Report", path, title=title)
    footer = tr(
        "{title}. Printed {time} by {user}. Harvest Desktop {version} advises; people decide.",
        title=title,
        time=f"{plant.now().astimezone(clock.local_zone()):%Y-%m-%d %H:%M %z}",
        user=plant.user,
        version=__version__,
    )
    warning = tr("Simulated data, from the demo plant.") if simulated else ""
    seal = Text(
        tr(
            "The records were verified, and the audit trail ended at {seal}, when this was printed.",
            seal=plant.audit.seal(),
        ),
        "note",
    )
    whole = [Text(title, "title"), *([Text(warning)] if warning else []), *blocks, *[seal] * sealed]
    write_pdf(path, title, f"{warning} {footer}", whole, watch.part(0.7, 1))


def _section(heading: str, grid: Grid, if_empty: str) -> list[Block]:
    return [Text(heading, "heading"), grid if grid.rows else Text(if_empty)]


def _decisions(plant: Plant, batches: Sequence[StoredBatch], zone: ZoneInfo, watch: Watch) -> list[Block]:
    """Over many batches, only what someone gave a reason for or signed."""
    rows = [
        (
            _time(datetime.fromisoformat(e.at), zone),
            e.user,
            f"{e.action}: {e.subject}",
            history.change_words(e, zone),
            e.reason,
        )
        for e in history.decisions(plant, [batch.id for batch in batches], watch)
        if len(batches) == 1 or e.reason or "review" in e.action.casefold()
    ]
    grid = Grid((tr("Time"), tr("By"), tr("What"), tr("Values"), tr("Reason")), (17, 10, 24, 30, 21), rows)
    return _section(tr("Decisions and corrections"), grid, tr("None."))


def limits_in_words(product: Product) -> str:
    said = [
        (
            tr("The batch is lost at {name} {limit}.")
            if each.fails
            else tr("{name} {limit} calls for harvest.")
        ).format(name=each.name, limit=each.amount(each.limit, 6))
        for each in product.limited
    ]
    latest = product.age(product.max_hours, 6)
    window = (
        tr("Harvest from {first} to {last}.", first=product.age(product.min_hours, 6), last=latest)
        if product.min_hours
        else tr("Harvest by {last}.", last=latest)
    )
    return " ".join([window, *said])


def _settings(plant: Plant, product_id: int, zone: ZoneInfo) -> list[Block]:
    """The limits and costs in force, and who changed them."""
    revisions = plant.products.revisions(product_id)
    product, costs = revisions[-1].product, revisions[-1].product.costs
    said = [limits_in_words(product)]
    if costs.are_open:
        said.append(tr("No costs are given: they are assumed from the product's own batches."))
    else:
        worth = (
            (product.protein, costs.protein_value),
            *((each, -each.cost) for each in product.attributes if each.cost),
        )
        said.append(costs_in_words(product))
        for each, value in () if costs.assumed else worth:
            words = {
                "unit": each.unit or tr("unit"),
                "name": each.name,
                "value": product.money(abs(value), 6),
            }
            said.append(
                tr("One {unit} of {name} is worth {value}.", **words)
                if value >= 0
                else tr("One {unit} of {name} costs {value}.", **words)
            )
    tables = [flattened(product_to_table(each.product)) for each in revisions]
    changes = [
        tr("First settings"),
        *(
            " → ".join(filter(None, differences(*pair)))
            or (tr("Retired") if each.retired else tr("In use again"))
            for pair, each in zip(pairwise(tables), revisions[1:], strict=True)
        ),
    ]
    rows = [
        (str(each.revision), _time(each.entered.at, zone), each.entered.by, change, each.entered.reason)
        for each, change in zip(revisions, changes, strict=True)
    ]
    grid = Grid((tr("Rev."), tr("Time"), tr("By"), tr("What"), tr("Reason")), (6, 17, 12, 40, 25), rows)
    return [
        Text(tr("Limits and costs of {product}", product=product.name), "heading"),
        Text(" ".join(said)),
        grid,
    ]


def _notes(record: BatchRecord) -> list[Block]:
    rows = [(_time(note.entered.at, record.batch.zone), note.entered.by, note.text) for note in record.notes]
    return (
        [Text(tr("Notes"), "heading"), Grid((tr("Time"), tr("By"), tr("Note")), (17, 12, 71), rows)]
        if rows
        else []
    )


def _channel_plot(record: BatchRecord, role: Role) -> Plot:
    product, batch = record.product.product, record.batch
    channel, colour = product.channel(role), BLUE if role == "protein" else _PURPLE
    readings = [(s.hours, r) for s in record.measured.samples if (r := s.reading(role))]
    top = max((reading.value for _, reading in readings), default=0.0)
    curves = [
        Curve([(hours, r.value) for hours, r in readings if not r.bound], colour),
        Curve([(hours, r.value) for hours, r in readings if r.bound], colour, "none", "Triangle"),
    ]
    # All channels get the same span of hours.
    curves.append(
        Curve([(0.0, 0.0), (max([product.max_hours, *record.measured.times]), 0.0)], colour, "none", None)
    )
    caption = [tr("By days since inoculation.") if product.in_days else tr("By hours since inoculation.")]
    if channel.has_limit and (role != PROTEIN or channel.limit <= 2.5 * top):
        limit = [(channel.from_hours, channel.limit), (product.max_hours, channel.limit)]
        curves.append(Curve(limit, RED if channel.fails else GREY, "dashed", None))
        caption.append(tr("Dashed: the limit."))
    final = batch.finals.get(role)
    if final and batch.hours is not None and batch.outcome == "harvested":
        curves.append(Curve([(batch.hours, final.value)], _GREEN, "none", "Diamond"))
        caption.append(tr("Diamond: at harvest."))
    if curves[1].points:
        caption.append(tr("Triangle: out of range."))
    per = 24 if product.in_days else 1
    curves = [
        replace(curve, points=[(hours / per, value) for hours, value in curve.points]) for curve in curves
    ]
    return Plot(channel.title, " ".join(caption), curves)


def _facts(record: BatchRecord) -> Grid:
    batch, product = record.batch, record.product.product
    known = [(each, batch.finals[each.key]) for each in product.channels if each.key in batch.finals]
    finals = ", ".join(f"{each.name} {each.written(reading)}" for each, reading in known) or "–"
    rows = [
        (tr("Product"), product.name, tr("Outcome"), history.outcome_word(batch)),
        (tr("Bioreactor"), batch.bioreactor or "–", tr("Ended"), _time(batch.ended_at, batch.zone)),
        (tr("Inoculated"), _time(batch.inoculated_at, batch.zone), tr("Final values"), finals),
        (tr("Time zone"), batch.zone.key, tr("Advice"), history.followed_word(batch)),
    ]
    return Grid((), (14, 36, 14, 36), rows)


def _age(product: Product, hours: float) -> str:
    return f"{hours / 24:.2f}" if product.in_days else f"{hours:.1f}"


def _in_groups(roles: Sequence[Role], size: int) -> list[Sequence[Role]]:
    return [roles[start : start + size] for start in range(0, len(roles), size)]


def _samples(record: BatchRecord, roles: Sequence[Role]) -> Grid:
    batch, product = record.batch, record.product.product
    rows = [
        (
            _time(sample.drawn_at or batch.time_at(sample.hours), batch.zone),
            _age(product, sample.hours),
            *(reading.brief if (reading := sample.readings.get(role)) else "–" for role in roles),
            sample.entered.by,
            tr("VOID") if sample.void else tr("corrected") if sample.earlier else sample.source,
        )
        for sample in record.samples
    ]
    titles = (
        tr("Drawn"),
        tr("Day") if product.in_days else tr("Age (h)"),
        *(product.channel(role).title for role in roles),
        tr("By"),
        tr("Note"),
    )
    widths = (20, 9, *[19 if len(roles) < 3 else 14] * len(roles), 14, 19)
    return Grid(titles, widths, rows, numeric=tuple(range(1, 2 + len(roles))))


def _advice(record: BatchRecord) -> Grid:
    product = record.product.product
    currency = product.reward_unit
    rows = [
        (
            _time(stored.entered.at, record.batch.zone),
            _age(product, advice.hours),
            history.action_words(stored, record),
            "–" if advice.waiting_gain is None else amount(advice.waiting_gain, currency),
            history.risk_words(advice),
            " ".join((advice.reason, *advice.cautions)),
            str(stored.product_revision),
        )
        for stored in record.advice
        for advice in [stored.advice]
    ]
    titles = (
        tr("Given"),
        tr("Day") if product.in_days else tr("Age (h)"),
        tr("Advice"),
        tr("Gain of waiting"),
        tr("Failure risk"),
        tr("Why"),
        tr("Rev."),
    )
    return Grid(titles, (15, 7, 16, 11, 14, 33, 6), rows, numeric=(1, 3, 4, 6))


@needs(Permission.EXPORT)
def batch_report(
    plant: Plant, batch_id: int, path: Path, simulated: bool = False, watch: Watch = UNWATCHED
) -> Path:
    record = plant.batches.record(batch_id)
    batch = record.batch
    signatures = [
        (
            review.signer,
            _time(review.entered.at, batch.zone),
            review.meaning,
            tr("OUT OF DATE: changed since") if review.out_of_date else tr("current"),
        )
        for review in record.reviews
    ]
    product = record.product.product
    shown = [key for key in product.keys if key in product.weighed or record.measured.measured(key)]
    first, *more = (_samples(record, roles) for roles in _in_groups(shown, _MOST_COLUMNS))
    blocks: list[Block] = [
        _facts(record),
        *(tuple(_channel_plot(record, role) for role in pair) for pair in _in_groups(shown, 2)),
        *_section(tr("Samples"), first, tr("None.")),
        *(grid for grid in more if grid.rows),
        *_section(tr("Advice as it was given"), _advice(record), tr("No advice was given for this batch.")),
        *_notes(record),
        *_decisions(plant, [batch], batch.zone, watch.part(0, 0.3)),
        *_settings(plant, batch.product_id, batch.zone),
        *_section(
            tr("Signatures"),
            Grid((tr("Name"), tr("Time"), tr("Meaning"), tr("State")), (25, 20, 28, 27), signatures),
            tr("Not signed."),
        ),
    ]
    write_report(
        plant, path, tr("Batch report: {name}", name=batch.label), blocks, simulated, watch.part(0.3, 1)
    )
    return path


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
        curve = Curve([(at, value) for at, (_, value) in months.items()], _PURPLE)
        plots.append(
            Plot(tr("Expected against actual (%)"), tr("Mean absolute difference, by month."), [curve], names)
        )
    return tuple(plots)


def _batch_grid(batches: list[StoredBatch], product: Product) -> Grid:
    roles = product.weighed[:_MOST_COLUMNS]
    rows = [
        (
            batch.name,
            batch.bioreactor,
            _time(batch.ended_at, batch.zone),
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
                *_settings(plant, product_id, clock.local_zone()),
            ]
    zone = clock.local_zone()
    blocks += _decisions(plant, batches, zone, watch.part(0, 0.3))
    note = tr(
        "Yield is protein minus impurity, where both share a unit. Rewards use each product's current costs. "
        "A batch's end is in its own time zone; other times are in {zone}.",
        zone=zone.key,
    )
    write_report(
        plant, path, tr("Period report"), [*blocks, Text(note, "note")], simulated, watch.part(0.3, 1)
    )
    return path
