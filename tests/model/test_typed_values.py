from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.model import clock
from harvest_desktop.model.batch import Reading
from harvest_desktop.model.typed_time import parse_moments
from harvest_desktop.text import figure, percent

BERLIN = ZoneInfo("Europe/Berlin")
NOW = datetime(2026, 10, 26, 0, 10, tzinfo=BERLIN).astimezone(UTC)


@pytest.mark.parametrize(
    ("text", "reading"),
    [
        ("0,5", Reading(0.5)),
        (" 0.004 ", Reading(0.004)),
        ("15995.2", Reading(15995.2)),
        ("< 0,05", Reading(0.05, "<")),
        (">500", Reading(500, ">")),
        ("", None),
    ],
)
def test_typed_readings(text, reading):
    assert Reading.parse(text) == reading


@pytest.mark.parametrize("text", ["0,2.1", "1 000", "-1", "nan", "inf", "1e999", "<", "2 g", "1_0"])
def test_refused_readings(text):
    with pytest.raises(InputError):
        Reading.parse(text)


def test_age_counts_a_clock_change():
    [start], [end] = (parse_moments(text, BERLIN, NOW) for text in ("2026-10-24 08:00", "2026-10-25 08:00"))
    assert clock.hours_between(start, end) == 25


def test_a_repeated_hour_has_two_meanings_and_a_skipped_one_none():
    first, second = parse_moments("2026-10-25 02:30", BERLIN, NOW)
    assert clock.hours_between(first, second) == 1
    assert parse_moments("2026-10-25 02:30 +0100", BERLIN, NOW) == [second]
    with pytest.raises(InputError, match="never occurred"):
        parse_moments("2026-03-29 02:30", BERLIN, NOW)


def test_a_time_typed_just_after_midnight_is_yesterdays():
    assert clock.hours_between(parse_moments("23:40", BERLIN, NOW)[0], NOW) == 0.5


@pytest.mark.parametrize(
    "text", ["25:00", "14", "14.30", "3/4/2026 10:00", "0001-01-01 00:00", "2026-02-30 10:00"]
)
def test_unclear_times_are_refused(text):
    with pytest.raises(InputError, match="not a time"):
        parse_moments(text, BERLIN, NOW, NOW)


def test_figures_for_people():
    assert [figure(value) for value in (0.000123456, 15995.2, -0.0, 2.5)] == ["0.000123", "15995", "0", "2.5"]
    assert [percent(value) for value in (0, 0.043, 0.999)] == ["<0.1%", "4.3%", ">99%"]
