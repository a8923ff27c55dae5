"""`harvest verify`, `audit`, `backup` and `restore`."""

import re
import sys
from datetime import datetime
from pathlib import Path

import click

from harvest_desktop.cli.connect import (
    BUSY_SECONDS,
    STANDARD_OUTPUT,
    data_folder,
    offering_backup,
    open_plant,
    sign_in,
)
from harvest_desktop.cli.output import progress, warn
from harvest_desktop.cli.password_input import at_terminal
from harvest_desktop.errors import InputError
from harvest_desktop.files.output.writing import write_csv
from harvest_desktop.model import clock
from harvest_desktop.planning.advice import METHOD
from harvest_desktop.plant.maintenance import restoring
from harvest_desktop.plant.maintenance.audit import AuditFilter, day_range
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records.database import FILE_NAME
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.records.verify import MOST_FINDINGS, SEAL_DIGITS, Verdict
from harvest_desktop.text import tr

DAMAGED = 1
_DAY = click.DateTime(["%Y-%m-%d"])


def _recompute_all(plant: Plant) -> list[str]:
    ids, earlier, findings = [], 0, []
    for advice_id in plant.advice.ids():
        if plant.advice.get(advice_id).advice.method == METHOD:
            ids.append(advice_id)
        else:
            earlier += 1
    with progress(tr("Recomputing advice")) as watch:
        for done, advice_id in enumerate(ids):
            result = plant.advice.recompute(advice_id, watch.part(done / len(ids), (done + 1) / len(ids)))
            findings += [
                tr(
                    "Batch {batch}, advice {id} (version {version}): {key} was {stored} and is now {now}.",
                    batch=result.stored.advice.batch,
                    id=advice_id,
                    version=result.stored.program_version,
                    key=difference.key,
                    stored=difference.stored,
                    now=difference.recomputed,
                )
                for difference in result.differences[:1]
            ]
    click.echo(tr("Advice recomputed: {count}. Differing: {bad}.", count=len(ids), bad=len(findings)))
    if earlier:
        click.echo(tr("Advice of an earlier method, which stands as it was given: {count}.", count=earlier))
    return findings


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path))
@click.option("--seal", metavar="SEAL", help="A seal printed earlier, which the trail must still contain.")
@click.option("--advice", is_flag=True, help="Also recompute every stored advice and compare.")
def verify(file: Path | None, seal: str | None, advice: bool) -> None:
    """Check the records, or the backup FILE. Exit status 1 names what is damaged."""
    if seal is not None and not re.fullmatch(rf"0:|\d{{1,18}}:[0-9a-fA-F]{{{SEAL_DIGITS}}}", seal):
        raise InputError(tr("“{seal}” is not a seal. Copy it whole, as verify printed it.", seal=seal))
    differing: list[str] = []
    try:
        with Plant.open_read_only(file or data_folder() / FILE_NAME, busy_seconds=BUSY_SECONDS) as plant:
            with progress(tr("Verifying")) as watch:
                verdict = plant.audit.verify(watch, seal)
            if advice and verdict.intact:
                differing = _recompute_all(plant)
    except DamagedError as error:
        verdict = Verdict(0, "", (str(error),))
    for note in verdict.notes:
        warn(note)
    for finding in (*verdict.findings, *differing):
        click.echo(finding)
    if len(verdict.findings) == MOST_FINDINGS:
        warn(tr("Only the first {most} findings are listed.", most=MOST_FINDINGS))
    if not verdict.intact and not file and (offer := offering_backup()):
        click.echo(offer, err=True)
    if differing or not verdict.intact:
        sys.exit(DAMAGED)
    click.echo(tr("The records are intact: {count} audit entries checked.", count=verdict.entries))
    click.echo(tr("Seal: {seal}", seal=verdict.seal))


@click.command()
@click.option("--batch", metavar="ID", help="Only this batch.")
@click.option("--by", metavar="NAME", default="", help="Only this person's entries.")
@click.option("--find", metavar="WORDS", default="", help="Only entries that hold all these words.")
@click.option("--since", type=_DAY, help="From this day on, by this computer's clock.")
@click.option("--until", type=_DAY, help="Up to and including this day.")
@click.option("--changes", is_flag=True, help="Only entries that replaced an earlier value.")
def audit(
    batch: str | None, by: str, find: str, since: datetime | None, until: datetime | None, changes: bool
) -> None:
    """Print the audit trail as CSV, oldest first, with times in UTC."""
    start, end = day_range(since, until, clock.local_zone())
    with open_plant() as plant:
        batch_ids = () if batch is None else plant.batches.named(batch)
        ids = plant.audit.search(AuditFilter(find, by, batch_ids, start, end, changes))
        write_csv(plant.audit.table(ids, STANDARD_OUTPUT), sys.stdout)


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path))
def backup(file: Path | None) -> None:
    """Save a checked copy of the records as FILE, or in the rotating backup folder."""
    with open_plant() as plant, progress(tr("Backing up")) as watch:
        if file:
            plant.backups.save_as(file, watch)
        else:
            file = plant.backups.make_now(watch)
    click.echo(tr("Backed up to {path}, and checked.", path=file))


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--reason", default="Restored from the command line", help="Why, for the audit trail.")
def restore(file: Path, reason: str) -> None:
    """Replace the records by the backup FILE, first keeping what is there."""
    with restoring.open_authority(data_folder(), file) as authority:
        sign_in(authority)
        plan = restoring.plan_restore(authority, data_folder(), file)
        for warning in plan.warnings:
            warn(warning)
        if plan.of_another_plant and at_terminal():
            click.confirm(tr("Restore it all the same?"), abort=True, err=True)
        with progress(tr("Restoring")) as watch:
            restored = restoring.restore(authority, data_folder(), file, reason, watch)
    click.echo(tr("Restored {count} audit entries from {path}.", count=restored.entries, path=file))
    if restored.kept:
        click.echo(tr("What they replace is kept as {path}.", path=restored.kept))
