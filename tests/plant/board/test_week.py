"""The plan for a shared line, through the real records."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest
from pypdf import PdfReader

from harvest_desktop.errors import InputError
from harvest_desktop.planning import advisor, briefing
from harvest_desktop.planning.solvers.induction import Induction
from harvest_desktop.plant.board import replanning
from harvest_desktop.plant.board.week import week_plan
from harvest_desktop.plant.board.week_remarks import price_of_move, remarks
from harvest_desktop.plant.plant import Plant
from harvest_desktop.text import percent
from tests.plant.board.reactors import at, board, draw, fed_batch
from tests.plant.simulated.cultures import ONE_LINE, product
from tests.records.helpers import BERLIN

pytest_plugins = ["tests.records.fixtures"]
pytestmark = pytest.mark.usefixtures("in_berlin")


def starts(plan):
    return {each.bioreactor: f"{each.start.astimezone(BERLIN):%a %H:%M}" for each in plan.harvests}


def days(plan):
    return {reactor: start[:3] for reactor, start in starts(plan).items()}


def said(plan):
    return " ".join(each.text for each in remarks(plan))


def two_for_thursday(plant, time, **settings):
    """Alone, each would go on Thursday. R2 has less to lose by going a day sooner."""
    at(time, "Wed 09:00")
    first = fed_batch(plant, "R1", 10, ammonia=8.8, **settings)
    return first, fed_batch(plant, "R2", 10, ammonia=9.4, **settings)


def test_with_no_line_each_batch_keeps_its_own_time(empty, time):
    two_for_thursday(empty, time)
    plan = week_plan(empty)
    assert days(plan) == {"R1": "Thu", "R2": "Thu"} and not empty.ledger.value("SELECT count(*) FROM plans")
    assert all(each.reward == pytest.approx(each.reward_alone) for each in plan.harvests)


def test_a_clash_is_settled_and_the_advice_says_the_same(empty, time, harvest):
    _, second = two_for_thursday(empty, time, **ONE_LINE)
    plan = week_plan(empty)
    assert days(plan) == {
        "R2": "Wed",
        "R1": "Thu",
    } and "early to leave Centrifuge to B-R1, which costs" in said(plan)
    row = board(empty)[0]
    assert row.running.batch.id == second and row.status.headline.startswith("Harvest 13:00")
    assert "Centrifuge is taken by B-R1" in row.running.advice.reason
    assert row.running.advice.harvest_at == plan.harvests[0].to_json()["start"]
    lines = [*map(json.loads, harvest("--data", empty.folder, "plan", "--json")[1].splitlines())]
    assert lines == [each.to_json() for each in plan.harvests]
    assert lines[0]["reward"] < lines[0]["reward_alone"] and lines[0]["ready_at"][:10] == "2026-11-06"
    assert len(harvest("--data", empty.folder, "plan", "--days", 1, "--json")[1].splitlines()) == 1
    status, _, error = harvest("--data", empty.folder, "plan", "--days", 0)
    assert status == 2 and "--days" in error
    assert empty.advice.recompute(empty.advice.latest(second).id).agrees


def test_a_booking_stays_and_the_others_go_around_it(empty, time):
    _, second = two_for_thursday(empty, time, **ONE_LINE)
    plan, thursday = week_plan(empty), time() + timedelta(hours=23)
    words = price_of_move(empty, plan, plan.harvests[0], thursday)
    assert words.startswith("B-R2 on Thu 08:00 gains about") and "Others move: B-R1 on " in words
    empty.bookings.book(second, thursday)
    plan = week_plan(empty)
    assert starts(plan)["R2"] == "Thu 08:00" and f"B-R1 on {starts(plan)['R1']}" in words
    [other] = (each for each in plan.harvests if not each.booked)
    assert price_of_move(empty, plan, other, thursday) == "Centrifuge is taken by B-R2 then."


def test_the_plan_outlasts_a_restart_and_a_trifle_but_not_a_crash(empty, time):
    at(time, "Mon 09:00")
    first, second = (fed_batch(empty, name, 8, ammonia=7, **ONE_LINE) for name in ("R1", "R2"))
    before = week_plan(empty)
    replanning._remembered.clear()
    with Plant.open(empty.folder) as restarted:
        entries = restarted.audit.count()
        assert starts(week_plan(restarted)) == starts(before) and restarted.audit.count() == entries
    early, late = (each.key for each in before.harvests)
    assert {early, late} == {first, second} and len({*days(before).values()}) == 2
    time.move(minutes=20)
    draw(empty, late, ammonia=7.05)
    assert starts(week_plan(empty)) == starts(before)
    time.move(hours=2)
    crash = draw(empty, late, ammonia=9.8)
    assert week_plan(empty).harvests[0].key == late
    empty.samples.withdraw(crash)
    assert "Tue" not in days(week_plan(empty)).values()


def test_the_preview_of_a_move_is_what_happens(empty, time):
    """The hour that the move frees is too little for the plan to take, but the other's advice takes it."""
    now, settings = at(time, "Thu 09:00"), ONE_LINE | {"harvest_hours": 4}
    fed_batch(empty, "R1", 10, ammonia=9.2, **settings)
    booked = fed_batch(empty, "R2", 10, ammonia=8.5, **settings)
    empty.bookings.book(booked, now + timedelta(hours=25))
    before, entries, to = week_plan(empty), empty.audit.count(), now + timedelta(hours=26)
    assert starts(before) == {"R1": "Fri 06:00", "R2": "Fri 10:00"}
    words = price_of_move(empty, before, before.harvests[1], to)
    assert empty.audit.count() == entries
    empty.bookings.book(booked, to, "Agreed")
    assert starts(week_plan(empty))["R1"] == "Fri 07:00" and "Others move: B-R1 on Fri 07:00" in words


