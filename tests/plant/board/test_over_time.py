"""Notice, bookings, missed slots and alerts, as the clock moves on."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest

from harvest_desktop.errors import InputError
from harvest_desktop.planning.advisor import advise
from harvest_desktop.plant.reporting.handover import handover
from harvest_desktop.plant.repositories.probes import block_of
from tests.plant.board.reactors import at, board, draw, fed_batch
from tests.plant.simulated.cultures import CHOSEN_SAMPLES, ONE_LINE

pytest_plugins = ["tests.records.fixtures"]
pytestmark = pytest.mark.usefixtures("in_berlin")


def status(plant):
    return board(plant)[0].status


def calls(plant):
    """Whether an alert calls. It is then acknowledged."""
    board(plant)
    found = any(alert.calls(plant.now()) for alert in plant.alerts.open())
    plant.alerts.acknowledge(plant.alerts.open(), "Kim")
    return found


def test_a_worse_check_sample_keeps_the_notice_and_the_colour(empty, time):
    at(time, "Wed 09:10")
    batch = fed_batch(empty, "R1", 10, ammonia=11.3)
    before = status(empty)
    at(time, "Wed 12:40")
    assert (status(empty).headline, status(empty).urgency) == ("Harvest at 13:10", "now")
    draw(empty, batch, viability=80, ammonia=11.8)
    after = status(empty)
    assert (after.headline, after.urgency) == ("Harvest at 13:10", "now")
    assert after.span[0] == pytest.approx(before.span[0])
    assert all(empty.advice.recompute(each).agrees for each in empty.advice.ids())


def test_a_batch_that_the_weekend_will_lose_is_red_first_and_names_the_way_out(empty, time):
    at(time, "Fri 09:00")
    fed_batch(empty, "R1", 3)
    at(time, "Sat 09:00")
    fed_batch(empty, "R2", 13, viability=70, ammonia=11.4)
    first, _ = board(empty)
    assert (first.place, first.status.urgency, first.running.nearest.key) == ("R2", "now", "ammonia")
    assert first.status.loss_risk > 0.9 and "supervisor" in first.status.detail and "%" in first.status.detail


def test_a_row_names_a_risk_and_a_limit_before_they_are_urgent(empty, time):
    at(time, "Mon 09:00")
    fed_batch(empty, "R1", 5, ammonia=8.5)
    assert status(empty).notes == ("Ammonia probably reaches 12 mmol/L on Wed.",)


def test_a_missed_slot_is_said_calls_again_and_needs_a_reason(empty, time):
    at(time, "Fri 09:00")
    batch = fed_batch(empty, "R1", 12, ammonia=9.5)
    assert (status(empty).headline, calls(empty)) == ("Harvest 13:00 to 14:00", True)
    at(time, "Fri 13:30")
    assert (status(empty).urgency, calls(empty), calls(empty)) == ("now", True, False)
    at(time, "Fri 19:30")
    missed = status(empty)
    assert (missed.headline, missed.urgency, calls(empty)) == ("Missed: harvest by 14:00", "now", True)
    assert missed.detail.startswith("Next allowed Mon 06:00; risk of loss")
    with pytest.raises(InputError, match="The advice of 2026-11-06 09:00 was to harvest by 2026-11-06 14:00"):
        empty.outcomes.harvest(batch, time())
    at(time, "Mon 07:30 next")
    assert calls(empty)
    empty.outcomes.harvest(batch, time(), reason="No crew on Friday")
    assert empty.batches.get(batch).followed is False


def test_a_batch_past_its_deadline_comes_before_one_with_hours_left(empty, time):
    at(time, "Wed 03:00")
    fed_batch(empty, "R2", 10, ammonia=11.6)
    board(empty)
    at(time, "Wed 09:30")
    fed_batch(empty, "R1", 10, ammonia=11.9)
    assert [row.place for row in board(empty)] == ["R2", "R1"]


def test_a_put_off_ends_when_the_clock_is_set_back(empty, time):
    at(time, "Wed 09:00")
    fed_batch(empty, "R1", 10, ammonia=11.3)
    time.move(days=30)
    board(empty)
    empty.alerts.put_off(empty.alerts.open()[0].id, time() + timedelta(hours=1), "Busy", "Kim")
    time.move(days=-30)
    assert calls(empty)


def test_advice_by_a_clock_that_was_weeks_ahead_goes_when_the_clock_is_set_right(empty, time):
    at(time, "Wed 09:00")
    fed_batch(empty, "R1", 10, ammonia=11.3)
    before = status(empty)
    time.move(days=31)
    assert status(empty).headline.startswith("Missed")
    at(time, "Wed 10:30")
    assert (status(empty).headline, status(empty).span) == (before.headline, before.span)


def test_after_a_missed_slot_the_next_chance_calls_when_it_is_not_taken(empty, time):
    at(time, "Fri 09:00")
    batch = fed_batch(empty, "R1", 12, ammonia=9.5)
    board(empty)
    at(time, "Sat 09:00")
    draw(empty, batch, protein=3.3, viability=93, ammonia=11)
    assert "on Monday at 06:00" in board(empty)[0].cautions[0]
    at(time, "Mon 05:30 next")
    assert (calls(empty), calls(empty)) == (True, False)
    at(time, "Mon 07:30 next")
    assert calls(empty) and status(empty).detail.startswith("Harvest now") and not board(empty)[0].cautions


def test_a_booking_is_kept_until_a_risk_that_matters(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=4)
    empty.bookings.book(batch, time() + timedelta(days=4, hours=-1))
    [row] = board(empty)
    assert (row.status.urgency, row.status.notes[0]) == ("none", "Harvest booked Fri 08:00.")
    assert "Fri 08:00', 'B-R1 in R1', 'Booked by" in str(handover(empty, [row]))
    at(time, "Tue 09:00")
    draw(empty, batch, protein=3.3, viability=90, ammonia=11)
    moved = status(empty)
    assert moved.detail.startswith("Move the booking of Fri 08:00: its risk") and moved.urgency == "now"
    assert empty.bookings.current(batch).starts_at == at(time, "Fri 08:00")


def test_a_move_that_can_wait_for_the_next_sample_calls_nobody(empty, time):
    now = at(time, "Mon 09:00")
    empty.bookings.book(fed_batch(empty, "R1", 3), now + timedelta(days=2))
    assert (status(empty).headline, status(empty).urgency, calls(empty)) == ("Continue", "none", False)
    assert status(empty).notes == ("Harvest booked Wed 09:00.", "It may have to move later.")
    at(time, "Tue 09:00")
    assert status(empty).headline == "Sample due" and "may have to move" in status(empty).whole_detail
    draw(empty, empty.batches.running()[0].id, protein=3.4, viability=93, ammonia=4.6)
    assert (status(empty).headline, status(empty).urgency, calls(empty)) == ("Move the booking", "soon", True)
    at(time, "Wed 06:00")
    sheet = str(handover(empty, board(empty)))
    assert "as booked" not in sheet and "should be moved" in sheet and "The advice is to move it" in sheet


CALLED_ON_SATURDAY = {
    "viability": 83,
    "attributes__viability__harvest_limit": 80,
    "attributes__viability__prior": {"growth": -0.03, "spread": 0.005, "weight": 200},
}


@pytest.mark.parametrize(
    ("settings", "booked", "remedy"),
    [
        ({}, None, "If it must not wait that long, harvest on Friday, by 14:00."),
        ({}, "Mon 08:00 next", "booked on Monday at 08:00. If it must not wait that long, move the booking."),
        ({}, "Sat 15:00", None),
        (ONE_LINE, None, "If it must not wait for its planned time, book an earlier one."),
    ],
)
def test_a_caution_about_the_weekend_agrees_with_the_booking_and_the_plan(
    empty, time, settings, booked, remedy
):
    start = booked and at(time, booked)
    at(time, "Fri 09:00")
    batch = fed_batch(empty, "R1", 5, ammonia=2, **CALLED_ON_SATURDAY, **settings)
    if start:
        empty.bookings.book(batch, start, "Agreed")
    [row] = board(empty)
    assert [each[-len(remedy or "") :] for each in row.cautions] == [remedy] * bool(remedy)
    at(time, "Fri 19:30")
    assert not board(empty)[0].cautions


def test_an_exception_that_is_booked_ends_the_call_for_one(empty, time):
    sunday = at(time, "Sun 10:00")
    at(time, "Sat 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=9.4)
    [row] = board(empty)
    assert "An exception, harvesting" in row.cautions[0] and "Call a supervisor" in row.status.detail
    empty.bookings.book(batch, sunday, "Agreed with the supervisor")
    [row] = board(empty)
    said = " ".join((row.status.whole_detail, row.running.advice.reason, *row.cautions))
    assert row.running.advice.booking.keep and "Harvest booked Sun 10:00" in said
    assert not any(words in said for words in ("supervisor", "exception", "next chance", "Mon 06:00"))


def test_a_booking_that_has_passed_does_not_open_the_calendar(empty, time):
    at(time, "Wed 09:00")
    batch = fed_batch(empty, "R1", 13, ammonia=6)
    empty.bookings.book(batch, time() + timedelta(hours=4))
    board(empty)
    at(time, "Wed 22:00")
    draw(empty, batch, viability=93, ammonia=6.4)
    assert "Harvest now" not in (found := status(empty)).headline + found.detail and found.urgency == "now"


def test_the_command_books_moves_and_cancels(empty, time, harvest):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 10)
    draw(empty, batch, awaited=["protein"])

    def book(*arguments):
        return harvest("--data", empty.folder, "book", *arguments)

    def line():
        return json.loads(harvest("--data", empty.folder, "status", "--json")[1])

    assert book("B-R1", "Fri 08:00")[1].startswith("The harvest of B-R1 is booked for 2026-11-06 08:00.")
    assert (line()["booked_for"], line()["loss_risk"] < 0.01) == ("2026-11-06T08:00:00+01:00", True)
    assert line()["awaited"] == [
        {"key": "protein", "drawn_at": "2026-11-02T09:00:00+01:00", "overdue": False}
    ]
    for arguments, words in (
        (("B-R1", "2026-11-05T07:00:00Z"), "--reason: The harvest is booked for"),
        (("B-R1", "Sun 08:00"), "--reason: This is after the latest harvest"),
        (("B-R1", "2026-11-01 08:00"), "TIME: 2026-11-01 08:00 is in the past"),
        (("B-R1", "2026-11-05"), "TIME: “2026-11-05” is not a time"),
        (("B-R1", "--cancel"), "--reason: Give a reason"),
        (("B-9", "Fri 08:00"), "BATCH: There is no batch"),
        (("B-R1",), "either a TIME or --cancel"),
    ):
        code, _, error = book(*arguments)
        assert code == 2 and words in error
    book("B-R1", "2026-11-05T07:00:00Z", "--reason", "Crew")
    assert line()["booked_for"] == "2026-11-05T08:00:00+01:00"
    assert (book("B-R1", "--cancel", "--reason", "No crew")[0], line()["booked_for"]) == (0, None)


def test_a_weekends_risk_is_told_on_friday_while_a_harvest_is_still_possible(empty, time):
    at(time, "Fri 09:00")
    fed_batch(empty, "R1", 6, ammonia=7.4, costs__failure_cost=0)
    [row] = board(empty)
    assert (row.running.advice.action, row.status.state, row.status.urgency) == (
        "continue",
        "at risk",
        "soon",
    )
    assert (
        "by Mon 06:00, unless harvested by 14:00. Ask a supervisor by 10:00" in row.status.detail
        and calls(empty)
    )
    assert "before the next chance to harvest, on Monday at 06:00" in row.cautions[0]
    for later in ("Fri 11:00", "Sat 08:00"):
        at(time, later)
        assert "by Mon 06:00, when a harvest is next allowed" in status(empty).detail and not calls(empty)


def test_the_last_time_to_harvest_is_on_the_row_and_the_sheet_before_it_is_advised(empty, time):
    at(time, "Tue 09:00")
    fed_batch(empty, "R1", 13, max_hours=340, costs__period_cost=0, harvest_step_hours=None)
    at(time, "Wed 05:50")
    rows = board(empty)
    assert (
        rows[0].status.state == "continue" and "last time to harvest is 13:00" in rows[0].status.whole_detail
    )
    due = handover(empty, rows)[3].rows
    assert ("13:00", "B-R1 in R1", "The rule's last time to harvest.") in due


def test_a_harvest_that_notice_pushes_past_the_latest_says_so(empty, time):
    at(time, "Wed 09:20")
    fed_batch(empty, "R1", 14, max_hours=339.5)
    assert "only because it needs 4 h of notice" in board(empty)[0].running.advice.short_reason


def test_a_booking_has_one_risk_and_keeps_its_reason(empty, time):
    at(time, "Wed 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=10.2)
    empty.bookings.book(batch, time() + timedelta(hours=4.5))
    kept = board(empty)[0].running.advice
    assert kept.booking.keep and "Ammonia will probably reach 12" in kept.short_reason
    empty.bookings.book(batch, time() + timedelta(hours=23.3), "No crew")
    moved = board(empty)[0].running.advice
    assert not moved.booking.keep and "booked" not in moved.short_reason
    assert moved.loss_by(moved.booking.hours) == pytest.approx(moved.booking.failure_risk, abs=1e-5)


def probe_until_now(plant, batch, first_hours):
    last = round((plant.now() - plant.batches.get(batch).inoculated_at).total_seconds())
    seconds = range(3600 * first_hours, last + 1, 600)
    plant.probes.add_to_batch(batch, "R1.DO", "oxygen", block_of(seconds, [40.0] * len(seconds)), "file")
    return board(plant)[0]


@pytest.mark.parametrize("oxygen", [{}, {"limit": 500}], ids=["no limit", "a limit"])
def test_a_harvest_as_booked_follows_the_advice_whatever_a_probe_read_afterwards(empty, time, oxygen):
    at(time, "Wed 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=10.2, attributes__oxygen={"probe": True, **oxygen})
    at(time, "Wed 10:00")
    probe_until_now(empty, batch, 240)
    empty.bookings.book(batch, booked := time() + timedelta(hours=3.5))
    assert board(empty)[0].running.advice.booking.keep
    for later in ("Wed 13:00", "Wed 13:50", "Wed 19:00"):
        at(time, later)
        row = probe_until_now(empty, batch, 240)
        assert oxygen or later == "Wed 19:00" or row.running.advice.booking.keep
    empty.outcomes.harvest(batch, booked)
    assert empty.batches.get(batch).followed


def test_an_extra_sample_stays_owed_while_a_probe_renews_the_advice(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 8, ammonia=9.3, attributes__oxygen={"probe": True}, **CHOSEN_SAMPLES)
    first = board(empty)[0]
    assert first.running.advice.extra_sample
    due, states = first.status.sample_due, []
    time.move(hours=due - 192)
    for _ in range(2):
        time.move(hours=1)
        states.append((row := probe_until_now(empty, batch, 192)).status.sample_due)
    assert states == [pytest.approx(due)] * 2 and row.running.advice.hours > due
    draw(empty, batch, viability=95, ammonia=9.4)
    assert board(empty)[0].running.owed_sample_hours is None


def test_the_sheet_lists_an_inoculation_that_is_planned_for_the_shift(empty, time):
    at(time, "Mon 09:00")
    product = empty.batches.get(fed_batch(empty, "R1", 2)).product_id
    for name, hours in (("N-1", 3), ("N-2", 30)):
        empty.planned_batches.plan(product, name, "R2", time() + timedelta(hours=hours))
    assert handover(empty, board(empty))[3].rows == [("12:00", "N-1 in R2", "Inoculate, as planned.")]


def test_a_probe_does_not_start_the_notice_afresh(empty, time):
    at(time, "Wed 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=11.3, attributes__oxygen={"probe": True})
    headlines = [status(empty).headline]
    for later in ("Wed 09:40", "Wed 11:00"):
        at(time, later)
        headlines.append(probe_until_now(empty, batch, 240).status.headline)
    assert headlines == ["Harvest at 13:00"] * 3


def test_a_side_measurement_does_not_call_off_a_missed_harvest(empty, time):
    at(time, "Fri 09:00")
    batch = fed_batch(empty, "R1", 12, ammonia=9.5)
    assert status(empty).state == "harvest"
    at(time, "Fri 19:30")
    assert status(empty).headline.startswith("Missed")
    for levels, stays_owed in (({"cells": 12}, True), ({"viability": 95, "ammonia": 9.5}, False)):
        time.move(hours=1)
        draw(empty, batch, **levels)
        request = empty.advice.request(batch)
        going_on = replace(advise(request), action="continue", basis="model", next_sample_in_hours=3)
        assert (empty.advice.store(batch, request, going_on).notice.missed_hours is not None) == stays_owed
