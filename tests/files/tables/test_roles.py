from harvest_desktop.files.options import Question
from tests.files.helpers import found


def test_another_substance_is_not_taken_for_the_products_impurity(antibody):
    assert isinstance(found("batch,hours,mAb,Lactate (mM)\nA,0,1,2\n", antibody).stop, Question)


def test_a_titer_passed_over_for_protein_is_named():
    [warning] = found("batch,hours,Titer (g/L),Protein (g/L),impurity\nA,0,1,9,2\n").problems
    assert "not “Titer (g/L)”" in warning.text
