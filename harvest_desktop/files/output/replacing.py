"""The one way to write a file: whole or not at all, and never over a plant's records."""

import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from harvest_desktop.errors import InputError
from harvest_desktop.files.output.protected import refuse_records
from harvest_desktop.text import tr

T = TypeVar("T")

# On Windows a virus scanner or an indexer holds each new file for a moment.
RETRY_PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8)


def retried(action: Callable[[], T], refusal: type[Exception] = PermissionError) -> T:
    for pause in RETRY_PAUSES:
        with suppress(refusal):
            return action()
        time.sleep(pause)
    return action()


def discard(path: Path) -> None:
    with suppress(OSError):
        retried(path.unlink)


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
    """A name beside `path` to build a file under, so that `path` never holds half of one."""
    draft = path.with_name(f"{path.name[:55]}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield draft
    finally:
        discard(draft)
        discard(Path(f"{draft}-journal"))


def _sync(path: Path, access: int) -> None:
    handle = os.open(path, access)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut, where the system allows that."""
    with suppress(OSError):
        _sync(folder, os.O_RDONLY)


def put_in_place(draft: Path, path: Path) -> None:
    retried(lambda: _sync(draft, os.O_RDWR))
    retried(lambda: draft.replace(path))
    sync_folder(path.parent)


@contextmanager
def replacing(path: Path, guard: Callable[[Path], object] = refuse_records) -> Iterator[Path]:
    """Write to the draft that this yields. If all goes well, it becomes `path`, or what `path` links to.

    `guard` raises for a file that must stay. Only the records themselves give another, for their own files.
    """

    def check() -> None:
        if target.is_dir():
            raise InputError(tr("{path} is a folder. Give a file name.", path=path))
        if target.exists() and not target.is_file():
            raise InputError(tr("{path} is not an ordinary file. Choose another name.", path=path))
        for spelling in dict.fromkeys((path, target)):
            guard(spelling)

    try:
        target = Path(os.path.realpath(path))
        retried(check)
        with draft_of(target) as draft:
            yield draft
            # Writing can take minutes.
            retried(check)
            put_in_place(draft, target)
    except OSError as error:
        message = tr("{file} cannot be written: {cause}.", file=path, cause=error.strerror or error)
        if isinstance(error, PermissionError) and os.path.lexists(path):
            message += " " + tr("Is it open in another program?")
        raise InputError(message) from None


def write_text(path: Path, text: str, guard: Callable[[Path], object] = refuse_records) -> None:
    with replacing(path, guard) as draft:
        draft.write_text(text, encoding="utf-8")
