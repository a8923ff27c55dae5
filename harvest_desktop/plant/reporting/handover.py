"""The hand-over sheet: one page for the shift that comes on."""

from bisect import insort
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from harvest_desktop.files.output.pdf import Block, Grid, Text
from harvest_desktop.model import clock
from harvest_desktop.plant.access.gate import needs
from harvest_desktop.plant.access.permissions import Permission
from harvest_desktop.plant.board.laboratory import awaited_results
from harvest_desktop.plant.board.running import reactor_and_batch
from harvest_desktop.plant.board.status import State
from harvest_desktop.plant.board.timeline import timeline_of
from harvest_desktop.plant.board.times import alert_state, at_age, clock_time, duration
from harvest_desktop.plant.board.urgency import BoardRow
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.history import outcome_word
from harvest_desktop.plant.reporting.reports import write_report
from harvest_desktop.plant.values import OutcomeKind, Urgency
from harvest_desktop.text import tr
from harvest_desktop.watch import UNWATCHED, Watch

_MOST_ENDED = 50
_TO_DO_NOW = (State.FAILED, State.HARVEST_OVERDUE, State.AT_RISK, State.NO_ADVICE)
SHIFT_HOURS = (8, 12)


def _running(row: BoardRow, now: datetime) -> tuple[str, ...]:
    running, product = row.running, row.running.product
    values = []
    for channel in (product.channel(key) for key in product.weighed if key in running.latest):
        text, age = (
            f"{channel.name} {channel.written(running.latest[channel.key])}",
            running.value_age(channel.key, now),
        )
        values.append(text if age is None else tr("{value} ({age} old)", value=text, age=duration(age)))
    advice = (
        f"{'! ' if row.status.urgency == Urgency.NOW else ''}{row.status.headline}. {row.status.whole_detail}"
    )
    return (
        running.batch.bioreactor or "–",
        running.batch.name,
        product.age(running.age(now)),
        ", ".join(values),
        advice,
    )


def _due(row: BoardRow, now: datetime, shift: float) -> Iterator[tuple[float, str, str]]:
    """Hours from now, the time in words, and what to do."""
    running, status = row.running, row.status
    line, age = timeline_of(row, now, 0, shift), running.age(now)

    def time(hours: float) -> str:
        return at_age(running.batch, age + hours, now) if hours > 0 else tr("Now")

    if status.span and (first := status.span[0] - age) <= shift:
        yield first, time(first), " ".join(filter(None, (f"{status.headline}.", row.overlap)))
    elif status.state in _TO_DO_NOW or (status.state == State.HARVEST and status.cause and not status.span):
        yield -1, tr("Now"), f"{status.headline}. {status.detail}"
    if line.booked and not status.span and line.booked[0] <= shift:
        is_questioned = running.is_booking_questioned
        what = tr("Booked harvest, which should be moved.") if is_questioned else tr("Harvest, as booked.")
        yield line.booked[0], time(line.booked[0]), what
    if not (status.span or line.booked) and status.state != State.FAILED:
        if line.likely and line.likely[0] <= shift and line.likely[1] > 0:
            yield max(line.likely[0], 0), time(line.likely[0]), tr("A harvest may fall due from this time.")
        if 0 < (left := running.latest_harvest - age) <= shift:
            yield left, time(left), tr("The rule's last time to harvest.")
    for hours in sorted({max(hours, 0) for hours in line.planned}):
        yield hours, time(hours), tr("Draw a sample.")


