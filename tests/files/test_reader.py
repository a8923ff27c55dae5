import io
import json
import random
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading import delimited, survey
from harvest_desktop.files.loading import sources as loading
from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import Question, ReadOptions
from harvest_desktop.files.product_file import write_product
from harvest_desktop.files.reader import understand
from harvest_desktop.model.product import Channel
from harvest_desktop.watch import Cancelled, Watch
from tests.files.analyzer_files import VICELL, cedex, flex2

HEAD = "batch,hours,protein,impurity\n"
CLEAN = HEAD + "007,0,1.5,<0.05\n007,24,1357.5,\nB2,0,2,3.25\n"
EXPECTED = ["007,0,1.5,<0.05", "007,24,1357.5,", "B2,0,2,3.25"]
TIMED = "batch,time,protein,impurity\n"


def found(content, product=None, name="runs.csv", **options):
    options = ReadOptions(**{"zone": ZoneInfo("UTC")} | options)
    data = content.encode() if isinstance(content, str) else content
    return understand(load_bytes(name, data, options.encoding), options, product)


def rows(content, product=None, **options):
    batches = found(content, product, **options).plain()
    return [f"{b.id},{s.hours:g},{s.protein or ''},{s.impurity or ''}" for b in batches for s in b.samples]


def workbook(formats=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
        for cell, code in dict(formats).items():
            sheet[cell].number_format = code
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def ods(body):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            '<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    return stream.getvalue()


def ods_row(*cells, repeats=1):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    inner = "".join((text if isinstance(cell, str) else number).format(cell) for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{inner}</table:table-row>'


@pytest.fixture
def antibody(case_study):
    return replace(case_study, protein=Channel("mAb", "g/L", 30), impurity=Channel("Ammonia", "mmol/L", 50))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n") + ",,,,\n  \n",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1357", "1.357"),
        CLEAN.replace("1357.5", '"1,357.5"'),
        CLEAN.replace(",", " | "),
        CLEAN.replace("5,\n", "5,n.d.\n").replace(",", "   "),
        "sep=;\n" + CLEAN.replace(",", ";"),
        "Plant 2, line 1\nBatch:,all\n\n,,Results,\n" + CLEAN.upper(),
        CLEAN.replace(HEAD, "Batch,Hours,Results,\n,,Titer,HCP\n"),
        CLEAN.replace(HEAD, "Lot No.,Time,Titer,HCP\n,h,g/L,ppm\n"),
        CLEAN.replace(HEAD, "Run,Run day,titer_g_per_l,HCP [ng/mg]\n").replace(",24,", ",1,"),
        CLEAN.replace("007,24", ",24"),
        CLEAN.replace(HEAD, "Batch #,Time after inoculation (h),Titer by HPLC,Impurity HCP\n"),
        "batch,day,time,protein,impurity\n007,0,8:30,1.5,<0.05\n007,1,8:30,1357.5,\nB2,0,14:00,2,3.25\n",
        CLEAN.replace("B2", HEAD + "B2") + "Total,24,1361,3.3\nChecked by the lab\n",
        CLEAN.replace(",24,", ",24:00,"),
        CLEAN.replace(",24,", ",Day 1,"),
        HEAD + "007,24,1357.5,BLQ\nB2,0,2,3.25\n007,0,1.5,< 0.05\n",
        HEAD[:-1] + ",impurity\n007,0,1.5,<0.05,9\n007,24,1357.5,-,9\nB2,0,2,3.25,9\n",
        "batch,date,time,protein,impurity\n007,30.09.2026,8:00,1.5,<0.05\n007,01.10.2026,8:00 AM,1357.5,\n"
        "B2,,09:00,2,3.25\n",
        workbook(Notes=[["Read me"]], Data=[[], *([None, *line.split(",")] for line in CLEAN.split())]),
    ],
    ids=lambda _: "",
)
def test_ordinary_forms_give_the_clean_result(content):
    assert rows(content) == EXPECTED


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


