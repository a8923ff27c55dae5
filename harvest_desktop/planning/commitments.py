"""What people have already agreed about a batch's harvest. All times are ages of that batch, in hours."""

from dataclasses import dataclass, replace
from typing import NamedTuple


class LineUse(NamedTuple):
    """Another batch's harvest, which holds the shared harvest line from its start to its end."""

    start_hours: float
    end_hours: float
    batch: str


@dataclass(frozen=True)
class Commitments:
    """The notice already given, the booking, and the times at which the harvest line is taken.

    `ready_hours` is the earliest start of a harvest, notice included. Without it, that is one lead time after
    the latest sample. It is earlier where notice is already running, and later where time has passed since
    the sample, as after a late result or a missed harvest time.
    """

    ready_hours: float | None = None
    booked_hours: float | None = None
    line_taken: tuple[LineUse, ...] = ()

    def notice_left(self, age_hours: float, lead_hours: float) -> float:
        """The hours from this age until a harvest can start."""
        if self.ready_hours is None:
            return lead_hours
        return round(max(self.ready_hours - age_hours, 0.0), 9)

    def after_waiting(self, age_hours: float, lead_hours: float) -> "Commitments":
        """At a later sample. Advice to wait withdraws the notice, unless a booking keeps it running."""
        if self.ready_hours is None or self.booked_hours is not None:
            return self
        return self if self.ready_hours > age_hours + lead_hours else replace(self, ready_hours=None)


NO_COMMITMENTS = Commitments()
