"""The rotating log file, where the details of a fault go."""

import atexit
import logging
import os
import platform
from contextlib import ExitStack
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

from harvest_desktop import __version__
from harvest_desktop.records.locking import holding

LARGEST_BYTES = 1_000_000
FILES_KEPT = 5
_MOST_NUMBERED = 9

_open_log = ExitStack()


def _claim(first: Path) -> Path:
    """The first name that no running program has."""
    for file in (first, *(first.with_stem(f"{first.stem}-{n}") for n in range(2, _MOST_NUMBERED + 1))):
        if _open_log.enter_context(holding(file.with_suffix(".lock"))):
            return file
    return first.with_stem(f"{first.stem}-process-{os.getpid()}")


def start_log(data_folder: Path | None, name: str = "harvest.log") -> Path | None:
    """Log warnings and errors in the data folder or, failing that, the user's log folder.

    Returns the file, or `None` where neither can be written. A second program gets a numbered file of its
    own, since rotating one that another has open loses lines.
    """
    stop_log()
    fallback = platformdirs.user_log_path("Harvest Desktop", appauthor=False)
    for folder in (data_folder / "logs", fallback) if data_folder else (fallback,):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            file = _claim(folder / name)
            handler = RotatingFileHandler(
                file, "a", LARGEST_BYTES, FILES_KEPT - 1, "utf-8", errors="backslashreplace"
            )
        except OSError:
            stop_log()
            continue
        handler.setFormatter(
            logging.Formatter(
                f"%(asctime)s %(levelname)s {__version__} {platform.system()} %(name)s: %(message)s",
                "%Y-%m-%dT%H:%M:%S%z",
            )
        )
        logging.getLogger().addHandler(handler)
        logging.captureWarnings(True)
        _open_log.callback(handler.close)
        _open_log.callback(logging.getLogger().removeHandler, handler)
        _open_log.callback(logging.captureWarnings, False)
        return file
    return None


@atexit.register
def stop_log() -> None:
    _open_log.close()
