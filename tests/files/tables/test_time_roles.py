import pytest

from tests.files.helpers import rows


@pytest.mark.parametrize("hours", [("09:00", "08:00", "10:00"), ("9", "8", "10")])
@pytest.mark.parametrize(("title", "days"), [("Day", "012"), ("Date", [f"2026-03-0{d}" for d in "123"])])
def test_hours_that_cannot_be_ages_are_times_of_day(title, days, hours):
    body = "".join(f"A,{day},{hour},1,2\n" for day, hour in zip(days, hours, strict=True))
    assert rows(f"batch,{title},Hours,protein,impurity\n{body}") == ["A,0,1,2", "A,23,1,2", "A,49,1,2"]


def test_ages_under_a_day_that_cross_midnight_stay_ages():
    body = "A,03/31/2026,2,1,2\nA,03/31/2026,8,1,2\nA,04/01/2026,20,1,2\n"
    assert rows(f"batch,Date,Hours,protein,impurity\n{body}") == ["A,2,1,2", "A,8,1,2", "A,20,1,2"]


def test_hours_beside_the_same_age_in_days_stay_ages():
    body = "A,0,0,1,2\nA,0.25,6,1,2\nA,0.5,12,1,2\n"
    assert rows(f"batch,Days,Hours,protein,impurity\n{body}") == ["A,0,1,2", "A,6,1,2", "A,12,1,2"]


def test_an_inoculation_in_two_columns():
    titles = "batch,Inoculation date,Inoculation time,time,protein,impurity\n"
    assert rows(titles + "A,2026-03-01,08:00,2026-03-02 09:00,1,2\n") == ["A,25,1,2"]