@pytest.mark.parametrize(
    ("content", "flag", "last"),
    [
        (TIMED + "A,03/04/2026,1,2\nA,04/04/2026,2,3\n", "--day-first", "A,24,2,3"),
        (TIMED + "A,03/04/2026,1,2\nA,04/04/2026,2,3\n", "--month-first", "A,743,2,3"),
        (TIMED + "A,26-04-03,1,2\nA,26-04-04,2,3\n", "--year-first", "A,24,2,3"),
        (HEAD + 'A,0,"1,357",2\n', "--decimal comma", "A,0,1.357,2"),
        (HEAD.replace(",", ";") + "A;0;1,357;2\n", "--decimal point", "A,0,1357,2"),
        (HEAD.replace(",", ";") + "A;0;1.357;2\n", "--decimal comma", "A,0,1357,2"),
        (TIMED + "A,2026-10-25 00:30,1,2\nA,2026-10-25 02:30,2,3\n", "--repeated-hour first", "A,2,2,3"),
        (TIMED + "A,2026-10-25 00:30,1,2\nA,2026-10-25 02:30,2,3\n", "--repeated-hour second", "A,3,2,3"),
        (TIMED + "A,0,1,2\nA,2,2,3\n", "--unit hours=d", "A,48,2,3"),
        ((HEAD + "Партия,0,1,2\n").encode("cp1251"), "--encoding cp1251", "Партия,0,1,2"),
        ("batch,hours,titer,HCP,LDH\nA,0,1,2,3\n", "--column impurity=LDH", "A,0,1,3"),
        ("Ansatz,hours,protein,impurity\nA,0,1,2\nA,6,1,2\nB,0,1,2\n", "--column batch=Ansatz", "B,0,1,2"),
    ],
    ids=lambda value: value if str(value).startswith("--") else "",
)
def test_what_is_ambiguous_is_asked_and_the_named_flag_settles_it(harvest, tmp_path, content, flag, last):
    path = tmp_path / "runs.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    status, out, message = harvest("read", path, "--zone", "Europe/Berlin")
    assert (status, out) == (2, "") and flag in message and "runs.csv, row" in message
    status, out, _ = harvest("read", path, "--zone", "Europe/Berlin", *flag.split())
    assert (status, out.splitlines()[-1]) == (0, last)


def test_table_options_leave_a_commands_own_alone(harvest, tmp_path, case_study):
    write_product(case_study, tmp_path / "product.toml")
    (tmp_path / "runs.csv").write_text(CLEAN)
    status, out, _ = harvest(
        "advise", tmp_path / "product.toml", tmp_path / "runs.csv", "--batch", "007", "--json"
    )
    assert status == 0 and json.loads(out)["batch"] == "007"
    (tmp_path / "runs.csv").write_text("hours,protein,impurity\n0,1,2\n")
    assert harvest("read", tmp_path / "runs.csv", "--batch-id", "X")[1] == HEAD + "X,0,1,2\n"


def test_other_cells_settle_the_decimal_mark():
    assert rows(HEAD + "A,0,1.357,2\n") == ["A,0,1.357,2"]
    assert rows(HEAD.replace(",", ";") + "A;0;1,357;2,45\n") == ["A,0,1.357,2.45"]
    assert rows(HEAD + 'A,0,"1,357",2.45\n') == ["A,0,1357,2.45"]


def test_ages_span_a_clock_change():
    berlin = ZoneInfo("Europe/Berlin")
    table = "Inoculation time:,2026-10-24 08:00\n" + TIMED + "A,2026-10-25 08:00,1,2\n"
    assert rows(table, zone=berlin) == ["A,25,1,2"]
    with pytest.raises(InputError, match="never occurs"):
        rows(TIMED + "A,2026-03-29 02:30,1,2\n", zone=berlin)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("A,6,2,45,3,1", "6 cells under 4 titles"),
        ("A,6,-2,3", "negative"),
        ("A,6,2,>ULOQ", "not a number"),
        ("A,6,1e999,3", "too large"),
        ("A,,2,3", "no time"),
        ("A,-1,2,3", "not between"),
        ('A,6,"0,2.1",3', "not a number"),
        ('"A,6,2,3\nA,12,2,3', "never closed"),
    ],
)
def test_a_bad_row_is_named(line, cause):
    with pytest.raises(InputError, match=f"runs.csv, row 3: .*{cause}"):
        rows(f"{HEAD}A,0,1,2\n{line}\n")


