"""How long work reports progress and learns that it should stop, knowing nothing of threads."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass

# Set on a thread whose work must now and then let something more pressing go first.
making_way: ContextVar[Callable[[], None] | None] = ContextVar("making_way", default=None)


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
