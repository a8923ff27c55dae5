import pytest

from harvest_desktop.errors import InputError
from tests.files.helpers import HEAD, found, rows, warnings, workbook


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


def test_a_result_just_below_zero_is_not_measured():
    content = HEAD + "A,0,-0.02,1\nA,6,3,-999\n"
    assert rows(content) == ["A,0,,1", "A,6,3,"]
    assert [text[:1] for text in warnings(content)] == ["2", "3"]


def test_a_sheet_or_file_without_a_batch_column_is_one_batch():
    table = [["Day", "Titer", "HCP"], [1, 2, 3]]
    assert rows(workbook(North=table, South=table)) == ["North,24,2,3", "South,24,2,3"]
    assert rows(workbook(North=table, South=table), sheets=("south",)) == ["South,24,2,3"]
    assert rows(workbook(Sheet1=table)) == ["runs,24,2,3"]


def test_a_batch_id_may_start_like_a_comment():
    assert rows(HEAD + "# a remark\n#12,0,1,2\n#12,6,,\n") == ["#12,0,1,2", "#12,6,,"]
