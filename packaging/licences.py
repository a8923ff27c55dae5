"""The licences of everything that a build contains, gathered from where it was installed."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from qt_notices import COMPONENTS

FILE_NAME = "THIRD-PARTY-LICENCES.txt"

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
# Qt's wheels come without their licence texts.
_QT_WHEELS = ("pyside6-essentials", "shiboken6")
_QT_NOTE = """Qt and Qt for Python are Copyright (C) The Qt Company Ltd. and other contributors, and are used
unmodified under the GNU Lesser General Public License, version 3. They are separate shared libraries in
the _internal folder, which you may replace. Their source is at https://download.qt.io/official_releases/"""
_INSIDE_QT_NOTE = """Qt contains the following code, and data from the Unicode Character Database and CLDR,
Copyright (C) Unicode, Inc. Qt's own full list is at https://doc.qt.io/qt-6/licenses-used-in-qt.html"""
# Packages under the LGPL, with their folders. The spec keeps them out of the executables.
REPLACEABLE = {"python-bidi": "bidi"}
_REPLACEABLE_NOTE = """{name} is used unmodified under the GNU Lesser General Public License, version 3.
It is not part of the executables: it stands in the folder _internal/{folder}, which you may replace with
another version or your own. Its source is at https://pypi.org/project/{name}/{version}/#files"""

Section = tuple[str, str]


def _read(path: object) -> str:
    return Path(str(path)).read_text(encoding="utf-8", errors="replace")


def _standard(name: str) -> str:
    return _read(metadata.distribution("spdx").locate_file(f"spdx/data/{name}.txt"))


def _inside_qt() -> str:
    lines = "\n".join(f"{name}, under {licence}: Copyright (C) {who}" for name, who, licence in COMPONENTS)
    texts = (f"{name}\n\n{_standard(name)}" for name in sorted({licence for *_, licence in COMPONENTS}))
    return "\n\n".join([_INSIDE_QT_NOTE, lines, *texts])


def _python_packages(sources: set[Path]) -> Iterator[Section]:
    for package in sorted(metadata.distributions(), key=lambda each: each.name.casefold()):
        name, files = package.name.casefold().replace("_", "-"), package.files or []
        is_bundled = name == "pyinstaller" or any(Path(str(file.locate())) in sources for file in files)
        if not is_bundled or name == "harvest-desktop":
            continue
        texts = [
            _read(file.locate())
            for file in files
            if _LICENCE_FILE.search(str(file)) and file.suffix not in (".py", ".pyc")
        ]
        if name in _QT_WHEELS:
            texts = ["See Qt, above."]
        if texts and name in REPLACEABLE:
            note = _REPLACEABLE_NOTE.format(name=name, folder=REPLACEABLE[name], version=package.version)
            texts.insert(0, note)
        if not texts:
            sys.exit(f"{package.name} is in the build, but its licence text was not found.")
        yield f"{package.name} {package.version}", "\n\n".join(dict.fromkeys(texts))


def _system_libraries(sources: set[Path]) -> Iterator[Section]:
    libraries = sorted(path for path in sources if path.is_relative_to("/usr") or path.is_relative_to("/lib"))
    libraries = [path for path in libraries if path.name.startswith("lib") and "python" not in str(path)]
    if libraries and not shutil.which("dpkg"):
        print("warning: system libraries are only named, without their licences.", file=sys.stderr)
        yield "System libraries", "\n".join(path.name for path in libraries)
    elif libraries:
        query = ["dpkg", "-S", *(f"*/{path.name}" for path in libraries)]
        found = subprocess.run(query, capture_output=True, text=True, check=False).stdout
        texts = {
            name: _read(file)
            for name in sorted({line.partition(":")[0] for line in found.splitlines()})
            if (file := Path("/usr/share/doc", name, "copyright")).is_file()
        }
        yield from texts.items()
        cited = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", "".join(texts.values()))
        yield from ((file, _read(file)) for file in sorted(set(cited)) if Path(file).is_file())


def _python() -> str:
    folders, names = (sysconfig.get_path("stdlib"), sys.base_prefix), ("LICENSE.txt", "LICENSE_PYTHON.txt")
    places = (Path(folder, name) for folder in folders for name in names)
    return _read(next(place for place in places if place.is_file()))


def write(folder: Path, entries: list[tuple[str, str, str]]) -> None:
    sources = {Path(source) for _, source, _ in entries if source}
    for name, package in REPLACEABLE.items():
        is_frozen = any(
            place.partition(".")[0] == package and kind == "PYMODULE" for place, _, kind in entries
        )
        if is_frozen or not (folder / "_internal" / package / "__init__.py").is_file():
            sys.exit(f"{name} is under the LGPL, so it must stay replaceable, outside the executables.")
    sections = [
        (f"Python {sys.version.split()[0]}", _python()),
        ("Qt", "\n\n".join([_QT_NOTE, _standard("LGPL-3.0"), _standard("GPL-3.0")])),
        ("Code inside Qt", _inside_qt()),
        *([("ICU", _standard("ICU"))] if any("libicu" in path.name for path in sources) else []),
        *_python_packages(sources),
        *_system_libraries(sources),
    ]
    contents = "\n".join(f"  {title}" for title, _ in sections)
    parts = [f"Harvest Desktop contains the following, each under its own licence.\n\n{contents}"]
    parts += [f"{'=' * 78}\n{title}\n{'=' * 78}\n\n{text.strip()}" for title, text in sections]
    (folder / FILE_NAME).write_text("\n\n".join(parts) + "\n", encoding="utf-8")
