"""Notice that is already running, bookings, and a line that other batches hold."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.commitments import Commitments, LineUse
from harvest_desktop.plant.repositories.packing import pack, unpack_request
from tests.builders import antibody, readings

MONDAY = datetime(2026, 11, 2, 9, tzinfo=ZoneInfo("Europe/Berlin"))
FREE = {"calendar": None, "min_hours": None, "lead_hours": 4, "harvest_step_hours": 1}


def advice_at(hours, ammonia, changes=FREE, viability=95, **agreed):
    sample = Sample(hours, readings=readings(protein=2, viability=viability, ammonia=ammonia))
    return advise(
        Request(antibody(**changes), (), Batch("B", (sample,), start=MONDAY), Commitments(**agreed))
    )


def test_notice_that_is_running_counts():
    assert advice_at(243.5, 11.9).harvest_in_hours == 4
    running = advice_at(243.5, 11.9, ready_hours=244)
    assert running.harvest_in_hours == 0.5
    assert running.loss_risk < advice_at(243.5, 11.9).loss_risk / 2


def test_after_a_missed_time_the_advice_gives_the_next_chance_and_its_risk():
    missed = advice_at(264, 10.5, {"lead_hours": 4, "min_hours": None}, ready_hours=278)
    assert (missed.action, missed.next_sample_in_hours) == ("continue", 24)
    assert "The next chance is on Monday at 06:00" in missed.reason
    assert missed.loss_by(264) < 0.01 < 0.9 < missed.loss_by(333)
    assert missed.loss_by(288) == pytest.approx(missed.loss_risk, abs=1e-5)


def test_a_booking_is_kept_against_a_trifle():
    best = 240 + advice_at(240, 10.6).harvest_in_hours
    kept = advice_at(240, 10.6, ready_hours=200, booked_hours=best - 2)
    assert (kept.action, kept.hours + kept.harvest_in_hours, kept.booking.keep) == ("harvest", best - 2, True)
    assert 0 < kept.booking.gain < 0.02 * kept.harvest_reward
    assert kept.harvest_from_hours == kept.harvest_by_hours == kept.harvest_in_hours
    assert Advice.from_json(json.loads(json.dumps(kept.to_json()))) == kept


def test_a_booking_moves_for_a_risk_or_a_gain_that_matters():
    risky = advice_at(240, 11.2, ready_hours=200, booked_hours=262)
    assert (risky.action, risky.booking.keep) == ("harvest", False)
    assert risky.booking.move_to_hours == 240 + risky.harvest_in_hours < 262
    assert "The booked time risks the batch" in risky.reason
    early = advice_at(240, 3, ready_hours=200, booked_hours=250)
    assert (early.action, early.booking.keep) == ("continue", False)
    assert early.booking.move_to_hours == early.outlook.hours > 330


def test_a_distant_booking_stands_while_samples_go_on():
    advice = advice_at(240, 3, ready_hours=200, booked_hours=330)
    assert (advice.action, advice.next_sample_in_hours, advice.booking.keep) == ("continue", 24, True)


def test_a_limit_that_calls_for_harvest_moves_a_late_booking():
    called = advice_at(240, 3, viability=69, ready_hours=200, booked_hours=300)
    assert (called.harvest_in_hours, called.booking.move_to_hours) == (0, 240)
    assert advice_at(240, 3, viability=69, ready_hours=200, booked_hours=243).booking.keep


@pytest.mark.parametrize("fee", [{}, {"costs__exception_cost": 1}])
def test_no_harvest_is_advised_while_the_line_is_taken(fee):
    changes = FREE | {"harvest_line": "Centrifuge 1", "harvest_hours": 6} | fee
    best = 240 + advice_at(240, 10.6, changes).harvest_in_hours
    advice = advice_at(240, 10.6, changes, line_taken=(LineUse(best + 3.5, best + 30, "P-102"),))
    assert 240 + advice.harvest_in_hours == 240 + advice.harvest_by_hours == best - 2.5
    assert "Centrifuge 1 is taken by P-102" in advice.reason


def test_commitments_probes_and_awaited_values_are_stored_with_the_inputs():
    sample = Sample(24, readings=readings(ammonia=2), awaited=frozenset({"protein", "viability"}))
    batch = Batch("B", (sample,), start=MONDAY, probes={"cells": ((1.0, 2.5), (1.5, 2.6))})
    request = Request(antibody(), (), batch, Commitments(30.0, 40.0, (LineUse(1.0, 2.0, "A"),)))
    stored = json.loads(json.dumps(pack(batch, request.commitments)))
    assert unpack_request(request.product, [], stored) == request
