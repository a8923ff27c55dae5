"""Samples from a file, and a plant's records, as DataFrames."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

from harvest_desktop.api.inputs import FilePath, Samples, TableAnswers, as_product, understood
from harvest_desktop.errors import InputError
from harvest_desktop.files.output.writing import plain_table
from harvest_desktop.files.tables.entries import channel_roles
from harvest_desktop.model.product import Product
from harvest_desktop.plant.access.permissions import NotAllowedError
from harvest_desktop.plant.plant import Plant
from harvest_desktop.plant.transfer.exporting import TABLE_NAMES, export_tables
from harvest_desktop.records.database import FILE_NAME
from harvest_desktop.text import tr

if TYPE_CHECKING:
    import pandas as pd

# A notebook can afford to wait for another writer longer than a person at the window.
_BUSY_SECONDS = 10.0


def read_samples(
    samples: Samples, product: FilePath | Product | None = None, **answers: Unpack[TableAnswers]
) -> "pd.DataFrame":
    """The plain form, as `harvest read` prints it. `attrs["notes"]` tells how the table was read."""
    from harvest_desktop.api.frames import frame_of

    settings = None if product is None else as_product(product)
    found = understood(samples, settings, answers)
    frame = frame_of(plain_table(found.plain(), channel_roles(settings)))
    frame.attrs["notes"] = [str(problem) for problem in found.problems if problem.is_note]
    return frame


def _opened(path: Path) -> Plant:
    """Nothing can be entered, but the sign-in and the export go into the audit trail of live records."""
    if path.is_file() and path.name.casefold() != FILE_NAME:
        return Plant.open_read_only(path, busy_seconds=_BUSY_SECONDS)
    return Plant.open_view(path.parent if path.is_file() else path, busy_seconds=_BUSY_SECONDS)


def read_records(
    folder_or_backup: FilePath,
    table: Literal["samples", "advice", "outcomes"],
    *,
    user: str | None = None,
    password: str | None = None,
) -> "pd.DataFrame":
    """A table of `harvest export`. Where sign-in is on, it takes a user's name and password."""
    from harvest_desktop.api.frames import frame_of

    if table not in TABLE_NAMES:
        raise InputError(
            tr("There is no table “{name}”, only {names}.", name=table, names=", ".join(TABLE_NAMES))
        )
    with _opened(Path(folder_or_backup)) as plant:
        plant.check_file()
        if plant.sign_in.required:
            if not (user and password):
                raise NotAllowedError(tr("Sign-in is on. Give user= and password=."))
            plant.sign_in.enter(user, password)
        [exported] = export_tables(plant, [table], destination="Python")
    return frame_of(exported)
