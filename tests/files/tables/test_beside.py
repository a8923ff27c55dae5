import pytest

from tests.files.helpers import found, rows, warnings


@pytest.mark.parametrize(
    "content",
    [
        "Titer,Titer flag,NH3 qualifier,NH3\nA,0,1,<,,2\nA,6,3,=,>,4",
        "Titer,Flag,NH3,Flag\nA,0,1,<LOQ,2,\nA,6,3,,4,above range",
        "Operator,Titer,Operator,NH3\nA,0,LT,1,,2\nA,6,,3,GT,4",
        ",Titer,,NH3\nA,0,<,1,,2\nA,6,,3,>,4",
        "titer,ammonia,titer_op,NH3_censored\nA,0,1,2,<=,\nA,6,3,4,,>=",
    ],
)
def test_a_qualifier_makes_a_bound(content):
    assert rows("Batch,Hours," + content) == ["A,0,<1,2", "A,6,3,>4"]
    assert warnings("Batch,Hours," + content) == []


def test_a_qualifier_between_two_values_is_asked_about():
    content = "Batch,Hours,Titer,Qualifier,NH3\nA,0,1,<,2\n"
    assert "--column impurity_qualifier=Qualifier" in str(found(content).stop)
    assert rows(content, columns={"impurity_qualifier": "Qualifier"}) == ["A,0,1,<2"]


@pytest.mark.parametrize(
    "content",
    [
        "Hours,Titer,Unit,NH3,Unit\nA,0,500,mg/L,2,mM\nA,24,1,g/L,3000,µM",
        "Hours,Titer UoM,Titer,NH3 (mM)\nA,0,mg/L,500,2\nA,24,g/L,1,3",
        "Hours,Titer,NH3 (mM),Units\nA,0,500,2,mg/L\nA,24,1000,3,",
        "Age,Unit,Titer,NH3\nA,0,h,0.5,2\nA,1,d,1,3",
    ],
)
def test_a_unit_beside_a_value_counts(antibody, content):
    assert rows("Batch," + content, antibody) == ["A,0,0.5,2", "A,24,1,3"]


@pytest.mark.parametrize(
    ("title", "good", "bad"),
    [
        ("Status", "Verified", "Retracted"),
        ("Result status", "", "invalid"),
        ("Valid", "yes", "no"),
        ("Exclude", "FALSE", "TRUE"),
        ("Flag", "", "outlier"),
        ("Sample type", "Sample", "QC"),
    ],
)
def test_a_status_takes_a_row_out(title, good, bad):
    content = f"Batch,Hours,Titer,NH3,{title}\nA,0,1,2,{good}\nA,6,oops,9,{bad}\n"
    assert rows(content) == ["A,0,1,2"]
    assert warnings(content) == [f"3: It is marked “{bad}” under “{title}”: left out."]


def test_the_status_of_one_value_leaves_the_others():
    assert rows("Batch,Hours,Titer,NH3,Titer status\nA,0,1,2,rejected\n") == ["A,0,,2"]


@pytest.mark.parametrize(("title", "text"), [("Status", "Failed"), ("Comment", "do not use")])
def test_what_only_casts_doubt_keeps_the_row(title, text):
    content = f"Batch,Hours,Titer,NH3,{title}\nA,0,1,2,{text}\n"
    assert rows(content) == ["A,0,1,2"] and text in warnings(content)[0]


def test_columns_that_only_sound_alike_change_nothing():
    content = "Batch,Unit,Hours,Titer,Operator,NH3,Status,Comment\nA,Unit 1,0,1,LT,2,Running,over the weekend\nA,Unit 1,6,2,MK,3,Harvested,no error\n"
    assert rows(content) == ["A,0,1,2", "A,6,2,3"] and warnings(content) == []
