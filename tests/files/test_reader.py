"""What holds for reading as a whole, from bytes to batches."""

import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from harvest_desktop.errors import InputError
from harvest_desktop.files.loading.sources import load_bytes
from harvest_desktop.files.options import ReadOptions
from harvest_desktop.files.product_file import write_product
from harvest_desktop.files.reader import understand
from harvest_desktop.watch import Cancelled, Watch
from tests.files.analyzer_files import cedex, flex2
from tests.files.helpers import CLEAN, HEAD, TIMED, found, rows, workbook

EXPECTED = ["007,0,1.5,<0.05", "007,24,1357.5,", "B2,0,2,3.25"]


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


def test_reading_can_be_cancelled():
    with pytest.raises(Cancelled):
        understand(load_bytes("a", CLEAN.encode()), ReadOptions(), watch=Watch(should_stop=lambda: True))


@given(
    st.binary(max_size=300),
    st.sampled_from([b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xff\xfe"]),
)
def test_arbitrary_bytes_are_refused_by_name(noise, start):
    with pytest.raises(InputError, match=r"^runs\.csv"):
        rows(start + noise)


def damaged(original, chance):
    content = bytearray(original)
    at = chance.randrange(len(content))
    content[at : at + chance.randint(0, 3)] = chance.choices(b'09,;\t\n".-/:e< \xff', k=chance.randint(0, 2))
    return bytes(content)


def test_a_damaged_workbook_is_refused_or_read_as_it_was():
    chance, original = random.Random(4), workbook(Data=[line.split(",") for line in CLEAN.split()])
    for _ in range(150):
        try:
            assert rows(damaged(original, chance)) == EXPECTED
        except InputError as error:
            assert str(error).startswith("runs.csv")


@pytest.mark.parametrize(
    "original",
    [
        HEAD + "".join(f"B{n},{n},{n}.5,{n + 1}\n" for n in range(8)),
        TIMED + "".join(f"B{n},{20 + n}/9/2026 8:00 AM,{n}.5,2\n" for n in range(8)),
        cedex(*((f"2026-03-0{n} 09:00:00", f"S{n}", f"B{n}", "IGGHD", "g/L", "", n) for n in "12345678")),
        flex2(*((f"3/2{n}/2026 9:00", f"S{n}", "R1", f"{n}.5") for n in range(8)), units=True),
    ],
    ids=["hours", "clock", "cedex", "flex2"],
)
def test_damage_to_one_line_is_refused_or_leaves_the_other_lines_as_they_were(original):
    def results(content):
        return {entry.readings for entry in found(content).require().entries}

    chance, whole, read = random.Random(4), results(original), 0
    *above, line, last = original.encode().splitlines(keepends=True)
    for _ in range(100):
        try:
            kept = results(b"".join([*above, damaged(line.rstrip(), chance), b"\n", last]))
        except InputError as error:
            assert str(error).startswith("runs.csv")
        else:
            read += 1
            assert len(whole - kept) <= 1
    assert len(whole) == 8 and read > 10


def test_a_clean_file_gives_notes_and_no_warning(harvest, tmp_path, antibody):
    write_product(antibody, tmp_path / "product.toml")
    (tmp_path / "runs.csv").write_text("Lot,Time,Titer (mg/L),NH3 (mM)\nA,30.09.2026 8:00,200,1\n")
    status, _, said = harvest("read", tmp_path / "runs.csv", "--product", tmp_path / "product.toml")
    assert status == 0 and {line.split(":")[0] for line in said.splitlines()} == {"note"}
    (tmp_path / "runs.csv").write_text(CLEAN + "B2,0,9,3.25\n")
    assert harvest("read", tmp_path / "runs.csv")[2].startswith("warning: runs.csv, row 5: Conflict")


def test_real_runs_give_no_warning(harvest, shared):
    for path in (shared / "data").glob("*/samples.csv"):
        status, out, said = harvest("read", path)
        assert (status, len(out.splitlines())) == (0, len(path.read_text().splitlines()))
        assert "warning" not in said
    [path] = (shared / "data/ambr250").glob("*.csv")
    _, out, said = harvest("read", path, "--column", "protein=tryptophan", "--column", "impurity=acetic acid")
    assert len({line.split(",")[0] for line in out.splitlines()[1:]}) == 12 and "warning" not in said


def test_real_workbooks(harvest, shared):
    path = shared / "data/cdppy/Package_input_Example.xlsx"
    lines = harvest("read", path, "--column", "impurity=NH3 (mM)", "--zone", "UTC")[1].splitlines()
    assert lines[1:3] == ["11,0,0,1.594168944", "11,23.883333333333333,1.0837813533939622,2.101163203"]
    folder = shared / "data/imperial-cho"
    lines = harvest("read", folder / "CHO_GS46_F_all.xlsx", "--product", folder / "product.toml")[
        1
    ].splitlines()
    assert len(lines) == 16 and lines[2] == "CHO_GS46_F_all,24,8.1,0.255"
