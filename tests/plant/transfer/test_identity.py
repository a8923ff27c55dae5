"""Two files never become one batch unasked."""

import pytest

from tests.files.helpers import table, workbook

TITLES = "Hours,mAb,Ammonia\n"
ONE, TWO = TITLES + "0,0.3,1\n24,0.9,2\n48,1.8,3", TITLES + "0.2,0.4,1\n24.3,1.2,2\n48.1,2.2,4"


@pytest.fixture
def book(tmp_path):
    def write(name, sheet, text):
        (path := tmp_path / f"{name}.xlsx").write_bytes(workbook(**{sheet: table(text)}))
        return path

    return write


def sizes(plant):
    return {batch.name: len(plant.samples.of(batch.id)) for batch in plant.batches.all()}


@pytest.mark.parametrize("sheet", ["Offline", "Sheet1", "Analytics"])
def test_a_workbook_a_run_is_named_after_its_file(plant, command, book, sheet):
    assert command(book("F-11", sheet, ONE), book("F-12", sheet, TWO))[0] == 0
    assert sizes(plant) == {"F-11": 3, "F-12": 3}


@pytest.mark.parametrize(("answer", "result"), [("apart", {"R1": 3, "June R1": 3}), ("join", {"R1": 6})])
def test_a_name_that_another_file_has_used_is_asked_about(plant, command, book, answer, result):
    first, second = book("May", "R1", ONE), book("June", "R1", TWO)
    status, _, message = command(first, second)
    assert (status, sizes(plant)) == (2, {}) and "Is it the same batch?" in message
    assert command(first)[0] == 0 and "--same-names apart" in command(second)[2]
    assert command(second, "--same-names", answer)[0] == 0
    assert sizes(plant) == result


def test_a_file_that_has_grown_is_not_asked_about(plant, command, book):
    command(book("May", "R1", ONE), "--running", "R1")
    assert command(book("May", "R1", ONE + "\n72,2.5,4"))[0] == 0
    assert sizes(plant) == {"R1": 4}
