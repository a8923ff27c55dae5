"""`harvest plan`."""

import json
from pathlib import Path

import click

from harvest_desktop.cli.connect import open_plant
from harvest_desktop.cli.output import print_table, progress, require_pdf_name
from harvest_desktop.errors import InputError
from harvest_desktop.plant.board.week import MOST_DAYS, week_plan
from harvest_desktop.plant.board.week_remarks import remarks
from harvest_desktop.plant.reporting.week_report import week_report, week_table
from harvest_desktop.text import tr


@click.command()
@click.option("--days", type=int, metavar="N", help="Only the harvests that start within N days.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON, one running batch a line.")
@click.option("--pdf", type=click.Path(path_type=Path), metavar="FILE", help="Also write the plan as a page.")
def plan(days: int | None, as_json: bool, pdf: Path | None) -> None:
    """Give every running batch a harvest start, so that none overlap on a line."""
    if days is not None and not 1 <= days <= MOST_DAYS:
        raise InputError(tr("--days: Must be from 1 to {most}, not {days}.", most=MOST_DAYS, days=days))
    if pdf:
        require_pdf_name(pdf)
    with open_plant() as plant, progress(tr("Planning")) as watch:
        week = week_plan(plant, None, watch)
        if pdf:
            week_report(plant, week, 7 if days and days <= 7 else 14, pdf)
    shown = week.within(days) if days else week.harvests
    if as_json:
        for harvest in (each for each in shown if each.row):
            click.echo(json.dumps(harvest.to_json(), ensure_ascii=False))
    elif shown:
        table = week_table(week, shown)
        print_table(table.titles, table.rows)
        for remark in remarks(week):
            click.echo(remark.text)
    else:
        click.echo(tr("No harvest is planned in that time.") if week.harvests else tr("No batch is running."))
