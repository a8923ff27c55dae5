from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from tests.files.helpers import TIMED, rows


@pytest.mark.parametrize(
    "later",
    [
        "2026-09-30T14:30:00",
        "2026-09-30 16:30+02:00",
        "2026/09/30 14:30",
        "30/9/2026 14:30",
        "9/30/2026  2:30:00 PM",
        "30.09.26 14:30",
        "30-Sep-2026 14:30",
        '"September 30, 2026 2:30 pm"',
        "46295.6041666667",
        "9/30/2026 14:30 PM",
        "2026-09-30 16:30:00 CEST",
        "30.09.2026 16:30 MESZ",
        "9/30/2026 10:30 AM EDT",
        "Wed Sep 30 07:30:00 PDT 2026",
        "1790778600",
    ],
)
def test_date_spellings(later):
    assert rows(f"{TIMED}A,2026-09-30 08:00,1,2\nA,{later},2,3\n")[1] == "A,6.5,2,3"


def test_a_zone_name_with_several_meanings_must_fit_the_files_zone():
    table = TIMED + "A,2026-01-05 00:00Z,1,2\nA,2026-01-05 12:00 CST,2,3\n"
    assert rows(table, zone=ZoneInfo("America/Chicago"))[1] == "A,18,2,3"
    assert rows(table, zone=ZoneInfo("Asia/Shanghai"))[1] == "A,4,2,3"
    with pytest.raises(InputError, match="row 3: “CST” stands for several"):
        rows(table)


@pytest.mark.parametrize(
    ("title", "age"),
    [
        ("Age (dd:hh:mm)", "01:06:30"),
        ("Age [d.hh:mm]", "1.06:30"),
        ("Time (dd:hh:mm)", "01:06:30"),
        ("Age (hh.mm)", "30.30"),
        ("Age", "1.06:30:00"),
        ("Time", "1.06:30:00.0000000"),
        ("Age", "1:06:30:00"),
        ("Age", "1 days 06:30:00"),
        ("Age", "1d 6h 30m"),
        ("Age", "P1DT6H30M"),
    ],
)
def test_duration_spellings(title, age):
    assert rows(f"batch,{title},protein,impurity\nA,{age},1,2\n") == ["A,30.5,1,2"]


def test_day_and_month_are_settled_for_the_whole_column():
    assert rows(TIMED + "A,10/9/2026,1,2\nA,30/9/2026,2,3\n")[1] == "A,480,2,3"
    with pytest.raises(InputError, match=r"row 3.*month first.*row 2"):
        rows(TIMED + "A,30/9/2026,1,2\nA,9/30/2026,2,3\n")


def test_ages_span_a_clock_change():
    berlin = ZoneInfo("Europe/Berlin")
    table = "Inoculation time:,2026-10-24 08:00\n" + TIMED + "A,2026-10-25 08:00,1,2\n"
    assert rows(table, zone=berlin) == ["A,25,1,2"]
    with pytest.raises(InputError, match="never occurs"):
        rows(TIMED + "A,2026-03-29 02:30,1,2\n", zone=berlin)
