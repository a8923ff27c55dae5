"""`harvest advise`."""

import json
import textwrap
from datetime import datetime
from pathlib import Path

import click

from harvest_desktop.cli.output import progress, warn
from harvest_desktop.cli.table_options import read_batches, table_options
from harvest_desktop.errors import InputError
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.product_file import read_product
from harvest_desktop.model.product import Product
from harvest_desktop.planning import advisor
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.prospects import WORRYING_RISK
from harvest_desktop.text import amount, figure, percent, tr

_IDS_SHOWN = 12


def _load_product(_context: click.Context, _parameter: click.Parameter, path: Path) -> Product:
    product = read_product(path)
    for warning in product.warnings():
        warn(f"{path}: {warning}")
    return product


product_argument = click.argument("product", type=click.Path(path_type=Path), callback=_load_product)


def _describe(advice: Advice, product: Product) -> str:
    if advice.action == "continue":
        action = tr("CONTINUE, next sample in {hours} h", hours=figure(advice.next_sample_in_hours or 0))
    elif advice.action == "failed":
        action = tr("FAILED")
    elif advice.harvest_in_hours:
        action = tr("HARVEST in {hours} h", hours=figure(advice.harvest_in_hours))
    else:
        action = tr("HARVEST now")
    if advice.harvest_at and advice.harvest_in_hours:
        action += f" ({datetime.fromisoformat(advice.harvest_at):%Y-%m-%d %H:%M %z})"
    lines = [advice.reason]
    if advice.waiting_gain is not None and advice.failure_risk is not None:
        lines.append(
            tr(
                "Gain of waiting {gain} (standard error {error}); failure risk by the next sample {risk}.",
                gain=amount(advice.waiting_gain, product.reward_unit),
                error=figure(round(advice.standard_error or 0, 6), 2),
                risk=percent(advice.failure_risk),
            )
        )
        models = ", ".join(f"{product.channel(role).name} {advice.growth[role]}" for role in product.weighed)
        lines.append(
            tr("Earlier batches: {count}. Growth: {models}.", count=advice.history_batches, models=models)
        )
    if advice.action == "harvest" and advice.safe_hours is not None:
        lines.append(
            tr(
                "The risk of losing the batch passes {most} about {hours} h after this sample.",
                most=percent(product.max_failure_risk or WORRYING_RISK),
                hours=figure(advice.safe_hours, 2),
            )
        )
    lines += [tr("Caution: {text}", text=caution) for caution in advice.cautions]
    title = tr(
        "{batch} at {hours} h: {action}", batch=advice.batch, hours=figure(advice.hours, 5), action=action
    )
    return title + "\n" + textwrap.indent("\n".join(lines), "  ")


@click.command()
@product_argument
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--batch", "batch_id", metavar="ID", help="The batch to advise on. Default: the last.")
@click.option("--replay", is_flag=True, help="Advise at each sample, from what was known then.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")
@table_options
def advise(
    product: Product, file: Path, batch_id: str | None, replay: bool, as_json: bool, options: ReadOptions
) -> None:
    """Advise on a batch, learning from those before it. Stores nothing."""
    batches = read_batches(file, options, product)
    ids = [batch.id for batch in batches]
    if not batches:
        raise InputError(tr("{file}: there are no samples in it.", file=file))
    if batch_id is not None and batch_id not in ids:
        known = ", ".join(ids[:_IDS_SHOWN]) + (", …" if len(ids) > _IDS_SHOWN else "")
        raise InputError(
            tr("{file}: no batch “{batch}”. It has: {known}.", file=file, batch=batch_id, known=known)
        )
    index = len(ids) - 1 if batch_id is None else ids.index(batch_id)
    request = Request(product, tuple(batches[:index]), batches[index])
    with progress(tr("Looking ahead")) as watch:
        results = list(advisor.replay(request, watch)) if replay else [advisor.advise(request, watch)]
    for advice in results:
        click.echo(
            json.dumps(advice.to_json(), ensure_ascii=False) if as_json else _describe(advice, product)
        )
