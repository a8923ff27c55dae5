"""The icon and version that Windows shows for a program, made from the project's own."""

import re
import sys
from pathlib import Path
from typing import Any

from harvest_desktop import __version__
from harvest_desktop.bundled import RESOURCES

NAME = "Harvest Desktop"


def write_icon(folder: Path) -> Path:
    from PIL import Image
    from PySide6.QtCore import QSize
    from PySide6.QtGui import QImageReader

    reader = QImageReader(str(RESOURCES / "icon.svg"))
    reader.setScaledSize(QSize(256, 256))
    if not reader.read().save(str(folder / "icon.png")):
        sys.exit(f"The icon cannot be drawn: {reader.errorString()}")
    with Image.open(folder / "icon.png") as picture:
        picture.save(folder / "icon.ico")
    return folder / "icon.ico"


def for_executable(name: str, work: Path) -> dict[str, Any]:
    """Arguments for PyInstaller's EXE. Elsewhere an executable carries neither."""
    if sys.platform != "win32":
        return {}
    from PyInstaller.utils.win32 import versioninfo as info

    numbers = (*map(int, re.findall(r"\d+", __version__)[:3]), 0)
    texts = {
        "ProductName": NAME,
        "FileDescription": NAME if name == "harvest-desktop" else f"{NAME} command line",
        "ProductVersion": __version__,
        "FileVersion": __version__,
        "OriginalFilename": f"{name}.exe",
    }
    # US English, in Unicode.
    table = info.StringTable("040904B0", [info.StringStruct(*pair) for pair in texts.items()])
    language = info.VarFileInfo([info.VarStruct("Translation", [0x0409, 0x04B0])])
    version = info.VSVersionInfo(
        info.FixedFileInfo(numbers, numbers), [info.StringFileInfo([table]), language]
    )
    return {"icon": str(write_icon(work)), "version": version}
