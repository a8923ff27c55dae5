"""`harvest suggest`."""

from pathlib import Path

import click

from harvest_desktop.cli.output import progress
from harvest_desktop.cli.table_options import print_warnings, table_options
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.plant.transfer import suggesting
from harvest_desktop.text import tr


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@table_options
def suggest(file: Path, options: ReadOptions) -> None:
    """Print a product file drafted from the runs in FILE. --column KEY=TITLE adds an attribute."""
    with progress(tr("Reading")) as watch:
        source = load_file(file, options.encoding, watch.part(0, 0.2))
        suggestion = suggesting.suggest(source, options, watch.part(0.2, 1))
    print_warnings(suggestion.found.problems)
    click.echo(suggesting.commented_toml(suggestion), nl=False)
