"""Makes `aliases` answer for a module or name that the package lacks. Until then it is not loaded."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any, cast

_PREFIX = "harvest_desktop."


def _released(module: ModuleType, name: str) -> Any:
    """Every module's `__getattr__`, which Python calls only for a name that is not there."""
    path = vars(module).get("__path__")
    # `from package import module` asks for the name before it imports.
    if not name.startswith("_") and not (path and PathFinder.find_spec(f"{module.__name__}.{name}", path)):
        from harvest_desktop.released.aliases import MODULES, NAMES

        old = module.__name__.removeprefix(_PREFIX)
        if found := NAMES.get(f"{old}:{name}"):
            home, new_name = found.split(":")
            return getattr(import_module(_PREFIX + home), new_name)
        if f"{old}.{name}" in MODULES and old in MODULES:
            return import_module(f"{module.__name__}.{name}")
        if old in MODULES:
            return getattr(import_module(_PREFIX + MODULES[old]), name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _Loader:
    """Loads a module as `real` does. With none, it makes the stand-in for a module that moved."""

    def __init__(self, real: Any = None) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def create_module(self, _spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._real:
            self._real.exec_module(module)
        else:
            vars(module)["__all__"] = _names_of(module.__name__.removeprefix(_PREFIX))
        vars(module)["__getattr__"] = partial(_released, module)


def _names_of(old: str) -> list[str]:
    from harvest_desktop.released.aliases import MODULES, NAMES

    kept = (name for name in vars(import_module(_PREFIX + MODULES[old])) if not name.startswith("_"))
    return sorted({*kept, *(key.split(":")[1] for key in NAMES if key.startswith(f"{old}:"))})


class _Finder:
    def find_spec(self, name: str, path: Sequence[str] | None, _target: object = None) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        # A folder with no code in it, such as an upgrade can leave behind, has no loader.
        if (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader = cast(Any, _Loader(spec.loader))
            return spec
        from harvest_desktop.released.aliases import MODULES

        old = name.removeprefix(_PREFIX)
        if old not in MODULES:
            return None
        is_package = any(other.startswith(f"{old}.") for other in MODULES)
        return ModuleSpec(name, cast(Any, _Loader()), is_package=is_package)


def install() -> None:
    sys.meta_path.insert(0, _Finder())
