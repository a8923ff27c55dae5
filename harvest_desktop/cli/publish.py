"""`harvest publish`."""

from pathlib import Path

import click

from harvest_desktop.cli.connect import open_plant
from harvest_desktop.cli.output import progress
from harvest_desktop.errors import InputError
from harvest_desktop.plant.maintenance import publishing
from harvest_desktop.text import tr


@click.command()
@click.argument("folder", required=False, type=click.Path(path_type=Path))
@click.option("--stop", is_flag=True, help="Publish no more. The last copy stays where it is.")
def publish(folder: Path | None, stop: bool) -> None:
    """Publish a read-only copy of the records now. FOLDER is remembered, for the window too."""
    if folder and stop:
        raise InputError(tr("Give either FOLDER or --stop."))
    with open_plant() as plant, progress(tr("Publishing")) as watch:
        if folder or stop:
            publishing.publish_to(plant, folder and folder.absolute())
        if stop:
            click.echo(tr("Publishing is stopped."))
            return
        publishing.publish(plant, False, watch)
        click.echo(tr("Published to {path}, and checked.", path=publishing.publishing_folder(plant)))
