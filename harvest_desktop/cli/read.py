"""`harvest read`: a file as it is understood."""

import sys
from pathlib import Path

import click

from harvest_desktop.cli.output import progress
from harvest_desktop.cli.table_options import print_warnings, read_batches, table_options
from harvest_desktop.files.analyzers.results import held_back
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import Place, Problem, ReadOptions, refusal
from harvest_desktop.files.output.writing import Table, plain_table, write_csv
from harvest_desktop.files.product_file import read_product
from harvest_desktop.files.reader import chosen_sheets, find_export, require_no_errors
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.text import tr

_RESULT_TITLES = ("sample", "batch", "time", "analyte", "value", "unit", "flag")


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--results", is_flag=True, help="List an analyzer export's results, one a row, as reported.")
@click.option("--codes", is_flag=True, help="With --results: add each result's test code and line.")
@click.option(
    "--product",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Use this product file's names to find the columns, with its attributes, and convert to its units.",
)
@table_options
def read(file: Path, results: bool, codes: bool, product: Path | None, options: ReadOptions) -> None:
    """Print FILE as it is understood, in the plain form: batch, hours, protein, impurity."""
    if results:
        table = _results(file, options.for_channels(channel_roles(None)), codes)
    else:
        settings = read_product(product) if product else None
        table = plain_table(read_batches(file, options, settings), channel_roles(settings))
    write_csv(table, sys.stdout)


def _results(file: Path, options: ReadOptions, with_codes: bool) -> Table:
    with progress(tr("Reading")) as watch:
        source = load_file(file, options.encoding, watch.part(0, 0.4))
        export = find_export(chosen_sheets(source, options), options, watch.part(0.4, 1))
    if export is None:
        message = tr(
            "This is not an export of a Cedex Bio HT, FLEX2, Vi-CELL or NucleoView. Leave out --results."
        )
        raise refusal(Place(source.name), message)
    if not options.skip_bad_rows:
        require_no_errors(export.problems)
    warnings = [*source.warnings, *export.problems, *held_back(export, export.results)]
    if any(result.unit_assumed for result in export.results):
        text = tr("The file gives no units. Those shown are the analyzer's usual ones: check them.")
        warnings.append(Problem(Place(source.name), text))
    print_warnings(warnings)
    titles = (*_RESULT_TITLES, "code", "line") if with_codes else _RESULT_TITLES
    rows = []
    for result in export.results:
        flag = result.flag or ("unit assumed" if result.unit_assumed and not result.held else "")
        flag = f"{flag} held back".strip() if result.held else flag
        ids = result.sample, result.batch, result.time, result.analyte
        rows.append((*ids, result.reading, result.unit, flag, result.code, result.row)[: len(titles)])
    return Table("results", titles, rows)
