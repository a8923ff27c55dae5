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
    ],
)
def test_date_spellings(later):
    assert rows(f"{TIMED}A,2026-09-30 08:00,1,2\nA,{later},2,3\n")[1] == "A,6.5,2,3"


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
