"""Values by the key of a channel. The paper's protein and impurity are two of those keys."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

V = TypeVar("V")
C = TypeVar("C", bound=type)

PROTEIN, IMPURITY = "protein", "impurity"


class Keyed(dict[str, V]):
    """Never changed once made, so that it can be part of a frozen value. None is left out."""

    __slots__ = ()

    def __init__(self, values: Mapping[str, V | None] | Iterable[tuple[str, V | None]] = ()) -> None:
        for key, value in values.items() if hasattr(values, "items") else values:
            if value is not None:
                self[key] = value

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))


def takes_the_pair(order: str, **prefixes: str) -> Callable[[C], C]:
    """Keeps the released form of a dataclass that now holds keyed values.

    `order` names its positional arguments. Each other argument names a keyed field, and gives the prefix
    under which that field's protein and impurity can be passed and read: `final_protein` for "final_".
    """
    positions = order.split()
    views = {prefix + key: (field, key) for field, prefix in prefixes.items() for key in (PROTEIN, IMPURITY)}

    def decorate(cls: C) -> C:
        own = cls.__init__  # type: ignore[misc]

        def __init__(self: Any, *values: Any, **given: Any) -> None:
            if len(values) > len(positions):
                raise TypeError(f"{cls.__name__} takes at most {len(positions)} positional arguments")
            if values:
                given = dict(zip(positions, values, strict=False), **given)
            for name in views:
                if name in given:
                    field, key = views[name]
                    given[field] = {**given.get(field, {}), key: given.pop(name)}
            for field in prefixes:
                if type(keyed := given.get(field, ())) is not Keyed:
                    given[field] = Keyed(keyed)
            own(self, **given)

        kind = inspect.Parameter
        first = [kind(name, kind.POSITIONAL_OR_KEYWORD, default=None) for name in positions]
        fields = inspect.signature(own).parameters
        rest = [kind(n, kind.KEYWORD_ONLY, default=None) for n in fields if n not in ("self", *positions)]
        cls.__init__, cls.__signature__ = __init__, inspect.Signature(first + rest)  # type: ignore[misc, attr-defined]
        for name, (field, key) in views.items():
            setattr(cls, name, property(lambda self, f=field, k=key: getattr(self, f).get(k)))  # type: ignore[misc]
        return cls

    return decorate
