"""How every command reaches the records: the folder from --data, the person from --user."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from harvest_desktop.cli.output import warn
from harvest_desktop.cli.password_input import at_terminal, piped_password
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.maintenance.health import concerns, lost_records_backup
from harvest_desktop.plant.maintenance.restoring import latest_good_backup
from harvest_desktop.plant.plant import Plant
from harvest_desktop.program.folder import default_folder
from harvest_desktop.records.errors import DamagedError, MissingError
from harvest_desktop.text import tr

# A script can afford to wait for another writer longer than a person at the window.
BUSY_SECONDS = 10.0
# Where an export goes, for the audit trail.
STANDARD_OUTPUT = "standard output"


def _option(name: str) -> str | Path | None:
    return click.get_current_context().find_root().params.get(name)


def data_folder() -> Path:
    return Path(_option("data") or default_folder())


def sign_in(plant: Plant) -> None:
    """Ask for the password at a terminal; otherwise it is the first line of standard input."""
    if not plant.sign_in.required:
        return
    can_ask = at_terminal()
    name = _option("user") or (can_ask and click.prompt(tr("User name"), err=True))
    if not name:
        raise NotAllowedError(
            tr("Sign-in is on. Give --user NAME before the command, and the password on standard input.")
        )
    password = click.prompt(tr("Password"), hide_input=True, err=True) if can_ask else piped_password()
    if not password:
        raise NotAllowedError(tr("Sign-in is on, and no password came on standard input."))
    plant.sign_in.enter(str(name), password)


def offering_backup() -> str:
    """What to do about damaged records; empty if no good backup is known."""
    good = latest_good_backup(data_folder())
    if good is None:
        return ""
    command = f'harvest --data "{data_folder()}" restore "{good}"'
    return tr("The latest good backup can be put back with: {command}", command=command)


@contextmanager
def open_plant(*, create: bool = False) -> Iterator[Plant]:
    """The checked records, signed in where that is on. Only a command that adds records may `create`."""
    if backup := lost_records_backup(data_folder()):
        text = tr("The database in {path} is gone, but there are backups of it.", path=data_folder())
        offer = offering_backup() or tr("The latest was {path}, which cannot be used now.", path=backup)
        afresh = tr("To start afresh, give another --data folder.")
        raise MissingError(f"{text} {afresh} {offer}")
    try:
        with Plant.open(data_folder(), create=create, busy_seconds=BUSY_SECONDS) as plant:
            plant.check_file()
            for concern in concerns(plant):
                # A plant that only scripts the program has its own backup routine.
                if concern.kind != "backup":
                    warn(concern.text)
            sign_in(plant)
            yield plant
    except DamagedError as error:
        raise DamagedError(f"{error} {offering_backup()}".strip()) from error
