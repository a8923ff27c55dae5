from dataclasses import replace

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import (
    flattened,
    product_from_fields,
    product_from_toml,
    product_to_table,
    product_to_toml,
    read_product,
)
from harvest_desktop.model.belief import Belief
from tests.builders import TEN_RATES, with_prior


def test_a_product_survives_its_file(case_study):
    product = with_prior(
        case_study,
        Belief.from_plain(0.488, 0.144, 3),
        replace(TEN_RATES, nu=7),
        harvest_step_hours=1,
        max_failure_risk=0.05,
        name='µ "7"',
    )
    assert product_from_toml(product_to_toml(product)) == product
    assert "spread = 0.144" in product_to_toml(product)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_notepad_saves_it(case_study, tmp_path, encoding):
    product = replace(case_study, name="Präparat µ")
    (tmp_path / "p.toml").write_bytes(product_to_toml(product).replace("\n", "\r\n").encode(encoding))
    assert read_product(tmp_path / "p.toml") == product


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("period_hours", "period_hour", "period_hour: Unknown key. The nearest known one is “period_hours”"),
        ("failure_cost = 880", "", "costs.failure_cost: A value is needed"),
        ("limit = 30", 'limit = "30"', "protein.limit: Must be a number"),
        ("limit = 30", "limit = nan", "protein.limit: Must be a number"),
        ("limit = 50", "limit = 0", "impurity.limit: Must be above 0"),
        ("max_hours = 48", "max_hours = 6000", "1000 periods; the largest is 400"),
        ("discount = 1.0", "discount = 1.5", "costs.discount: Must be at most 1"),
        ('"constant"', '"linear"', "growth: Must be"),
        ("lead_hours = 0.0", "lead_hours = 48", "lead_hours: Must be shorter"),
        ("[costs]", "[costs", "line"),
        ("[costs]", "[protein.prior]\ngrowth = 1\nnu = 2\n[costs]", "not both"),
    ],
)
def test_faults_are_named(case_study, tmp_path, old, new, message):
    (tmp_path / "p.toml").write_text(product_to_toml(case_study).replace(old, new))
    with pytest.raises(InputError, match=f"p.toml.*{message}"):
        read_product(tmp_path / "p.toml")


def test_a_form_hears_of_every_bad_field_and_of_no_other(case_study):
    bad = {"name": "", "period_hours": -1, "impurity.limit": None, "costs.discount": 2}
    product, problems = product_from_fields(
        flattened(product_to_table(replace(case_study, max_hours=2000, harvest_step_hours=1))) | bad
    )
    assert (product, problems.keys()) == (None, bad.keys())


def test_a_cheap_failure_is_warned_of(case_study):
    assert not case_study.warnings()
    assert (
        "failure cost (50)"
        in replace(case_study, costs=replace(case_study.costs, failure_cost=50)).warnings()[0]
    )
