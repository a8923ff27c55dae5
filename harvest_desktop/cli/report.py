"""`harvest report`."""

from pathlib import Path

import click

from harvest_desktop.cli.connect import open_plant
from harvest_desktop.cli.output import progress, require_pdf_name
from harvest_desktop.errors import InputError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.reporting.batch_report import batch_report
from harvest_desktop.plant.reporting.history import BatchFilter, parse_day
from harvest_desktop.plant.reporting.period_report import period_report
from harvest_desktop.text import tr


def _batch_id(plant: Plant, name: str, product_id: int | None) -> int:
    products = [product_id] if product_id else [stored.id for stored in plant.products.all()]
    found = [batch for key in products if (batch := plant.batches.find(key, name))]
    if not found:
        raise InputError(tr("There is no batch “{name}”.", name=name))
    if len(found) > 1:
        names = ", ".join(batch.product_name for batch in found)
        raise InputError(
            tr("Several products have a batch “{name}”: {names}. Add --product.", name=name, names=names)
        )
    return found[0].id


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--batch", metavar="ID", help="Report on this batch, in place of a period.")
@click.option("--product", metavar="NAME", help="Only this product.")
@click.option("--from", "first", metavar="YYYY-MM-DD", default="", help="The period's first day.")
@click.option("--to", "last", metavar="YYYY-MM-DD", default="", help="The period's last day.")
def report(file: Path, batch: str | None, product: str | None, first: str, last: str) -> None:
    """Write a batch report or a period report as PDF."""
    require_pdf_name(file)
    if batch and (first or last):
        raise InputError(tr("Give --batch or a period, not both."))
    with open_plant() as plant, progress(tr("Writing")) as watch:
        stored = plant.products.find(product) if product else None
        if product and not stored:
            raise InputError(tr("There is no product “{name}”.", name=product))
        product_id = stored.id if stored else None
        if batch:
            batch_report(plant, _batch_id(plant, batch, product_id), file, watch=watch)
        else:
            wanted = BatchFilter(product_id=product_id, first_day=parse_day(first), last_day=parse_day(last))
            period_report(plant, wanted, file, watch=watch)
    click.echo(tr("Wrote {file}.", file=file))
