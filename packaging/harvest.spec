# PyInstaller's recipe for both programs in one folder. `python3 packaging/dev.py build` runs it.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_delvewheel_libs_directory

sys.path.insert(0, SPECPATH)
import branding
import licences
import trimming

ROOT = Path(SPECPATH).parent
PACKAGE = ROOT / "harvest_desktop"
DATA = [
    (str(ROOT / "resources"), "harvest_desktop/resources"),
    (str(ROOT / "docs"), "harvest_desktop/docs"),
    *collect_data_files("tzdata"),
    # A report's font where the system has none.
    *collect_data_files("reportlab", includes=["fonts/Vera.ttf", "fonts/VeraBd.ttf"]),
]
# On Windows HiGHS looks for its C++ runtime in a folder of its own. PyInstaller would take only pandas' copy.
HIGHS_DATA, HIGHS_LIBRARIES = collect_delvewheel_libs_directory("highspy")


def modules_of(front_end):
    """Commands, pages and released names are imported by name, where PyInstaller cannot see them."""
    other = PACKAGE / ("ui" if front_end == "cli" else "cli")
    files = (file.relative_to(ROOT) for file in sorted(PACKAGE.rglob("*.py")) if other not in file.parents)
    return [".".join(file.with_suffix("").parts) for file in files if not file.name.startswith("__")]


def program(name, front_end, console, excludes=()):
    found = Analysis(
        [str(PACKAGE / front_end / "__main__.py")],
        pathex=[str(ROOT)],
        datas=[*DATA, *HIGHS_DATA],
        binaries=HIGHS_LIBRARIES,
        hiddenimports=[*modules_of(front_end), "tzdata"],
        excludes=[*trimming.UNUSED_MODULES, *excludes],
        module_collection_mode=dict.fromkeys(licences.REPLACEABLE.values(), "py"),
    )
    executable = EXE(
        PYZ(found.pure),
        found.scripts,
        name=name,
        console=console,
        exclude_binaries=True,
        upx=False,
        **branding.for_executable(name, Path(workpath)),
    )
    return executable, found


window, window_parts = program("harvest-desktop", "ui", console=False)
command, command_parts = program("harvest", "cli", console=True, excludes=["PySide6", "pyqtgraph"])
files = trimming.needed(
    [*window_parts.binaries, *window_parts.datas, *command_parts.binaries, *command_parts.datas]
)
folder = COLLECT(window, command, files, name="harvest-desktop", upx=False)
trimming.strip_python(Path(folder.name))
licences.write(Path(folder.name), [*files, *window_parts.pure, *command_parts.pure])
