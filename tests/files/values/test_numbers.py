from tests.files.helpers import HEAD, rows


def test_other_cells_settle_the_decimal_mark():
    assert rows(HEAD + "A,0,1.357,2\n") == ["A,0,1.357,2"]
    assert rows(HEAD.replace(",", ";") + "A;0;1,357;2,45\n") == ["A,0,1.357,2.45"]
    assert rows(HEAD + 'A,0,"1,357",2.45\n') == ["A,0,1357,2.45"]
