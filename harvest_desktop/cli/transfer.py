"""`harvest import`, `export` and `template`: data in and out of the records."""

import sys
from pathlib import Path

import click

from harvest_desktop.cli.connect import STANDARD_OUTPUT, open_plant
from harvest_desktop.cli.output import progress, warn
from harvest_desktop.cli.probes import historians_files, read_probe_files, store_probe_files, tag_option
from harvest_desktop.cli.table_options import print_warnings, read_file, table_options
from harvest_desktop.errors import InputError
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.output.writing import Table, save, write_csv
from harvest_desktop.files.product_file import product_to_table, read_product
from harvest_desktop.files.reader import Understood
from harvest_desktop.model.product import Product
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.exporting import PROBE_TABLE, TABLE_NAMES, export_tables, template_table
from harvest_desktop.plant.transfer.importing import ChangedValues, Decisions, run_import
from harvest_desktop.text import tr

_PATH = click.Path(path_type=Path)
_output = click.option(
    "-o", "--output", type=_PATH, metavar="FILE", help="Write a .csv or .xlsx file, not standard output."
)


@click.command("import")
@click.argument("product_file", metavar="PRODUCT", type=_PATH)
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=_PATH)
@click.option(
    "--running", multiple=True, metavar="ID", help="This new batch is not finished; may be repeated."
)
@click.option("--correct", metavar="REASON", default="", help="Accept changed values as corrections.")
@click.option("--keep-stored", is_flag=True, help="Where a value differs, keep the stored one.")
@click.option("--revise-product", metavar="REASON", help="Store PRODUCT as a new revision if it differs.")
@tag_option
@table_options
def import_(
    product_file: Path,
    files: tuple[Path, ...],
    running: tuple[str, ...],
    correct: str,
    keep_stored: bool,
    revise_product: str | None,
    options: ReadOptions,
    mappings: tuple[str, ...] = (),
) -> None:
    """Store the product, if it is new, and the batches in each FILE: all of them or none."""
    if correct and keep_stored:
        raise InputError(tr("Give only one of --correct and --keep-stored."))
    product = read_product(product_file)
    of_probes = historians_files(files, product, options, is_meant=bool(mappings))
    # Read before the records are opened, so that a bad file leaves no empty database behind.
    read = [read_file(path, options, product) for path in files if path not in of_probes]
    with open_plant(create=True) as plant:
        readings = read_probe_files(plant, of_probes, options)
        with plant.transaction():
            _settle_product(plant, product_file, product, revise_product)
            decisions = Decisions(running, correct, keep_stored, options.zone)
            said = [_store_samples(plant, product, read, decisions)] if read else []
            if readings:
                stored = plant.products.find(product.name) or plant.products.add(product)
                said.append(store_probe_files(plant, stored.id, readings, mappings))
    click.echo(" ".join(said))


def _store_samples(plant: Plant, product: Product, read: list[Understood], decisions: Decisions) -> str:
    try:
        with progress(tr("Storing")) as watch:
            plan = run_import(plant, product, read, decisions, watch)
    except ChangedValues as error:
        advice = tr("Nothing was imported. Add --correct REASON, or --keep-stored.")
        raise InputError(f"{error} {advice}") from None
    print_warnings(plan.problems)
    is_kept = decisions.keep_stored and plan.corrections
    return plan.summary() + (" " + tr("The stored values are kept.") if is_kept else "")


def _settle_product(plant: Plant, product_file: Path, product: Product, revise_product: str | None) -> None:
    """Revise the stored product, or check that the file's samples fit it."""
    stored = plant.products.find(product.name)
    if stored and revise_product is not None:
        plant.products.revise(stored.id, product, revise_product)
    elif stored and product_to_table(stored.product) != product_to_table(product):
        text = tr(
            "{file} differs from the stored product “{name}”, which is kept and used. "
            "To replace it, add --revise-product REASON.",
            file=product_file.name,
            name=stored.name,
        )
        warn(text)
        units = {each.key: each.unit for each in stored.product.channels}
        if unknown := [key for key in product.keys if key not in units]:
            text = tr(
                "{file} has “{key}”, which the stored product “{name}” lacks. Add --revise-product REASON.",
                file=product_file.name,
                key=unknown[0],
                name=stored.name,
            )
            raise InputError(text)
        if any(each.unit != units[each.key] for each in product.channels):
            text = tr(
                "{file} has other units than the stored product “{name}”.",
                file=product_file.name,
                name=stored.name,
            )
            raise InputError(text)


@click.command()
@click.option("--product", metavar="NAME", help="Only this product's batches.")
@click.option(
    "--table",
    type=click.Choice([*TABLE_NAMES, "all", PROBE_TABLE]),
    default="samples",
    show_default=True,
    help="What to export; all needs an xlsx file.",
)
@_output
def export(product: str | None, table: str, output: Path | None) -> None:
    """Print every stored sample as CSV whose first columns are the plain form."""
    if table == "all" and output is None:
        raise InputError(tr("All tables need a workbook: add --output FILE.xlsx."))
    with open_plant() as plant, progress(tr("Collecting")) as watch:
        stored = plant.products.find(product) if product else None
        if product and not stored:
            names = ", ".join(known.name for known in plant.products.all())
            raise InputError(
                tr("There is no product “{name}”. Stored are: {names}.", name=product, names=names)
            )
        tables = export_tables(
            plant,
            TABLE_NAMES if table == "all" else [table],
            stored.id if stored else None,
            watch,
            output or STANDARD_OUTPUT,
        )
    _give(tables, output)


@click.command()
@click.argument("product_file", metavar="[PRODUCT]", required=False, type=_PATH)
@_output
def template(product_file: Path | None, output: Path | None) -> None:
    """Print an empty sample table to fill in, with the units of PRODUCT if it is given."""
    _give([template_table(read_product(product_file) if product_file else None)], output)


def _give(tables: list[Table], output: Path | None) -> None:
    if output is None:
        write_csv(tables[0], sys.stdout)
        return
    with progress(tr("Writing")) as watch:
        save(tables, output, watch)