def test_bad_rows_can_be_left_out_with_a_warning():
    result = found(HEAD + "A,0,1,2\nA,6,oops,3\n", skip_bad_rows=True).require()
    assert len(result.entries) == 1 and [problem.place.row for problem in result.problems] == [3]


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig"])
def test_units_become_the_products(antibody, encoding):
    table = "batch,hours,mAb (µg/mL),NH3 [mg/L],LDH\nA,0,1357,17.03,9\n".encode(encoding)
    assert rows(table, antibody) == ["A,0,1.357,1"]


@pytest.mark.parametrize("unit", ["U/L", "furlongs"])
def test_a_unit_that_cannot_be_converted_is_refused_by_name(antibody, unit):
    with pytest.raises(InputError, match=f"unit “{unit}”"):
        rows(f"batch,hours,Titer ({unit}),impurity\nA,0,1,2\n", antibody)


def test_a_unit_in_a_group_title_counts(antibody):
    assert rows(",,Results (mg/L),\nbatch,hours,IgG,NH3\nA,0,1357,17.03\n", antibody) == ["A,0,1.357,1"]


def test_stacked_tables_are_not_merged_into_one_batch():
    with pytest.raises(InputError, match="row 5: A second table"):
        rows("".join(f"Run {name}\nhours,protein,impurity\n0,1,2\n" for name in "AB"))


def test_a_vicell_detail_export_gives_its_totals():
    block = (
        "Sample ID,Aspiration cycles,Analysis date/time\nV{0},3,3/1{0}/2026 1:00:00 PM\n"
        "Part number,Reagent\n1,Dye\n"
        "Image#,Total (x10^6) cells/mL,Viability (%)\n1,9,50\n,,\nTotal,{0},90\n"
    )
    assert rows(block.format(3) + block.format(4)) == ["runs,0,,0.3", "runs,24,,0.4"]


def test_another_substance_is_not_taken_for_the_products_impurity(antibody):
    assert isinstance(found("batch,hours,mAb,Lactate (mM)\nA,0,1,2\n", antibody).stop, Question)


def test_a_sheet_or_file_without_a_batch_column_is_one_batch():
    table = [["Day", "Titer", "HCP"], [1, 2, 3]]
    assert rows(workbook(North=table, South=table)) == ["North,24,2,3", "South,24,2,3"]
    assert rows(workbook(North=table, South=table), sheets=("south",)) == ["South,24,2,3"]
    assert rows(workbook(Sheet1=table)) == ["runs,24,2,3"]


def test_workbook_cells_are_read_as_they_are_shown():
    table = [HEAD.strip().split(","), [7, timedelta(hours=30), 1.5, 0.052], [7, time(6, 30), "#N/A", 0.1]]
    formats = {"A2": "000", "A3": "000", "D2": "0.0%", "D3": "0%"}
    assert rows(workbook(formats, Data=table)) == ["007,6.5,,10", "007,30,1.5,5.2"]
    dated = [["Date", "Time", "protein", "impurity"], [date(2026, 1, 1), time(8), 1, 2]]
    assert rows(workbook(Data=[*dated, [datetime(2026, 1, 2), time(9, 30), 2, 3]]))[1] == "runs,25.5,2,3"


@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "#DIV/0!"), ("=1+1", "never calculated")])
def test_a_broken_formula_is_not_taken_for_an_empty_cell(cell, cause):
    with pytest.raises(InputError, match=f"row 2.*{cause}"):
        rows(workbook(Data=[HEAD.strip().split(","), ["A", 0, cell, 1]]))


def test_ods():
    table = ods_row(*HEAD.strip().split(",")) + ods_row("007", 6, 1.5, 2) + ods_row(repeats=1_048_000)
    assert rows(ods(table)) == ["007,6,1.5,2"]


