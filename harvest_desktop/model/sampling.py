"""A product's sampling settings: its routine, and whether the advice may choose sample times."""

from dataclasses import dataclass, replace
from datetime import time

from harvest_desktop.errors import InputError
from harvest_desktop.model.calendar import Calendar
from harvest_desktop.model.channel import require
from harvest_desktop.text import exact, tr

# Results closer than this share of a period are repeats: their difference is assay noise, not growth.
REPEAT_WITHIN_PERIODS = 0.02
ALL_DAYS = frozenset(range(7))
MOST_TIMES_A_DAY = 48
MOST_STEPS_A_GAP = 200


@dataclass(frozen=True, slots=True)
class Sampling:
    """The product file's [sampling] section. Times are in the batch's zone, and `days` count from Monday.

    Routine samples fall `at` these times of day, or else a period after the latest sample, and none before
    the age `from_hours`. With `shortest_hours` the advice chooses sample times, in multiples of it up to
    `longest_hours`, between `opens` and `closes`.
    """

    at: tuple[time, ...] = ()
    days: frozenset[int] = ALL_DAYS
    from_hours: float = 0.0
    shortest_hours: float | None = None
    longest_hours: float | None = None
    opens: time = time(0)
    closes: time | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "at", tuple(sorted(set(self.at))))

    @property
    def fixed(self) -> "Sampling":
        """The routine alone, with no times chosen."""
        return replace(self, shortest_hours=None, longest_hours=None)

    @property
    def staffed(self) -> Calendar | None:
        """When a chosen sample can be drawn. None is at any time."""
        calendar = Calendar(self.days, self.opens, self.closes)
        return None if calendar == Calendar() else calendar

    def check(self, period_hours: float, max_hours: float) -> None:
        if not self.days:
            raise InputError(tr("No sample could ever be drawn. Name at least one day."), "sampling.days")
        if len(self.at) > MOST_TIMES_A_DAY:
            raise InputError(tr("At most {most} times a day.", most=MOST_TIMES_A_DAY), "sampling.at")
        if self.opens == self.closes:
            message = tr("The hours for sampling end as they begin. For whole days, leave this out.")
            raise InputError(message, "sampling.until")
        require("sampling.from_hours", self.from_hours, 0)
        if self.from_hours >= max_hours:
            raise InputError(tr("Must be before the latest harvest."), "sampling.from_hours")
        if self.longest_hours is not None:
            require("sampling.longest_hours", self.longest_hours, 0, above=True)
            if self.shortest_hours is None:
                message = tr("This needs shortest_hours, which lets the advice choose sample times.")
                raise InputError(message, "sampling.longest_hours")
        if self.shortest_hours is not None:
            longest = self.longest_hours or period_hours
            require("sampling.shortest_hours", self.shortest_hours, 0, above=True)
            if self.shortest_hours > longest:
                message = tr("Must not be above the longest gap, which is {hours} h.", hours=exact(longest))
                raise InputError(message, "sampling.shortest_hours")
            require(
                "sampling.shortest_hours", self.shortest_hours, min(longest, max_hours) / MOST_STEPS_A_GAP
            )


NO_ROUTINE = Sampling()
