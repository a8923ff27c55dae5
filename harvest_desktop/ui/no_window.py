"""What to say where Qt cannot open a window."""

import ctypes
import importlib.util
import os
import sys
from pathlib import Path

CANNOT_START = 2

_PACKAGES = (
    "On Debian or Ubuntu, install Qt's system libraries:\n"
    "  sudo apt-get install libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 \\\n"
    "    libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 \\\n"
    "    libxcb-render-util0 libxcb-shape0"
)
_WITHOUT_WINDOW = "The `harvest` command gives the same advice without a window."


def _missing_library() -> str | None:
    spec = importlib.util.find_spec("PySide6")
    for folder in (spec.submodule_search_locations or ()) if spec else ():
        for plugin in Path(folder).glob("Qt/plugins/platforms/libqxcb.so"):
            try:
                ctypes.CDLL(str(plugin))
            except OSError as error:
                return str(error)
    return None


def why_no_window(cause: str) -> str:
    """What to say in place of Qt's abort."""
    if sys.platform != "linux":
        return f"Qt could not start: {cause}\n{_WITHOUT_WINDOW}"
    screen = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if not screen:
        advice = "There is no screen: DISPLAY is not set. Start it from a desktop, or under `xvfb-run`."
    elif missing := _missing_library():
        advice = f"A system library is missing: {missing}\n{_PACKAGES}"
    else:
        advice = f"The screen “{screen}” cannot be reached. Start it from a desktop, or under `xvfb-run`."
    return f"{advice}\n{_WITHOUT_WINDOW}"


def why_no_qt(error: ImportError) -> str:
    advice = _PACKAGES if sys.platform == "linux" else "Install the program again."
    return f"Qt cannot be loaded: {error}\n{advice}\n{_WITHOUT_WINDOW}"
