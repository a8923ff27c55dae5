"""The `harvest-desktop` program, up to the point where Qt is known to work."""

import argparse
import gc
import sys
from functools import partial
from pathlib import Path

from harvest_desktop import __version__, prepare_process
from harvest_desktop.program.folder import default_folder
from harvest_desktop.ui.no_window import CANNOT_START, bring_a_font, say_without_qt, why_no_qt


def _parse() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        "harvest-desktop", description="Tells bioreactor operators when to harvest."
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="the data folder")
    parser.add_argument("--demo", action="store_true", help="open a simulated plant, apart from real records")
    parser.add_argument("--view", type=Path, metavar="FOLDER", help="follow a published copy, read-only")
    parser.add_argument("--self-test", action="store_true", help="check this installation; write a report")
    parser.add_argument("--report", type=Path, metavar="FILE", help="where that report goes")
    parser.add_argument("-platform", metavar="NAME", help="Qt's platform, such as offscreen")
    parser.add_argument("--version", action="version", version=f"Harvest Desktop, version {__version__}")
    options = parser.parse_args()
    if options.report and not options.self_test:
        parser.error("--report goes with --self-test")
    if options.view and (options.data or options.demo):
        parser.error("--view goes with neither --data nor --demo")
    return options, [sys.argv[0], *(("-platform", options.platform) if options.platform else ())]


def main() -> None:
    has_console = sys.stdout is not None
    prepare_process()
    options, qt_arguments = _parse()
    # Loading libraries makes no garbage, and looking for some costs a tenth of the start-up.
    gc.disable()
    if sys.platform == "win32" and options.platform == "offscreen":
        bring_a_font()
    cannot_start = partial(
        say_without_qt,
        data_folder=options.data or default_folder(),
        unattended=has_console or bool(options.report),
    )
    try:
        from harvest_desktop.ui.application import Application
    except ImportError as error:
        cannot_start(why_no_qt(error))
        sys.exit(CANNOT_START)
    application = Application(qt_arguments, cannot_start)
    if options.self_test:
        sys.exit(application.self_test(options.report, show_result=not (has_console or options.report)))
    sys.exit(application.run(options.data, options.demo, options.view))
