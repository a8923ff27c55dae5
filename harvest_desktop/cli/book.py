"""`harvest book`."""

from contextlib import suppress
from datetime import datetime

import click

from harvest_desktop.cli.connect import open_plant
from harvest_desktop.cli.output import progress
from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.urgency import board_rows, causes_of
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.values import StoredBatch
from harvest_desktop.text import tr


def _batch(plant: Plant, name: str, product: str | None) -> StoredBatch:
    found = [plant.batches.get(key) for key in plant.batches.named(name)]
    if product and not (found := [batch for batch in found if batch.product_name == product]):
        raise InputError(tr("{product} has no batch “{name}”.", product=product, name=name), "product")
    running = [batch for batch in found if batch.running] or found[:1]
    if running[1:]:
        raise InputError(tr("Several products have a batch “{name}”. Give --product.", name=name), "batch")
    return running[0]


def _moment(text: str, batch: StoredBatch, now: datetime) -> datetime:
    if not text.strip():
        raise InputError(tr("It is empty. Give a time such as “Fri 08:00”."), "time")
    with suppress(ValueError, OverflowError):
        # A date alone would silently mean midnight.
        if ":" in text or "T" in text.upper():
            if (given := datetime.fromisoformat(text.strip())).tzinfo:
                return given.astimezone(batch.zone)
            text = f"{given:%Y-%m-%d %H:%M:%S}"
    try:
        moments = parse_moments(text, batch.zone, now, batch.inoculated_at, ahead=True)
    except InputError as error:
        raise InputError(str(error), "time") from None
    if moments[1:]:
        raise InputError(
            tr("The clocks go back then, so it occurs twice. Add its offset, like +01:00."), "time"
        )
    return moments[0]


@click.command()
@click.argument("name", metavar="BATCH")
@click.argument("time", required=False)
@click.option("--cancel", is_flag=True, help="Cancel the booking, in place of TIME.")
@click.option("--reason", default="", metavar="TEXT", help="Needed to move or cancel, or to break the rule.")
@click.option("--product", metavar="NAME", help="Where two products have a batch of that name.")
def book(name: str, time: str | None, cancel: bool, reason: str, product: str | None) -> None:
    """Book a batch's harvest, or move its booking. TIME is ISO 8601, or like "Fri 08:00"."""
    if cancel == (time is not None):
        raise InputError(tr("Give either a TIME or --cancel."))
    with open_plant() as plant:
        try:
            batch = _batch(plant, name, product)
            if time is None:
                plant.bookings.cancel(batch.id, reason)
                click.echo(tr("The booking of {batch} is cancelled.", batch=batch.label))
            else:
                booking = plant.bookings.book(batch.id, _moment(time, batch, plant.now()), reason)
                booked = clock.shown(booking.starts_at, batch.zone)
                click.echo(tr("The harvest of {batch} is booked for {time}.", batch=batch.label, time=booked))
        except InputError as error:
            field = {"reason": "--reason", "product": "--product"}.get(error.field or "")
            raise InputError(f"{field or (error.field or 'batch').upper()}: {error}") from None
        with progress(tr("Looking ahead")) as watch:
            rows = board_rows(with_advice(plant, watch), plant.now())
            plant.alerts.follow(causes_of(rows))
    for row in rows:
        if row.running.batch.id == batch.id:
            click.echo(f"{row.alert_text}. {row.status.whole_detail}")
