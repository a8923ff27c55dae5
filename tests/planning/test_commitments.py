"""Notice that is already running, bookings, and a line that other batches hold."""

import json
import math
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from harvest_desktop.model.batch import Batch, Sample
from harvest_desktop.planning.advice import Advice, Request
from harvest_desktop.planning.advisor import advise
from harvest_desktop.planning.commitments import Commitments, LineUse
from harvest_desktop.planning.schedule import Schedule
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
    assert advice.booking.likely_hours is None


WEEKDAYS = {"min_hours": None, "lead_hours": 4, "harvest_step_hours": 1}
LOST_AT_60 = {"attributes__viability__lower_limit": 60, "attributes__viability__at_limit": None}

LEARNS = {"attributes__viability__prior": {"growth": -0.03, "spread": 0.02, "weight": 5}}


def day_by_day(changes, booked, ammonia, viability=lambda day: 99):
    """The advice at each daily sample from day 3 on, up to the first that questions the booking."""
    found, samples, agreed = [], (), Commitments(0, booked)
    for day in range(3, math.ceil(booked / 24)):
        levels = readings(
            protein=2 * math.exp(0.08 * (day - 10)), viability=viability(day), ammonia=ammonia(day)
        )
        samples += (Sample(24 * day, readings=levels),)
        found.append(advise(Request(antibody(**changes), (), Batch("B", samples, start=MONDAY), agreed)))
        if not found[-1].booking.keep:
            break
    return found


@pytest.mark.parametrize("changes", [FREE, FREE | {"lead_hours": 30}, WEEKDAYS, FREE | LOST_AT_60])
def test_a_healthy_batch_keeps_its_booking_sample_after_sample(changes):
    advices = day_by_day(changes, 265, lambda day: 3.75 * math.exp(0.1 * day))
    assert [each.booking.keep for each in advices] == [True] * 9
    assert advices[0].booking.failure_risk > 0.1 and advices[-1].harvest_in_hours == 1


def test_a_gain_days_ahead_waits_for_the_last_sample_that_gives_notice():
    for lead, asked, better in ((4, 216, 333), (30, 192, 309)):
        *earlier, last = day_by_day(FREE | {"lead_hours": lead}, 240, lambda day: 1.5 * math.exp(0.1 * day))
        assert (last.hours, last.booking.keep, last.booking.move_to_hours) == (
            asked,
            False,
            better,
        )
        assert all(each.booking.likely_hours > 300 for each in earlier)
        assert "for now. It will probably have to move later" in earlier[-1].reason


def _rising(day):
    return 3 * math.exp(0.1 * day + 0.12 * max(day - 5, 0))


def _falling(day):
    return 99 * math.exp(-0.01 * day - 0.07 * max(day - 5, 0))


@pytest.mark.parametrize(
    ("changes", "course"),
    [
        (FREE, [_rising]),
        (FREE | {"lead_hours": 30}, [_rising]),
        (WEEKDAYS, [_rising]),
        (FREE | LOST_AT_60 | LEARNS | {"lead_hours": 30}, [lambda day: 2, _falling]),
        (FREE | {"lead_hours": 30}, [lambda day: 2, _falling]),
    ],
)
def test_a_crash_questions_the_booking_in_time_for_the_notice(changes, course):
    *earlier, last = day_by_day(changes, 290, *course)
    assert not last.booking.keep and last.loss_risk < 0.05
    assert last.hours + changes["lead_hours"] <= last.booking.move_to_hours < 290
    assert [each.hours for each in earlier[:3]] == [72, 96, 120]


def test_a_booking_is_not_kept_over_a_weekend_that_will_lose_the_batch():
    friday, saturday = (
        advice_at(hours, 10.6, WEEKDAYS, ready_hours=0, booked_hours=216) for hours in (96, 120)
    )
    assert (friday.action, friday.booking.move_to_hours) == ("harvest", 101)
    assert (saturday.booking.keep, saturday.booking.move_to_hours) == (False, 165)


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


@pytest.mark.parametrize("age", [240, 241])
def test_an_exception_is_offered_just_as_the_line_comes_free(age):
    product = antibody(harvest_step_hours=2, harvest_line="C", harvest_hours=10, costs__exception_cost=100)
    taken = Commitments(line_taken=(LineUse(245, 255.5, "Other"),))
    stage = Schedule(product, datetime(2026, 11, 2, 9, tzinfo=UTC), taken).stage(age)
    assert min(stage.delays) == 255.5 - age and min(stage.delays) in stage.exceptions
