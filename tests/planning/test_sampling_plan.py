from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.files.product_file import product_from_toml, product_to_toml
from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.planning.advice import Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.sampling_plan import SamplingPlan
from harvest_desktop.planning.schedule import stages_from
from tests.builders import antibody, readings

MONDAY = datetime(2026, 11, 2, 9, tzinfo=ZoneInfo("Europe/Berlin"))
WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri"]
FULL = readings(protein=1, viability=95, ammonia=2, cells=9)


def plan(start=MONDAY, **changes):
    return SamplingPlan(antibody(**changes), start)


def test_an_extra_sample_never_moves_the_routine():
    routine = plan(sampling={"at": ["09:00"]})
    assert [routine.next_after(age) for age in (None, 24, 23.5, 25, 37.5, 45)] == [24, 48, 48, 48, 48, 48]
    assert plan().next_after(37.5) == 61.5
    assert plan(None, sampling={"at": ["09:00"]}).next_after(37.5) == 61.5


def test_days_and_the_first_age_leave_samples_out():
    for at in ({"at": ["09:00"]}, {}):
        routine = plan(sampling={**at, "days": WEEKDAYS, "from_hours": 72})
        assert [routine.next_after(age) for age in (None, 0, 72, 96)] == [72, 72, 96, 168]


def test_the_routine_follows_the_wall_clock_when_it_changes():
    saturday = datetime(2026, 10, 24, 9, tzinfo=MONDAY.tzinfo)
    assert plan(saturday, sampling={"at": ["09:00"]}).next_after(0) == 25


def test_a_value_stays_due_until_it_is_measured_or_at_the_lab():
    routine = plan(sampling={"at": ["09:00"]}, attributes__cells__every_hours=48)
    samples = (
        Sample(24.2, readings=FULL),
        Sample(79, readings=readings(cells=9), awaited=frozenset({"protein"})),
    )
    assert routine.due(Batch("B", samples[:1])) == {
        "protein": 48,
        "viability": 48,
        "ammonia": 48,
        "cells": 72,
    }
    assert routine.due(Batch("B", samples)) == {"protein": 96, "viability": 48, "ammonia": 48, "cells": 120}


def test_the_advice_keeps_to_the_routine_and_a_side_measurement_moves_nothing():
    def next_sample(product, *samples):
        advice = advise(Request(product, (), Batch("B", samples, start=MONDAY)))
        return advice.hours + advice.next_sample_in_hours

    assert (
        next_sample(antibody(sampling={"at": ["09:00"], "days": WEEKDAYS}), Sample(109.5, readings=FULL))
        == 168
    )
    assert next_sample(antibody(), Sample(24, readings=FULL), Sample(37, readings=readings(cells=9))) == 48


def test_after_the_last_routine_sample_harvests_reach_the_latest_time():
    product = antibody(
        sampling={"at": ["09:00"], "days": WEEKDAYS}, calendar=None, max_hours=320, lead_hours=4
    )
    last = stages_from(product, 0, MONDAY)[-1]
    assert (last.age_hours, last.delays[-1]) == (264, 56)


def test_every_key_survives_the_product_file():
    product = antibody(
        harvest_line="Centrifuge 1",
        harvest_hours=10,
        turnaround_hours=36,
        protein__volume="cells",
        protein__lab_hours=48,
        attributes__ammonia__harvest_limit=9,
        attributes__ammonia__every_hours=48,
        attributes__capacitance={"probe": True},
        costs__sample_cost=40,
        sampling={
            "at": ["21:00", "9:00"],
            "days": WEEKDAYS,
            "from_hours": 72,
            "shortest_hours": 2,
            "longest_hours": 48,
            "from": "06:00",
            "until": "22:00",
        },
    )
    assert product_from_toml(product_to_toml(product)) == product
    assert "sampling" not in product_to_toml(antibody())


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"sampling": {"at": ["25:00"]}}, "sampling.at"),
        ({"sampling": {"days": []}}, "sampling.days"),
        ({"sampling": {"shortest_hours": 30}}, "sampling.shortest_hours"),
        ({"sampling": {"longest_hours": 30}}, "sampling.longest_hours"),
        ({"sampling": {"from": "06:00", "until": "06:00"}}, "sampling.until"),
        ({"attributes__ammonia__harvest_limit": 13}, "attributes.ammonia.harvest_limit"),
        ({"attributes__viability__harvest_limit": 80}, "attributes.viability.harvest_limit"),
        ({"attributes__cells__probe": "yes"}, "attributes.cells.probe"),
        ({"protein__volume": "litres"}, "protein.volume"),
        ({"protein__lab_hours": -1}, "protein.lab_hours"),
        ({"harvest_hours": 0}, "harvest_hours"),
    ],
)
def test_a_bad_key_is_named(changes, field):
    with pytest.raises(InputError) as raised:
        antibody(**changes)
    assert raised.value.field == field
