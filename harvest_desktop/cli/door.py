"""How every command reaches the records: the folder from --data, the person from --user."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from harvest_desktop.cli.output import warn
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.upkeep.health import concerns
from harvest_desktop.plant.upkeep.restoring import latest_good_backup
from harvest_desktop.program.folder import default_folder
from harvest_desktop.records.errors import DamagedError
from harvest_desktop.text import tr

# A script can afford to wait for another writer longer than a person at the window.
BUSY_SECONDS = 10.0


def _option(name: str) -> str | Path | None:
    return click.get_current_context().find_root().params.get(name)


def data_folder() -> Path:
    return Path(_option("data") or default_folder())


def sign_in(plant: Plant) -> None:
    """Ask for the password at a terminal; otherwise it is the first line of standard input."""
    if not plant.sign_in.required:
        return
    at_terminal = sys.stdin is not None and sys.stdin.isatty()
    name = _option("user") or (at_terminal and click.prompt(tr("User name"), err=True))
    if not name:
        raise NotAllowedError(
            tr("Sign-in is on. Give --user NAME before the command, and the password on standard input.")
        )
    if at_terminal:
        password = click.prompt(tr("Password"), hide_input=True, err=True)
    else:
        password = sys.stdin.readline().removeprefix("\ufeff").rstrip("\r\n") if sys.stdin else ""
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
