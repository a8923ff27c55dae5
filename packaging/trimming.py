"""What the frozen programs leave out. The self-test shows that nothing needed is among it."""

import re
import subprocess
import sys
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports

from harvest_desktop.bundled import RESOURCES

Entry = tuple[str, str, str]  # PyInstaller's: place in the build, source file, kind

UNUSED_MODULES = [
    *("ssl", "_ssl", "PySide6.QtNetwork"),
    *("tkinter", "curses", "readline", "pydoc_data", "setuptools", "pkg_resources", "pytest", "hypothesis"),
    *("mypy", "rich", "pygments", "openpyxl", "python_calamine", "charset_normalizer", "yaml"),
    *(
        f"scipy.{name}"
        for name in [
            "cluster",
            "constants",
            "datasets",
            "differentiate",
            "fft",
            "fftpack",
            "integrate",
            "interpolate",
            "io",
            "linalg",
            "ndimage",
            "odr",
            "optimize",
            "signal",
            "sparse",
            "spatial",
            "stats",
        ]
    ),
    # ReportLab imports Pillow for pictures, which no report has.
    *(f"PIL.{name}" for name in ("_avif", "_webp", "_imagingft", "_imagingcms", "_imagingtk", "ImageQt")),
    # pandas only holds tables here: it draws, styles and copies none.
    *("pandas.plotting._matplotlib", "pandas.io.formats.style", "pandas.io.clipboard", "pandas.tests"),
    *("pyqtgraph.examples", "pyqtgraph.opengl", "pyqtgraph.jupyter"),
]

_PLUGINS_USED = re.compile(
    r"platforms/(lib)?q(windows|xcb|wayland|offscreen)\.|imageformats/(lib)?qsvg\.|iconengines/"
    r"|platforminputcontexts/lib(compose|ibus)|wayland-(shell-integration/libxdg|decoration)"
)
_UNUSED_FILES = re.compile(
    r"opengl32sw\.dll|pyqtgraph/(examples|icons/peegee)|pandas/io/formats/templates|\.pyi$"
)
# Qt's own texts are translated only where ours are.
_QT_LANGUAGES = {file.name.replace("harvest_", "qtbase_") for file in RESOURCES.glob("translations/*.qm")}
_QT_LIBRARY = re.compile(r"(lib)?Qt6\w+\.(dll|so)")


def _is_used(place: str) -> bool:
    if place.startswith("PySide6/") and place.endswith(".qm"):
        return Path(place).name in _QT_LANGUAGES
    _, is_plugin, plugin = place.partition("/plugins/")
    return bool(_PLUGINS_USED.match(plugin)) if is_plugin else not _UNUSED_FILES.search(place)


def _only_for_others(place: str) -> bool:
    """A Qt library, or a Linux one: nothing loads it but another binary's link to it.

    Not so a Python module that happens to be called `lib`, as one of pandas' is.
    """
    name = Path(place).name
    return bool(_QT_LIBRARY.match(name)) or (
        name.startswith("lib") and ".so" in name and "plugins" not in place and ".cpython-" not in name
    )


def needed(entries: list[Entry]) -> list[Entry]:
    """Without unused plugins and data, and then without the libraries that only they linked to."""
    # Libraries find each other without PyInstaller's links, and a USB stick cannot hold a link.
    files = [entry for entry in dict.fromkeys(entries) if entry[2] != "SYMLINK"]
    kept = [entry for entry in files if _is_used(Path(entry[0]).as_posix())]
    binaries = [entry for entry in kept if entry[2] in ("BINARY", "EXTENSION")]
    optional = {Path(place).name for place, _, _ in binaries if _only_for_others(place)}
    optional -= {name for name in optional if name.startswith("libpython")}
    waiting = [entry for entry in binaries if Path(entry[0]).name not in optional]
    while waiting:
        linked = {Path(name).name for name, _ in get_imports(waiting.pop()[1])} & optional
        optional -= linked
        waiting += [entry for entry in binaries if Path(entry[0]).name in linked]
    return [entry for entry in kept if Path(entry[0]).name not in optional]


def strip_python(folder: Path) -> None:
    """A Python built from source carries 30 MB for debuggers. Stripping would break the wheels' libraries."""
    if sys.platform == "linux":
        own = [*folder.glob("_internal/libpython*"), *folder.glob("_internal/python3*/lib-dynload/*.so")]
        for file in own:
            subprocess.run(["strip", "--strip-debug", file], check=True)
