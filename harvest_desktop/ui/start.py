"""The `harvest-desktop` program, up to the point where Qt is known to work."""

import argparse
import ctypes
import gc
import importlib.util
import os
import sys
from pathlib import Path

from harvest_desktop import __version__, prepare_process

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


def _parse() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        "harvest-desktop", description="Tells bioreactor operators when to harvest."
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the data folder")
    parser.add_argument("--demo", action="store_true", help="open a simulated plant, apart from real records")
    parser.add_argument("--self-test", action="store_true", help="check this installation; write a report")
    parser.add_argument("--report", type=Path, metavar="FILE", help="where that report goes")
    parser.add_argument("-platform", metavar="NAME", help="Qt's platform, such as offscreen")
    parser.add_argument("--version", action="version", version=f"Harvest Desktop, version {__version__}")
    options = parser.parse_args()
    if options.report and not options.self_test:
        parser.error("--report goes with --self-test")
    return options, [sys.argv[0], *(("-platform", options.platform) if options.platform else ())]


def main() -> None:
    has_console = sys.stdout is not None
    prepare_process()
    options, qt_arguments = _parse()
    # Loading libraries makes no garbage, and looking for some costs a tenth of the start-up.
    gc.disable()
    try:
        import PySide6.QtWidgets  # noqa: F401
    except ImportError as error:
        advice = _PACKAGES if sys.platform == "linux" else "Install the program again."
        print(f"harvest-desktop: Qt cannot be loaded: {error}\n{advice}\n{_WITHOUT_WINDOW}", file=sys.stderr)
        sys.exit(CANNOT_START)
    from harvest_desktop.ui.application import Application

    application = Application(qt_arguments)
    if options.self_test:
        sys.exit(application.self_test(options.report, show_result=not (has_console or options.report)))
    sys.exit(application.run(options.data, options.demo))
