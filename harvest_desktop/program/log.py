"""The rotating log file, where the details of a fault go."""

import logging
import platform
from logging.handlers import RotatingFileHandler
from pathlib import Path

import platformdirs

from harvest_desktop import __version__

LARGEST_BYTES = 1_000_000
FILES_KEPT = 5


def start_log(data_folder: Path | None, name: str = "harvest.log") -> Path | None:
    """Log warnings and errors in the data folder or, failing that, the user's log folder.

    Returns the file, or `None` where neither can be written. Programs that run side by side take
    different names, since Windows cannot rotate a file that another has open.
    """
    stop_log()
    fallback = platformdirs.user_log_path("Harvest Desktop", appauthor=False)
    for folder in (data_folder / "logs", fallback) if data_folder else (fallback,):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            handler = RotatingFileHandler(
                folder / name, "a", LARGEST_BYTES, FILES_KEPT - 1, "utf-8", errors="backslashreplace"
            )
        except OSError:
            continue
        handler.set_name(__name__)
        handler.setFormatter(
            logging.Formatter(
                f"%(asctime)s %(levelname)s {__version__} {platform.system()} %(name)s: %(message)s",
                "%Y-%m-%dT%H:%M:%S%z",
            )
        )
        logging.getLogger().addHandler(handler)
        logging.captureWarnings(True)
        return folder / name
    return None


def stop_log() -> None:
    root = logging.getLogger()
    for handler in [handler for handler in root.handlers if handler.name == __name__]:
        root.removeHandler(handler)
        handler.close()
        logging.captureWarnings(False)
