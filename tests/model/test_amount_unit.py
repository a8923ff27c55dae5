import pytest

from harvest_desktop.model.product import amount_unit


@pytest.mark.parametrize(
    ("titer", "volume", "amount"),
    [("g/L", "l", "g"), ("g/L", "mL", "mg"), ("mg/mL", "L", "g"), ("g/L", "m³", "kg"), ("mM", "L", "mM × L")],
)
def test_an_amount_has_a_plain_unit_where_there_is_one(titer, volume, amount):
    assert amount_unit(titer, volume) == amount