def test_a_remark_names_the_booking_that_a_batch_makes_way_for(empty, time):
    _, second = two_for_thursday(empty, time, **ONE_LINE)
    empty.bookings.book(fed_batch(empty, "R3", 12, **ONE_LINE), time() + timedelta(hours=47))
    empty.bookings.book(second, time() + timedelta(hours=23))
    assert "B-R1 makes way for the booking of B-R2 on Centrifuge, which costs" in said(week_plan(empty))


def test_a_likely_harvest_stays_until_there_is_news_of_its_own_batch(empty, time, monkeypatch):
    now = at(time, "Mon 09:00")
    batch, other = fed_batch(empty, "R1", 5, ammonia=7.6, **ONE_LINE), fed_batch(empty, "R2", 3, **ONE_LINE)
    before, outlook = starts(week_plan(empty))["R1"], Induction.outlook

    def on_a_knife_edge(*arguments):
        return replace(found := outlook(*arguments), hours=found.hours_high)

    monkeypatch.setattr(Induction, "outlook", on_a_knife_edge)
    empty.bookings.book(other, now + timedelta(days=8))
    assert starts(week_plan(empty))["R1"] == before
    time.move(minutes=20)
    draw(empty, batch, ammonia=7.6)
    assert starts(week_plan(empty))["R1"] != before


def test_the_minutes_that_pass_while_planning_repeat_no_work(empty, time, monkeypatch):
    """The samples are hours old, so the earliest harvest moves with the clock."""
    two_for_thursday(empty, time, **ONE_LINE)
    time.move(hours=5)
    advise_on, asked = advisor.advise_on, []

    def slowly(context, watch):
        asked.append((context.request.batch.id, context.request.commitments.line_taken))
        time.move(minutes=1)
        return advise_on(context, watch)

    monkeypatch.setattr(advisor, "advise_on", slowly)
    monkeypatch.setattr(briefing, "advise_on", slowly)
    week_plan(empty)
    time.move(minutes=10)
    week_plan(empty)
    assert len(asked) == len({*asked}) > 2 and empty.ledger.value("SELECT count(*) FROM plans") == 1


def test_where_not_all_can_be_saved_it_says_which_and_how(empty, time):
    at(time, "Fri 09:00")
    for reactor in ("R1", "R2"):
        fed_batch(empty, reactor, 10, ammonia=9.5, **ONE_LINE)
    plan = week_plan(empty)
    assert sorted(days(plan).values()) == ["Fri", "Mon"]
    assert f"for {plan.harvests[0].name} to clear Centrifuge" in said(plan)
    warning = remarks(plan)[0]
    assert warning.warning and warning.key == plan.harvests[1].key
    assert "is at risk" in warning.text and "A second line" in warning.text and "An exception" in warning.text
    [row] = (row for row in board(empty) if row.running.batch.id == warning.key)
    assert row.status.urgency == "now" and "by Mon 06:00" in row.status.detail
    assert plan.harvests[1].failure_risk == row.running.advice.outlook.failure_risk


def test_a_limit_that_will_call_before_the_window_gets_its_place(empty, time):
    at(time, "Mon 09:00")
    settings = {
        "min_hours": 288,
        "attributes__viability__harvest_limit": 80,
        "attributes__viability__prior": {"growth": -0.03, "spread": 0.005, "weight": 200},
    }
    fed_batch(empty, "R1", 5, viability=86, ammonia=2, **ONE_LINE, **settings)
    plan = week_plan(empty)
    assert days(plan) == {"R1": "Thu"} and not remarks(plan)


