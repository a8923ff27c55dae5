"""Historians' layouts, with made-up readings."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.historian import reading
from harvest_desktop.files.historian.reading import ProbeFile, historian_tables, start_of
from harvest_desktop.files.options import Question, ReadOptions
from tests.files.analyzer_files import flex2
from tests.files.helpers import RUN, table, workbook

T0, T1 = "2026-05-20 10:00:00", "2026-05-20 10:01:00"
START = datetime(2026, 5, 20, 10, tzinfo=UTC).timestamp()
LONG = "Tag,Timestamp,Value,Quality\n"
EXPECTED = {"R1.CAP": [(0, 1.5), (1, 2.5)], "R2.CAP": [(0, 7.0)]}


@pytest.fixture
def opened(tmp_path):
    def open_file(content, name="export.csv", **options):
        (path := tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return ProbeFile(path, start_of(path), ReadOptions(**{"zone": ZoneInfo("UTC")} | options))

    return open_file


def minutes(file, **how):
    found = {}
    for each in (each for piece in file.pieces(**how) for each in piece if each.seconds):
        pairs = zip(each.seconds, each.values, strict=True)
        found.setdefault(each.tag, []).extend(((second - START) / 60, value) for second, value in pairs)
    return found


def long(head, *qualities):
    rows = [("R1.CAP", T0, 1.5), ("R2.CAP", T0, 7), ("R1.CAP", T1, 2.5), ("R2.CAP", T1, 99)]
    return head + "".join(f"{t},{at},{v},{q}\n" for (t, at, v), q in zip(rows, qualities, strict=True))


LAYOUTS = [
    long(LONG, "Good", "Good", "Good (Non-specific)", "Bad"),
    long("TagName,DateTime,Value,OPCQuality\n", 192, 192, 216, 0),
    long("Name,Time,Value,Status\n", "", "OK", "GoodLocalOverride", "UncertainLastUsableValue"),
    long("Point,Time (UTC),Value,IsGood\n", "True", "TRUE", 1, "False"),
    long("Tag,Time,Value,Questionable\n", 0, 0, "False", 1),
    long("Tag,Time,Value,Status\n", "Good", "Good", "Good", "Calibrating"),
    long("", "Good", "Good", "Good", "Bad"),
    f"Timestamp,R1.CAP,R2.CAP\n{T0},1.5,7\n{T1},2.5,I/O Timeout\n",
    f"Exported by the historian\n\nTime,R1.CAP (pF/cm),R2.CAP (pF/cm)\n{T0},1.5,7\n{T1},2.5,-9999\n",
    f"Time,R1.CAP,R1.CAP Quality,R2.CAP,R2.CAP Quality\n{T0},1.5,Good,7,Good\n{T1},2.5,Good,99,Bad\n",
    f"Time,R1.CAP,Time,R2.CAP\n{T0},1.5,{T0},7\n{T1},2.5,,\n",
    f"R1.CAP,,R2.CAP,\nTimestamp,Value,Timestamp,Value\n{T0},1.5,{T0},7\n{T1},2.5,{T1},No Data\n",
    f"R1.CAP,,R2.CAP,\n{T0},1.5,{T0},7\n{T1},2.5,,\n",
    f"R1.CAP Time,R1.CAP ValueY,R2.CAP Time,R2.CAP ValueY\n{T0},1.5,{T0},7\n{T1},2.5,,\n",
    "Date,Time,R1.CAP,R2.CAP\n5/20/2026,10:00 AM,1.5,7\n5/20/2026,10:01 AM,2.5,\n",
    "ts,R1.CAP,R2.CAP\n2026-05-20T12:00:00+02:00,1.5,7\n2026-05-20T10:01:00.000Z,2.5,NaN\n",
    f"Timestamp,R1.CAP,R2.CAP\n{START:.0f},1.5,7\n{START + 60:.0f},2.5,\n",
]


@pytest.mark.parametrize("content", LAYOUTS)
def test_each_layout_gives_the_good_readings(opened, content):
    german = content.replace(",", ";").replace("1.5", "1,5").replace("2.5", "2,5").replace("\n", "\r\n")
    for each in (content, german, content.replace(",", "\t").encode("utf-16"), workbook(Data=table(content))):
        assert minutes(opened(each)) == EXPECTED


@pytest.mark.parametrize(
    "content", [RUN, f"Batch,Time,Titer\nA,{T0},1\n", flex2(("5/20/2026 10:00", "S", "", 2))]
)
def test_tables_of_samples_are_not_a_historians(tmp_path, content):
    (path := tmp_path / "a.csv").write_text(content)
    assert historian_tables(start_of(path), ReadOptions()) == []


def test_a_name_that_every_reactor_has_is_told_apart_by_its_source(opened):
    content = f"Time,Off-gas CO2 (%)\n{T0},1\n"
    assert list(minutes(opened(content, "R4_2026-05-20.csv"))) == ["R4: Off-gas CO2"]
    assert list(minutes(opened(f"Time,Vessel,DO\n{T0},A,1\n{T0},B,2\n"))) == ["A: DO", "B: DO"]


def test_unknown_quality_codes_are_asked_about(opened):
    content = long(LONG, 0, 0, 0, 1)
    with pytest.raises(Question, match="--good-code 0 or --good-code 1 or --good-code 192"):
        minutes(opened(content))
    assert minutes(opened(content, good_code="0")) == EXPECTED


def test_an_order_of_day_and_month_that_becomes_doubtful_later_is_asked_about(opened):
    file = opened("Time,R1.CAP\n05/05/2026 23:59,1\n")
    assert minutes(file)
    with file.path.open("a") as stream:
        stream.write("05/06/2026 00:00,1\n")
    with pytest.raises(Question, match="--month-first"):
        minutes(file)


@pytest.mark.parametrize("step", [1, -1])
def test_the_hour_that_occurs_twice_is_told_by_the_order_of_the_rows(opened, step):
    times = ["01:40", "02:00", "02:20", "02:40", "02:00", "02:20", "02:40", "03:00"]
    rows = [f"2026-10-25 {time},{number}\n" for number, time in enumerate(times)][::step]
    found = sorted(minutes(opened("Time,R1.CAP\n" + "".join(rows), zone=ZoneInfo("Europe/Berlin")))["R1.CAP"])
    assert [(minute - found[0][0], value) for minute, value in found] == [(20 * n, n) for n in range(8)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_growing_file_is_read_on_and_a_half_written_line_waits(opened, monkeypatch, encoding):
    monkeypatch.setattr(reading, "_PIECE_BYTES", 7)
    whole = f"Time,R1.CAP (µS)\n{T0},1.5\n{T1},25.5\n".encode(encoding)
    file = opened(whole[:-4])
    assert minutes(file) == {"R1.CAP": [(0, 1.5)]}
    file.path.write_bytes(whole)
    assert file.has_only_grown() and minutes(file) == {"R1.CAP": [(1, 25.5)]}
    file.path.write_bytes(whole.replace(b"5", b"6"))
    assert not file.has_only_grown()


def test_rows_that_cannot_be_read_are_counted_and_cost_no_others(opened):
    file = opened(f'Time,R1.CAP\n{T0},1.5\nnoon,3\n"{T0},4\n{T0},4,5\nTime,R1.CAP\n{T1},2.5\n')
    assert minutes(file) == {"R1.CAP": EXPECTED["R1.CAP"]}
    assert sorted(problem.place.row for problem in file.problems()) == [3, 4, 5]


def test_titles_that_change_midway_stop_the_reading(opened):
    with pytest.raises(InputError, match="row 3: The titles change"):
        minutes(opened(f"Time,R1.CAP,R2.CAP\n{T0},1,2\nTime,R2.CAP,R1.CAP\n{T1},2,1\n"))
