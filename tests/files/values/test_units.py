import pytest

from harvest_desktop.errors import InputError
from tests.files.helpers import rows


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


@pytest.mark.parametrize(
    "title", ["Titer mg/L HPLC", "Titer-mg/L", "Titer/mg/L", "Titer..mg.L.", "Titer mgL", "titer_ugml"]
)
def test_a_unit_anywhere_in_a_title_is_converted(antibody, title):
    assert rows(f"batch,hours,{title},impurity\nA,0,1500,2\n", antibody) == ["A,0,1.5,2"]
