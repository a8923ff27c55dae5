"""`harvest status`."""

import json

import click

from harvest_desktop.cli.connect import open_plant
from harvest_desktop.cli.output import progress, warn
from harvest_desktop.model import clock
from harvest_desktop.plant.board.advising import with_advice
from harvest_desktop.plant.board.status_json import status_json
from harvest_desktop.plant.board.urgency import BoardRow, board_rows, causes_of
from harvest_desktop.text import tr


def _as_text(row: BoardRow) -> str:
    mark = {"now": tr("NOW"), "soon": tr("soon"), "none": ""}[row.status.urgency]
    lines = [
        f"{mark:5}{row.alert_text}. {row.status.whole_detail}",
        *(tr("Caution: {text}", text=c) for c in row.cautions),
    ]
    return f"\n{'':7}".join(lines)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print JSON, one object a line.")
def status(as_json: bool) -> None:
    """List the running batches, most urgent first. Missing advice is worked out and stored."""
    if warning := clock.zone_warning():
        warn(warning)
    with open_plant() as plant, progress(tr("Looking ahead")) as watch:
        batches, now = with_advice(plant, watch), plant.now()
        rows = board_rows(batches, now)
        plant.alerts.follow(causes_of(rows))
    for row in rows:
        click.echo(json.dumps(status_json(row, now), ensure_ascii=False) if as_json else _as_text(row))
    if not (rows or as_json):
        click.echo(tr("No batch is running."))
