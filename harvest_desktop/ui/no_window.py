"""What to say where Qt cannot open a window."""

import ctypes
import importlib.util
import logging
import os
import sys
from pathlib import Path

from harvest_desktop.program.log import start_log

CANNOT_START = 2

_PACKAGES = (
    "On Debian or Ubuntu, install Qt's system libraries:\n"
    "  sudo apt-get install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 \\\n"
    "    libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 \\\n"
    "    libxcb-render-util0 libxcb-shape0"
)
_WINDOWS = "The window needs 64-bit Windows 10 version 1809 or later. If you have that, install it again."
_STOP_SIGN = 0x10
_WITHOUT_WINDOW = "The `harvest` command gives the same advice without a window."


def bring_a_font() -> None:
    """Off screen on Windows, Qt finds no font by itself. ReportLab's comes with every installation."""
    spec = importlib.util.find_spec("reportlab")
    for folder in (spec.submodule_search_locations or ()) if spec else ():
        os.environ.setdefault("QT_QPA_FONTDIR", str(Path(folder, "fonts")))


def _missing_library() -> str | None:
    spec = importlib.util.find_spec("PySide6")
    for folder in (spec.submodule_search_locations or ()) if spec else ():
        for plugin in Path(folder).glob("Qt/plugins/platforms/libqxcb.so"):
            try:
                ctypes.CDLL(str(plugin))
            except OSError as error:
                return str(error)
    return None


def _remedy() -> str:
    return {"linux": _PACKAGES, "win32": _WINDOWS}.get(sys.platform, "Install the program again.")


def why_no_window(cause: str) -> str:
    """What to say in place of Qt's abort."""
    if sys.platform != "linux":
        return f"Qt could not start: {cause}\n{_remedy()}\n{_WITHOUT_WINDOW}"
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not screen:
        advice = "There is no screen: DISPLAY is not set. Start it from a desktop, or under `xvfb-run`."
    elif missing := _missing_library():
        advice = f"A system library is missing: {missing}\n{_PACKAGES}"
    else:
        advice = f"The screen “{screen}” cannot be reached. Start it from a desktop, or under `xvfb-run`."
    return f"{advice}\n{_WITHOUT_WINDOW}"


def why_no_qt(error: ImportError) -> str:
    return f"Qt cannot be loaded: {error}\n{_remedy()}\n{_WITHOUT_WINDOW}"


def say_without_qt(text: str, data_folder: Path | None, unattended: bool) -> None:
    """On Windows the program has no terminal, so the system's own message box says it."""
    print(f"harvest-desktop: {text}", file=sys.stderr, flush=True)
    log = start_log(data_folder if data_folder and data_folder.is_dir() else None)
    if log:
        logging.getLogger(__name__).error("The window cannot start. %s", text)
    if sys.platform == "win32" and not unattended:
        details = f"\n\nDetails: {log}" if log else ""
        ctypes.windll.user32.MessageBoxW(None, text + details, "Harvest Desktop", _STOP_SIGN)
