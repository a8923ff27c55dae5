"""What the report on one batch says."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from harvest_desktop.files.output.pdf import Block, Curve, Grid, Plot, Text
from harvest_desktop.keyed import PROTEIN
from harvest_desktop.model.batch import ChannelKey
from harvest_desktop.model.product import Product
from harvest_desktop.planning.advice import Advice
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting import history
from harvest_desktop.plant.reporting.reports import (
    BLUE,
    GREEN,
    GREY,
    MOST_COLUMNS,
    PURPLE,
    RED,
    decisions_section,
    section,
    settings_section,
    time_cell,
    write_report,
)
from harvest_desktop.plant.values import BatchRecord, StoredSample
from harvest_desktop.text import amount, tr
from harvest_desktop.watch import UNWATCHED, Watch


def _notes(record: BatchRecord) -> list[Block]:
    rows = [
        (time_cell(note.entered.at, record.batch.zone), note.entered.by, note.text) for note in record.notes
    ]
    return (
        [Text(tr("Notes"), "heading"), Grid((tr("Time"), tr("By"), tr("Note")), (17, 12, 71), rows)]
        if rows
        else []
    )


def _channel_plot(record: BatchRecord, role: ChannelKey) -> Plot:
    product, batch = record.product.product, record.batch
    channel, colour = product.channel(role), BLUE if role == "protein" else PURPLE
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
        curves.append(Curve([(batch.hours, final.value)], GREEN, "none", "Diamond"))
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
    awaited = [each for each in product.channels if record.outcome and each.key in record.outcome.awaited]
    said = [f"{each.name} {each.written(reading)}" for each, reading in known]
    finals = ", ".join([*said, *(tr("{name} at the lab", name=each.name) for each in awaited)]) or "–"
    rows = [
        (tr("Product"), product.name, tr("Outcome"), history.outcome_word(batch)),
        (tr("Bioreactor"), batch.bioreactor or "–", tr("Ended"), time_cell(batch.ended_at, batch.zone)),
        (tr("Inoculated"), time_cell(batch.inoculated_at, batch.zone), tr("Final values"), finals),
        (tr("Time zone"), batch.zone.key, tr("Advice"), history.followed_word(batch)),
    ]
    reasons = " ".join(f"“{each}”" for each in record.outcome.reasons) if record.outcome else ""
    if record.booking or reasons:
        booked = time_cell(record.booking.starts_at if record.booking else None, batch.zone)
        rows.append((tr("Booked for"), booked, tr("Reasons"), reasons or "–"))
    return Grid((), (14, 36, 14, 36), rows)


def _age(product: Product, hours: float) -> str:
    return f"{hours / 24:.2f}" if product.in_days else f"{hours:.1f}"


def _in_groups(roles: Sequence[ChannelKey], size: int) -> list[Sequence[ChannelKey]]:
    return [roles[start : start + size] for start in range(0, len(roles), size)]


def _is_corrected(sample: StoredSample) -> bool:
    """A result that came late is no correction."""
    return any(
        before.hours != sample.hours or not before.readings.items() <= sample.readings.items()
        for before in sample.earlier
    )


def _samples(record: BatchRecord, roles: Sequence[ChannelKey]) -> Grid:
    batch, product = record.batch, record.product.product
    rows = [
        (
            time_cell(sample.drawn_at or batch.time_at(sample.hours), batch.zone),
            _age(product, sample.hours),
            *(
                reading.brief
                if (reading := sample.readings.get(role))
                else tr("at the lab")
                if role in sample.awaited
                else "–"
                for role in roles
            ),
            sample.entered.by,
            tr("VOID") if sample.void else tr("corrected") if _is_corrected(sample) else sample.source,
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


def _gain(advice: Advice, currency: str) -> str:
    return (
        ""
        if advice.waiting_gain is None
        else tr("Gain of waiting: {gain}.", gain=amount(advice.waiting_gain, currency))
    )


def _advice(record: BatchRecord) -> Grid:
    product = record.product.product
    currency = product.reward_unit
    rows = [
        (
            time_cell(stored.entered.at, record.batch.zone),
            _age(product, advice.hours),
            history.action_words(stored, record),
            history.risk_words(advice),
            " ".join((advice.reason, *advice.cautions, _gain(advice, currency))).strip(),
            str(stored.product_revision),
        )
        for stored in record.advice
        for advice in [stored.advice]
    ]
    titles = (
        tr("Given"),
        tr("Day") if product.in_days else tr("Age (h)"),
        tr("Advice"),
        tr("Failure risk"),
        tr("Why"),
        tr("Rev."),
    )
    return Grid(titles, (11, 6, 14, 11, 52, 6), rows, numeric=(1, 5))


@needs(Permission.EXPORT)
def batch_report(
    plant: Plant, batch_id: int, path: Path, simulated: bool = False, watch: Watch = UNWATCHED
) -> Path:
    record = plant.batches.record(batch_id)
    batch = record.batch
    signatures = [
        (
            review.signer,
            time_cell(review.entered.at, batch.zone),
            review.meaning,
            tr("OUT OF DATE: changed since") if review.out_of_date else tr("current"),
        )
        for review in record.reviews
    ]
    product = record.product.product
    shown = [key for key in product.keys if key in product.weighed or record.measured.measured(key)]
    first, *more = (_samples(record, roles) for roles in _in_groups(shown, MOST_COLUMNS))
    blocks: list[Block] = [
        _facts(record),
        *(tuple(_channel_plot(record, role) for role in pair) for pair in _in_groups(shown, 2)),
        *section(tr("Samples"), first, tr("None.")),
        *(grid for grid in more if grid.rows),
        *section(tr("Advice as it was given"), _advice(record), tr("No advice was given for this batch.")),
        *_notes(record),
        *decisions_section(plant, [batch], batch.zone, watch.part(0, 0.3)),
        *settings_section(plant, batch.product_id, batch.zone),
        *section(
            tr("Signatures"),
            Grid((tr("Name"), tr("Time"), tr("Meaning"), tr("State")), (25, 20, 28, 27), signatures),
            tr("Not signed."),
        ),
    ]
    write_report(
        plant, path, tr("Batch report: {name}", name=batch.label), blocks, simulated, watch.part(0.3, 1)
    )
    return path
