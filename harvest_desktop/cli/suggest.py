"""`harvest suggest`."""

from pathlib import Path

import click

from harvest_desktop.cli.output import progress
from harvest_desktop.cli.table_options import print_warnings, table_options
from harvest_desktop.files.loading.sources import load_file
from harvest_desktop.files.options import Place, Problem, ReadOptions, note
from harvest_desktop.plant.transfer import suggesting
from harvest_desktop.text import tr


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--crashed", type=click.Choice(["lost", "kept"]), help="Whether runs that crashed count as lost."
)
@table_options
def suggest(file: Path, options: ReadOptions, crashed: str | None = None) -> None:
    """Print a product file drafted from the runs in FILE. --column KEY=TITLE adds an attribute."""
    with progress(tr("Reading")) as watch:
        source = load_file(file, options.encoding, watch.part(0, 0.2))
        draft = suggesting.suggest(source, options, watch.part(0.2, 1), crashed_are_lost=crashed == "lost")
    remarks: list[Problem | str] = [*draft.found.problems, *suggesting.doubts(draft)]
    if draft.unused:
        names = ", ".join(each.key for each in draft.unused)
        text = tr("These columns are not used: {names}. To add one: --column KEY=TITLE.", names=names)
        remarks.append(note(Place(source.name), text))
    if draft.crashed and not crashed:
        remarks.append(suggesting.crash_question(draft) + " " + tr("Add --crashed lost or --crashed kept."))
    if draft.needs:
        flags = " ".join(choice.flag for choice in draft.needs)
        remarks.append(tr("To read this file with the product, add {flags}.", flags=flags))
    print_warnings(remarks)
    click.echo(suggesting.commented_toml(draft), nl=False)
