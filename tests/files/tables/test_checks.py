"""What is read is checked against itself and against the product."""

from dataclasses import replace
from datetime import datetime

import pytest

from harvest_desktop.model.channel import Attribute
from tests.files.helpers import HEAD, TIMED, found, rows, warnings, workbook

BOTH = "batch,time,{},protein,impurity\nA,2026-03-02 09:00,0,1,2\nA,2026-03-03 09:40,{},2,3\n"


def series(*levels, step=6, head=HEAD, batch="A"):
    return head + "".join(f"{batch},{n * step},{level},2\n" for n, level in enumerate(levels))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (BOTH.format("hours", 1), "3: Hours and clock times of batch A disagree"),
        (BOTH.format("day", 4), "3: Hours and clock times of batch A disagree"),
        (
            TIMED + "A,2026-03-02 09:00,1,2\nA,2026-03-02 03:00,2,3\nA,2026-03-03 09:00,3,3",
            "3: Time runs back",
        ),
        (series(1, 2, 3) + series(1, 2, 3, head=""), "5: Time runs backwards"),
        (
            TIMED + "".join(f"A,2026-{day},1,2\n" for day in ("03-01", "03-02", "03-03", "04-04")),
            "5: This sample lies 32",
        ),
        (series(1, 2, 9999, 4), "4: The protein of 9999"),
        (series(20, 80, 200, 999), "5: The protein of 999"),
        (series(1, 2, 300, 4), "4: The protein of 300"),
        (series(1, 2, 0, 4), "4: The protein of 0"),
        (series(0, 0, 0), "2: The protein is 0 in every row"),
        (
            series(1, 2) + series(1, 2, head="", batch="B") + series(900, 2000, head="", batch="C"),
            "6: The protein of batch C",
        ),
        (series(1, batch="2.60301E+11"), "2: The batch id “2.60301E+11” has been damaged"),
        (series(1, batch="03-Mar"), "2: The batch id “03-Mar” is a date"),
        (series(1, batch="007") + "7,6,2,2", "0: “007” and “7” differ only"),
        (
            "batch,hours,protein,impurity,Dilution\nA,0,1,2,10",
            "1: The results are taken to include the dilution",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_doubtful_gets_one_warning(content, said):
    [warning] = warnings(content)
    assert warning.startswith(said)


@pytest.mark.parametrize(
    "content",
    [
        BOTH.format("hours", 24),
        BOTH.format("day", 1),
        "batch,date,hours,protein,impurity\nA,2026-03-02,0,1,2\nA,2026-03-02,12,2,2\nA,2026-03-04,40,3,2",
        HEAD + "A,12,3,2\nA,6,2,2\nA,0,1,2",
        HEAD + "A,0,1,2\nA,12,3,2\nA,6,2,2",
        series(0.001, 0.02, 0.5, 9.99),
        series(1, 2) + "A,6,2.1,2",
    ],
    ids=lambda _: "",
)
def test_what_is_ordinary_gets_none(content):
    assert warnings(content) == []


@pytest.mark.parametrize("age", [1.0278, 24.667, 1480, 88800])
def test_the_clock_settles_the_unit_of_an_age(age):
    assert rows(BOTH.format("Duration", age))[1].startswith("A,24.66")


def test_the_products_period_doubts_the_unit_of_an_age(antibody):
    daily = replace(antibody, period_hours=24, max_hours=336)
    assert "period is 24 h" in warnings(series(1, 2, 3, step=1), daily)[0]
    unnamed = series(1, 2, 3, step=1, head=HEAD.replace("hours", "X"))
    assert "--unit hours=d" in str(found(unnamed, daily, columns={"hours": "X"}).stop)
    assert warnings(series(*range(1, 31), step=2), daily) == []


def test_levels_far_from_the_limit_doubt_the_unit(antibody):
    assert "--unit protein=mg/L (2600 is 2.6 g/L)" in str(found(series(400, 900, 2600), antibody).stop)
    assert rows(series(400, 2600), antibody, units={"protein": "mg/L"}) == ["A,0,0.4,2", "A,6,2.6,2"]
    stated = series(400, 900, 2600, head=HEAD.replace("protein", "protein (g/L)"))
    assert "far above 30 g/L" in warnings(stated, antibody)[0]
    assert "far below its limit" in warnings(series(1, 2, 3), antibody, units={"protein": "mg/L"})[0]


def test_a_viability_under_one_is_asked_about(antibody):
    product = replace(antibody, attributes=(Attribute("Viability", "%", 70, key="v", lower=True),))
    content = "batch,hours,protein,Viability (%)\nA,0,1,0.98\n"
    assert "--unit v=fraction (0.98 is 98 %)" in str(found(content, product).stop)
    assert found(content, product, units={"v": "fraction"}).require().entries[0].readings["v"].value == 98


def test_dates_that_a_spreadsheet_swapped_are_asked_about():
    times = [datetime(2026, 11, 4, 8), datetime(2026, 12, 4, 8), "13/04/2026 08:00"]
    content = workbook(Data=[TIMED.strip().split(","), *(["A", time, 1, 2] for time in times)])
    assert "--swapped-dates mend (11 April 2026)" in str(found(content).stop)
    assert rows(content, swapped_dates="mend") == ["A,0,1,2", "A,24,1,2", "A,48,1,2"]
    assert rows(content, swapped_dates="keep")[1] == "A,4920,1,2"
    assert rows(TIMED + "A,2026-04-11,1,2\nA,2026-04-12,1,2\nA,13/04/2026,1,2")[2] == "A,48,1,2"


def test_vessels_that_share_an_id_are_batches_of_their_own():
    head = "Experiment,Reactor no.,hours,protein,impurity\n"
    assert rows(head + "E,R1,0,1,2\n,,6,2,2\nE,R2,0.1,3,2\n,,6,4,2") == [
        *("E (R1),0,1,2", "E (R1),6,2,2", "E (R2),0.1,3,2", "E (R2),6,4,2")
    ]
    moved = head + "E,R1,0,1,2\nE,R2,6,2,2"
    assert rows(moved) == ["E,0,1,2", "E,6,2,2"] and "moves from vessel" in warnings(moved)[0]


def test_of_two_ages_the_one_with_a_unit_is_read():
    assert rows("batch,Timepoint (#),Timepoint (h),protein,impurity\nA,1,12,1,2") == ["A,12,1,2"]


def test_an_id_that_is_kept_as_text_by_a_formula():
    assert rows(HEAD + '="007",0,1,2\n"=""007""",6,2,2') == ["007,0,1,2", "007,6,2,2"]
