"""How long work reports progress and learns that it should stop, knowing nothing of threads."""

from collections.abc import Callable
from dataclasses import dataclass


class Cancelled(Exception):
    """The stop-check asked for an end."""


@dataclass(frozen=True)
class Watch:
    progress: Callable[[float], None] | None = None
    should_stop: Callable[[], bool] | None = None

    def check(self) -> None:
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
