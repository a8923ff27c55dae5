"""The Vi-CELL XR and NucleoView cell counters."""

import pytest

from tests.files.helpers import found, rows, table, workbook

XR_TABLE = """Vi-CELL XR 2.06

Sample ID,Sample date/time,Total,Viability,Total cells,Viable cells
,,cells,(%),/ml (x10^6),/ml (x10^6)
0,1,2,3,4,5
S1,5 Jan 2026  1:30:00 PM,800,75,4,3
"""
XR_LINES = """Vi-CELL XR 2.06

Sample ID : S1
File name : S1.txt
RunDate : 5 Jan 2026  1:30:00 PM
Total cells : 800
Viability (%) : 75,0
Total cells / ml (x 10^6) : 4
Total viable cells / ml (x 10^6) : 3
SizeData : 1,2,3
"""
NUCLEOVIEW = """Viability and Cell Count Assay; ;
Image;20260105-0001-c-S1;
Viability (%);75.0;
Live (cells/ml);3.00E6;
Dead (cells/ml);1.00E6;
Total (cells/ml);4.00E6;
Date time;20260105 133000
"""


@pytest.mark.parametrize(
    "content",
    [XR_TABLE, workbook(Data=table(XR_TABLE)), XR_LINES, NUCLEOVIEW, NUCLEOVIEW.replace("\n", ",\n")],
    ids=lambda _: "",
)
def test_a_count_gives_viability_and_densities(content):
    results = {result.analyte: result for result in found(content).require().export.results}
    scale = 1e6 if results["Total cells"].unit == "cells/mL" else 1
    assert results["Viability"].reading.value == 75
    assert [results[f"{kind} cells"].reading.value / scale for kind in ("Total", "Viable", "Dead")] == [
        4,
        3,
        1,
    ]
    assert {str(result.time) for result in results.values()} == {"2026-01-05 13:30:00"}


def test_a_count_without_a_time_of_day_says_so():
    result = found(NUCLEOVIEW.replace("Date time;20260105 133000\n", "")).require()
    assert any(problem.is_warning and "no time of day" in problem.text for problem in result.problems)


def test_a_value_that_is_still_being_written_waits():
    cut = NUCLEOVIEW[: NUCLEOVIEW.index("5.0;")]
    assert found(cut).export.results == []


def test_a_table_that_only_mentions_the_counter_is_a_table():
    assert rows("Vi-CELL XR counts\nbatch,hours,protein,impurity\nA,0,1,2\n") == ["A,0,1,2"]


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("beckman_vi_cell_xr/*03*", 34, 98.34),
        ("beckman_vi_cell_xr/*04*", 16, 98.1),
        ("beckman_vi_cell_xr/*07*", 1, 97),
        ("chemometec_nucleoview/*01*", 1, 68.2),
        ("chemometec_nucleoview/*03*", 1, 95.5),
    ],
)
def test_real_counts(harvest, shared, name, count, first):
    [path] = (shared / "analyzers").glob(name)
    lines = [line.split(",") for line in harvest("read", path, "--results")[1].splitlines()]
    values = [float(line[4]) for line in lines if line[3] == "Viability"]
    assert (len(values), round(values[0], 2)) == (count, first)