def test_workbooks_that_would_fill_the_memory_are_refused_before_loading(monkeypatch):
    with pytest.raises(InputError, match="XFD1000000"):
        rows(far_cell())
    with pytest.raises(InputError, match="the most that can be read"):
        rows(ods(ods_row(1, 2, repeats=900_000_000)))
    monkeypatch.setattr(survey, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks"):
        rows(workbook(Data=[["a"]]))


def far_cell():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(stream)
    return stream.getvalue()


def test_limits_on_text(monkeypatch):
    monkeypatch.setattr(delimited, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="more than"):
        rows(CLEAN)
    monkeypatch.setattr(loading, "MOST_BYTES", 10)
    with pytest.raises(InputError, match="larger than"):
        rows(CLEAN)


def test_reading_can_be_cancelled():
    with pytest.raises(Cancelled):
        understand(load_bytes("a", CLEAN.encode()), ReadOptions(), watch=Watch(should_stop=lambda: True))


def result_or_message(content, product=None):
    try:
        assert all(batch.samples for batch in found(content, product).plain())
    except InputError as error:
        assert str(error).startswith("runs.csv")


@given(
    st.binary(max_size=300),
    st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe", HEAD.encode()]),
)
def test_arbitrary_bytes_give_a_result_or_a_message(noise, start):
    result_or_message(start + noise)


def test_damaged_files_give_a_result_or_a_message(antibody):
    chance = random.Random(4)
    whole = [
        CLEAN,
        TIMED + "A,30/9/2026 8:00 AM,1,2\nA,2026-10-01T08:00+02:00,2,3\n",
        cedex(("2026-03-02 09:00:00", "S1", "B1", "IGGHD", "mg/L", "", "1357")),
        flex2(("3/14/2026 9:00", "S1", "R1", "2.5"), units=True),
        VICELL,
    ]
    for original in [
        *(text.encode() for text in whole),
        workbook(Data=[line.split(",") for line in CLEAN.split()]),
    ]:
        for _ in range(150):
            content = bytearray(original)
            for _ in range(chance.randint(1, 4)):
                at = chance.randrange(len(content))
                content[at : at + chance.randint(0, 3)] = chance.choices(
                    b'09,;\t\n".-/:e< \xff', k=chance.randint(0, 2)
                )
            result_or_message(bytes(content), chance.choice([None, antibody]))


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


def test_real_workbooks(harvest, shared):
    path = shared / "data/cdppy/Package_input_Example.xlsx"
    lines = harvest("read", path, "--column", "impurity=NH3 (mM)", "--zone", "UTC")[1].splitlines()
    assert lines[1:3] == ["11,0,0,1.594168944", "11,23.883333333333333,1.0837813533939622,2.101163203"]
    folder = shared / "data/imperial-cho"
    lines = harvest("read", folder / "CHO_GS46_F_all.xlsx", "--product", folder / "product.toml")[
        1
    ].splitlines()
    assert len(lines) == 16 and lines[2] == "CHO_GS46_F_all,24,8.1,0.255"


@pytest.mark.parametrize(
    "title", ["Titer mg/L HPLC", "Titer-mg/L", "Titer/mg/L", "Titer..mg.L.", "Titer mgL", "titer_ugml"]
)
def test_a_unit_anywhere_in_a_title_is_converted(antibody, title):
    assert rows(f"batch,hours,{title},impurity\nA,0,1500,2\n", antibody) == ["A,0,1.5,2"]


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


def test_what_a_workbook_shows_and_does_not_hold():
    shown = workbook({"C2": '"<"0.00', "D2": r"\>0"}, Data=[HEAD.strip().split(","), ["A", 0, 0.05, 20]])
    assert rows(shown) == ["A,0,<0.05,>20"]
    long = '<table:table-cell office:value-type="time" office:time-value="PT36H30M00S"/>'
    row = ods_row("A", "AGE", 1, 2).replace(ods_row("AGE").split(">", 1)[1].rsplit("</", 1)[0], long)
    assert rows(ods(ods_row(*HEAD.strip().split(",")) + row)) == ["A,36.5,1,2"]


def test_a_batch_id_may_start_like_a_comment():
    assert rows(HEAD + "# a remark\n#12,0,1,2\n#12,6,,\n") == ["#12,0,1,2", "#12,6,,"]


def test_a_titer_passed_over_for_protein_is_named():
    [warning] = found("batch,hours,Titer (g/L),Protein (g/L),impurity\nA,0,1,9,2\n").problems
    assert "not “Titer (g/L)”" in warning.text
