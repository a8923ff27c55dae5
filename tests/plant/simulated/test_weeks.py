"""A quick run of the simulated plant. benchmarks/simulated_plant.py has the long one."""

import json
from datetime import timedelta

import pytest

from harvest_desktop.plant.board.status_json import status_json
from tests.builders import readings
from tests.plant.simulated import checks, old_ways
from tests.plant.simulated.cultures import A_PROBE, CHOSEN_SAMPLES, ONE_LINE, TWO_LIMITS, product
from tests.plant.simulated.shift import THURSDAY, SimulatedPlant

pytest_plugins = ["tests.records.fixtures"]


def test_the_rules_hold_through_a_weekend_in_which_the_clocks_go_back(tmp_path, time, harvest):
    def the_command_agrees(sim):
        if len(sim.log) % 20 == 0:
            lines = harvest("--data", sim.plant.folder, "status", "--json")[1].splitlines()
            assert lines == [
                json.dumps(status_json(row, sim.now), ensure_ascii=False) for row in sim.rows.values()
            ]

    sim = SimulatedPlant(tmp_path, time, product(), seed=2, start=THURSDAY)
    sim.observers.append(the_command_agrees)
    counts = sim.run(days=5)
    assert all(
        counts[each]
        for each in (
            "book",
            "check sample",
            "lab file",
            "undo import",
            "harvest overdue",
            "end",
            "probably lost",
        )
    )


def test_the_rules_hold_with_a_shared_line_chosen_samples_and_a_probe(tmp_path, time):
    short = product(max_hours=168, attributes__ammonia__limit=9, **ONE_LINE, **CHOSEN_SAMPLES, **A_PROBE)
    counts = SimulatedPlant(tmp_path, time, short, seed=0).run(days=3)
    assert all(counts[each] for each in ("planned around another", "book", "extra sample", "end"))


def _a_side_measurement_for_the_sample(sim):
    sim.time.move(hours=4)
    sim.side_measurement(sim.running[0])


def _a_late_file(sim):
    sim.time.move(hours=3)
    sim.sample(sim.running[0])
    sim.time.move(hours=48)
    sim.import_results()


def _a_harvest_that_nears(sim):
    sim.time.move(hours=3)
    sim.type_in(sim.running[0], readings(protein=2, viability=90, ammonia=11.3), {})
    for _ in range(5):
        sim.did("wait")
        sim.acknowledge()
        sim.time.move(hours=1)


def _a_check_sample_under_notice(sim):
    sim.time.move(hours=3)
    sim.type_in(sim.running[0], readings(protein=2, viability=90, ammonia=11.3), {})
    sim.did("sample")
    sim.time.move(hours=3)
    sim.did("wait")
    checks.worse_data_is_no_calmer(sim, sim.running[0], readings(viability=88, ammonia=11))


def _a_missed_slot(sim):
    _a_harvest_that_nears(sim)
    sim.time.move(hours=5)
    sim.did("wait")


def _a_weekend_that_will_lose_the_batch(sim):
    sim.time.move(days=5, hours=3)
    sim.type_in(sim.running[0], readings(protein=2, viability=90, ammonia=11), {})
    sim.did("sample")


def _a_booking_after_the_weekend(sim):
    run = sim.running[0]
    sim.time.move(days=4, hours=3)
    sim.type_in(run, readings(protein=2, viability=80, ammonia=2), {})
    run.booked = sim.plant.bookings.book(run.id, sim.now + timedelta(hours=71)).starts_at
    sim.did("book", run)


@pytest.mark.parametrize(
    ("old_way", "acts"),
    [
        (old_ways.notice_starts_again_at_each_sample, _a_check_sample_under_notice),
        (old_ways.urgency_ignores_the_risk, _a_weekend_that_will_lose_the_batch),
        (old_ways.a_missed_slot_means_harvest_now, _a_missed_slot),
        (old_ways.any_value_counts_as_the_sample, _a_side_measurement_for_the_sample),
        (old_ways.an_acknowledged_alert_stays_silent, _a_harvest_that_nears),
        (old_ways.a_lab_file_must_match_to_the_minute, _a_late_file),
        (old_ways.a_caution_ignores_the_booking, _a_booking_after_the_weekend),
    ],
)
def test_the_checks_notice_an_old_fault(tmp_path, time, monkeypatch, old_way, acts):
    def play(folder):
        sim = SimulatedPlant(tmp_path / folder, time, product(**TWO_LIMITS), seed=0, reactors=1)
        try:
            acts(sim)
        finally:
            sim.plant.close()

    play("now")
    old_way(monkeypatch)
    with pytest.raises(AssertionError):
        play("then")
