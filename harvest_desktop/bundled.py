"""Files that ship with the program, found alike from a checkout, a wheel and the frozen build."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def _folder(name: str) -> Path:
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


RESOURCES = _folder("resources")
MANUAL = _folder("docs")
