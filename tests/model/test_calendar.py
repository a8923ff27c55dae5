"""The calendar against the wall clock, around clock changes."""

from datetime import UTC, datetime, time, timedelta
from itertools import permutations
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.model.calendar import Calendar

EDGES = (time(0, 30), time(1, 45), time(2), time(2, 30), time(3), time(23, 30))


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2026-03-28"),
        ("Europe/Berlin", "2026-10-24"),
        ("America/Santiago", "2026-04-03"),
        ("America/Santiago", "2026-09-05"),
        ("Australia/Lord_Howe", "2026-04-04"),
    ],
)
def test_it_is_open_exactly_while_the_wall_clock_is_in_the_shift(zone, day):
    start = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    ages = [quarter / 4 for quarter in range(4 * 72)]
    walls = [(start.astimezone(UTC) + timedelta(hours=age)).astimezone(start.tzinfo).time() for age in ages]
    for opens, closes in permutations(EDGES, 2):
        openings = Calendar(opens=opens, closes=closes).openings(start, 72)
        expected = [
            opens <= wall <= closes if opens < closes else not closes < wall < opens for wall in walls
        ]
        assert [any(first <= age <= last for first, last in openings) for age in ages] == expected
