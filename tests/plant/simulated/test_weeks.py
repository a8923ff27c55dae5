"""A quick run of the simulated plant. benchmarks/simulated_plant.py has the long one."""

import json

import pytest

from harvest_desktop.plant.board.status_json import status_json
from tests.plant.simulated import old_ways
from tests.plant.simulated.cultures import product
from tests.plant.simulated.shift import SimulatedPlant

pytest_plugins = ["tests.records.fixtures"]


def test_the_rules_hold_through_a_week_and_its_weekend(tmp_path, time, harvest):
    def the_command_agrees(sim):
        if len(sim.log) % 20 == 0:
            lines = harvest("--data", sim.plant.folder, "status", "--json")[1].splitlines()
            assert lines == [
                json.dumps(status_json(row, sim.now), ensure_ascii=False) for row in sim.rows.values()
            ]

    sim = SimulatedPlant(tmp_path, time, product(), seed=0)
    sim.observers.append(the_command_agrees)
    counts = sim.run(days=9)
    assert all(
        counts[each] for each in ("book", "check sample", "lab file", "undo import", "harvest overdue", "end")
    )


@pytest.mark.parametrize(
    "old_way", [old_ways.any_value_counts_as_the_sample, old_ways.a_lab_file_must_match_to_the_minute]
)
def test_the_checks_notice_an_old_fault(tmp_path, time, monkeypatch, old_way):
    old_way(monkeypatch)
    with pytest.raises(AssertionError):
        SimulatedPlant(tmp_path, time, product(), seed=0).run(days=9)
