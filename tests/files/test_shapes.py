import pytest

from harvest_desktop.errors import InputError
from tests.files.helpers import found, rows, table, warnings, workbook

TWO_RUNS = ["K1,0,1,5", "K1,24,2,6", "K2,0,3,7", "K2,24,4,8"]
LONG = "Batch,Hours,Analyte,Value,Unit,Status\n"


@pytest.mark.parametrize(
    "content",
    [
        ",K1,,K2,\nHours,Titer,NH3,Titer,NH3\n0,1,5,3,7\n24,2,6,4,8",
        "Batch,K1,K1,K2,K2\nHours,Titer,NH3,Titer,NH3\n0,1,5,3,7\n24,2,6,4,8\n48,,,,",
        ",K1,K2,K1,K2\nHours,Titer,Titer,NH3,NH3\n0,1,3,5,7\n24,2,4,6,8",
        ",Run K1,,,,Run K2,\nHours,Titer,NH3,,Hours,Titer,NH3\n0,1,5,,0,3,7\n24,2,6,,24,4,8",
        "Batch:,K1,,Batch:,K2,\nTime,Titer,NH3,Time,Titer,NH3\nh,g/L,mM,d,mg/L,mM\n0,1,5,0,3000,7\n24,2,6,1,4000,8",
        "Batch,Hours,Titer,NH3,Batch,Hours,Titer,NH3\nK1,0,1,5,K2,0,3,7\nK1,24,2,6,K2,24,4,8",
        "Batch,Hours,Titer,NH3,Batch,Hours,Titer,NH3\nK1,0,1,5,K2,0,3,7\n,24,2,6,,24,4,8",
        "Hours,K1 Titer (g/L),K1 NH3 (mM),K2 Titer (g/L),K2 NH3 (mM)\n0,1,5,3,7\n24,2,6,4,8",
        "Hours,titer_K1,titer_K2,nh3_K1,nh3_K2\n0,1,3,5,7\n24,2,4,6,8",
        "Hours K1,Titer [K1],NH3 [K1],Hours K2,Titer [K2],NH3 [K2]\n0,1,5,0,3,7\n24,2,6,24,4,8",
        "Hours,Titer (g/L),,NH3,\n,K1,K2,K1,K2\n0,1,3,5,7\n24,2,4,6,8",
        ",Titer (g/L),,NH3,\nHours,K1,K2,K1,K2\n0,1,3,5,7\n24,2,4,6,8",
        "Titer\nHours,K1,K2\n0,1,3\n24,2,4\n\nAmmonia\nHours,K1,K2\n0,5,7\n24,6,8",
        "Report\nBatch: K1\nHours,Titer,NH3\n0,1,5\n24,2,6\n\nBatch: K2\nHours,Titer,NH3\n0,3,7\n24,4,8",
        "Lot,K1\nHours,Titer (g/L),NH3\n0,1,5\n24,2,6\nLot,K2\nNH3,Hours,Titer (mg/L)\n7,0,3000\n8,24,4000",
        "K1\nHours,Titer,NH3\nh,g/L,mM\n0,1,5\n24,2,6\nMean,1.5,5.5\n"
        "\nK2\nHours,Titer,NH3\nh,g/L,mM\n0,3,7\n24,4,8",
        "Run K1\nHours,Titer,NH3\n0,1,5\nPage 2\nHours,Titer,NH3\n24,2,6\n"
        "Run K2\nHours,Titer,NH3\n0,3,7\n24,4,8",
        "Batch,Hours,Titer,NH3\nK1,0,1,5\nK1,24,2,6\nBatch,Hours,NH3,Titer\nK2,0,7,3\nK2,24,8,4",
        "Batch,Hours,Titer\nK1,0,1\nK1,24,2\nK2,0,3\nK2,24,4\nBatch,Hours,NH3\nK1,0,5\nK1,24,6\nK2,0,7\nK2,24,8",
        "Hours,Titer,NH3\nK1\n0,1,5\n24,2,6\nK2\n0,3,7\n24,4,8",
        "Batch: K1\nHours,Titer,NH3\n0,1,5\n24,2,6\nBatch: K2\n0,3,7\n24,4,8",
        "Run K1\nInoculated:,2026-03-01 08:00\nTime,Titer,NH3\n2026-03-01 08:00,1,5\n2026-03-02 08:00,2,6\n"
        "Run K2\nInoculated:,2026-04-21 08:00\nTime,Titer,NH3\n2026-04-21 08:00,3,7\n2026-04-22 08:00,4,8",
        "Sample,Titer,NH3\nK1-D0,1,5\nK1-D1,2,6\nK2_0h,3,7\nK2_24h,4,8",
        "Sample,Analyte,Value\nK1 d0,IgG,1\n,NH3,5\nK1 d1,IgG,2\n,NH3,6\n"
        "K2 d0,IgG,3\n,NH3,7\nK2 d1,IgG,4\n,NH3,8",
        "Lot,Day,Test,Result\nK1,0,Titer,1\n,,NH3,5\nK1,1,Titer,2\n,,NH3,6\nK2,0,NH3,7\nK2,1,NH3,8\nK2,0,pH,x\n"
        "K2,0,Titer,3\nK2,1,TITER,4",
    ],
    ids=lambda _: "",
)
def test_other_shapes_give_the_same_batches(content):
    for saved in (content, workbook(Data=table(content))):
        assert rows(saved) == TWO_RUNS
        assert warnings(saved) == []


