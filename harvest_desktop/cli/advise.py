"""`harvest advise`."""

import json
from pathlib import Path

import click

from harvest_desktop.cli.output import progress, warn
from harvest_desktop.cli.table_options import read_batches, table_options
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.product_file import read_product
from harvest_desktop.model.product import Product
from harvest_desktop.planning import advisor
from harvest_desktop.planning.advice import request_for
from harvest_desktop.planning.explain.summary import describe
from harvest_desktop.text import tr


def _load_product(_context: click.Context, _parameter: click.Parameter, path: Path) -> Product:
    product = read_product(path)
    for warning in product.warnings():
        warn(f"{path}: {warning}")
    return product


product_argument = click.argument("product", type=click.Path(path_type=Path), callback=_load_product)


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
    request = request_for(product, read_batches(file, options, product), batch_id, file)
    with progress(tr("Looking ahead")) as watch:
        results = list(advisor.replay(request, watch)) if replay else [advisor.advise(request, watch)]
    for advice in results:
        click.echo(json.dumps(advice.to_json(), ensure_ascii=False) if as_json else describe(advice, product))
