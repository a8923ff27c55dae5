import pytest

from harvest_desktop.errors import InputError
from tests.files.analyzer_files import VICELL, cedex, flex2
from tests.files.helpers import found, rows


@pytest.mark.parametrize("version", [5, 6, 7])
def test_cedex_units_are_converted(antibody, version):
    export = cedex(
        ("2026-03-02 09:00:00", "S1", "", "IGGHD", "mg/L", "", "1357"),
        ("2026-03-02 09:01:00", "S1", "", "NH3B", "mg/L", "v", "34.06"),
        ("2026-03-03 09:00:00", "S1", "", "NH3LB", "mmol/l", "< TEST RNG", "< 0.00"),
        version=version,
    )
    assert rows(export, antibody) == ["runs,0,1.357,2", "runs,24,,<0"]


def test_cedex_repeats_share_one_time_and_show_a_conflict():
    export = cedex(
        ("2026-03-02 09:50:00", "S1", "B1", "IGGHD", "g/L", "v", "6.2"),
        ("2026-03-02 09:00:00", "S1", "B1", "IGGHB", "g/L", "", "3.9"),
    )
    assert rows(export) == ["B1,0,3.9,", "B1,0,6.2,"]
    assert any("Conflict: S1" in problem.text for problem in found(export).problems)


@pytest.mark.parametrize(
    ("flag", "value"), [("C", "2"), ("HIGH ACT", "2"), ("", "???"), ("", "9.999999E+99")]
)
def test_cedex_holds_back_doubtful_results(flag, value):
    good = ("2026-03-02 09:00:00", "S1", "B1", "IGGHD", "g/L", "", "1")
    export = cedex(good, ("2026-03-03 09:00:00", "S2", "B1", "IGGHD", "g/L", flag, value))
    assert rows(export) == ["B1,0,1,"]
    assert any(problem.place.row == 3 and "held back" in problem.text for problem in found(export).problems)


def test_cedex_refusals():
    with pytest.raises(InputError, match=r"row 2.*“pints”"):
        rows(cedex(("2026-03-02 09:00:00", "S1", "", "IGGHD", "pints", "", "1")))
    with pytest.raises(InputError, match="COBAS"):
        rows(cedex(instrument="COBAS INTEGRA"))
    with pytest.raises(InputError, match="5 to 7"):
        rows(cedex(version=8))


def test_flex2_has_an_assumed_unit_confirmed(antibody):
    row = ("3/14/2026  9:00:00 AM", "S1", "R1", "2.5")
    assert rows(flex2(row, units=True), antibody) == ["runs,0,,2.5"]
    assert "--unit impurity=mmol/L" in str(found(flex2(row), antibody).stop)
    assert rows(flex2(row), antibody, units={"impurity": "mmol/L"}) == ["runs,0,,2.5"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_vicell_columns_do_not_shift(harvest, tmp_path, encoding):
    (tmp_path / "count.csv").write_bytes(VICELL.encode(encoding))
    lines = harvest("read", tmp_path / "count.csv", "--results")[1].splitlines()
    assert lines[:2] == [
        "sample,batch,time,analyte,value,unit,flag",
        "V1,,2026-03-04 16:28:00,Viability,90.25,%,",
    ]
    assert rows(VICELL.encode(encoding)) == ["runs,0,,0.39"]


def test_a_vicell_detail_export_gives_its_totals():
    block = (
        "Sample ID,Aspiration cycles,Analysis date/time\nV{0},3,3/1{0}/2026 1:00:00 PM\n"
        "Part number,Reagent\n1,Dye\n"
        "Image#,Total (x10^6) cells/mL,Viability (%)\n1,9,50\n,,\nTotal,{0},90\n"
    )
    assert rows(block.format(3) + block.format(4)) == ["runs,0,,0.3", "runs,24,,0.4"]


@pytest.mark.parametrize(
    ("name", "count", "line"),
    [
        ("*v5_example02.txt", 179, "SAMPLE_1,,2025-02-26 10:47:36,LDH,6681.58,U/L,v"),
        ("*bioht_example02.txt", 26, "PPDTEST2,,2021-05-20 16:57:19,LDH,<20,U/L,< TEST RNG"),
        ("*example03.txt", 930, "Plate1_1,PEPs_ID391,2022-10-20 09:44:05,ODB,3.6227,OD,"),
        ("*v7_example_01.txt", 20, "SAMPLE19,,2025-11-20 14:31:42,Asparagine,>0.264,g/L,> TEST RNG"),
        ("*replicates.txt", 16, "10AMB26002BR01,,2026-05-11 09:27:53,IgG,6.174,g/L,v"),
        ("*2022-06-28*", None, "SMPL_1234,BATCH_123,2022-06-24 14:34:52,NH4+,0.48,mmol/L,unit assumed"),
        ("*DEVICE*", None, "SAMPLE 0002,,2021-02-18 10:33:17,Viable Density,,10^6 cells/mL,held back"),
        ("*789C*", None, "Test1,1,2020-01-01 16:20:00,Lac,1,g/L,"),
        ("*utf16.csv", None, "CLB011,,2022-03-28 10:12:00,Viability,72.06,%,"),
        ("*BLU_example02.csv", None, "CLB001,,2021-09-20 16:28:00,Viability,92.03,%,"),
    ],
)
def test_real_analyzer_exports(harvest, shared, name, count, line):
    lines = harvest("read", next((shared / "analyzers").rglob(name)), "--results")[1].splitlines()[1:]
    assert line in lines and count in (None, len(lines))
