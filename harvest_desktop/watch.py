"""How long work reports progress and learns that it should stop, knowing nothing of threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

# Set on a thread whose work must now and then let something more pressing go first.
making_way: ContextVar[Callable[[], None] | None] = ContextVar("making_way", default=None)
_holds_lock: ContextVar[bool] = ContextVar("holds_lock", default=False)
# One mark for each write that keeps the window from reading just now.
_hurries: set[object] = set()


@contextmanager
def holding_lock(hurry: bool = False) -> Iterator[None]:
    """For work that holds a lock of the records. While any of it is in a hurry, none of it makes way.

    Otherwise a reader would rest for the window, which waits for a commit, which waits for that reader.
    """
    token, mark = _holds_lock.set(True), object()
    if hurry:
        _hurries.add(mark)
    try:
        yield
    finally:
        _hurries.discard(mark)
        _holds_lock.reset(token)


def is_hurried() -> bool:
    return bool(_hurries) and _holds_lock.get()


def make_way() -> None:
    """For loops that are too deep to be handed a watch. It may take a moment, and never raises."""
    if rest := making_way.get():
        rest()


class Cancelled(Exception):
    """The stop-check asked for an end."""


@dataclass(frozen=True)
class Watch:
    progress: Callable[[float], None] | None = None
    should_stop: Callable[[], bool] | None = None

    def check(self) -> None:
        make_way()
        if self.should_stop and self.should_stop():
            raise Cancelled

    def report(self, fraction: float) -> None:
        """Say how much is done, from 0 to 1, and raise `Cancelled` if asked to stop."""
        self.check()
        if self.progress:
            self.progress(fraction)

    def part(self, start: float, end: float) -> "Watch":
        """A watch for the piece of work between two fractions of the whole."""
        return Watch(lambda fraction: self.report(start + fraction * (end - start)), self.should_stop)


UNWATCHED = Watch()
