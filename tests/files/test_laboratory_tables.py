"""Layouts and habits of laboratories' own tables, each of which holds the same made-up run."""

from datetime import UTC, datetime

import pytest

from harvest_desktop.files.options import Question
from tests.builders import antibody
from tests.files.helpers import found, table, workbook

PRODUCT = antibody(attributes__cells=None)
TITLES = "Titer (g/L),Viability (%),Ammonia (mmol/L)"
VALUES = ("0.3,98,1", "0.9,97,2", "1.8,94,3", "3.1,88,5")
RUN = [f"{24 * day},{values}" for day, values in enumerate(VALUES)]


def read(content, **options):
    batches = found(content, PRODUCT, **options).plain()
    return [
        ",".join(
            [f"{s.hours:g}", *(f"{r.value:.4g}" if (r := s.readings.get(k)) else "" for k in PRODUCT.keys)]
        )
        for batch in batches
        for s in batch.samples
    ]


def lines(head, *starts):
    return "\n".join([head, *(f"{start},{values}" for start, values in zip(starts, VALUES, strict=True))])


def across(*heads):
    columns = zip(*(values.split(",") for values in VALUES), strict=True)
    return "\n".join([*heads, *(",".join([t, *c]) for t, c in zip(TITLES.split(","), columns, strict=True))])


@pytest.mark.parametrize(
    "content",
    [
        across("Parameter,D0,D1,D2,D3"),
        across("Time (h),0,24,48,72"),
        across(",0 h,24 h,48 h,72 h"),
        across("Date,2026-05-20,2026-05-21,2026-05-22,2026-05-23"),
        lines(f"Process time (h),Time since inoculation (h),{TITLES}", "9,0", "33,24", "57,48", "81,72"),
        lines("Age,Titer,Viability,Ammonia\n,Value,Value,Value\n[h],[g/L],[%],[mmol/L]", 0, 24, 48, 72),
        lines("Age,Titer,Viability,Ammonia\nEFT,by HPLC,counter,enzymatic\nh,g/L,%,mM", 0, 24, 48, 72),
        lines(f"Sample time,{TITLES}", *(f"{day}/05/2026 1:00 p.\u00a0m." for day in range(20, 24))),
        lines(f"Sample,Date,{TITLES}", *(f"R7_d{day},2026-05-30 11:{day}0" for day in range(4))),
        lines(f"Batch,Hours,{TITLES}", "A,0", "A,24", "A,48", "A,72") + "\n\nStirrer,350\nSetpoint pH,7.1",
    ],
)
def test_a_layout_gives_the_run(content):
    assert read(content) == read(workbook(Data=table(content))) == RUN


@pytest.mark.parametrize(
    "head",
    [
        "Time (h),Titer (g/L),Time (h),Viability (%)",
        "Titer time (h),Titer (g/L),Viability time (h),Viability (%)",
        "Titer (g/L),,Viability (%),\nHours,Value,Hours,Value",
    ],
)
def test_each_value_takes_the_time_beside_it(head):
    content = f"{head}\n0,0.3,0,98\n48,1.8,24,97\n,,48,94"
    assert read(content) == ["0,0.3,98,", "24,,97,", "48,1.8,94,"]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [("Quality", "Good", "Bad"), ("Status", "OK", "BadSensorFailure"), ("Quality", "192", "0")],
)
def test_a_value_of_bad_quality_is_left_out(title, good, bad):
    content = f"Hours,Tag,Value,{title}\n0,Titer,0.3,{good}\n24,Titer,0.9,{good}\n48,Titer,77,{bad}"
    assert read(content) == ["0,0.3,,", "24,0.9,,"]


@pytest.mark.parametrize(
    ("title", "grams_a_mole"),
    [("NH3 (mg/L)", 17.03), ("NH4+ (mg/L)", 18.039), ("NH3-N (mg/L)", 14.007), ("Ammonium (mg N/L)", 14.007)],
)
def test_ammonia_is_weighed_as_its_title_says(title, grams_a_mole):
    assert read(f"Hours,Titer (g/L),{title}\n0,1,{5 * grams_a_mole}") == ["0,1,,5"]


@pytest.mark.parametrize("title", ["Time (UTC+5:30)", "Sample time [GMT+0530]", "Time (Asia/Kolkata)"])
def test_a_zone_in_the_title_is_followed(title):
    [entry] = found(f"{title},Titer\n2026-05-20 12:00,1", PRODUCT).require().entries
    assert entry.drawn == datetime(2026, 5, 20, 6, 30, tzinfo=UTC)


def asked(content):
    stop = found(content, PRODUCT).stop
    assert isinstance(stop, Question)
    return [choice.flag for choice in stop.choices]


def test_two_ages_that_start_apart_are_asked_about():
    content = lines(f"Process time (h),Age (h),{TITLES}", "9,0", "33,24", "57,48", "81,72")
    assert len(asked(content)) == 2
    assert read(content, columns={"hours": "Age (h)"}) == RUN


def test_results_that_are_held_until_the_next_are_asked_about():
    rows = (f"{24 * day + later},{values}" for day, values in enumerate(VALUES) for later in (0, 8, 16))
    content = "\n".join([f"Hours,{TITLES}", *rows])
    assert asked(content) == ["--held-values drop", "--held-values keep"]
    assert read(content, held_values="drop") == RUN
    assert len(read(content, held_values="keep")) == 12


def test_a_zero_that_may_mean_not_measured_is_asked_about():
    content = "\n".join([f"Hours,{TITLES}", *RUN[:3], "72,3.1,0,5"])
    assert asked(content) == ["--zeros drop", "--zeros keep"]
    assert read(content, zeros="drop")[-1] == "72,3.1,,5"
    assert read(content, zeros="keep")[-1] == "72,3.1,0,5"


@pytest.mark.parametrize(("title", "count"), [("Total cells", 5), ("Dead cells", 1)])
def test_viability_follows_from_cell_counts(title, count):
    assert read(f"Hours,Titer,VCD,{title}\n0,1,4,{count}") == ["0,1,80,"]


def results(content):
    return {result.analyte: result.reading.value for result in found(content).export.results}


def test_a_cell_counters_report_of_one_sample():
    report = "Source ID:\t20260520-00031\nTime (UTC):\t2026-05-20 08:00:00\nSample ID:\tR7\n"
    report += "Total (cells/ml):\t5.0E+06\nLive (cells/ml):\t4.0E+06\n"
    report += "Dead (cells/ml):\t1.0E+06\nViability (%):\t80.0\n"
    assert results(report) == {"Total cells": 5e6, "Viable cells": 4e6, "Dead cells": 1e6, "Viability": 80}
    sheet = table(
        "Vi-CELL XR 2.06\n\nSample ID,,R7\nFile name,,R7.txt\n"
        "Sample date,,20 May 2026  8:00:00 AM\n\nResults,,,Settings\n"
        "Viability (%),,80,Cell type,CHO\nViable cells / ml (x10^6),,4\nTotal cells / ml (x10^6),,5"
    )
    assert results(workbook(Results=sheet)).items() >= {"Viability": 80, "Viable cells": 4}.items()
