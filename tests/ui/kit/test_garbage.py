import pytest

from harvest_desktop.ui.kit.garbage import is_full_collection_due


@pytest.mark.parametrize(
    ("since_last", "untouched", "is_due"),
    [(60, 60, False), (600, 2, False), (600, 60, True), (4000, 0, True)],
)
def test_a_full_collection_waits_for_a_pause_but_not_for_ever(since_last, untouched, is_due):
    assert is_full_collection_due(since_last, untouched) == is_due