def test_a_sheet_for_each_analyte():
    sheets = {"Titer": table("Hours,K1,K2\n0,1,3\n24,2,4"), "NH3": table("Hours,K1,K2\n0,5,7\n24,6,8")}
    assert rows(workbook(**sheets)) == TWO_RUNS


def test_a_sheet_of_other_batches_is_still_asked_for_its_columns():
    sheets = {"A": table("Batch,Hours,Titer,NH3\nK1,0,1,5"), "B": table("Batch,Hours,Yield,NH3\nK2,0,1,5")}
    assert "--column protein=Yield" in str(found(workbook(**sheets)).stop)


def test_results_in_rows_have_their_own_unit_status_and_repeats(antibody):
    body = (
        "A,0,IgG,500,mg/L,ok\nA,0,NH3,<1,mM,ok\nA,0,IgG,0.52,g/L,ok\nA,6,IgG,9,g/L,Rejected\nA,6,NH3,2,mM,ok"
    )
    assert rows(LONG + body, antibody) == ["A,0,0.5,<1", "A,0,0.52,", "A,6,,2"]
    assert [text[:2] for text in warnings(LONG + body, antibody)] == ["5:"]
    columns = found(LONG + body, columns={"protein": "", "impurity": ""}).layouts[0].unused()
    assert [(column.title, column.unit) for column in columns] == [("IgG", "mg/L"), ("NH3", "mM")]


def test_a_sample_id_that_comes_again_at_other_ages_may_be_the_batch():
    content = "Sample,Hours,Analyte,Value\nA,0,Titer,1\nA,6,Titer,2\nB,1,Titer,3\nB,7,Titer,4"
    assert "--column batch=Sample" in str(found(content).stop)
    assert rows(content, columns={"batch": "Sample"}) == ["A,0,1,", "A,6,2,", "B,1,3,", "B,7,4,"]


def test_the_tests_of_one_sample_share_its_first_time():
    lines = ["S1,2026-03-02 09:00,Titer,1", "S1,2026-03-02 09:20,NH3,5", "S1,2026-03-03 09:00,Titer,2"]
    assert rows("Sample,Time,Analyte,Value\n" + "\n".join(lines)) == ["runs,0,1,5", "runs,24,2,"]


@pytest.mark.parametrize(
    ("content", "row"),
    [
        (LONG + "A,0,Titer,1,g/L,\nA,0,NH3,oops,mM,", 3),
        (LONG + "A,0,Titer,1,g/L,\nA,0,NH3,2,5,mM,ok", 3),
        (LONG + "A,0,Titer,1,g/L,\nA,0,,2,mM,", 3),
        (",K1,,K2,\nHours,Titer,NH3,Titer,NH3\n0,1,5,3,7\n24,2,6,oops,8", 4),
        ("Run A\nHours,Titer,NH3\n0,1,5\nRun B\nHours,Titer,NH3\n0,3,7,5", 6),
        ("Run A\nHours,Titer,NH3\n0,1,5\n,2,\nRun B\nHours,Titer,NH3\n0,3,7", 4),
    ],
)
def test_an_error_names_its_row_in_the_file(content, row):
    with pytest.raises(InputError, match=f"runs.csv, row {row}: "):
        rows(content)


def test_stacked_runs_without_names_are_numbered_unless_the_ages_go_on():
    again = "Hours,Titer,NH3\n0,1,5\n24,2,6\nHours,Titer,NH3\n0,3,7\n"
    assert rows(again) == ["runs 1,0,1,5", "runs 1,24,2,6", "runs 2,0,3,7"]
    assert "nothing names the runs" in warnings(again)[0]
    assert rows("Plant 2\n" + again.replace("\n0,3", "\n48,3")) == [
        "runs,0,1,5",
        "runs,24,2,6",
        "runs,48,3,7",
    ]


@pytest.mark.parametrize("groups", ["Before feeding,,After feeding,", "Rep 1,,Rep 2,", "HPLC,,Octet,"])
def test_groups_of_columns_that_are_no_runs(groups):
    content = f",{groups}\nHours,Titer,NH3,Titer,NH3\n0,1,5,3,7"
    assert rows(content) == ["runs,0,1,5"] and "stands 2 times" in warnings(content)[0]


def test_naming_a_column_as_it_stands_in_the_file_reads_only_that():
    content = "Hours,Titer K1,Titer K2\n0,1,3"
    assert rows(content, columns={"protein": "Titer K2", "impurity": ""}) == ["runs,0,3,"]


@pytest.mark.parametrize("last", ["x", ""])
def test_rows_numbered_by_r(last):
    content = f"Batch\tHours\tTiter\tNH3\tNote\n1\t7\t0\t1\t5\t{last}\n2\t7\t24\t2\t6\t{last}\n"
    assert rows(content) == ["7,0,1,5", "7,24,2,6"]


def test_a_separator_at_the_end_of_each_row_moves_nothing():
    assert rows("No,Batch,Hours,Titer,NH3\n1,7,0,1,5,\n2,7,24,2,6,\n") == ["7,0,1,5", "7,24,2,6"]
    assert rows("Day,Titer,NH3\n1,1,5,\n2,2,6,\n") == ["runs,24,1,5", "runs,48,2,6"]
    with pytest.raises(InputError, match="5 cells under 4 titles"):
        rows("Batch,Hours,Titer,NH3\n101,24,0,5,2\n102,24,0,7,3\n")