@needs(Permission.VIEW)
def handover(plant: Plant, rows: Sequence[BoardRow], shift: float = SHIFT_HOURS[0]) -> list[Text | Grid]:
    now, zone = plant.now(), clock.local_zone()
    due = sorted(
        (hours, time, reactor_and_batch(row.running.batch), what)
        for row in rows
        for hours, time, what in _due(row, now, shift)
    )
    for each in plant.planned_batches.all():
        if (hours := clock.hours_between(now, each.starts_at)) <= shift:
            name = (
                tr("{batch} in {reactor}", batch=each.name, reactor=each.bioreactor)
                if each.bioreactor
                else each.name
            )
            insort(
                due, (hours, clock_time(each.starts_at, each.zone, now), name, tr("Inoculate, as planned."))
            )
    lab = [
        (
            at_age(each.batch, each.hours, now),
            reactor_and_batch(each.batch),
            (
                tr("{name}: overdue since {time}")
                if each.is_overdue(now)
                else tr("{name}: expected by {time}")
            ).format(name=each.name, time=at_age(each.batch, each.expected_hours, now)),
        )
        for each in awaited_results(plant)
    ]
    booked = [
        (
            clock_time(booking.starts_at, running.batch.zone, now),
            reactor_and_batch(running.batch),
            (
                tr("Booked by {name}. The advice is to move it.")
                if running.is_booking_questioned
                else tr("Booked by {name}")
            ).format(name=booking.entered.by),
        )
        for booking, running in sorted(
            ((row.running.booking, row.running) for row in rows if row.running.booking),
            key=lambda pair: pair[0].starts_at,
        )
    ]
    cautions = [
        (reactor_and_batch(row.running.batch), text)
        for row in rows
        for text in (*row.running.cautions, *row.silent_probes)
    ]
    by_batch = {row.running.batch.id: row for row in rows}
    alerts = [
        (clock_time(alert.raised_at, zone, now), by_batch[alert.batch_id].alert_text, alert_state(alert, now))
        for alert in plant.alerts.open()
        if alert.batch_id in by_batch
    ]
    notes = [
        (
            clock_time(note.entered.at, zone, now),
            reactor_and_batch(plant.batches.get(note.batch_id)),
            f"{note.text} ({note.entered.by})",
        )
        for note in plant.notes.since(now - timedelta(hours=shift))
    ]
    ended = [
        (clock_time(batch.ended_at, zone, now), reactor_and_batch(batch), outcome_word(batch))
        for batch in plant.batches.finished(_MOST_ENDED)
        if batch.ended_at
        and batch.outcome != OutcomeKind.IMPORTED
        and now - batch.ended_at <= timedelta(hours=shift)
    ]
    titles, three = (tr("Reactor"), tr("Batch"), tr("Age"), tr("Latest values"), tr("Advice")), (13, 30, 57)
    sections = (
        (tr("Running"), Grid(titles, (9, 10, 10, 32, 39), [_running(row, now) for row in rows])),
        (tr("Due in the next {hours} hours", hours=shift), Grid((), three, [line[1:] for line in due])),
        *[(tr("Cautions"), Grid((), (20, 80), cautions))] * bool(cautions),
        (tr("Booked harvests"), Grid((), three, booked)),
        (tr("At the lab"), Grid((), three, lab)),
        (tr("Open alerts"), Grid((), three, alerts)),
        (tr("Ended in the last {hours} hours", hours=shift), Grid((), three, ended)),
        (tr("Notes of the last {hours} hours", hours=shift), Grid((), three, notes)),
    )
    return [
        block
        for title, grid in sections
        for block in (Text(title, "heading"), grid if grid.rows else Text(tr("None.")))
    ]


def handover_title(now: datetime) -> str:
    return tr("Hand-over, {time}", time=clock.written(now, clock.local_zone()))


@needs(Permission.EXPORT)
def handover_report(
    plant: Plant,
    rows: Sequence[BoardRow],
    shift: float,
    path: Path,
    simulated: bool = False,
    watch: Watch = UNWATCHED,
) -> Path:
    blocks: list[Block] = [*handover(plant, rows, shift)]
    signers = [(tr("Handed over by"), "", tr("Time"), ""), (tr("Taken over by"), "", tr("Time"), "")]
    blocks.append(Grid((), (15, 50, 8, 27), signers, padding=14))
    write_report(plant, path, handover_title(plant.now()), blocks, simulated, watch, sealed=False)
    return path
