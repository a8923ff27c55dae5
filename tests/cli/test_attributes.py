"""A plant's own rule, from the product file through reading, records and export."""

import csv
import io
import json
from dataclasses import replace

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import product_from_toml, product_to_toml
from harvest_desktop.plant.plant import Plant
from tests.builders import ANTIBODY, antibody, readings

RUN = """Run,Sampled,Titre (mg/L),Viab (%),NH4+ (mM),VCD (10^6 cells/mL),Glucose
7,2026-10-25 08:00+09:00,100,98,1.0,0.5,6
7,2026-11-06 08:00+09:00,3000,69.5,<6,12,3
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "p.toml").write_text(ANTIBODY)
    (tmp_path / "s.csv").write_text(RUN)
    return tmp_path / "p.toml", tmp_path / "s.csv"


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"attributes__viability__limit": 99}, "attributes.viability.lower_limit"),
        ({"min_hours": 400}, "min_hours"),
        ({"calendar__days": []}, "calendar.days"),
        ({"calendar__until": "06:00"}, "calendar.until"),
        ({"calendar__closed": ["Christmas"]}, "calendar.closed"),
        ({"attributes": {f"a{n}": {} for n in range(13)}}, "attributes"),
        ({"attributes": {f"a{n}": {"limit": 1} for n in range(7)}}, "attributes"),
        ({"attributes": {"hours": {}}}, "attributes.hours"),
        ({"attributes__viability__cost": 5}, "attributes.viability.cost"),
    ],
)
def test_a_bad_rule_names_its_field(changes, field):
    with pytest.raises(InputError) as raised:
        antibody(**changes)
    assert raised.value.field == field


def test_a_rule_survives_its_file():
    product = antibody(calendar__closed=["2026-12-25"], costs__exception_cost=1500, age_unit="h")
    assert product_from_toml(product_to_toml(product)) == product


def test_attributes_are_found_by_what_they_are_and_printed_by_key(harvest, files):
    status, out, _ = harvest("read", files[1], "--product", files[0])
    assert (status, out.splitlines()) == (
        0,
        ["batch,hours,protein,viability,ammonia,cells", "7,0,0.1,98,1,0.5", "7,288,3,69.5,<6,12"],
    )
    files[1].write_text(RUN.replace("Viab (%)", "Alive"))
    assert "--column viability=Alive" in harvest("read", files[1], "--product", files[0])[2]
    assert harvest("read", files[1], "--product", files[0], "--column", "Viability=Alive")[1] == out
    assert harvest("read", files[1], "--product", files[0], "--column", "vitality=Alive")[0] == 2


def test_the_calendar_is_in_the_zone_that_the_file_gives(harvest, files):
    advice = json.loads(harvest("advise", *files, "--json")[1])
    assert advice["harvest_at"] == "2026-11-06T08:00:00+09:00"
    assert set(advice["risks"]) == {"viability", "ammonia"} < set(advice["expected"])


def test_an_export_has_every_attribute_and_comes_back_unchanged(harvest, files, tmp_path):
    data = ("--data", tmp_path / "data")
    assert harvest(*data, "import", *files)[0] == 0
    exported = harvest(*data, "export")[1]
    last = list(csv.DictReader(io.StringIO(exported)))[-1]
    assert list(last)[-7:-3] == ["reason", "viability", "ammonia", "cells"]
    assert (last["impurity"], last["ammonia"], last["viability_unit"]) == ("", "<6", "%")
    (tmp_path / "back.csv").write_text(exported)
    assert "New samples: 0" in harvest(*data, "import", files[0], tmp_path / "back.csv")[1]
    [outcome] = csv.DictReader(io.StringIO(harvest(*data, "export", "--table", "outcomes")[1]))
    assert (outcome["failed"], outcome["final_viability"]) == ("no", "69.5")


def test_one_analyzer_file_fills_all_its_attributes(harvest, files):
    files[1].write_text(
        "Date & Time,Sample ID,Sample Type,NH4+,Viability,Viable Density\n"
        ",,,mmol/L,%,x10^5 cells/mL\n2026-11-06 08:00:00,S1,Default,4.5,91.5,120\n"
    )
    assert harvest("read", files[1], "--product", files[0])[1].splitlines()[1].endswith(",0,,91.5,4.5,12")


def test_an_attribute_that_is_added_later_joins_the_history(harvest, files, tmp_path):
    data, fewer = ("--data", tmp_path / "data"), tmp_path / "fewer.toml"
    fewer.write_text(product_to_toml(antibody(attributes__viability=None)))
    harvest(*data, "import", fewer, files[1])
    assert "Completed: 2" in harvest(*data, "import", *files, "--revise-product", "Viability counts")[1]
    with Plant.open(tmp_path / "data") as plant:
        [stored] = plant.products.all()
        [batch] = plant.advice.history(stored.id)
        assert batch.samples[1].readings == readings(protein=3, viability=69.5, ammonia="<6", cells=12)
        plant.products.revise(stored.id, antibody(attributes__cells=None), "Not needed")
        sample = plant.samples.of(plant.batches.all()[0].id)[0]
        corrected = plant.samples.correct(
            sample.id, replace(sample.as_new, readings=readings(protein=0.2)), "Rerun"
        )
        assert corrected.readings == readings(protein=0.2, cells=0.5)
        with pytest.raises(InputError, match="unit cannot change"):
            plant.products.revise(stored.id, antibody(attributes__cells__unit="cells/mL"), "Needed again")