def test_an_exception_must_be_over_before_the_next_booking(empty, time):
    now = at(time, "Sun 09:00")
    settings = ONE_LINE | {"costs__exception_cost": 100}
    empty.bookings.book(fed_batch(empty, "R1", 13, ammonia=5, **settings), now + timedelta(hours=21))
    batch = fed_batch(empty, "R2", 10, ammonia=9.6, **settings)
    [row] = (row for row in board(empty) if row.running.batch.id == batch)
    assert row.running.advice.exception and row.status.span[1] == pytest.approx(240 + 21 - 10)
    at(time, "Sun 20:30")
    [row] = (row for row in board(empty) if row.running.batch.id == batch)
    assert row.status.headline == "Missed: harvest by 20:00" and "Mon 16:00" in row.status.detail


def test_a_planned_batch_warns_of_a_weekend_and_a_busy_reactor_until_it_starts(empty, time):
    now = at(time, "Mon 09:00")
    product_id = empty.products.add(product(max_hours=336, **ONE_LINE)).id
    fed_batch(empty, "R1", 8, ammonia=7, **ONE_LINE)
    planned = empty.planned_batches.plan(product_id, "Next", "R1", now + timedelta(days=1))
    assert "Next cannot start as planned: R1 is ready only" in said(week_plan(empty))
    empty.planned_batches.plan(product_id, "Next", "R1", now + timedelta(days=6), planned_id=planned.id)
    plan = week_plan(empty)
    assert said(plan) == (
        "Next would be ready when no harvest can start. So it goes 43 h early, on Fri 11-20 14:00. "
        "Inoculating Mon 11-09 09:00 avoids that."
    )
    assert starts(plan)["R1"] == "Fri 14:00"
    future = plan.harvests[-1]
    assert "Nothing is in its way" in price_of_move(empty, plan, future, future.start + timedelta(days=2))
    for name, days_ahead, words in (("Next", 9, "already has"), (" ", 9, "needs an id"), ("X", -1, "coming")):
        with pytest.raises(InputError, match=words):
            empty.planned_batches.plan(product_id, name, "R2", now + timedelta(days=days_ahead))
    empty.batches.start(product_id, "Next", "R2", now)
    assert not empty.planned_batches.all()


def test_a_large_plan_prints_on_one_page(empty, time, harvest, tmp_path):
    two_for_thursday(empty, time, **ONE_LINE)
    for number in range(40):
        start = time() + timedelta(hours=number)
        empty.planned_batches.plan(empty.products.all()[0].id, f"<b>{number}", f"T{number}", start)
    assert harvest("--data", empty.folder, "plan", "--pdf", tmp_path / "plan.pdf")[0] == 0
    [page] = PdfReader(tmp_path / "plan.pdf").pages
    assert "<b>39" in page.extract_text() and "early to leave Centrifuge to B-R1" in page.extract_text()


def test_a_harvest_that_will_probably_be_an_exception_is_not_planned_for_monday(empty, time):
    at(time, "Fri 15:00")
    fed_batch(empty, "R1", 10, ammonia=8.6, costs__exception_cost=20, **ONE_LINE)
    [row], [harvest] = board(empty), week_plan(empty).harvests
    assert row.running.advice.action == "continue" and row.running.advice.loss_by(240 + 63) > 0.5
    assert days(week_plan(empty))["R1"] in ("Sat", "Sun") and "as an exception" in row.status.whole_detail
    assert harvest.reward == pytest.approx(row.running.advice.outlook.reward, rel=0.01)


def test_a_move_gives_the_others_the_risk_that_its_preview_named(empty, time):
    first, second = two_for_thursday(empty, time, **ONE_LINE)
    plan, thursday = week_plan(empty), time() + timedelta(hours=23)
    words = price_of_move(empty, plan, plan.harvests[0], thursday).partition("Others move")[2]
    empty.bookings.book(second, thursday)
    [other] = (each for each in week_plan(empty).harvests if each.key == first)
    assert f"with a risk of {percent(other.failure_risk)}" in words and "In all, that costs" in words


def test_no_inoculation_is_suggested_before_its_reactor_is_ready(empty, time):
    at(time, "Mon 09:00")
    batch = fed_batch(empty, "R1", 10, ammonia=7, **ONE_LINE)
    empty.bookings.book(batch, time() + timedelta(hours=73))
    empty.planned_batches.plan(empty.batches.get(batch).product_id, "N-1", "R1", time() + timedelta(days=5))
    words = said(week_plan(empty))
    assert "Inoculating Mon" in words and "Inoculating Fri" not in words
