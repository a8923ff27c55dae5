"""The one gate. Every public act of the plant says with `@needs` who may do it; a test holds them to that."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from harvest_desktop.plant.access.permissions import OPEN_TO_ALL, Permission

P = ParamSpec("P")
T = TypeVar("T")


def needs(permission: Permission) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """For a method of a part, or a function that takes the plant. It asks before anything is done."""

    def declare(act: Callable[P, T]) -> Callable[P, T]:
        vars(act)["permission"] = permission
        if permission in OPEN_TO_ALL:
            return act

        @wraps(act)
        def gated(*arguments: P.args, **named: P.kwargs) -> T:
            given: tuple[Any, ...] = (*arguments, *named.values())
            next(each._writer for each in given if hasattr(each, "_writer")).require(permission)
            return act(*arguments, **named)

        return gated

    return declare
