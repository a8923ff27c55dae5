"""Opening the data folder at start-up, or saying why not and what can be done."""

import logging
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile

from harvest_desktop.errors import HarvestError
from harvest_desktop.plant.maintenance import health, restoring
from harvest_desktop.plant.maintenance.following import PublishedCopy
from harvest_desktop.plant.plant import Plant
from harvest_desktop.records.database import FILE_NAME
from harvest_desktop.records.errors import BusyError, DamagedError, JournalError, ReadOnlyError
from harvest_desktop.text import tr
from harvest_desktop.ui.kit.dialogs import ask, reporting, tell
from harvest_desktop.ui.kit.jobs import run_steps, step
from harvest_desktop.ui.trust.backups import pick_backup, restore_backup

LOCK_FILE = "window.lock"


class _SecondWindowError(HarvestError):
    pass


def _open_for_writing(folder: Path) -> Plant:
    plant = Plant.open(folder)
    try:
        # Qt takes over the lock of a program that died, but never one that is still held.
        lock = QLockFile(str(plant.folder / LOCK_FILE))
        if lock.tryLock(0):
            plant.held.callback(lock.unlock)
        elif lock.error() == QLockFile.LockError.LockFailedError:
            raise _SecondWindowError(
                tr("Another Harvest Desktop window is open on {path}. Enter samples there.", path=folder)
            )
        health.check_writable(plant)
        health.check_recent(plant)
    except BaseException:
        plant.close()
        raise
    return plant


def _open_to_look(folder: Path, is_writable: bool) -> Plant | None:
    with reporting(None, tr("Cannot open the records")):
        return Plant.open_view(folder) if is_writable else Plant.open_read_only(folder / FILE_NAME)
    return None


def _offer_restore(folder: Path, why: str) -> bool:
    """Whether to try opening again."""
    title = tr("The records are damaged")
    good = run_steps(step(tr("Looking for a good backup"), partial(restoring.latest_good_backup, folder)))
    if good:
        offer = tr("The latest backup that passes its check is {path}.", path=good)
        answers = [tr("Restore it…"), tr("Choose another backup…")]
    else:
        offer, answers = tr("No good backup is known. You may have one elsewhere."), [tr("Choose a backup…")]
    answer = ask(None, title, f"{why}\n\n{offer}", answers, tr("Quit"))
    if answer is None:
        return False
    if file := good if good and answer == 0 else pick_backup(None, tr("Restore a backup"), folder):
        run_steps(restore_backup(None, folder, file, why=tr("The database was damaged")))
    return True


def _settle_missing(folder: Path) -> bool:
    """Backups with no database mean that it was lost, so nothing starts afresh unasked. Whether to go on."""
    while health.lost_records_backup(folder):
        text = tr("The database in {path} is gone, but there are backups of it.", path=folder)
        answers = [tr("Restore a backup…"), tr("Start with empty records")]
        answer = ask(None, tr("The records are missing"), text, answers, tr("Quit"))
        if answer != 0:
            return answer is not None
        if file := pick_backup(None, tr("Restore a backup"), folder):
            run_steps(restore_backup(None, folder, file, why=tr("The database was missing")))
    return True


def fetch_or_explain(copy: PublishedCopy) -> bool:
    """Whether there is a copy to show."""
    while True:
        try:
            return bool(run_steps(step(tr("Fetching the published copy"), copy.fetch)))
        except HarvestError as error:
            if ask(None, tr("Cannot show the copy"), str(error), [tr("Try again")], tr("Quit")) is None:
                return False


def open_plant_or_explain(folder: Path) -> Plant | None:
    """The records, perhaps read-only or restored; `None` if the program should end."""
    title = tr("Cannot open the records")
    if not _settle_missing(folder):
        return None
    while True:
        try:
            return _open_for_writing(folder)
        except HarvestError as error:
            logging.getLogger(__name__).warning("Opening the records: %s", error)
            trouble = error
        if isinstance(trouble, DamagedError):
            if not _offer_restore(folder, str(trouble)):
                return None
        elif isinstance(trouble, BusyError | JournalError):
            if ask(None, title, str(trouble), [tr("Try again")], tr("Quit")) is None:
                return None
        elif isinstance(trouble, _SecondWindowError | ReadOnlyError) and health.has_records(folder):
            answers = [tr("Look read-only"), tr("Try again")]
            answer = ask(None, tr("Cannot open the records for entry"), str(trouble), answers, tr("Quit"))
            if answer != 1:
                return (
                    None if answer is None else _open_to_look(folder, isinstance(trouble, _SecondWindowError))
                )
        else:
            tell(None, title, str(trouble), problem=True)
            return None
