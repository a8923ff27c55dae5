"""When a harvest can start: on which days, at which hours, and not on which dates."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache

from harvest_desktop.errors import InputError
from harvest_desktop.text import tr

DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MOST_CLOSED_DATES = 2000
_DAY, _HOUR, _MINUTE = timedelta(days=1), timedelta(hours=1), timedelta(minutes=1)
# Openings a minute apart are one.
_JOINED_HOURS = 1.5 / 60

# Ages in hours at which the calendar opens and closes. Both are open.
Opening = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Calendar:
    """`days` count from Monday as 0. `closes` is None for the end of the day.

    A night shift closes before it opens, and belongs to the day on which it starts. A closed date has no
    harvest at any hour, and starts no shift.
    """

    days: frozenset[int] = frozenset(range(7))
    opens: time = time(0)
    closes: time | None = None
    closed: frozenset[date] = frozenset()

    def __post_init__(self) -> None:
        if not self.days:
            raise InputError(tr("The calendar is never open. Name at least one day."), "calendar.days")
        if self.opens == self.closes:
            message = tr(
                "The calendar closes as it opens, so it is never open. For whole days, leave this out."
            )
            raise InputError(message, "calendar.until")
        if len(self.closed) > MOST_CLOSED_DATES:
            raise InputError(tr("At most {most} dates.", most=MOST_CLOSED_DATES), "calendar.closed")

    def _shift(self, day: date) -> tuple[datetime, datetime] | None:
        """By the wall clock."""
        if day.weekday() not in self.days or day in self.closed:
            return None
        opens, midnight = datetime.combine(day, self.opens), datetime.combine(day + _DAY, time(0))
        if self.closes is not None and self.closes > self.opens:
            return opens, datetime.combine(day, self.closes)
        if self.closes in (None, time(0)) or day + _DAY in self.closed:
            # Midnight itself belongs to the next day.
            return opens, max(midnight - _MINUTE, opens)
        return opens, datetime.combine(day + _DAY, self.closes or time(0))

    def openings(self, start: datetime, until_hours: float) -> tuple[Opening, ...]:
        """For a batch inoculated at `start`, in its zone: all up to this age, and the first after it."""
        assert start.tzinfo
        return _openings(self, start.astimezone(UTC), start.tzinfo, until_hours)


def _moments(opens: datetime, closes: datetime, zone: tzinfo) -> list[tuple[datetime, datetime]]:
    """When the wall clock is between two times, in UTC. A clock change can cut that in two."""

    def offset(moment: datetime) -> timedelta:
        return moment.astimezone(zone).utcoffset() or timedelta()

    opens, closes = opens.replace(tzinfo=UTC), closes.replace(tzinfo=UTC)
    early, late = opens.replace(second=0, microsecond=0) - _DAY, closes + _DAY
    before, after = offset(early), offset(late)
    if before == after:
        return [(opens - before, closes - before)]
    minutes = range((late - early) // _MINUTE + 1)
    change = early + bisect_left(minutes, True, key=lambda n: offset(early + n * _MINUTE) != before) * _MINUTE
    first = opens - before, min(closes - before, change - _MINUTE)
    second = max(opens - after, change), closes - after
    if first[0] <= first[1] == change - _MINUTE and change == second[0] <= second[1]:
        return [(first[0], second[1])]
    return [span for span in (first, second) if span[0] <= span[1]]


@lru_cache(maxsize=64)
def _openings(calendar: Calendar, start: datetime, zone: tzinfo, until_hours: float) -> tuple[Opening, ...]:
    spans: list[Opening] = []
    day = start.astimezone(zone).date() - _DAY
    while not spans or spans[-1][0] <= until_hours + _JOINED_HOURS:
        moments = _moments(*shift, zone) if (shift := calendar._shift(day)) else ()
        spans += (((opens - start) / _HOUR, (closes - start) / _HOUR) for opens, closes in moments)
        day += _DAY
    found: list[Opening] = []
    # In an hour that is repeated, one shift can open before the last has closed for good.
    for opens, closes in sorted(spans):
        if found and opens - found[-1][1] < _JOINED_HOURS and found[-1][1] < until_hours:
            opens = found.pop()[0]
        found.append((opens, closes))
    return tuple(found)
